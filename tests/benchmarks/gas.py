"""Gas from receipts on anvil, for five string attributes and a five-condition policy.

Run it as `python -m tests.benchmarks.gas`.
"""

import asyncio
import tempfile
from dataclasses import dataclass
from pathlib import Path

from eth_account import Account

from foedus.operations.access import tokens
from foedus.operations.staff import endorsements, people
from tests.support.anvil import Anvil
from tests.support.world import founded

VALUES = {
    "position": "researcher",
    "department": "astrophysics",
    "site": "riverside",
    "clearance": "confidential",
    "contract": "permanent",
}
_CONDITIONS = [f'principal has {n} && principal.{n} == "{value}"' for n, value in VALUES.items()]
_CLOCK = 'context.now < datetime("2200-01-01")'


@dataclass(frozen=True)
class Figure:
    what: str
    gas: int
    bound: int | None = None


def _service(name, conditions, **more):
    policy = f"permit (principal, action, resource) when {{ {' && '.join(conditions)} }};"
    terms = {"actions": ["use"], "delegation_depth": 1, "policy": policy}
    return {"id": name, "org": "host", **terms, **more}


FEDERATION = {
    "name": "Gas",
    "attributes": dict.fromkeys(VALUES, "string")
    | {"rank": {"type": "string", "implies": {"professor": ["faculty"], "faculty": ["staff"]}}},
    "resource_attributes": {"kind": "string"},
    "organizations": [
        {"id": "host", "owners": ["host"], "managers": ["host"]},
        {"id": "guest", "owners": ["guest"], "managers": ["guest"]},
    ],
    "services": [
        _service("plain", _CONDITIONS),
        _service("shelved", _CONDITIONS, resources={"volume-0001": {"kind": "manuscript"}}),
        _service("timed", [*_CONDITIONS[:4], _CLOCK]),
        _service("ranked", [*_CONDITIONS[:4], 'principal has rank && principal.rank == "staff"']),
        _service("vouched", [*_CONDITIONS[:4], "principal.endorsements >= 2"]),
    ],
    "people": [
        {"org": "guest", "id": name, "key": name, "attributes": VALUES}
        for name in ("user", "delegate", "idle", "busy")
    ],
}


async def measure(folder, anvil):
    async with founded(folder, anvil, FEDERATION) as world:
        figures = []

        async def record(what, bound, name, operation, *args, each_of=1):
            write = await world.prepare(name, operation, *args)
            result = await world.send(write)
            assert result is None or result.allowed, result
            (receipt,) = write.receipts
            figures.append(Figure(what, -(-receipt.gas_used // each_of), bound))
            return result and result.token

        batch = [
            people.Newcomer(f"p-7c41e0{1000 + n}", VALUES, Account.create().address, "2100-01-01")
            for n in range(100)
        ]
        enroll = people.enroll, "guest", batch
        await record("Enroll a person, in a batch of 100", 38_800, "guest", *enroll, each_of=100)

        ask, use = tokens.request, tokens.use
        token = await record("Issue a token", 120_000, "user", ask, "plain")
        await record("Record an access", 55_000, "user", use, token)
        shelved = "shelved", None, "volume-0001"
        other = await record("Issue a token for a resource", 120_000, "user", ask, *shelved)
        await record("Record an access to a resource", 55_000, "user", use, other)
        other = await record(
            "Issue a token; the policy reads the clock", None, "user", ask, "timed"
        )
        await record("Record an access; the policy reads the clock", None, "user", use, other)
        give = tokens.delegate, token, "guest/delegate"
        child = await record("Delegate a token", None, "user", *give)
        await record("Record an access with a delegated token", None, "delegate", use, child)

        for _ in range(50):
            assert (await world.do("busy", ask, "plain")).allowed
        for name, held in (("idle", 0), ("busy", 50)):
            revoke = people.revoke, [f"guest/{name}"]
            await record(f"Revoke a person with {held} tokens", 65_000, "guest", *revoke)

        async def issue_and_use(case, service):
            token = await record(f"Issue a token; {case}", None, "user", ask, service)
            await record(f"Record an access; {case}", None, "user", use, token)

        async def revise(attributes, until):
            revision = people.Revision("guest/user", attributes, until=until)
            await world.do("guest", people.revise, [revision])

        ally = people.Newcomer("ally", VALUES, world.address("ally"))
        await world.do("guest", people.enroll, "guest", [ally])
        await world.do("ally", endorsements.endorse, "guest/user")
        await record("Endorse a colleague", None, "delegate", endorsements.endorse, "guest/user")
        await issue_and_use("the policy counts two endorsements", "vouched")
        await revise({}, {"site": "2100-01-01"})
        await issue_and_use("an attribute has an end date", "plain")
        await revise({"rank": "professor"}, {"site": None})
        await issue_and_use("a value is implied in two steps", "ranked")
        return figures


def main():
    anvil = Anvil()
    try:
        with tempfile.TemporaryDirectory() as folder:
            figures = asyncio.run(measure(Path(folder), anvil))
    finally:
        anvil.stop()
    print("| Step | Gas | Bound |\n|---|--:|--:|")
    for figure in figures:
        print(f"| {figure.what} | {figure.gas:,} | {f'{figure.bound:,}' if figure.bound else ''} |")


if __name__ == "__main__":
    main()
