"""Proposals and their votes, worked out from their events."""

from collections import defaultdict
from dataclasses import replace

from foedus.model import published
from foedus.model.events import EVENTS_BY_TOPIC, Event, Topic
from foedus.model.proposals import TIME_TO_APPLY, Proposal, Vote
from foedus.model.published import APPROVE, NO_STANCE, OUTCOMES
from foedus.model.text import plain
from foedus.store.index import EventFilter, Index


def read_proposals(index: Index, org_ids: list[str], only: int | None = None) -> list[Proposal]:
    """Newest first."""
    histories: dict[int, list[Event]] = defaultdict(list)
    for entry in index.entries(EventFilter(EVENTS_BY_TOPIC[Topic.PROPOSALS], proposal=only)):
        histories[entry.event.args["proposal"]].append(entry.event)
    owner_changes = [entry.event for entry in index.entries(EventFilter(["OwnerSet"]))]
    return [_fold(history, owner_changes, org_ids) for history in reversed(histories.values())]


def _fold(history: list[Event], owner_changes: list[Event], org_ids: list[str]) -> Proposal:
    opening, args = history[0], history[0].args
    proposal = Proposal(
        id=args["proposal"],
        scope=published.org_id(args["scope"], org_ids) if args["scope"] else None,
        proposer=args["by"],
        proposer_org=published.org_id(args["org"], org_ids) if args["org"] else None,
        note=plain(args["note"]),
        calls=tuple(map(bytes.fromhex, args["calls"])),
        proposed_at=opening.time,
        place=opening.place,
        deadline=args["deadline"],
    )
    votes: dict[tuple[int, str], Vote] = {}
    later = (change for change in owner_changes if change.place > opening.place)
    for event in sorted([*history[1:], *later], key=lambda event: event.place):
        args = event.args
        if event.name == "OwnerSet":
            # A removed owner's vote lapses, and does not return with them.
            votes.pop((args["org"], args["account"]), None)
        elif event.name == "Voted":
            votes.pop((args["org"], args["by"]), None)
            if args["stance"] != NO_STANCE:
                org = published.org_id(args["org"], org_ids)
                vote = Vote(org, args["by"], args["stance"] == APPROVE, event.time)
                votes[args["org"], args["by"]] = vote
        elif event.name == "ProposalScheduled":
            deadline = max(opening.args["deadline"], args["readyAt"] + TIME_TO_APPLY)
            proposal = replace(proposal, ready_at=args["readyAt"] or None, deadline=deadline)
        else:
            outcome = OUTCOMES[args["stage"]]
            proposal = replace(proposal, outcome=outcome, closed_at=event.time, place=event.place)
            break
    return replace(proposal, votes=tuple(votes.values()))
