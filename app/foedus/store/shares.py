"""Each member's newest proposals or requests, so that one's flood cannot bury or slow the rest."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import func, select

from foedus.store.filters import EventFilter
from foedus.store.index import Index
from foedus.store.index_tables import events


class Share(NamedTuple):
    """How many are listed: that many of the unsettled, and as many of the settled."""

    of_a_key: int
    of_an_org: int


def newest_shares(
    index: Index, opening: EventFilter, subject: str, settling: Collection[str], share: Share
) -> list[int]:
    """The places of the `opening` events that are within their shares. It reads no arguments."""
    settled = events.c[subject].in_(
        select((later := events.alias()).c[subject]).where(later.c.name.in_(settling))
    )
    by_key = (
        select(
            events.c.place,
            events.c.org,
            settled.label("settled"),
            func.row_number()
            .over(
                partition_by=(settled, events.c.org, events.c.actor), order_by=events.c.place.desc()
            )
            .label("rank"),
        )
        .where(events.c.place.in_(opening.select_places()))
        .subquery()
    )
    rank = func.row_number().over(
        partition_by=(by_key.c.settled, by_key.c.org), order_by=by_key.c.place.desc()
    )
    by_org = select(by_key.c.place, rank.label("rank")).where(by_key.c.rank <= share.of_a_key)
    ranked = by_org.subquery()
    with index.database.reading() as connection:
        return [*connection.scalars(select(ranked.c.place).where(ranked.c.rank <= share.of_an_org))]
