"""What waits for the acting key: the counts in the sidebar, and the notice when more arrives."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from foedus.operations.federation import Federation, Snapshot
from foedus.operations.identities import Identity
from foedus.operations.judging import Judge
from foedus.operations.reviewing import reviews
from foedus.operations.turns import RequestStatus, Turns


@dataclass(frozen=True)
class Waiting:
    page: str
    number: int
    """The proposal's or the request's."""
    text: str = field(compare=False)


def waiting_for(federation: Federation, snapshot: Snapshot, who: Identity) -> Iterator[Waiting]:
    for seen in reviews(federation, snapshot, only_live=True) if who.owner_of else ():
        if seen.awaits(who.key.address):
            yield Waiting("Proposals", seen.proposal.id, f"Your vote is needed: {seen.title}.")
    turns = Turns(Judge(snapshot, federation.now()))
    for one in turns.inbox(who.people):
        text = f"{one.requester.title} asks for your approval to use {one.purpose}."
        yield Waiting("Approvals", one.request.id, text)
    for one in (one for person in who.people for one in turns.of(person)):
        if one.status is RequestStatus.APPROVED:
            text = f"Your request for {one.purpose} has been approved."
            yield Waiting("Approvals", one.request.id, text)
