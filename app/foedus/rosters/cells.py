"""Reads a column's cells as values of one type."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from foedus.model.attributes import Attribute
from foedus.model.errors import InputError
from foedus.model.text import quoted
from foedus.model.values import ValueType
from foedus.rosters.dates import order_shown, read_date
from foedus.rosters.headings import Use, folded, means
from foedus.rosters.numbers import mark_shown, read_number
from foedus.rosters.roster import Answers, Cell, text_of

_YES = "yes|y|true|t|1|on|x|✓|✔|ja|j|wahr|oui|vrai|si|sim|verdadero|vero|waar|tak|да|истина"
_NO = "no|n|false|f|0|off|nein|falsch|non|faux|nao|falso|nee|nej|onwaar|nie|нет|ложь"
_ACTIVE = "active|enabled|aktiv|actif|activo|current|employed"
_INACTIVE = "inactive|disabled|inaktiv|inactif|blocked|suspended|locked|terminated|left|onleave"
_FIGURES = re.compile(r"[-+−.,]?\d")
_NOTHING = {"-", "–", "—", "n/a", "na", "null", "none", "never", "\\n"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|#+)")


def truth(text: str, *, inverted: bool = False) -> bool | None:
    """`inverted` turns yes and no round, but not words that name a state."""
    word = folded(text[:40]) or text
    for pattern, value in (
        (_YES, not inverted),
        (_NO, inverted),
        (_ACTIVE, True),
        (_INACTIVE, False),
    ):
        if re.fullmatch(pattern, word) and not text.startswith(("-", ".", ",")):
            return value
    return None


def checked(cell: Cell) -> str:
    text = text_of(cell)
    if text.startswith("#") and _SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"The cell shows the spreadsheet's error {text}.")
    return text


class ColumnReader:
    """How a column writes dates and numbers is told from all of its cells, or else answered."""

    def __init__(self, heading: str, cells: Iterable[Cell], answers: Answers) -> None:
        texts = {cell for cell in cells if isinstance(cell, str) and _FIGURES.match(cell)}
        self.order = answers.dates or order_shown(texts)
        self.mark = answers.decimal or mark_shown(texts)
        self._century = answers.century
        self._says_blocked = means(heading, Use.BLOCKED)

    def day(self, cell: Cell) -> date | None:
        text = _single(cell)
        return None if _is_blank(text) else read_date(text, self.order, self._century)

    def enabled(self, cell: Cell, use: Use) -> bool | None:
        return self._truth(cell, inverted=use is Use.BLOCKED or self._says_blocked)

    def value(self, cell: Cell, attribute: Attribute) -> object:
        """For `Attribute.parse`; None where the cell says nothing."""
        match attribute.type:
            case ValueType.STRING:
                return _as_listed(" ".join(_single(cell).split()), attribute) or None
            case ValueType.SET:
                parts = cell if isinstance(cell, tuple) else _members(checked(cell), attribute)
                return frozenset(_as_listed(part, attribute) for part in parts) or None
            case ValueType.BOOLEAN:
                opposite = self._says_blocked and means(attribute.name, Use.ENABLED)
                found = self._truth(cell, inverted=opposite)
                names_a_state = re.fullmatch(f"{_ACTIVE}|{_INACTIVE}", folded(text_of(cell)[:40]))
                return not found if names_a_state and means(attribute.name, Use.BLOCKED) else found
            case ValueType.DATE:
                return self.day(cell)
            case ValueType.INTEGER | ValueType.DECIMAL:
                return self._number(cell, whole=attribute.type is ValueType.INTEGER)

    def _truth(self, cell: Cell, *, inverted: bool) -> bool | None:
        text = _single(cell)
        found = truth(text, inverted=inverted)
        if found is None and not _is_blank(text):
            raise InputError(f"{quoted(text)} is neither yes nor no.")
        return found

    def _number(self, cell: Cell, *, whole: bool) -> Decimal | int | None:
        text = _single(cell)
        if _is_blank(text):
            return None
        number = cell if isinstance(cell, Decimal) else read_number(text, self.mark)
        is_whole = number.is_finite() and number == number.to_integral_value()
        return int(number) if whole and is_whole else number


def _is_blank(text: str) -> bool:
    return not text or text.lower() in _NOTHING


def _single(cell: Cell) -> str:
    if isinstance(cell, tuple):
        raise InputError(f"It has {len(cell)} values, where only one fits.")
    return checked(cell)


def _members(text: str, attribute: Attribute) -> list[str]:
    if text in attribute.values:
        return [text]
    # Where something else separates the members, a comma is part of one.
    parts = re.split(r"[;|\n]" if re.search(r"[;|\n]", text) else ",", text)
    return [part.strip() for part in parts if part.strip()]


def _as_listed(text: str, attribute: Attribute) -> str:
    """The allowed value that differs from the text only in its case."""
    if text in attribute.values:
        return text
    alike = [v for v in attribute.values if isinstance(v, str) and v.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else text
