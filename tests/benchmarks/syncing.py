"""A first sync of 100,000 real events, beside web3's own reading of them. `make bench-sync`."""

import asyncio
import json
import random
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from web3 import Web3

from foedus.bundle import resource_path
from foedus.operations.federation import opened
from foedus.operations.home import Home
from foedus.operations.setup.founding import join
from foedus.store.index import EventFilter
from tests.benchmarks.gas import FEDERATION
from tests.benchmarks.loading import Crowd
from tests.support.anvil import Anvil
from tests.support.world import founded

ROUNDS = 2
BLOCKS_AT_ONCE = 100


def with_web3(url, contracts):
    web3 = Web3(Web3.HTTPProvider(url, request_kwargs={"timeout": 600}))
    decoders = {}
    for name, address in contracts.items():
        artifact = json.loads(resource_path("contracts", f"{name}.json").read_bytes())
        for event in web3.eth.contract(address, abi=artifact["abi"]).all_events():
            decoders[address, bytes.fromhex(event.topic[2:])] = event
    count, head = 0, web3.eth.block_number
    for first in range(0, head + 1, BLOCKS_AT_ONCE):
        blocks = {"fromBlock": first, "toBlock": min(first + BLOCKS_AT_ONCE - 1, head)}
        for log in web3.eth.get_logs({"address": [*contracts.values()], **blocks}):
            count += bool(decoders[log.address, log.topics[0]].process_log(log).event)
    return count


async def with_foedus(folder, link):
    with closing(Home(folder)) as home:
        known = await join(home, link)
        started = time.perf_counter()
        async with opened(home, known) as federation:
            return time.perf_counter() - started, federation.index.count(EventFilter())


async def measure(folder, anvil, events):
    async with founded(folder / "home", anvil, FEDERATION) as world:
        crowd, dice, tenth = Crowd(world), random.Random(1), events // 10
        crowd.enroll(tenth)
        crowd.send(map(crowd.request, range(tenth)))
        await world.federation.catch_up()
        held = {token.holder: token.id for token in world.snapshot().tokens()}
        users = (n % tenth for n in range(events - 2 * tenth))
        # One use in twenty is of someone else's token, and is refused.
        crowd.send(crowd.use(n, held[crowd.key(n)] + (dice.random() < 0.05)) for n in users)
        known = world.federation.known
    theirs, ours = [], []
    for turn in range(ROUNDS):
        started = time.perf_counter()
        read = await asyncio.to_thread(with_web3, anvil.url, known.contracts)
        theirs.append(time.perf_counter() - started)
        took, stored = await with_foedus(folder / str(turn), known.link)
        ours.append(took)
        assert events <= stored <= read
    return stored, min(theirs), min(ours)


def main():
    anvil = Anvil("--base-fee", "0", "--prune-history")
    try:
        with tempfile.TemporaryDirectory() as folder:
            size = int(sys.argv[1]) if sys.argv[1:] else 100_000
            events, theirs, ours = asyncio.run(measure(Path(folder), anvil, size))
    finally:
        anvil.stop()
    print(f"{events:,} events\n| | Seconds | Events a second |\n|---|--:|--:|")
    for name, seconds in (("web3, storing nothing", theirs), ("Foedus, storing", ours)):
        print(f"| {name} | {seconds:.1f} | {events / seconds:,.0f} |")
    print(f"Foedus is {theirs / ours:.1f} times as fast; the goal is 3.")


if __name__ == "__main__":
    main()
