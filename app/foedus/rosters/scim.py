"""SCIM JSON: one user, a list of users, or a list response."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic_core import from_json

from foedus.model.errors import InputError
from foedus.model.text import counted
from foedus.rosters.roster import (
    Cell,
    Roster,
    check_size,
    from_entries,
    number_cell,
    several,
    text_of,
    tidy,
)

_NOT_ABOUT_THE_PERSON = {"schemas", "meta", "photos", "x509certificates", "$ref"}
# Reading a file before its code page is known leaves surrogates, which the parser refuses.
_TO_PRIVATE = {0xDC00 + byte: 0xF700 + byte for byte in range(128, 256)}
_FROM_PRIVATE = {private: surrogate for surrogate, private in _TO_PRIVATE.items()}


def read_scim(text: str) -> Roster:
    try:
        # Unlike the standard library's, this parser bounds how deeply a file may nest.
        data = from_json(text if text.isascii() else text.translate(_TO_PRIVATE))
    except ValueError as error:
        raise InputError(f"it is not valid JSON: {error}.") from None
    envelope = _lowered(data) if isinstance(data, dict) else {"resources": data}
    resources = envelope.get("resources", [] if "totalresults" in envelope else [data])
    if not isinstance(resources, list) or not all(isinstance(one, dict) for one in resources):
        raise InputError("it is JSON, but not a list of SCIM users.")
    check_size(len(resources), 0)
    users = ((at, dict(_fields(one))) for at, one in enumerate(resources, 1) if _is_user(one))
    roster = from_entries(users)
    if not roster.rows:
        raise InputError("it holds no SCIM users, so it is not a list of people.")
    notes = []
    if others := len(resources) - len(roster.rows):
        notes.append(f"Left out, as not people: {counted(others, 'entry', 'entries')}.")
    total = envelope.get("totalresults")
    if partial := isinstance(total, int | float) and total > len(resources):
        notes.append(f"This is only one page of the list: {len(resources):,} of {total:,}.")
    return replace(roster, notes=tuple(notes), is_partial=partial)


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    """SCIM's names have no case."""
    return {name.lower(): value for name, value in table.items()}


def _is_user(resource: dict[str, Any]) -> bool:
    fields = _lowered(resource)
    if "username" in fields or ":user" in str(fields.get("schemas")).lower():
        return True
    return not (fields.get("schemas") or "members" in fields) and bool(
        {"id", "externalid", "emails"} & {*fields}
    )


def _fields(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for name, value in table.items():
        if name.lower() in _NOT_ABOUT_THE_PERSON:
            continue
        if isinstance(value, dict):
            # An extension's fields go by their own names: `department`, not its long URN.
            yield from _fields(value, prefix if name.startswith("urn:") else f"{prefix}{name}.")
        elif isinstance(value, list):
            yield from _list_fields(f"{prefix}{name}", value)
        else:
            yield f"{prefix}{name}", _cell(value)


def _list_fields(name: str, items: list[Any]) -> Iterator[tuple[str, Cell]]:
    tables = [item if isinstance(item, dict) else {"value": item} for item in items]
    tables.sort(key=lambda table: table.get("primary") is not True)
    if tables and not {"value", "display"} & {*tables[0]}:
        yield from _fields(tables[0], f"{name}.")
    else:
        # A group's value is a code, and its display the name that people know.
        part = "display" if name.lower() == "groups" else "value"
        chosen = (t.get(part) or t.get("value") or t.get("display") for t in tables)
        yield name, several(text_of(_cell(one)) for one in chosen)


def _cell(value: object) -> Cell:
    match value:
        case str():
            return tidy(value if value.isascii() else value.translate(_FROM_PRIVATE))
        case bool() | int():
            return str(value).lower()
        case float():
            return number_cell(value)
    return ""
