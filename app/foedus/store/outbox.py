"""Signed transactions, kept from before they are sent."""

from dataclasses import dataclass, fields
from enum import StrEnum

from sqlalchemy import ColumnElement, insert, select, update

from foedus.store.home import HomeStore
from foedus.store.home_tables import outbox


class State(StrEnum):
    PENDING = "pending"
    INCLUDED = "included"
    REVERTED = "reverted"
    """Included, so its nonce is spent, but without effect."""
    DROPPED = "dropped"
    """Refused by the node, or replaced. It is never sent again."""


@dataclass(frozen=True)
class Signed:
    id: int
    sender: str
    nonce: int
    hash: str
    raw: bytes
    summary: str
    signed_at: int
    state: str


class OutboxStore:
    """The transactions of one network."""

    def __init__(self, home: HomeStore, network: str) -> None:
        self._database = home.database
        self.network = network

    def add(
        self,
        *,
        sender: str,
        nonce: int,
        tx_hash: str,
        raw: bytes,
        summary: str,
        tag: str,
        now: int,
    ) -> Signed:
        row = insert(outbox).values(
            network=self.network,
            sender=sender,
            nonce=nonce,
            hash=tx_hash,
            raw=raw,
            summary=summary,
            tag=tag,
            state=State.PENDING,
            signed_at=now,
        )
        with self._database.writing() as connection:
            number = connection.execute(row.returning(outbox.c.id)).scalar_one()
        return Signed(number, sender, nonce, tx_hash, raw, summary, now, State.PENDING)

    def mark(self, signed: Signed, state: State) -> None:
        # A summary can hold a person's name, which must not outlive its erasure.
        settled = update(outbox).where(outbox.c.id == signed.id).values(state=state, summary="")
        with self._database.writing() as connection:
            connection.execute(settled)

    def pending(self) -> list[Signed]:
        return self._where(outbox.c.state == State.PENDING)

    def from_nonce(self, sender: str, nonce: int) -> list[Signed]:
        alive = outbox.c.state != State.DROPPED
        return self._where(outbox.c.sender == sender, outbox.c.nonce >= nonce, alive)

    def tagged(self, tag: str) -> Signed | None:
        """The transaction with this tag that has had, or may yet have, its effect."""
        useful = outbox.c.state.in_([State.PENDING, State.INCLUDED])
        return next(iter(self._where(outbox.c.tag == tag, useful)), None)

    def _where(self, *conditions: ColumnElement[bool]) -> list[Signed]:
        query = (
            select(*(outbox.c[field.name] for field in fields(Signed)))
            .where(outbox.c.network == self.network, *conditions)
            .order_by(outbox.c.nonce)
        )
        with self._database.reading() as connection:
            return [Signed(*row) for row in connection.execute(query)]
