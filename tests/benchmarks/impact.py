"""Times the impact preview beside Cedar's own batch evaluation. Run by `make bench-impact`.

People are enrolled by real transactions on anvil. The preview is timed from a fresh snapshot, so
it includes reading everyone from the index. It judges each request by the policy in force and by
the one proposed; Cedar is timed on the same two batches, with its inputs already built.
"""

import asyncio
import json
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import cedarpy

from foedus.operations.governance import drafting
from foedus.operations.governance.impact import impact_of
from foedus.operations.staff import people
from foedus.operations.staff.people import Newcomer
from tests.policy import cedar
from tests.support.anvil import Anvil
from tests.support.world import founded

PEOPLE, ROUNDS = 10_000, 5
ORGS = ("north", "south")
ROLES = ("nurse", "doctor", "porter", "clerk")
WARDS = tuple(f"ward {number}" for number in range(8))


def policy(*conditions):
    return f"permit (principal, action, resource) when {{ {' && '.join(conditions)} }};"


ROLE = 'principal has role && ["nurse", "doctor"].contains(principal.role)'
WARD = 'principal has ward && principal.ward != "ward 0"'
LEVEL = "principal has level && principal.level >= {}".format
BADGE = "principal has badge && principal.badge < {}".format
CASES = {
    "alike": (policy(ROLE, WARD, LEVEL(1)), policy(ROLE, WARD, LEVEL(3))),
    "all-different": (policy(BADGE(9000), ROLE, WARD), policy(BADGE(5000), ROLE, WARD)),
}
FEDERATION = {
    "name": "Benchmark",
    "attributes": {
        "role": {"type": "string", "values": [*ROLES]},
        "ward": "string",
        "level": "integer",
        "trained": "boolean",
        "badge": "integer",
    },
    "requirement": "principal has trained && principal.trained",
    "organizations": [{"id": org, "owners": ["boss"], "managers": ["boss"]} for org in ORGS],
    "services": [
        {"id": name, "org": "north", "actions": ["use"], "policy": before}
        for name, (before, _) in CASES.items()
    ],
}


async def enroll_everyone(world):
    pick = random.Random(0).choice
    for start, org in enumerate(ORGS):
        newcomers = [
            Newcomer(
                f"p{badge}",
                {
                    "role": pick(ROLES),
                    "ward": pick(WARDS),
                    "level": pick(range(5)),
                    "trained": True,
                    "badge": badge,
                },
                key=f"0x{badge + 1:040x}",
                name=f"Person {badge}",
            )
            for badge in range(start, PEOPLE, len(ORGS))
        ]
        await world.do("boss", people.enroll, org, newcomers)


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def compare(world, name, texts):
    """The median seconds of the preview and of Cedar, which must name the same people."""
    everyone, charter = world.snapshot().people(), world.charter
    change = drafting.policy(charter, charter.service(name), texts[1])
    entities = json.dumps([cedar.entity("Person", p.reference, p.attributes) for p in everyone])
    requests = [cedar.request(p.reference, "use", name, world.now) for p in everyone]
    ours, theirs = [], []
    for _ in range(ROUNDS):
        seconds, impact = timed(lambda: impact_of(world.snapshot(), [change], world.now))
        ours.append(seconds)
        seconds, results = timed(
            lambda: [cedarpy.is_authorized_batch(requests, text, entities) for text in texts]
        )
        theirs.append(seconds)
    outcomes = zip(everyone, *results, strict=True)
    losing = sorted(p.reference for p, old, new in outcomes if old.allowed and not new.allowed)
    assert impact.losing == losing
    return statistics.median(ours), statistics.median(theirs), len(losing)


async def main(folder, anvil):
    slower = False
    async with founded(folder, anvil, FEDERATION) as world:
        await enroll_everyone(world)
        print(f"{world.snapshot().count_people():,} people; the median of {ROUNDS} rounds")
        for name, texts in CASES.items():
            ours, theirs, losing = compare(world, name, texts)
            print(
                f"  {name:14} preview {ours:.3f} s, Cedar {theirs:.3f} s: "
                f"{theirs / ours:.1f} times as fast; {losing:,} lose access by both"
            )
            slower |= ours > theirs
    return "The preview is slower than Cedar." if slower else None


if __name__ == "__main__":
    node = Anvil()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            sys.exit(asyncio.run(main(Path(scratch), node)))
    finally:
        node.stop()
