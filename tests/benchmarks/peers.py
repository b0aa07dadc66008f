"""Gas beside OpenZeppelin's AccessManager and the Ethereum Attestation Service, on one anvil.

Also the gas of a token and an access at 100 and at 10,000 people. Run by `make bench-peers`.
"""

import asyncio
import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

from eth_abi import abi
from web3 import Web3

from foedus.chain.abi import call
from foedus.operations.access import tokens
from foedus.operations.staff import people
from tests.benchmarks.gas import FEDERATION, VALUES
from tests.benchmarks.loading import NO_EVIDENCE, Crowd
from tests.support.anvil import Anvil
from tests.support.world import founded

EAS = "@ethereum-attestation-service/eas-contracts@1.9.0"
OPENZEPPELIN = Path(__file__).parents[2] / "contracts/node_modules/@openzeppelin/contracts"
BATCH = 50
NOBODY, NOTHING = f"0x{'0' * 40}", bytes(32)
# A contract that calls the address in its first 20 bytes of input with the rest, and returns the
# gas that this took and the first word of the answer.
PROBE = "0x" + "".join(
    (
        *("6014", "36", "03", "80", "6014", "5f", "37"),  # copy the rest; keep its length
        *("5a", "6020", "6020", "83", "5f", "5f", "35", "6060", "1c", "5a", "fa", "50"),
        *("5a", "90", "03", "5f", "52", "6040", "5f", "f3"),
    )
)


def gas_of_asking(anvil, to, data):
    """What another contract pays for the question, and the first word of the answer."""
    probe = f"0x{'12' * 20}"
    anvil.rpc("anvil_setCode", probe, PROBE)
    asked = {"to": probe, "data": to + data.removeprefix("0x")}
    return abi.decode(["uint256"] * 2, bytes.fromhex(anvil.rpc("eth_call", asked, "latest")[2:]))


class Peer:
    def __init__(self, anvil):
        self.anvil, self.web3 = anvil, Web3(Web3.HTTPProvider(anvil.url))
        self.admin = self.web3.eth.accounts[0]
        self.people = [Crowd.key(number) for number in range(BATCH)]

    def send(self, function):
        sent = function.transact({"from": self.admin, "gas": 16_000_000})
        receipt = self.web3.eth.wait_for_transaction_receipt(sent)
        assert receipt.status == 1
        return receipt

    def deploy(self, artifact, *arguments):
        maker = self.web3.eth.contract(abi=artifact["abi"], bytecode=artifact["bytecode"])
        address = self.send(maker.constructor(*arguments)).contractAddress
        return self.web3.eth.contract(address, abi=artifact["abi"])

    def access_manager(self):
        artifact = json.loads((OPENZEPPELIN / "build/contracts/AccessManager.json").read_text())
        manager, roles = self.deploy(artifact, self.admin), range(1, 6)
        grants = [manager.encode_abi("grantRole", [r, p, 0]) for p in self.people for r in roles]
        enrolling = self.send(manager.functions.multicall(grants)).gasUsed // BATCH
        guarded, selector = self.people[-1], b"used"
        self.send(manager.functions.setTargetFunctionRole(guarded, [selector], 1))
        question = manager.encode_abi("canCall", [self.people[1], guarded, selector])
        checking, answer = gas_of_asking(self.anvil, manager.address, question)
        assert answer == 1
        revocations = [manager.encode_abi("revokeRole", [r, self.people[0]]) for r in roles]
        return enrolling, self.send(manager.functions.multicall(revocations)).gasUsed, checking

    def attestations(self, folder):
        packed = subprocess.check_output(["npm", "pack", "--silent", EAS], cwd=folder, text=True)
        with tarfile.open(folder / packed.strip()) as package:
            registry, service = (
                json.load(package.extractfile(f"package/artifacts/contracts/{n}.sol/{n}.json"))
                for n in ("SchemaRegistry", "EAS")
            )
        registry = self.deploy(registry)
        service = self.deploy(service, registry.address)
        # The cheapest form that holds the five values: a word each.
        fields = ",".join(f"bytes32 {name}" for name in VALUES)
        schema = self.send(registry.functions.register(fields, NOBODY, True)).logs[0].topics[1]
        data = abi.encode(["bytes32"] * 5, [value.encode() for value in VALUES.values()])
        requests = [(person, 0, True, NOTHING, data, 0) for person in self.people]
        receipt = self.send(service.functions.multiAttest([(schema, requests)]))
        first, second = (log.data for log in receipt.logs[:2])
        question = service.encode_abi("getAttestation", [second])
        checking, answer = gas_of_asking(self.anvil, service.address, question)
        assert answer == 32
        revoking = self.send(service.functions.revoke((schema, (first, 0)))).gasUsed
        return receipt.gasUsed // BATCH, revoking, checking


async def spent(world, name, operation, *args):
    write = await world.prepare(name, operation, *args)
    result = await world.send(write)
    assert result is None or result.allowed
    return write.receipts[0].gas_used, result


async def ours(world):
    batch = [
        people.Newcomer(f"p-7c41e0{1000 + n}", VALUES, Crowd.key(10**6 + n)) for n in range(BATCH)
    ]
    enrolling, _ = await spent(world, "guest", people.enroll, "guest", batch)
    revoking, _ = await spent(world, "guest", people.revoke, ["guest/idle"])
    _, issued = await spent(world, "user", tokens.request, "plain")
    asking = issued.token, world.address("user"), Crowd(world).target, NO_EVIDENCE
    access = world.federation.known.contracts["Access"]
    checking, answer = gas_of_asking(
        world.anvil, access, call("Access", "allows", *asking).data.hex()
    )
    assert answer == 1
    return enrolling // BATCH, revoking, checking


async def growth(world):
    crowd, figures = Crowd(world), {}
    for size in (100, 10_000):
        await world.federation.catch_up()
        crowd.enroll(size - world.snapshot().count_people())
        crowd.send(map(crowd.request, range(crowd.size // 2)))
        issuing, issued = await spent(world, "user", tokens.request, "plain")
        figures[size] = issuing, (await spent(world, "user", tokens.use, issued.token))[0]
    return figures


async def measure(folder, anvil):
    async with founded(folder / "home", anvil, FEDERATION) as world:
        peer = Peer(anvil)
        rows = await ours(world), peer.access_manager(), peer.attestations(folder)
        return rows, await growth(world)


def main():
    anvil = Anvil("--base-fee", "0")
    try:
        with tempfile.TemporaryDirectory() as folder:
            rows, sizes = asyncio.run(measure(Path(folder), anvil))
    finally:
        anvil.stop()
    print("| Gas | Foedus | AccessManager | EAS | Foedus to the cheaper |\n|---|--:|--:|--:|--:|")
    works = f"Enroll, each of {BATCH}", "Revoke", "Check from a contract"
    for work, figures in zip(works, zip(*rows, strict=True), strict=True):
        cells = " | ".join(f"{gas:,}" for gas in figures)
        print(f"| {work} | {cells} | {figures[0] / min(figures[1:]):.3f} |")
    print("\n| People | A token | An access |\n|--:|--:|--:|")
    for size, (issuing, using) in sizes.items():
        print(f"| {size:,} | {issuing:,} | {using:,} |")


if __name__ == "__main__":
    main()
