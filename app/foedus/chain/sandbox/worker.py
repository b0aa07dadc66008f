"""A thread with its own connection to the ledger, so that nothing blocks the event loop."""

import asyncio
import queue
import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

from foedus.chain.sandbox.ledger import FILE_NAME, Ledger
from foedus.model.errors import NetworkError

# py-evm recurses for each nested contract call, and raises Python's recursion limit to allow it.
# With the small thread stacks of some systems, that would be a crash and not an exception.
_STACK_BYTES = 64 * 2**20
_STARTING = threading.Lock()

_T = TypeVar("_T")


class Worker:
    """Runs jobs one at a time, in order."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ledger: Ledger | None = None
        self._jobs: queue.SimpleQueue[tuple[Callable[[Ledger], Any], Future[Any]] | None] = (
            queue.SimpleQueue()
        )
        self._finished: Future[None] = Future()
        self._finished.set_running_or_notify_cancel()
        self._closing = False
        self._busy = False
        # A daemon, so that a long call does not hold up the exit; the file survives any death.
        thread = threading.Thread(target=self._serve, name="sandbox", daemon=True)
        with _STARTING:
            usual = threading.stack_size(_STACK_BYTES)
            try:
                thread.start()
            finally:
                threading.stack_size(usual)

    async def run(self, job: Callable[[Ledger], _T]) -> _T:
        if self._closing:
            raise _closed()
        answer: Future[_T] = Future()
        self._jobs.put((job, answer))
        return await asyncio.wrap_future(answer)

    async def close(self) -> None:
        """Waits for the file to be closed, unless a job is still running."""
        self._closing = True
        self._jobs.put(None)
        if not self._busy:
            await asyncio.wrap_future(self._finished)

    def _serve(self) -> None:
        try:
            for job, answer in iter(self._jobs.get, None):
                if answer.set_running_or_notify_cancel():
                    try:
                        answer.set_result(self._do(job))
                    except Exception as error:
                        answer.set_exception(error)
            if self._ledger is not None:
                self._ledger.close()
        finally:
            self._finished.set_result(None)

    def _do(self, job: Callable[[Ledger], _T]) -> _T:
        self._busy = True
        try:
            if self._closing:
                raise _closed()
            if self._ledger is None:
                self._ledger = self._open()
            return job(self._ledger)
        except (sqlite3.Error, OSError) as error:
            raise NetworkError(f"The sandbox in {self._folder} cannot be used: {error}.") from error
        finally:
            self._busy = False

    def _open(self) -> Ledger:
        file = self._folder / FILE_NAME
        if file.is_file():
            ledger = Ledger(file)
            if not ledger.is_blank():
                return ledger
            ledger.close()
        raise NetworkError(
            f"There is no sandbox in {self._folder}. "
            "A federation in a sandbox can be used only on the computer where it was founded."
        )


def _closed() -> NetworkError:
    return NetworkError("The connection to the sandbox has been closed.")
