"""A proposal and its votes."""

from dataclasses import dataclass
from enum import StrEnum

from foedus.model.organizations import Organization
from foedus.model.times import DAY

FOUNDING = 1
"""The number of the proposal that is the charter itself."""
NO_DEADLINE = 2**40 - 1
TIME_TO_APPLY = 7 * DAY
"""After the delay, an approved proposal stays open for at least this long."""


class Stage(StrEnum):
    OPEN = "open"
    SCHEDULED = "scheduled"
    """Approved, and waiting out the charter's delay or for someone to apply it."""
    APPLIED = "applied"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"
    EXPIRED = "expired"

    @property
    def is_live(self) -> bool:
        return self in (Stage.OPEN, Stage.SCHEDULED)


@dataclass(frozen=True)
class Vote:
    org: str
    owner: str
    approves: bool
    time: int


@dataclass(frozen=True)
class Proposal:
    id: int
    scope: str | None
    """The organization that decides it, or None for the federation."""
    proposer: str
    proposer_org: str | None
    note: str
    calls: tuple[bytes, ...]
    proposed_at: int
    place: int
    """In the event log: where it closed, or else where it opened."""
    deadline: int
    ready_at: int | None = None
    outcome: Stage | None = None
    closed_at: int | None = None
    votes: tuple[Vote, ...] = ()
    """Those that count, or that counted when it closed."""

    def stage(self, now: int) -> Stage:
        if self.outcome is not None:
            return self.outcome
        if now > self.deadline:
            return Stage.EXPIRED
        return Stage.OPEN if self.ready_at is None else Stage.SCHEDULED

    def vote_of(self, org: str, owner: str) -> Vote | None:
        return next((v for v in self.votes if (v.org, v.owner) == (org, owner)), None)

    def approvals_in(self, org: Organization) -> int:
        return sum(vote.approves for vote in self.votes if vote.org == org.id)

    def approved_by(self, org: Organization) -> bool:
        return self.approvals_in(org) >= org.approvals
