"""One JSON-RPC request: patience with a busy node, and a sentence for every other failure."""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from web3.providers.async_base import AsyncBaseProvider
from web3.types import RPCEndpoint

from foedus.chain.failures import RefusedError
from foedus.model.errors import NetworkError

BACKOFF_SECONDS: tuple[float, ...] = (0.25, 0.5, 1, 2, 4, 8)

_MAX_QUOTED = 200

_T = TypeVar("_T")


class Asking(Protocol):
    """One node, or several that stand in for each other."""

    @property
    def subject(self) -> str: ...

    async def ask(self, parse: Callable[[Any], _T], method: str, *params: object) -> _T: ...


class Rpc:
    def __init__(
        self,
        provider: AsyncBaseProvider,
        label: str,
        subject: str,
        redact: Callable[[str], str] = str,
    ) -> None:
        """`subject` opens a sentence about the node; `redact` cleans what the node says."""
        self.label = label
        self.subject = subject
        self._provider = provider
        self._redact = redact

    async def ask(self, parse: Callable[[Any], _T], method: str, *params: object) -> _T:
        """The parsed result. Raises RefusedError when the node answers with an error."""
        result = await self._patiently(method, list(params))
        try:
            return parse(result)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise NetworkError(
                f"{self.subject} gave an answer that Foedus cannot read ({method})."
            ) from None

    async def close(self) -> None:
        await self._provider.disconnect()

    async def _patiently(self, method: str, params: list[object]) -> Any:
        # Repeating is safe for a signed transaction too: the same bytes take effect only once.
        pauses = iter(BACKOFF_SECONDS)
        while True:
            answer = await self._provider.make_request(RPCEndpoint(method), params)
            error = answer.get("error")
            if not isinstance(error, dict):
                return answer["result"]
            refusal = self._refusal(dict(error))
            if not refusal.is_rate_limit:
                raise refusal
            if (pause := next(pauses, None)) is None:
                raise NetworkError(f"{self.subject} is getting too many requests. Try again later.")
            await asyncio.sleep(pause)

    def _refusal(self, error: dict[str, Any]) -> RefusedError:
        words = str(error.get("message") or "no reason given")
        quoted = "".join(c if c.isprintable() else " " for c in self._redact(words)[:_MAX_QUOTED])
        return RefusedError(
            f"{self.subject} refused the request: {quoted.rstrip('. ')}.",
            code=error.get("code"),
            words=words,
            details=error.get("data"),
        )
