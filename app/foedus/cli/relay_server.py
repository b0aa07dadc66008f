"""The relay over HTTP: `POST /` takes a signed request, and `GET /healthz` says that it runs."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from foedus.model.errors import FoedusError, InputError, NotPermittedError
from foedus.operations.connecting.network import NoEtherError
from foedus.operations.connecting.relaying import (
    MAX_MESSAGE,
    OverLimitError,
    Relay,
    StillPendingError,
)

_STATUSES: tuple[tuple[type[FoedusError], int], ...] = (
    (InputError, 400),
    (NotPermittedError, 403),
    (OverLimitError, 429),
)
_MOST_AT_ONCE = 200


@asynccontextmanager
async def serving(
    relay: Relay, host: str, port: int, log: Callable[[str], None]
) -> AsyncIterator[str]:
    """Gives the relay's address. Port 0 takes any free one."""
    waiting = 0

    async def carry(request: web.Request) -> web.Response:
        nonlocal waiting
        if waiting >= _MOST_AT_ONCE:
            return web.json_response({"error": "It is busy. Try again shortly."}, status=429)
        message = await request.read()
        waiting += 1
        try:
            person, receipt = await relay.carry(message)
        except StillPendingError:
            return web.json_response({}, status=202)
        except FoedusError as error:
            log(f"Refused: {error}")
            return _refusal(error)
        finally:
            waiting -= 1
        log(f"Paid for {person.reference}: {receipt.transaction}")
        return web.json_response({"transaction": receipt.transaction})

    async def health(_: web.Request) -> web.Response:
        return web.json_response({"org": relay.org.id})

    application = web.Application(client_max_size=MAX_MESSAGE)
    application.add_routes([web.post("/", carry), web.get("/healthz", health)])
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, host, port).start()
        name = f"[{host}]" if ":" in host else host
        yield f"http://{name}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _refusal(error: FoedusError) -> web.Response:
    for kind, status in _STATUSES:
        if isinstance(error, kind):
            return web.json_response({"error": str(error)}, status=status)
    # The relay's own troubles name its node and its files, which are for its operator alone.
    trouble = "has run out of ether" if isinstance(error, NoEtherError) else "cannot work just now"
    return web.json_response({"error": f"It {trouble}. Tell your IT department."}, status=503)
