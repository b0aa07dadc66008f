"""Choosing events, in SQL whose cost follows the answer and not the length of the log.

SQLite keeps no statistics here, so each query names the one index that it is to walk.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, Select, UnaryExpression, func, or_, select, union
from sqlalchemy.sql import operators

from foedus.model.events import EVENTS_BY_TOPIC, Topic
from foedus.store.index_tables import events

Alternatives: TypeAlias = tuple[tuple[str, Collection[Any]], ...]
"""Columns with their values, of which one must match."""

END = 2**63 - 1
"""A place after every event."""
_NARROW = ("token", "request", "run", "proposal", "person")
_BROAD = ("service", "org", "allowed")
_UNINDEXED = ("resource", "transaction")
_FREQUENT = frozenset(
    ("StepDecided", "StatementLodged"),
).union(*(EVENTS_BY_TOPIC[topic] for topic in (Topic.ACCESS, Topic.TOKENS, Topic.PEOPLE)))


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
    places: Collection[int] | None = None
    mentioning: tuple[str, int | str | Collection[str]] | None = None
    """An argument's name, and the small number, the text or one of the texts that it must be."""
    any_of: tuple[Alternatives, ...] = ()
    """The narrowest first."""

    def select_places(self, limit: int | None = None, *, newest_first: bool = False) -> Select[Any]:
        def ordered(query: Select[Any]) -> Select[Any]:
            place = query.selected_columns[0]
            if limit is None:
                return query
            return query.order_by(place.desc() if newest_first else place).limit(limit)

        driver = self._driver()
        if driver != "any_of":
            return ordered(select(events.c.place).where(*self._conditions(driver)))
        branches = (
            ordered(
                select(events.c.place).where(events.c[c].in_(values), *self._conditions(driver))
            )
            for c, values in self.any_of[0]
        )
        merged = union(*(select(branch.subquery()) for branch in branches)).subquery()
        return ordered(select(merged.c.place))

    def _driver(self) -> str | None:
        if self.places is not None:
            return "places"
        is_rare = self.names is not None and _FREQUENT.isdisjoint(self.names)
        choices = (
            *(column for column in _NARROW if getattr(self, column) is not None),
            *["names"] * is_rare,
            *["any_of"] * bool(self.any_of),
            *["allowed"] * (self.allowed is False),
            *["names"] * (self.names is not None and "AccessDecided" not in self.names),
            *(column for column in _BROAD if getattr(self, column) is not None),
            *["names"] * (self.names is not None),
        )
        return next(iter(choices), None)

    def _conditions(self, driver: str | None) -> Iterator[ColumnElement[bool]]:
        def column(name: str, field: str = "") -> ColumnElement[Any]:
            return events.c[name] if (field or name) == driver else unindexed(name)

        for name in (*_NARROW, *_BROAD, *_UNINDEXED):
            if (value := getattr(self, name)) is not None:
                yield column(name) == value
        if self.names is not None:
            yield column("name", "names").in_(self.names)
        if self.places is not None:
            yield events.c.place.in_(self.places)
        yield from self._span()
        if self.mentioning is not None:
            argument, value = events.c.args[self.mentioning[0]], self.mentioning[1]
            if isinstance(value, int):
                yield argument.as_integer() == value
            else:
                yield argument.as_string().in_([value] if isinstance(value, str) else value)
        for alternatives in self.any_of[driver == "any_of" :]:
            yield or_(*(unindexed(name).in_(values) for name, values in alternatives))

    def _span(self) -> Iterator[ColumnElement[bool]]:
        starts = [] if self.since is None else [first_place_from(self.since)]
        starts += [] if self.after_place is None else [self.after_place + 1]
        ends = [] if self.until is None else [first_place_from(self.until)]
        ends += [] if self.before_place is None else [self.before_place]
        # Of two bounds on one side, SQLite would seek by only one.
        if starts:
            yield events.c.place >= (func.max(*starts) if starts[1:] else starts[0])
        if ends:
            yield events.c.place < (func.min(*ends) if ends[1:] else ends[0])


def first_place_from(time: int) -> Any:
    """Time never falls from one event to the next, so a span of time is a span of places."""
    later = events.alias()
    first = select(later.c.place).where(later.c.time >= max(-END, min(time, END)))
    return func.coalesce(
        first.order_by(later.c.time, later.c.place).limit(1).scalar_subquery(), END
    )


def unindexed(name: str) -> ColumnElement[Any]:
    """The column, written so that SQLite will not choose its index."""
    column = events.c[name]
    return UnaryExpression(column, operator=operators.custom_op("+"), type_=column.type)
