"""Makes an index again from the chain, beside the one in use, and swaps the two at once.

A gateway in another process must never read a history that stops short of a revocation.
"""

import asyncio
import shutil
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, closing

from foedus.chain.sync import Sync
from foedus.store.index import Index
from foedus.store.locks import turn_at

Progress = Callable[[int, int], None]
"""Takes the blocks that have been read, and how many there are."""


async def rebuild(sync: Sync, progress: Progress | None) -> None:
    async with _turn(sync.index):
        await _replace(sync, progress, fill=True)


async def mend(sync: Sync, progress: Progress | None = None, *, fill: bool = True) -> None:
    """Rebuilds one that was found damaged, or without `fill` empties it."""
    async with _turn(sync.index):
        if sync.index.database.is_damaged:
            await _replace(sync, progress, fill=fill)
        else:
            # Another has mended it, perhaps in a new file.
            sync.index.database.close()


def _turn(index: Index) -> AbstractAsyncContextManager[None]:
    return turn_at(index.database.file.with_suffix(".rebuild.lock"))


async def _replace(sync: Sync, progress: Progress | None, *, fill: bool) -> None:
    scratch = sync.index.database.file.with_suffix(".rebuild")
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        fresh = await asyncio.to_thread(Index, scratch / "index.db")
        with closing(fresh.database):
            if fill:
                await sync.into(fresh).run(progress)
            await asyncio.to_thread(sync.index.database.replace_with, fresh.database)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
