"""The demo's stand-in for real services: a page for each, behind a real gateway."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from html import escape
from string import Template
from urllib.parse import quote, unquote

from aiohttp import web

from foedus.bundle import resource_path
from foedus.gateway.auth import Auth
from foedus.gateway.server import serving
from foedus.model.errors import InputError
from foedus.operations.federation import Federation
from foedus.operations.gate.running import Gateway
from foedus.operations.gate.settings import GatewaySettings, RouteSetting
from foedus.operations.home import KeyInfo, Signer

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serving_sample(
    federation: Federation,
    settings: GatewaySettings,
    tell: Callable[[str], None],
    keeper: tuple[KeyInfo, Signer] | None = None,
) -> AsyncIterator[tuple[Gateway, str]]:
    if not federation.known.is_demo:
        raise InputError("The sample service belongs to the demo. Run `foedus demo` first.")
    charter = await federation.read(lambda snapshot: snapshot.charter)
    services = {f"/demo/{quote(s.reference)}": s for s in charter.services}
    routes = [RouteSetting(prefix=path, service=s.reference) for path, s in services.items()]
    page = Template(resource_path("demo", "service.html").read_text(encoding="utf-8"))

    def pages(auth: Auth) -> list[web.RouteDef]:
        async def show(request: web.Request) -> web.Response:
            answer = await auth.check(request, request.method, request.raw_path)
            service = services.get(quote("/".join(request.path.split("/")[:4])))
            facts = "".join(
                f"<dt>{name.rpartition('-')[2]}</dt><dd>{escape(unquote(value))}</dd>"
                for name, value in answer.identity.items()
                if value
            )
            text = page.substitute(
                title=escape(service.title if service else "No such service"),
                outcome="allowed" if facts else "refused",
                message=escape(answer.reason or "Your token let you in."),
                facts=facts,
            )
            return web.Response(
                text=text, status=answer.status, content_type="text/html", headers=_HEADERS
            )

        return [web.get("/demo/{rest:.*}", show)]

    with_routes = settings.model_copy(update={"routes": [*routes, *settings.routes]})
    async with serving(federation, with_routes, tell, keeper, pages) as served:
        yield served
