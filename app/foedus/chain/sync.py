"""Brings the index up to the chain's head, through reorganizations and beside other processes."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from eth_abi.exceptions import DecodingError

from foedus.chain import rpc
from foedus.chain.admission import no_contracts
from foedus.chain.deployment import Deployment
from foedus.chain.node import Block, Log
from foedus.model.errors import NetworkError
from foedus.model.events import first_place_in
from foedus.model.text import counted
from foedus.store.database import DiskFullError
from foedus.store.index import Cursor, EventFilter, Index

_ATTEMPTS = 20
_CONFIRM_EVERY = 30
"""Seconds between writes that only say the index is still current."""
_STALLED = 60
"""Seconds without a new block after which the fallbacks are asked whether they have one."""
_WAITS_FOR_LAG = 4


class Sync:
    def __init__(self, deployment: Deployment, index: Index, first_block: int) -> None:
        self._deployment = deployment
        self._node = deployment.node
        self.index = index
        self.first_block = first_block
        self._lock = asyncio.Lock()
        self._compared_at = float("-inf")

    def into(self, index: Index) -> "Sync":
        return Sync(self._deployment, index, self.first_block)

    async def run(
        self, progress: Callable[[int, int], None] | None = None, *, at_least: int = 0
    ) -> Block:
        """Returns the head that the index has reached. `progress` gets blocks done, and of all.

        `at_least` is a block that is known to exist.
        """
        async with self._lock:
            for _ in range(_ATTEMPTS):
                cursor = await asyncio.to_thread(self.index.cursor)
                head = await self._head(cursor, at_least)
                with suppress(_UnsettledError):
                    if await self._reach(cursor, head, progress):
                        return head
        raise NetworkError(f"The chain at {self._node.label} kept changing while it was read.")

    async def _head(self, cursor: Cursor | None, at_least: int) -> Block:
        """From a node that is not behind: going back with one would undo revocations."""
        node, pauses = self._node, iter(rpc.BACKOFF_SECONDS[:_WAITS_FOR_LAG])
        for _ in range(_ATTEMPTS):
            head = await node.head()
            # A head that was made after the cursor's block cannot lead up to it, however low.
            may_lag = cursor is not None and head.timestamp <= cursor.time
            known = max(at_least, cursor.block if cursor and may_lag else 0)
            if head.number >= known or node.is_sandbox:
                if self._seems_stalled(head) and await node.failover.overtake(head.number):
                    continue
                return head
            if await node.failover.overtake(head.number):
                continue
            if (pause := next(pauses, None)) is None:
                break
            await asyncio.sleep(pause)
        raise NetworkError(
            f"The node at {node.label} is {counted(max(known - head.number, 1), 'block')} behind "
            "what this computer has seen: it is still catching up, or it has been reset."
        )

    def _seems_stalled(self, head: Block) -> bool:
        quiet_for = self._node.now(head.timestamp) - head.timestamp
        if min(quiet_for, time.monotonic() - self._compared_at) < _STALLED:
            return False
        self._compared_at = time.monotonic()
        return True

    async def _reach(
        self, cursor: Cursor | None, head: Block, progress: Callable[[int, int], None] | None
    ) -> bool:
        if cursor and cursor.hash == head.hash:
            if time.time() - cursor.checked_at > _CONFIRM_EVERY:
                # On a full disk what is stored is still current, and can be read.
                with suppress(DiskFullError):
                    await asyncio.to_thread(self.index.confirm, cursor, int(time.time()))
            return True
        if cursor and not await self._is_canonical(cursor.block, cursor.hash, head):
            self._node.failover.doubt()
            await asyncio.to_thread(self.index.roll_back, await self._last_shared(cursor, head))
            return False
        first = cursor.block + 1 if cursor else self.first_block
        if first > head.number:
            if cursor is None:
                raise no_contracts(self._node)
            return False

        addresses = self._deployment.addresses.values()
        async for covered, logs in self._node.logs(addresses, first, head.number):
            wanted = {covered, *(log.block for log in logs if log.timestamp is None)}
            blocks = await self._node.blocks(wanted)
            # The head was read before these logs. If it still stands, so do they.
            if not await self._is_canonical(head.number, head.hash, head):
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
        try:
            events = self._deployment.events(logs, times)
        except (DecodingError, LookupError):
            raise NetworkError(
                f"The node at {self._node.label} reports an event that these contracts cannot "
                "have made, so it is not believed. Use another node."
            ) from None
        return self.index.append(events, after=after, reached=reached)

    async def _is_canonical(self, number: int, block_hash: str, head: Block) -> bool:
        return number <= head.number and (await self._block(number)).hash == block_hash

    async def _block(self, number: int) -> Block:
        """One that the node has said exists. Its absence is a lag, and proves no fork."""
        if (block := await self._node.block(number)) is None:
            raise _UnsettledError
        return block

    async def _last_shared(self, cursor: Cursor, head: Block) -> Cursor | None:
        """A block with events that the node agrees with, looked for ever further back."""
        if not await self._node.code(self._deployment.addresses["Charter"]):
            # What was read is kept: it may be the only record left.
            raise no_contracts(self._node)
        number, step = min(cursor.block, head.number), 1
        while True:
            earlier = EventFilter(before_place=first_place_in(number + 1))
            entry = await asyncio.to_thread(self.index.newest, earlier)
            if entry is None:
                return None
            block = await self._block(entry.event.block)
            if block.hash == entry.event.block_hash:
                return _cursor_at(block)
            number, step = entry.event.block - step, step * 2


class _UnsettledError(Exception):
    """The node has lost a block between two requests, so reading starts over."""


def _cursor_at(block: Block) -> Cursor:
    return Cursor(block.number, block.hash, block.timestamp, int(time.time()))
