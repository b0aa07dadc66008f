"""The event loop that Qt and asyncio share."""

import asyncio
import gc
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import qasync
from PySide6.QtCore import QCoreApplication, QTimer

_COLLECT_EVERY_MS = 500


@contextmanager
def event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    loop: asyncio.AbstractEventLoop = qasync.QEventLoop(QCoreApplication.instance())
    # qasync's own threads abort the process if they are alive when it ends.
    threads = ThreadPoolExecutor(thread_name_prefix="foedus")
    loop.set_default_executor(threads)
    asyncio.set_event_loop(loop)
    # Python collects garbage on whichever thread happens to run, and a Qt object that dies on
    # another thread than its own leaves a timer that crashes the process. So only this one does.
    gc.disable()
    collector = QTimer(interval=_COLLECT_EVERY_MS)
    collector.timeout.connect(_collect)
    collector.start()
    try:
        yield loop
    finally:
        collector.stop()
        threads.shutdown(cancel_futures=True)
        loop.close()
        asyncio.set_event_loop(None)
        gc.enable()


def _collect() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    due = [generation for generation in range(3) if counts[generation] > thresholds[generation]]
    if due:
        gc.collect(due[-1])
