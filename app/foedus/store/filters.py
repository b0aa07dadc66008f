"""Choosing events, in SQL whose cost follows the answer and not the length of the log.

SQLite keeps no statistics here, so each query names the one index that it is to walk.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

from sqlalchemy import (
    ColumnElement,
    Select,
    UnaryExpression,
    column,
    false,
    func,
    or_,
    select,
    text,
    union,
)
from sqlalchemy.sql import operators

from foedus.model.events import EVENTS_BY_TOPIC, Topic
from foedus.store.index_tables import SUBJECTS, events

Alternatives: TypeAlias = tuple[tuple[str, Collection[Any]], ...]
"""Columns with their values, of which one must match."""

END = 2**63 - 1
"""A place after every event."""
_NARROW = ("token", "request", "run", "proposal", "person")
_BROAD = ("service", "org", "allowed")
_C: dict[str, ColumnElement[Any]] = {c.name: column(c.name, c.type) for c in events.c}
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

        driver, conditions = self._driver(), [*self._conditions()]
        if driver != "any_of":
            return ordered(_walking(driver).where(*conditions, *map(_either, self.any_of)))
        conditions += map(_either, self.any_of[1:])
        walked = [alternative for alternative in self.any_of[0] if alternative[1]]
        branches = (ordered(_walking(c).where(_C[c].in_(vs), *conditions)) for c, vs in walked)
        merged = union(*(select(branch.subquery()) for branch in branches)).subquery()
        return ordered(select(merged.c.place))

    def _driver(self) -> str | None:
        if self.places is not None or any(not any(vs for _, vs in one) for one in self.any_of):
            return None
        names = self.names or ()
        choices = (
            *(name for name in _NARROW if getattr(self, name) is not None),
            *["name"] * bool(names and _FREQUENT.isdisjoint(names)),
            *["any_of"] * bool(self.any_of),
            *["allowed"] * (self.allowed is False),
            *["name"] * bool(names and "AccessDecided" not in names),
            *(name for name in _BROAD if getattr(self, name) is not None),
            *["name"] * bool(names),
        )
        return next(iter(choices), None)

    def _conditions(self) -> Iterator[ColumnElement[bool]]:
        for name in (*_NARROW, *_BROAD, *_UNINDEXED):
            if (value := getattr(self, name)) is not None:
                yield _C[name] == value
        if self.names is not None:
            yield _C["name"].in_(self.names)
        if self.places is not None:
            yield _C["place"].in_(self.places)
        yield from self._span()
        if self.mentioning is not None:
            argument, value = _C["args"][self.mentioning[0]], self.mentioning[1]
            if isinstance(value, int):
                yield argument.as_integer() == value
            else:
                yield argument.as_string().in_([value] if isinstance(value, str) else value)

    def _span(self) -> Iterator[ColumnElement[bool]]:
        starts = [] if self.since is None else [first_place_from(self.since)]
        starts += [] if self.after_place is None else [self.after_place + 1]
        ends = [] if self.until is None else [first_place_from(self.until)]
        ends += [] if self.before_place is None else [self.before_place]
        # Of two bounds on one side, SQLite would seek by only one.
        if starts:
            yield _C["place"] >= (func.max(*starts) if starts[1:] else starts[0])
        if ends:
            yield _C["place"] < (func.min(*ends) if ends[1:] else ends[0])


def first_place_from(time: int) -> Any:
    """Time never falls from one event to the next, so a span of time is a span of places."""
    first = _walking("time").where(_C["time"] >= max(-END, min(time, END)))
    return func.coalesce(first.order_by(_C["time"], _C["place"]).limit(1).scalar_subquery(), END)


@cache
def _walking(name: str | None) -> Select[Any]:
    """Places, by the index of one column if one is named."""
    source = f"events INDEXED BY events_by_{name}" if name else "events"
    query = select(_C["place"]).select_from(text(source))
    # These indexes leave out the events that have no such subject.
    return query.where(_C[name].is_not(None)) if name in SUBJECTS else query


def _either(alternatives: Alternatives) -> ColumnElement[bool]:
    return or_(false(), *(_C[name].in_(values) for name, values in alternatives if values))


def unindexed(name: str) -> ColumnElement[Any]:
    """The column, written so that SQLite will not choose its index."""
    own = events.c[name]
    return UnaryExpression(own, operator=operators.custom_op("+"), type_=own.type)
