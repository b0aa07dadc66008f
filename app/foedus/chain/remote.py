"""What the providers for HTTP and WebSocket share: a session, secrecy, and sentences."""

import asyncio
import ssl
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

import aiohttp
from pydantic_core import from_json
from web3.providers.async_base import AsyncJSONBaseProvider

from foedus.chain.failures import DisruptedError, TimedOutError
from foedus.chain.rpc import Authorize
from foedus.model.errors import NetworkError
from foedus.model.networks import is_encrypted, node_label

TIMEOUT_SECONDS = 60.0
MAX_ANSWER_BYTES = 2**27

_CONNECT_SECONDS = 10.0
# Shorter than servers keep an idle connection, so that no request goes down one already closed.
_IDLE_SECONDS = 2.0


class RemoteProvider(AsyncJSONBaseProvider):
    """Sends each request once, and names the node by its host alone."""

    def __init__(self, url: str, authorize: Authorize | None = None) -> None:
        super().__init__()
        self.label = node_label(url)
        self._url = url
        self._authorize = authorize
        self._secret: dict[str, str] | None = None
        self._tls: ssl.SSLContext | None = None
        self._session: aiohttp.ClientSession | None = None

    def redact(self, text: str) -> str:
        """`text` without what may be secret in the URL or the header, which some nodes echo."""
        parts = urlsplit(self._url)
        values = [pair.rpartition("=")[2] for pair in parts.query.split("&")]
        values += (value.rpartition(" ")[2] for value in (self._secret or {}).values())
        for part in (parts.username, parts.password, *parts.path.split("/"), *values):
            # Shorter ones are ordinary words, such as "rpc", "eth" and "v3".
            if part and len(part) > 5:
                text = text.replace(part, "…").replace(unquote(part), "…")
        return text

    async def disconnect(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            await session.close()

    async def _prepared(self) -> tuple[aiohttp.ClientSession, dict[str, str]]:
        """The session, and the secret header to send."""
        secret = self._secret
        if secret is None:
            secret = await asyncio.to_thread(self._authorize) if self._authorize else {}
            self._secret = secret
        if self._tls is None and is_encrypted(self._url):
            self._tls = await asyncio.to_thread(ssl.create_default_context)
        if self._session is None:
            tracing = aiohttp.TraceConfig()
            tracing.on_request_redirect.append(self._refuse_redirect)
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(
                    keepalive_timeout=_IDLE_SECONDS, ssl=self._tls or True
                ),
                timeout=aiohttp.ClientTimeout(total=None, sock_connect=_CONNECT_SECONDS),
                trace_configs=[tracing],
            )
        return self._session, secret

    def _refuse_redirect(self, *_: Any) -> Awaitable[None]:
        # Following one would hand the secret to whoever it names.
        raise self._refusal(307)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        # The causes are dropped because aiohttp's messages quote the URL.
        unreachable = (
            f"The node at {self.label} cannot be reached. "
            "Check its address and your network connection."
        )
        try:
            yield
        except TimeoutError:
            raise TimedOutError(f"The node at {self.label} did not answer in time.") from None
        except aiohttp.ClientSSLError:
            raise NetworkError(
                f"No secure connection to {self.label} could be made. Check that this computer "
                "trusts its certificate, and that the node does offer encryption."
            ) from None
        except aiohttp.WSServerHandshakeError as error:
            raise self._refusal(error.status) from None
        except (aiohttp.ClientConnectorError, ValueError):
            raise NetworkError(unreachable) from None
        except (aiohttp.ClientError, OSError):
            raise DisruptedError(unreachable) from None

    def _refusal(self, status: int) -> NetworkError:
        node = f"The node at {self.label}"
        if status in (401, 403):
            # A secret in a file may have been renewed by the next request.
            self._secret = None
            if self._authorize:
                return NetworkError(
                    f"{node} refused the access secret. It may have expired: give the saved "
                    "network a new one."
                )
            return NetworkError(
                f"{node} refused access. Check its address or, if it needs an access secret, "
                "save the network with that first."
            )
        if status == 429:
            return DisruptedError(f"{node} is getting too many requests. Try again later.")
        if status >= 500:
            return DisruptedError(f"{node} has a problem (HTTP {status}). Try again later.")
        return NetworkError(
            f"{self.label} does not answer like an Ethereum node. Check its address."
        )


def read_answer(body: bytes | bytearray | str) -> dict[str, Any]:
    """Empty unless it is a JSON object."""
    try:
        # Unlike the standard parser, this one bounds nesting whatever the recursion limit.
        answer = from_json(body)
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}
