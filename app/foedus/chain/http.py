"""A web3 provider for nodes reached over HTTP."""

from typing import Any, cast
from urllib.parse import unquote, urlsplit

import aiohttp
from pydantic_core import from_json
from web3.providers.async_base import AsyncJSONBaseProvider
from web3.types import RPCEndpoint, RPCResponse

from foedus.chain.failures import TimedOutError
from foedus.model.errors import InputError, NetworkError

TIMEOUT_SECONDS = 60.0

_CONNECT_SECONDS = 10.0
# Shorter than servers keep an idle connection, so that no request goes down one already closed.
_IDLE_SECONDS = 2.0
# Stands in for an HTTP refusal that carries no JSON-RPC error of its own.
_REFUSALS = {413: "the request or its answer is too large", 429: "too many requests"}


class HttpProvider(AsyncJSONBaseProvider):
    """Sends each request once, and names the node by its host alone.

    web3's own HTTP provider does not fit: it discards the body of an HTTP 400, where some nodes
    state their limits; it logs the whole URL, which often holds an API key; and a request that
    is cancelled while it waits for the session lock can leave that lock held.
    """

    def __init__(self, url: str) -> None:
        super().__init__()
        self.label = _label(url)
        self._url = url
        self._session: aiohttp.ClientSession | None = None

    def redact(self, text: str) -> str:
        """`text` without the parts of the URL that may be secret, which some nodes echo."""
        parts = urlsplit(self._url)
        values = [pair.rpartition("=")[2] for pair in parts.query.split("&")]
        for part in (parts.username, parts.password, *parts.path.split("/"), *values):
            # Shorter ones are ordinary words, such as "rpc", "eth" and "v3".
            if part and len(part) > 5:
                text = text.replace(part, "…").replace(unquote(part), "…")
        return text

    async def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        status, body = await self._post(self.encode_rpc_request(method, params))
        try:
            # Unlike the standard parser, this one bounds nesting whatever the recursion limit.
            answer = from_json(body)
        except ValueError:
            answer = None
        if not isinstance(answer, dict):
            answer = {}
        if status == 200 and "result" in answer:
            return cast(RPCResponse, answer)
        if status != 429 and isinstance(answer.get("error"), dict):
            # A gateway's 5xx does not say whether the node behind it acted.
            if status < 500:
                return cast(RPCResponse, answer)
            return {"error": {**answer["error"], "code": -32603}}  # type: ignore[typeddict-item]
        if status in _REFUSALS:
            return {"error": {"code": status, "message": _REFUSALS[status]}}
        raise NetworkError(self._explain(status))

    async def disconnect(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            await session.close()

    async def _post(self, request: bytes) -> tuple[int, bytes]:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(keepalive_timeout=_IDLE_SECONDS),
                headers={"Content-Type": "application/json"},
            )
        timeout = aiohttp.ClientTimeout(total=TIMEOUT_SECONDS, sock_connect=_CONNECT_SECONDS)
        # The causes are dropped because aiohttp's messages quote the URL.
        try:
            async with self._session.post(
                self._url, data=request, timeout=timeout, allow_redirects=False
            ) as response:
                return response.status, await response.read()
        except TimeoutError:
            raise TimedOutError(f"The node at {self.label} did not answer in time.") from None
        except aiohttp.ClientSSLError:
            raise NetworkError(
                f"No secure connection to {self.label} could be made. Check its certificate, "
                "and whether its address should start with http:// instead."
            ) from None
        except (aiohttp.ClientError, OSError, ValueError):
            raise NetworkError(
                f"The node at {self.label} cannot be reached. "
                "Check its address and your network connection."
            ) from None

    def _explain(self, status: int) -> str:
        if status in (401, 403):
            return f"The node at {self.label} refused access. Check the credentials in its address."
        if status >= 500:
            return f"The node at {self.label} has a problem (HTTP {status}). Try again later."
        return f"{self.label} does not answer like an Ethereum node. Check its address."


def _label(url: str) -> str:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or {"http": 80, "https": 443}.get(parts.scheme)
        if parts.scheme in ("http", "https") and host and not any(map(str.isspace, url)):
            return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    except ValueError:
        pass
    raise InputError(
        "A node’s address starts with http:// or https:// and names a host, "
        "such as https://node.example.org:8545.",
        field="rpc",
    )
