"""A federation's event log on this computer: adding to it, undoing it, and reading it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, or_, select, update

from foedus.model.events import Entry, Event, first_place_in, split_place
from foedus.store import index_tables as tables
from foedus.store.database import Database
from foedus.store.index_tables import events
from foedus.store.projection import Projection

_PAGE = 2000
_SUBJECTS = ("actor", "resource", *tables.SUBJECTS)


@dataclass(frozen=True)
class Cursor:
    """The last block that has been read."""

    block: int
    hash: str
    time: int
    checked_at: int
    """When the node last confirmed it, by this computer's clock."""


@dataclass(frozen=True)
class EventFilter:
    """Each field that is set must match. Organizations, people and services are numbers."""

    names: Collection[str] | None = None
    org: int | None = None
    person: int | None = None
    service: int | None = None
    resource: int | None = None
    token: int | None = None
    proposal: int | None = None
    allowed: bool | None = None
    request: int | None = None
    run: int | None = None
    transaction: str | None = None
    since: int | None = None
    until: int | None = None
    after_place: int | None = None
    before_place: int | None = None
    mentioning: tuple[str, str | int] | None = None
    """An argument's name, and the text or the small number that it must be."""
    any_of: tuple[tuple[str, Collection[Any]], ...] | None = None
    """Columns with their values, of which one must match."""

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        for column in (*_SUBJECTS[1:], "transaction"):
            if (value := getattr(self, column)) is not None:
                yield events.c[column] == value
        if self.names is not None:
            yield events.c.name.in_(self.names)
        if self.since is not None:
            yield events.c.time >= self.since
        if self.until is not None:
            yield events.c.time < self.until
        if self.after_place is not None:
            yield events.c.place > self.after_place
        if self.before_place is not None:
            yield events.c.place < self.before_place
        if self.mentioning is not None:
            argument, value = events.c.args[self.mentioning[0]], self.mentioning[1]
            yield (
                argument.as_string() if isinstance(value, str) else argument.as_integer()
            ) == value
        if self.any_of is not None:
            yield or_(*(events.c[column].in_(values) for column, values in self.any_of))


class Index:
    def __init__(self, file: Path) -> None:
        self.database = Database(file, "index", tables.REVISION, durable=False)

    def cursor(self) -> Cursor | None:
        with self.database.reading() as connection:
            return _cursor(connection)

    def append(self, new: Sequence[Event], *, after: Cursor | None, reached: Cursor) -> bool:
        """Adds the events between two cursors. False if another process has moved the cursor."""
        with self.database.writing() as connection:
            current = _cursor(connection)
            if (current and current.hash) != (after and after.hash):
                return False
            if entries := Projection(connection).apply(new):
                connection.execute(insert(events), [_row(entry) for entry in entries])
            _move(connection, reached)
        return True

    def confirm(self, cursor: Cursor, now: int) -> None:
        with self.database.writing() as connection:
            unmoved = tables.cursor.c.hash == cursor.hash
            connection.execute(update(tables.cursor).where(unmoved).values(checked_at=now))

    def roll_back(self, to: Cursor | None) -> None:
        """Forgets all that came after a block, or everything."""
        with self.database.writing() as connection:
            first_lost = first_place_in(to.block + 1) if to else 0
            lost = connection.execute(delete(events).where(events.c.place >= first_lost)).rowcount
            _move(connection, to)
            if not lost:
                return
            for table in tables.PROJECTIONS:
                connection.execute(delete(table))
            projection, place = Projection(connection), -1
            while page := _entries(connection, EventFilter(after_place=place), _PAGE):
                projection.apply(entry.event for entry in page)
                place = page[-1].event.place

    def entries(
        self, where: EventFilter, limit: int | None = None, *, newest_first: bool = False
    ) -> list[Entry]:
        with self.database.reading() as connection:
            return _entries(connection, where, limit, newest_first=newest_first)

    def newest(self, where: EventFilter) -> Entry | None:
        return next(iter(self.entries(where, 1, newest_first=True)), None)

    def entry_at(self, place: int) -> Entry | None:
        return self.newest(EventFilter(after_place=place - 1, before_place=place + 1))

    def count(self, where: EventFilter) -> int:
        query = select(func.count()).select_from(events).where(*where.conditions())
        with self.database.reading() as connection:
            return connection.execute(query).scalar_one()

    def last_times(self, where: EventFilter) -> dict[int, int]:
        """For each person, the time of their newest matching event."""
        query = select(events.c.person, func.max(events.c.time)).where(*where.conditions())
        with self.database.reading() as connection:
            rows = connection.execute(query.group_by(events.c.person))
            return {person: time for person, time in rows if person is not None}

    def stamp(self, where: EventFilter) -> tuple[int, str]:
        """The newest matching event's place and block, which change whenever the matches do."""
        newest = select(func.max(events.c.place)).where(*where.conditions()).scalar_subquery()
        query = select(events.c.place, events.c.block_hash).where(events.c.place == newest)
        with self.database.reading() as connection:
            row = connection.execute(query).first()
        return (row[0], row[1]) if row else (-1, "")


def _cursor(connection: Connection) -> Cursor | None:
    row = connection.execute(select(tables.cursor)).first()
    return None if row is None else Cursor(*row)


def _move(connection: Connection, cursor: Cursor | None) -> None:
    connection.execute(delete(tables.cursor))
    if cursor is not None:
        connection.execute(insert(tables.cursor), asdict(cursor))


def _entries(
    connection: Connection, where: EventFilter, limit: int | None, *, newest_first: bool = False
) -> list[Entry]:
    order = events.c.place.desc() if newest_first else events.c.place
    query = select(events).where(*where.conditions()).order_by(order).limit(limit)
    return [_entry(row) for row in connection.execute(query)]


def _row(entry: Entry) -> dict[str, Any]:
    event = entry.event
    return {column: getattr(entry, column) for column in _SUBJECTS} | {
        column: getattr(event, column)
        for column in ("place", "block_hash", "transaction", "time", "name", "args")
    }


def _entry(row: Row[Any]) -> Entry:
    block, index = split_place(row.place)
    event = Event(row.name, row.args, block, index, row.block_hash, row.transaction, row.time)
    return Entry(event, **{column: getattr(row, column) for column in _SUBJECTS})
