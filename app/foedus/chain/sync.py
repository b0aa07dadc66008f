"""Brings the index up to the chain's head, through reorganizations and beside other processes."""

import asyncio
import time
from collections.abc import Callable

from foedus.chain.deployment import Deployment
from foedus.chain.node import Block, Log
from foedus.model.errors import NetworkError
from foedus.model.events import first_place_in
from foedus.store.index import Cursor, EventFilter, Index

_ATTEMPTS = 20
_CONFIRM_EVERY = 30
"""Seconds between writes that only say the index is still current."""


class Sync:
    def __init__(self, deployment: Deployment, index: Index, first_block: int) -> None:
        self._deployment = deployment
        self._node = deployment.node
        self._index = index
        self._first_block = first_block
        self._lock = asyncio.Lock()

    async def run(self, progress: Callable[[int, int], None] | None = None) -> Block:
        """Returns the head that the index has reached. `progress` gets blocks done, and of all."""
        async with self._lock:
            for _ in range(_ATTEMPTS):
                head = await self._node.head()
                if await self._reach(head, progress):
                    return head
        raise NetworkError(f"The chain at {self._node.label} kept changing while it was read.")

    async def _reach(self, head: Block, progress: Callable[[int, int], None] | None) -> bool:
        cursor = await asyncio.to_thread(self._index.cursor)
        if cursor and cursor.hash == head.hash:
            if time.time() - cursor.checked_at > _CONFIRM_EVERY:
                await asyncio.to_thread(self._index.confirm, cursor, int(time.time()))
            return True
        if cursor and not await self._is_canonical(cursor.block, cursor.hash):
            await asyncio.to_thread(self._index.roll_back, await self._last_shared(cursor))
            return False
        first = cursor.block + 1 if cursor else self._first_block
        if first > head.number:
            if cursor is None:
                raise self._behind()
            return False

        addresses = self._deployment.addresses.values()
        async for covered, logs in self._node.logs(addresses, first, head.number):
            wanted = {covered, *(log.block for log in logs if log.timestamp is None)}
            blocks = await self._node.blocks(wanted)
            # The head was read before these logs. If it still stands, so do they.
            if not await self._is_canonical(head.number, head.hash):
                return False
            if any(
                log.block in blocks and blocks[log.block].hash != log.block_hash for log in logs
            ):
                return False
            reached = _cursor_at(blocks[covered])
            if not await asyncio.to_thread(self._store, logs, blocks, cursor, reached):
                return False
            cursor = reached
            if progress:
                progress(covered - first + 1, head.number - first + 1)
        return True

    def _store(
        self, logs: list[Log], blocks: dict[int, Block], after: Cursor | None, reached: Cursor
    ) -> bool:
        times = {number: block.timestamp for number, block in blocks.items()}
        return self._index.append(
            self._deployment.events(logs, times), after=after, reached=reached
        )

    async def _is_canonical(self, number: int, block_hash: str) -> bool:
        block = await self._node.block(number)
        return block is not None and block.hash == block_hash

    async def _last_shared(self, cursor: Cursor) -> Cursor | None:
        """A block with events that the node agrees with, looked for ever further back."""
        if await self._node.block(self._first_block) is None:
            raise self._behind()
        if not await self._node.code(self._deployment.addresses["Charter"]):
            # What was read is kept: it may be the only record left.
            raise NetworkError(
                f"The node at {self._node.label} no longer has this federation's contracts: "
                "it has been reset."
            )
        number, step = cursor.block, 1
        while True:
            earlier = EventFilter(before_place=first_place_in(number + 1))
            entry = await asyncio.to_thread(self._index.newest, earlier)
            if entry is None:
                return None
            block = await self._node.block(entry.event.block)
            if block is not None and block.hash == entry.event.block_hash:
                return _cursor_at(block)
            number, step = entry.event.block - step, step * 2

    def _behind(self) -> NetworkError:
        return NetworkError(
            f"The node at {self._node.label} has not reached this federation's founding: "
            "it is still catching up, or it has been reset."
        )


def _cursor_at(block: Block) -> Cursor:
    return Cursor(block.number, block.hash, block.timestamp, int(time.time()))
