"""Reading a range of blocks' logs from nodes that each limit such reads in their own way."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterator, Sequence

from eth_bloom.bloom import BloomFilter

from foedus.chain import rpc
from foedus.chain.failures import RefusedError, TimedOutError
from foedus.chain.records import Json, Log, data, quantity
from foedus.model.errors import NetworkError

# Small, so that a first sync soon has something to show, and holds little at once.
_FIRST_SPAN = 100
_PLENTY_OF_LOGS = 5000
_WIDEST_SPAN = 1_000_000
# After a refusal, this many reads must succeed before a wider one is tried again.
_CAUTION = 16
# How far behind the others one of the nodes that share an address is expected to fall.
_LAG = 32
_TOO_MUCH = re.compile("range|results|blocks|too (large|big|wide|many)|size", re.IGNORECASE)


class LogReader:
    """Halves the range on any refusal, and remembers what the node accepts.

    A range that the node suggests is ignored: some suggest the very one that they refused.
    """

    def __init__(self, client: rpc.Asking, *, may_lag: bool) -> None:
        self._rpc = client
        self._may_lag = may_lag
        self._span = _FIRST_SPAN
        self._caution = 0

    async def read(
        self, addresses: Sequence[str], first: int, last: int
    ) -> AsyncIterator[tuple[int, list[Log]]]:
        head, pauses = -1, iter(rpc.BACKOFF_SECONDS)
        while first <= last:
            if head < first:
                head = await self._head_from(first)
            # Asked about blocks that it lacks, a node answers with too few logs and no error.
            covered, logs = await self._read_some(addresses, first, min(last, head))
            # One address may lead to several nodes, so the head may have been another's.
            newest = logs[-1].block if logs else first - 1
            if await self._has_logs(addresses, range(max(newest, head - _LAG) + 1, covered + 1)):
                await self._wait(pauses)
                head = -1
                continue
            yield covered, logs
            first = covered + 1

    async def _head_from(self, wanted: int) -> int:
        pauses = iter(rpc.BACKOFF_SECONDS)
        while (head := await self._rpc.ask(quantity, "eth_blockNumber")) < wanted:
            await self._wait(pauses)
        return head

    async def _wait(self, pauses: Iterator[float]) -> None:
        if (pause := next(pauses, None)) is None:
            raise NetworkError(
                f"{self._rpc.subject} has not caught up with the network. Try again later."
            )
        await asyncio.sleep(pause)

    async def _has_logs(self, addresses: Sequence[str], blocks: range) -> bool:
        """Whether blocks that seemed to hold no logs do, or cannot be shown not to."""
        for number in blocks if self._may_lag and addresses else ():
            header = await self._rpc.ask(_summary, "eth_getBlockByNumber", hex(number), False)
            if header is None:
                return True
            block_hash, bloom = header
            if any(data(address) in bloom for address in addresses):
                # Asked by its hash for a block that it lacks, a node has to refuse (EIP-234).
                query = {"address": list(addresses), "blockHash": block_hash}
                try:
                    if await self._rpc.ask(_parse, "eth_getLogs", query):
                        return True
                except RefusedError:
                    return True
        return False

    async def _read_some(
        self, addresses: Sequence[str], first: int, last: int
    ) -> tuple[int, list[Log]]:
        if not addresses:
            # To a node, an empty list means every address.
            return last, []
        pauses = iter(rpc.BACKOFF_SECONDS)
        while True:
            width = min(self._span, last - first + 1)
            end = first + width - 1
            query = {"address": list(addresses), "fromBlock": hex(first), "toBlock": hex(end)}
            try:
                logs = await self._rpc.ask(_parse, "eth_getLogs", query)
            except TimedOutError:
                self._narrow(width)
                raise
            except RefusedError as refusal:
                self._narrow(width)
                too_much = refusal.mentions(_TOO_MUCH)
                if not too_much or width == 1:
                    # A bare "limit exceeded" may be about the range or about the pace.
                    pause = next(pauses, None)
                    if pause is None and width == 1:
                        raise
                    await asyncio.sleep(pause or 0)
            else:
                self._adapt(width, len(logs))
                wanted = {address.lower() for address in addresses}
                within = (log for log in logs if first <= log.block <= end)
                return end, [log for log in within if log.address.lower() in wanted]

    def _narrow(self, refused: int) -> None:
        self._span = max(1, refused // 2)
        self._caution = _CAUTION

    def _adapt(self, accepted: int, logs: int) -> None:
        if 2 * logs > _PLENTY_OF_LOGS:
            self._span = max(1, min(accepted, accepted * _PLENTY_OF_LOGS // logs))
        elif self._caution:
            self._caution -= 1
        elif accepted == self._span:
            self._span = min(2 * accepted, _WIDEST_SPAN)


def _summary(block: Json | None) -> tuple[str, BloomFilter] | None:
    if block is None:
        return None
    return block["hash"], BloomFilter(quantity(block.get("logsBloom") or 0))


def _parse(raw: list[Json]) -> list[Log]:
    if not isinstance(raw, list):
        raise TypeError
    logs = (Log.parse(entry) for entry in raw if not entry.get("removed"))
    return sorted(logs, key=lambda log: (log.block, log.transaction_index, log.index))
