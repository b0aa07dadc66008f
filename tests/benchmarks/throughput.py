"""5,000 recorded accesses from 10 keys, beside a plain web3 loop. `make bench-throughput`.

Both sign here and send to a new anvil, which makes a block whenever it has a transaction. The
loop is given its gas, price and nonces beforehand. Foedus simulates, and stores each on disk first.
"""

import asyncio
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from eth_account import Account
from web3 import Web3

from foedus.chain.abi import call
from foedus.operations.access import tokens
from foedus.operations.staff import people
from tests.benchmarks.gas import FEDERATION, VALUES
from tests.benchmarks.loading import NO_EVIDENCE, Crowd
from tests.support.anvil import Anvil
from tests.support.world import founded

KEYS = 10


def plain_loop(world, held, each):
    """Gives each transaction's seconds from signing to its receipt."""
    web3, target = Web3(Web3.HTTPProvider(world.anvil.url)), Crowd(world).target
    terms = {"to": world.federation.known.contracts["Access"], "chainId": web3.eth.chain_id}
    terms |= {"gas": 150_000, "maxFeePerGas": 10**10, "maxPriorityFeePerGas": 10**9}
    latencies = []
    for name, token in held.items():
        account = Account.from_key(world.signer(name)._secret)
        first = web3.eth.get_transaction_count(account.address)
        data = call("Access", "use", token, target, NO_EVIDENCE).data
        for nonce in range(first, first + each):
            started = time.perf_counter()
            signed = account.sign_transaction(terms | {"nonce": nonce, "data": data})
            sent = web3.eth.send_raw_transaction(signed.raw_transaction)
            assert web3.eth.wait_for_transaction_receipt(sent, poll_latency=0.001).status == 1
            latencies.append(time.perf_counter() - started)
    return latencies


async def pipelined(world, held, each):
    """Gives the same, by noting when each is signed and when its receipt is handed on."""
    outbox, signed_at, latencies = world.federation.network.outbox, {}, []
    sign, deliver_all = outbox._sign, outbox.deliver_all

    async def noting_signatures(signer, run, *rest):
        signed_at.update(dict.fromkeys((one.tag for one in run), time.perf_counter()))
        return await sign(signer, run, *rest)

    async def noting_receipts(signer, batch):
        tags = (one.tag for one in batch)
        async for receipt in deliver_all(signer, batch):
            latencies.append(time.perf_counter() - signed_at[next(tags)])
            yield receipt

    outbox._sign, outbox.deliver_all = noting_signatures, noting_receipts
    sending = (world.do(name, tokens.use_all, [token] * each) for name, token in held.items())
    decisions = [one for some in await asyncio.gather(*sending) for one in some]
    assert sum(decision.allowed for decision in decisions) == KEYS * each
    return latencies


async def measure(folder, anvil, run, each):
    async with founded(folder, anvil, FEDERATION) as world:
        names = [f"key-{number}" for number in range(KEYS)]
        staff = [people.Newcomer(name, VALUES, world.address(name)) for name in names]
        await world.do("guest", people.enroll, "guest", staff)
        held = {name: (await world.do(name, tokens.request, "plain")).token for name in names}
        started = time.perf_counter()
        latencies = await run(world, held, each)
        return len(latencies) / (time.perf_counter() - started), latencies


def main():
    found, total = {}, int(sys.argv[1]) if sys.argv[1:] else 5000
    runs = {"Foedus": pipelined, "A plain web3 loop": partial(asyncio.to_thread, plain_loop)}
    for title, run in runs.items():
        # Keeping every block's state would slow whichever makes more blocks.
        anvil = Anvil("--prune-history")
        try:
            # Beside the code, since the temporary folder is often in memory, where syncing is free.
            with tempfile.TemporaryDirectory(dir=Path(__file__).parent) as folder:
                found[title] = asyncio.run(measure(Path(folder), anvil, run, total // KEYS))
        finally:
            anvil.stop()
    print("| | Decisions a second | Median latency | 99th percentile |\n|---|--:|--:|--:|")
    for title, (rate, latencies) in found.items():
        median, slow = statistics.median(latencies), statistics.quantiles(latencies, n=100)[98]
        print(f"| {title} | {rate:,.0f} | {median * 1000:.0f} ms | {slow * 1000:.0f} ms |")
    ours, theirs = (rate for rate, _ in found.values())
    print(f"Foedus is {ours / theirs:.1f} times as fast; the goal is 3.")


if __name__ == "__main__":
    main()
