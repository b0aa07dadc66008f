"""A loopback proxy in front of anvil that misbehaves as real nodes and their gateways do."""

import inspect
from contextlib import asynccontextmanager

from aiohttp import web


def refusal(message, code=-32000, *, status=200, **more):
    error = {"code": code, "message": message, **more}
    return web.json_response({"jsonrpc": "2.0", "id": 1, "error": error}, status=status)


def result(value):
    return web.json_response({"jsonrpc": "2.0", "id": 1, "result": value})


HANG_UP = object()


class Proxy:
    """`faults[method]` takes the parameters, and returns a response, HANG_UP or None to pass."""

    def __init__(self, anvil):
        self.faults = {}
        self.requests = []
        self.url = None
        self._anvil = anvil

    def count(self, method):
        return self.requests.count(method)

    async def handle(self, request):
        body = await request.json()
        self.requests.append(body["method"])
        fault = self.faults.get(body["method"])
        response = fault(*body["params"]) if fault else None
        if inspect.isawaitable(response):
            response = await response
        if response is HANG_UP:
            request.transport.abort()
            return web.Response()
        return web.json_response(self._anvil.post(body)) if response is None else response


@asynccontextmanager
async def proxy_to(anvil):
    proxy, app = Proxy(anvil), web.Application()
    app.router.add_post("/{path:.*}", proxy.handle)
    runner = web.AppRunner(app, handler_cancellation=True, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        proxy.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        yield proxy
    finally:
        await runner.cleanup()
