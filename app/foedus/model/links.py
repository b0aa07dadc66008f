"""The `foedus://` link that leads to a federation, and may carry an invitation to it."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from urllib.parse import parse_qsl, quote, urlencode, urlsplit, urlunsplit

from foedus.model.errors import InputError
from foedus.model.identifiers import parse_address

SANDBOX_SCHEME = "sandbox:"


@dataclass(frozen=True)
class Invitation:
    person: str
    secret: bytes = field(repr=False)


@dataclass(frozen=True)
class Link:
    rpc: str
    chain_id: int
    charter: str
    block: int
    """The block in which the Charter was created."""
    invitation: Invitation | None = None
    relay: str | None = None
    """Where the inviting organization pays its people's fees."""

    def __str__(self) -> str:
        query = {
            "chain": self.chain_id,
            "charter": self.charter,
            "block": self.block,
            "rpc": _without_credentials(self.rpc),
        }
        if self.relay:
            query["relay"] = self.relay
        if self.invitation:
            query |= {"person": self.invitation.person, "code": self.invitation.secret.hex()}
        return f"foedus://join?{urlencode(query, safe=':/', quote_via=quote)}"

    def inviting(self, person: str, secret: bytes) -> "Link":
        return replace(self, invitation=Invitation(person, secret))


def sandbox_url(folder: PurePath) -> str:
    return SANDBOX_SCHEME + quote(os.fsencode(folder.as_posix()))


def _without_credentials(url: str) -> str:
    parts = urlsplit(url)
    if "@" not in parts.netloc:
        return url
    return urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2]))


def parse_link(text: str) -> Link:
    # Mail programs wrap long links, and put them in angle brackets.
    joined = "".join(text.split()).strip("<>")
    start, _, rest = joined.partition("?")
    if start.rstrip("/").lower() != "foedus://join":
        raise InputError("That is not a Foedus link, which starts foedus://join?", field="link")
    query = dict(parse_qsl(rest))

    def part(name: str, pattern: str) -> str:
        if not re.fullmatch(pattern, query.get(name, "")):
            raise InputError(
                f"The link is damaged: its “{name}” part is missing or cut short. "
                "Copy the whole link again.",
                field="link",
            )
        return query[name]

    link = Link(
        chain_id=int(part("chain", "[0-9]{1,18}")),
        charter=parse_address(part("charter", "0x[0-9a-fA-F]{40}"), field="link"),
        block=int(part("block", "[0-9]{1,11}")),
        rpc=part("rpc", ".+"),
        relay=part("relay", "https?://.+") if "relay" in query else None,
    )
    if "person" in query or "code" in query:
        return link.inviting(part("person", ".+/.+"), bytes.fromhex(part("code", "[0-9a-f]{64}")))
    return link
