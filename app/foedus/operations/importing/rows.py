"""Reads each row of a staff list into what it says about a person, or into its problems."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TypeVar

from foedus.model.attributes import Attribute, Schema, Subject
from foedus.model.errors import InputError
from foedus.model.identifiers import check_person_id
from foedus.model.text import capitalized, plain, quoted
from foedus.model.values import Value, ValueType
from foedus.operations.importing.mappings import hides
from foedus.operations.staff.names import check_email
from foedus.operations.staff.people import KEEP, Keep, check_name, parse_end_date
from foedus.rosters.cells import ColumnReader, checked
from foedus.rosters.headings import Use
from foedus.rosters.mapping import ColumnMap
from foedus.rosters.roster import Answers, Cell, QuestionError, Roster, Row
from foedus.store.home import Contact

_T = TypeVar("_T")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Problem:
    row: int
    column: str
    message: str

    def __str__(self) -> str:
        return f"Row {self.row}, column {quoted(self.column)}: {self.message}"


@dataclass(slots=True)
class Listed:
    """What one row says."""

    row: int
    identity: str = ""
    is_hidden: bool = False
    contact: Contact = field(default_factory=Contact)
    values: dict[str, Value | None] = field(default_factory=dict)
    """None for an empty cell, which removes the value."""
    ends: date | Keep | None = KEEP
    key: str | None = None
    enabled: bool | None = None
    problems: list[Problem] = field(default_factory=list)


class RowReader:
    def __init__(
        self,
        roster: Roster,
        mapping: ColumnMap,
        answers: Answers,
        schema: Schema,
        org: str,
        address_of: Callable[[str], str],
    ) -> None:
        self._roster, self._mapping, self._org = roster, mapping, org
        self._address_of = address_of
        self._places = {column: roster.columns.index(column) for column in mapping.columns}
        self._attributes = [
            (schema.get(Subject.PERSON, name), column)
            for name, column in mapping.attributes.items()
        ]
        self._readers = {
            column: ColumnReader(column, (row.cells[at] for row in roster.rows), answers)
            for column, at in self._places.items()
        }
        # One program wrote the file, so a column that shows the order of dates speaks for all.
        dated = [column for a, column in self._attributes if a.type is ValueType.DATE]
        dated += [column for use, column in mapping.uses.items() if use is Use.ENDS]
        if len(orders := {self._readers[column].order for column in dated} - {None}) == 1:
            for column in dated:
                self._readers[column].order = next(iter(orders))
        self._always_hidden = hides(mapping, "")

    def __iter__(self) -> Iterator[Listed]:
        return map(self._read, self._roster.rows)

    def _read(self, row: Row) -> Listed:
        listed, uses = Listed(row.number), self._mapping.uses
        if row.fault:
            listed.problems.append(Problem(row.number, self._roster.columns[-1], row.fault))
            return listed

        def cell(column: str | None, read: Callable[[Cell], _T]) -> _T | None:
            if column is None:
                return None
            try:
                return read(row.cells[self._places[column]])
            except QuestionError as question:
                asked = str(Problem(row.number, column, str(question)))
                raise QuestionError(asked, question.field or "", question.choices) from None
            except InputError as error:
                listed.problems.append(Problem(row.number, column, str(error)))
                return None

        listed.identity, listed.is_hidden = cell(uses[Use.ID], self._identity) or ("", False)
        whole, first, last = (
            cell(uses.get(use), _name) for use in (Use.NAME, Use.FIRST_NAME, Use.LAST_NAME)
        )
        name = whole or " ".join(filter(None, (first, last)))
        column = uses.get(Use.LAST_NAME) if name and not whole else None
        cell(column, lambda _: check_name(name))
        email = cell(uses.get(Use.EMAIL), lambda one: check_email(checked(one)))
        if Use.EMAIL not in uses and listed.is_hidden:
            email, name = (
                (listed.identity, name) if "@" in listed.identity else ("", name or listed.identity)
            )
        listed.contact = Contact(name, email or "")
        for attribute, column in self._attributes:
            listed.values[attribute.name] = cell(column, partial(self._value, attribute, column))
        if Use.ENDS in uses:
            reader = self._readers[uses[Use.ENDS]]
            listed.ends = cell(uses[Use.ENDS], lambda one: parse_end_date(reader.day(one)))
        listed.key = cell(uses.get(Use.KEY), self._key)
        for use in {Use.ENABLED, Use.BLOCKED} & uses.keys():
            listed.enabled = cell(uses[use], partial(self._readers[uses[use]].enabled, use=use))
        return listed

    def _identity(self, cell: Cell) -> tuple[str, bool]:
        text = checked(cell)
        if isinstance(cell, Decimal) or _ROUNDED.fullmatch(text):
            raise InputError(
                f"A spreadsheet has rounded this ID to {plain(text)}. Export the column as text."
            )
        if text and (self._always_hidden or "@" in text) and hides(self._mapping, text):
            # "Ada <ada@example.org>" is the same person as the bare address.
            bare = re.fullmatch(r"(?:[^<>@]*<|mailto:)([^<>]+@[^<>]+)>?", text[:400])
            return check_name(bare[1] if bare else text), True
        return check_person_id(text), False

    def _value(self, attribute: Attribute, column: str, cell: Cell) -> Value | None:
        try:
            raw = self._readers[column].value(cell, attribute)
        except InputError as error:
            if attribute.sealed and not isinstance(error, QuestionError):
                # The report of an import can be exported, so it must not quote the cell.
                raise InputError(f"The value is not {attribute.type.wanted}.") from None
            raise
        if raw is None and attribute.required:
            raise InputError(f"It is empty, and {attribute.title} is required.")
        try:
            return None if raw is None else attribute.parse(raw, self._org)
        except InputError as error:
            raise InputError(capitalized(str(error).removeprefix(f"{attribute.name}: "))) from None

    def _key(self, cell: Cell) -> str | None:
        text = checked(cell)
        if re.fullmatch("(0x)?[0-9a-fA-F]{64}", text):
            raise InputError("This looks like a secret key. List the key's address instead.")
        return self._address_of(text) if text else None


def _name(cell: Cell) -> str:
    return check_name(" ".join(checked(cell).split()))
