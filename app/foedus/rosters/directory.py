"""LDIF, as LDAP servers and Active Directory export it."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ldif import LDIFParser

from foedus.model.errors import InputError
from foedus.model.text import counted
from foedus.rosters.roster import MAX_ROWS, TOO_MANY_ROWS, Cell, Roster, from_entries, several

_FLAGS = re.IGNORECASE | re.MULTILINE
_PERSON = re.compile(r".*person|user|posixaccount|account")
_DISABLED = 2
"""The bit of Active Directory's userAccountControl."""


class _Parser(LDIFParser):  # type: ignore[misc]
    def _error(self, msg: str) -> None:
        """The library refuses some names that servers write, and an entry's name is not used."""
        if msg.startswith("Two lines"):
            raise ValueError(msg)


def is_ldif(text: str) -> bool:
    return re.search(r"^dn::? ?[^\n=]*=|^dn:: ", text[:100_000], _FLAGS) is not None


def read_ldif(text: str) -> Roster:
    if re.search(r"^changetype: *(delete|modify|modrdn|moddn)", text, _FLAGS):
        raise InputError(
            "it holds changes to a directory, and is not a list of people. Export the entries."
        )
    text, entries = re.subn(r"^dn:", "dn:", text, flags=_FLAGS)
    if entries > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    roster = from_entries(_people(re.sub(r"\n[ \t]+(?=\ndn:|\n*\Z)", "\n", text)))
    if not roster.rows:
        raise InputError("none of its entries is a person.")
    if others := entries - len(roster.rows):
        note = f"Left out, as not people: {counted(others, 'entry', 'entries')}."
        return replace(roster, notes=(note,))
    return roster


def _people(text: str) -> Iterator[tuple[int, dict[str, Cell]]]:
    # With no URL schemes allowed, a value given as a URL is empty and is never fetched.
    stream = io.BytesIO(text.encode(errors="surrogatepass"))
    parser, number = _Parser(stream, process_url_schemes=(), encoding=None), 0
    try:
        for name, entry in parser.parse():
            if name is None:
                continue  # A version line, or the summary that ldapsearch prints.
            person = _person(entry)
            number += 1
            if person:
                yield number, person
    except ValueError:
        raise InputError(
            f"entry {number + 1} is not valid LDIF. Each line must be “name: value”, "
            "with an empty line between entries."
        ) from None


def _person(entry: dict[str, list[bytes]]) -> dict[str, Cell] | None:
    values: dict[str, list[str]] = {}
    spelled: dict[str, str] = {}
    for name, raws in entry.items():
        if not re.fullmatch(r"[A-Za-z0-9][\w.;=*-]*", name):
            raise ValueError(name)
        spelled.setdefault(name.lower(), name)
        for raw in raws:
            with suppress(UnicodeDecodeError):  # Photos and certificates are not text.
                text = raw.decode(errors="surrogatepass")
                values.setdefault(name.lower(), []).append(text)
    values.pop("changetype", None)
    classes = [one.lower() for one in values.pop("objectclass", [])]
    is_person = any(map(_PERSON.fullmatch, classes)) if classes else {"uid", "sn"} & {*values}
    if not is_person or "computer" in classes:
        return None
    person = {spelled[name]: several(texts) for name, texts in values.items()}
    if re.fullmatch("[0-9]{1,10}", control := values.get("useraccountcontrol", [""])[0]):
        person["accountDisabled"] = "yes" if int(control) & _DISABLED else "no"
    return person
