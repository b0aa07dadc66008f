"""The event loop for a gateway that has its process to itself."""

import asyncio
import sys


def new_loop() -> asyncio.AbstractEventLoop:
    """uvloop's spends less on each request, but has no build for Windows."""
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()
