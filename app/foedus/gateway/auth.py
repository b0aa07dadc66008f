"""`/auth`, which a proxy asks about each request."""

import json
import unicodedata
from collections.abc import Coroutine
from ipaddress import ip_address, ip_network
from typing import Any

from aiohttp import web

from foedus.gateway.headers import IDENTITY
from foedus.operations.gate.bounded import Bounded
from foedus.operations.gate.gating import Ruling
from foedus.operations.gate.refusals import TurnedAwayError
from foedus.operations.gate.running import Gateway

_OVERRIDES = frozenset({"x-http-method-override", "x-http-method", "x-method-override"})
_IDENTITY = frozenset(name.lower() for name in IDENTITY)
_PLAIN_QUOTES = str.maketrans("“”‘’", "\"\"''")
_MOST_REMEMBERED = 10_000


def _address(text: str) -> str | None:
    try:
        return str(ip_address(text.strip().partition("%")[0]))
    except ValueError:
        return None


def _header_text(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.translate(_PLAIN_QUOTES))
    return "".join(c for c in decomposed if " " <= c <= "~")[:600]


def _only(request: web.Request, name: str) -> str:
    """Empty if the header is given twice, since the service might believe the other."""
    values = request.headers.getall(name, ())
    return values[0] if len(values) == 1 else ""


def _doubts(names: tuple[str, ...]) -> tuple[bool, bool]:
    """Whether the headers forge an identity, and whether they may change the method."""
    lowered = [name.lower() for name in names]
    # A proxy overwrites X-Foedus-Person but not X_Foedus_Person, which CGI and WSGI read as it.
    forged = any(n not in _IDENTITY and n.replace("_", "-") in _IDENTITY for n in lowered)
    return forged, any(name.replace("_", "-") in _OVERRIDES for name in lowered)


class Auth:
    def __init__(self, gateway: Gateway) -> None:
        self._gate = gateway.gate
        self._proxies = [*map(ip_network, gateway.settings.trusted_proxies)]
        # Over https, this prefix keeps a neighbouring site from planting the cookie.
        self._cookie = "__Host-foedus" if gateway.url.startswith("https:") else "foedus"
        self._clients: Bounded[tuple[str | None, str], str] = Bounded(_MOST_REMEMBERED)
        self._doubts: Bounded[tuple[str, ...], tuple[bool, bool]] = Bounded(256)

    def cookie_name(self, service: int) -> str:
        """One for each service, so that opening a second does not close the first."""
        return f"{self._cookie}-{service}"

    def client(self, request: web.Request) -> str:
        """The address that a trusted proxy saw, or else the peer's own."""
        said = request.headers.getall("X-Forwarded-For", ("",))[-1][-256:]
        if (client := self._clients.get((request.remote, said))) is None:
            client = _address(request.remote or "") or "unknown"
            for hop in reversed(said.split(",")):
                trusted = client != "unknown" and any(
                    ip_address(client) in n for n in self._proxies
                )
                if not trusted or (earlier := _address(hop)) is None:
                    break
                client = earlier
            self._clients.put((request.remote, said), client)
        return client

    def check(self, request: web.Request, method: str, uri: str) -> Coroutine[Any, Any, Ruling]:
        headers = request.headers
        names = tuple(headers)
        if (doubts := self._doubts.get(names)) is None:
            doubts = _doubts(names)
            if sum(map(len, names)) < 2048:
                self._doubts.put(names, doubts)
        forged, overridden = doubts
        mapped = self._gate.map("" if overridden else method, uri)
        if forged:
            refusal = TurnedAwayError(403, "forged_header", "Only the gateway says who is asking.")
            return self._gate.refuse(mapped, refusal, self.client(request))
        scheme, _, jwt = _only(request, "Authorization").partition(" ")
        if scheme.lower() != "bearer":
            jwt = self._from_cookie(request, mapped.want.service if mapped.want else None)
        return self._gate.check(mapped, jwt.strip(), self.client(request))

    def _from_cookie(self, request: web.Request, service: int | None) -> str:
        pairs = (
            pair.strip().partition("=")
            for line in request.headers.getall("Cookie", ())
            for pair in line.split(";")
        )
        own = {name: value for name, _, value in pairs if name.startswith(f"{self._cookie}-")}
        if service is None:
            # Any will do to say who asked for what no route covers.
            return next(iter(own.values()), "")
        return own.get(self.cookie_name(service), "")

    async def answer(self, request: web.Request) -> web.Response:
        method, uri = _only(request, "X-Forwarded-Method"), _only(request, "X-Forwarded-Uri")
        answer = await self.check(request, method, uri)
        if answer.status == 200:
            return web.Response(headers=answer.identity)
        return refusal_response(answer.status, answer.code, answer.reason)


def refusal_response(status: int, code: str, reason: str) -> web.Response:
    # nginx drops the body of an answer from /auth, so the reason travels in a header too.
    headers = {
        "X-Foedus-Code": code,
        "X-Foedus-Reason": _header_text(reason),
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
    }
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer" + ' error="invalid_token"' * (code != "no_jwt")
    elif status == 429:
        headers["Retry-After"] = "60"
    body = json.dumps({"error": reason, "code": code})
    return web.json_response(text=body, status=status, headers=headers)
