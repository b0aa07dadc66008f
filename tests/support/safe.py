"""A real two-of-three Safe on anvil, from the artifacts that its makers publish."""

import json

from eth_abi import abi
from eth_account import Account
from eth_hash.auto import keccak

from foedus.model.identifiers import NO_ADDRESS, checksummed
from tests.support.anvil import TOOLS, require

ARTIFACTS = TOOLS.parent / "@safe-global/safe-smart-account/build/artifacts/contracts"
_TRANSACTION = "address,uint256,bytes,uint8,uint256,uint256,uint256,address,address"


def _call(name, types, *arguments):
    selector = keccak(f"{name}({types})".encode())[:4]
    return selector + abi.encode(types.split(",") if types else [], arguments)


class Safe:
    def __init__(self, anvil):
        require(ARTIFACTS.is_dir(), "the Safe is not installed; `make test` installs it")
        self._anvil = anvil
        (self._payer,) = anvil.rpc("eth_accounts")
        self._owners = sorted((Account.create() for _ in range(3)), key=lambda a: a.address.lower())
        singleton = self._create("Safe.sol/Safe")
        self.address = self._create("proxies/SafeProxy.sol/SafeProxy", singleton)
        owners = [owner.address for owner in self._owners]
        types = "address[],uint256,address,bytes,address,address,uint256,address"
        rest = NO_ADDRESS, b"", NO_ADDRESS, NO_ADDRESS, 0, NO_ADDRESS
        assert self._send(self.address, _call("setup", types, owners, 2, *rest))["status"] == "0x1"

    def execute(self, transaction, signers=2):
        """Whether one transaction of a Transaction Builder file went through."""
        data = bytes.fromhex(transaction["data"][2:])
        fields = transaction["to"], int(transaction["value"]), data, 0, 0, 0, 0, *[NO_ADDRESS] * 2
        nonce = int.from_bytes(self._read(_call("nonce", "")))
        digest = self._read(_call("getTransactionHash", f"{_TRANSACTION},uint256", *fields, nonce))
        signatures = b"".join(o.unsafe_sign_hash(digest).signature for o in self._owners[:signers])
        sent = _call("execTransaction", f"{_TRANSACTION},bytes", *fields, signatures)
        return self._send(self.address, sent)["status"] == "0x1"

    def _create(self, name, *addresses):
        code = json.loads((ARTIFACTS / f"{name}.json").read_bytes())["bytecode"]
        data = bytes.fromhex(code[2:]) + abi.encode(["address"] * len(addresses), addresses)
        return checksummed(self._send(None, data)["contractAddress"])

    def _read(self, data):
        request = {"to": self.address, "data": f"0x{data.hex()}"}
        return bytes.fromhex(self._anvil.rpc("eth_call", request, "latest")[2:])

    def _send(self, to, data):
        request = {"from": self._payer, "to": to, "data": f"0x{data.hex()}", "gas": hex(8_000_000)}
        return self._anvil.rpc("eth_sendTransactionSync", request)
