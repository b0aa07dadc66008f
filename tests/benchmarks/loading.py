"""Puts many real transactions on anvil quickly, by sending them unsigned and in batches."""

from dataclasses import astuple
from itertools import islice

from eth_hash.auto import keccak

from foedus.chain.abi import call
from foedus.model.encoding import person_atom, person_record
from foedus.model.identifiers import action_code, checksummed
from foedus.model.tokens import Target
from tests.benchmarks.gas import VALUES

NO_EVIDENCE = ([], b"")
_IN_A_BLOCK = 100


class Crowd:
    """People of the gas benchmark's guest organization, whose keys nobody holds."""

    def __init__(self, world):
        self.world, self.anvil = world, world.anvil
        self.charter = world.charter
        self.target = astuple(Target(self.charter.service("plain").number, action_code("use")))
        self.size = 0

    @staticmethod
    def key(number):
        return checksummed(f"0x{keccak(number.to_bytes(4))[:20].hex()}")

    def record(self, number):
        return person_record("guest", f"p-{number:010}", VALUES, self.charter.schema)

    def person(self, number):
        atom = person_atom("guest", f"p-{number:010}")
        return self.charter.organization("guest").number << 96 | int.from_bytes(atom[-12:])

    def enroll(self, count):
        org, first = self.charter.organization("guest").number, self.size
        self.size += count
        batches = (range(n, min(n + 100, self.size)) for n in range(first, self.size, 100))
        rows = ([(self.key(n), 0, self.record(n)) for n in batch] for batch in batches)
        manager = self.world.address("guest")
        self.send(((manager, call("Directory", "enroll", org, row)) for row in rows), 5_000_000, 4)

    def request(self, number):
        asking = self.person(number), self.target, self.record(number), b""
        return self.key(number), call("Tokens", "request", *asking)

    def use(self, number, token):
        return self.key(number), call("Access", "use", token, self.target, NO_EVIDENCE)

    def send(self, calls, gas=200_000, in_a_block=_IN_A_BLOCK):
        """Gives the receipt of the last. The node must have a base fee of zero."""
        rpc, contracts, calls = self.anvil.rpc, self.world.federation.known.contracts, iter(calls)
        rpc("anvil_autoImpersonateAccount", True)
        rpc("evm_setAutomine", False)
        while block := list(islice(calls, in_a_block)):
            messages = (
                {"from": key, "to": contracts[sent.contract], "data": f"0x{sent.data.hex()}"}
                | {"gas": hex(gas), "gasPrice": "0x0"}
                for key, sent in block
            )
            batch = [
                {"jsonrpc": "2.0", "id": n, "method": "eth_sendTransaction", "params": [message]}
                for n, message in enumerate(messages)
            ]
            # One after the other, since a key's nonces must not race.
            answers = [*map(self.anvil.post, batch)] if gas > 10**6 else self.anvil.post(batch)
            assert all("result" in answer for answer in answers), answers
            self.world.wait(1)
            rpc("evm_mine")
            receipt = rpc("eth_getTransactionReceipt", answers[-1]["result"])
            assert receipt["status"] == "0x1"
        rpc("evm_setAutomine", True)
        return receipt
