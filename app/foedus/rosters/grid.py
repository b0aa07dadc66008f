"""Finds the header and the people in the rows of a spreadsheet."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, islice
from typing import TypeAlias

from foedus.model.errors import InputError
from foedus.model.identifiers import looks_like_email
from foedus.model.text import plain
from foedus.rosters.headings import Use, folded, is_secret, means, spellings
from foedus.rosters.roster import Cell, Roster, Row, check_size, text_of

Line: TypeAlias = tuple[int, Sequence[Cell]]
TOP = 40
"""How many filled lines are searched for the header."""

_EXAMPLE = re.compile(r"(example|sample|e\.g\.|beispiel|exemple) ?:", re.IGNORECASE)
_RULE = re.compile(r"[-=_`*+ ]*")
_TOTAL = re.compile(r"((grand )?totals?|sum|count)( ?:.*| [0-9(].*)?", re.IGNORECASE)


def familiarity(cells: Sequence[Cell], expected: Collection[str]) -> int:
    """How many of the cells are headings that we know. `expected` holds folded ones."""
    texts = {cell for cell in cells[:100] if isinstance(cell, str) and 0 < len(cell) < 200}
    return sum(means(t, *Use) or any(s in expected for s in spellings(t)) for t in texts)


def from_grid(lines: Iterable[Line], expected: Collection[str]) -> Roster:
    filled = ((number, cells) for number, cells in lines if _count(cells))
    top = list(islice(filled, TOP))
    if not top:
        raise InputError("it is empty.")
    start = _header_at(top, expected)
    header = [" ".join(text_of(cell).split()) for cell in top[start][1]]
    while not header[-1]:
        header.pop()
    check_size(0, len(header))
    kept = [at for at, heading in enumerate(header) if heading and not is_secret(heading)]
    rows: list[Row] = []
    notes = []
    shared: dict[Cell, Cell] = {}  # Most cells repeat, and need be in memory only once.
    first = ""
    for number, cells in chain(top[start + 1 :], filled):
        first = text_of(next(cell for cell in cells if cell != ""))
        if not rows and _EXAMPLE.match(first):
            notes.append(f"Row {number} is the template's example, and is left out.")
        elif list(cells[: len(header)]) == header or _is_comment(first, cells, header):
            continue
        elif _count(cells[len(header) :]):
            fault = "It has more cells than the header. Put quotes round text with a separator."
            rows.append(Row(number, ("",) * len(kept), fault))
        else:
            own = (cells[at] if at < len(cells) else "" for at in kept)
            rows.append(Row(number, tuple(shared.setdefault(cell, cell) for cell in own)))
        check_size(len(rows), len(kept))
    if rows and _TOTAL.fullmatch(first):
        notes.append(f"Row {rows.pop().number} is a total, and is left out.")
    dropped = tuple(plain(heading) for heading in header if is_secret(heading))
    return Roster(_distinct([_shown(header[at]) for at in kept]), rows, dropped, tuple(notes))


def _count(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def _is_comment(first: str, cells: Sequence[Cell], header: Sequence[str]) -> bool:
    """Or a ruled line."""
    if first.startswith("# "):
        return len(header) > 1 and _count(cells) == 1
    return bool(_RULE.fullmatch(first)) and all(_RULE.fullmatch(text_of(cell)) for cell in cells)


def _header_at(top: Sequence[Line], expected: Collection[str]) -> int:
    widths = sorted(_count(cells) for _, cells in top)
    wide = [at for at, (_, cells) in enumerate(top) if 2 * _count(cells) > widths[len(top) // 2]]
    known = {at: familiarity(top[at][1], expected) for at in wide}
    # A person's row can hold a familiar word too, such as "Active", but not more than the header.
    best = max(wide, key=lambda at: (known[at], -at))
    texts = [text_of(cell) for cell in top[best][1] if cell != ""]
    if known[best] < 2 and any(
        looks_like_email(t) or not re.search(r"[^\d .,/-]", t) for t in texts
    ):
        raise InputError("it has no header. Add a first row that names each column.")
    return best


def _distinct(headings: Sequence[str]) -> tuple[str, ...]:
    seen: dict[str, int] = {}
    named = []
    for heading in headings:
        key = folded(heading) or heading
        seen[key] = seen.get(key, 0) + 1
        named.append(heading if seen[key] == 1 else f"{heading} ({seen[key]})")
    return tuple(named)


def _shown(heading: str) -> str:
    """Bytes that wait for their code page stay as they are."""
    return re.sub("[^\udc80-\udcff]+", lambda part: plain(part[0]), heading)
