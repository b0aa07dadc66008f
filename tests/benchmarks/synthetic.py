"""A home whose index holds any number of made-up events, after a real founding.

They go through the real projection into the real tables, but no chain has them. So the home's node
is stopped, and the console shows it as stored data.
"""

import random
from itertools import islice

from foedus.model.events import Event
from foedus.model.times import DAY
from foedus.model.verdict import Verdict
from foedus.store.index import Cursor
from tests.benchmarks.gas import FEDERATION
from tests.benchmarks.loading import Crowd
from tests.support.anvil import Anvil
from tests.support.world import founded

FIRST_NAMES = ("Ada", "Bo", "Cy", "Di", "Ed", "Fay", "Gus", "Hana", "Ivo", "Jun", "Kim", "Lev")
SYLLABLES = ("an", "bel", "cor", "dun", "es", "fal", "gri", "hol", "im", "jas", "kor", "lin", "mar")
SOUGHT = "Quillfeather"
"""The surname of one person in a thousand."""
_IN_A_BLOCK = 50


def name_of(number, dice):
    made_up = "".join(dice.choices(SYLLABLES, k=3)).capitalize()
    return f"{dice.choice(FIRST_NAMES)} {made_up if number % 1000 else SOUGHT}"


def happenings(world, people, dice):
    """Each is enrolled and gets a token; then come uses, a twentieth of them refused."""
    crowd, manager = Crowd(world), world.address("guest")
    service, action, _ = crowd.target
    target = {"service": service, "action": action.hex(), "resource": 0}
    keys = [crowd.key(number) for number in range(people)]
    for number, key in enumerate(keys):
        record = {"key": key, "lastDay": 0, "record": crowd.record(number).hex()}
        yield "PersonEnrolled", {"person": crowd.person(number), "by": manager, **record}
    for number, key in enumerate(keys):
        terms = {"by": key, "target": target, "expiresAt": world.now + 400 * DAY}
        yield "TokenIssued", {"token": number + 1, "person": crowd.person(number), **terms}
    while True:
        number, refused = dice.randrange(people), dice.random() < 0.05
        verdict = Verdict.WRONG_TARGET if refused else Verdict.ALLOWED
        outcome = {"target": target, "verdict": verdict.value, "link": 0}
        yield "AccessDecided", {"token": number + 1, "by": keys[number], **outcome}


async def make(folder, events):
    """A tenth as many people as events, over the ninety days after the founding."""
    anvil, dice, people = Anvil(), random.Random(1), events // 10
    try:
        async with founded(folder, anvil, FEDERATION) as world:
            federation, start = world.federation, world.now
            cursor = federation.index.cursor()
            first_block, coming = cursor.block + 1, enumerate(happenings(world, people, dice))
            for _ in range(0, events, 10_000):
                batch = []
                for n, (name, args) in islice(coming, 10_000):
                    block, index = divmod(n, _IN_A_BLOCK)
                    hashes = f"0x{block:064x}", f"0x{dice.getrandbits(256):064x}"
                    time = start + 90 * DAY * block * _IN_A_BLOCK // events
                    batch.append(Event(name, args, first_block + block, index, *hashes, time))
                last = batch[-1]
                reached = Cursor(last.block, last.block_hash, last.time, last.time)
                assert federation.index.append(batch, after=cursor, reached=reached)
                cursor = reached
            federation.names.save({f"guest/p-{n:010}": name_of(n, dice) for n in range(people)})
            world.home.act_as(federation.known, world.key("guest"))
    finally:
        anvil.stop()
