"""Requests for approval, folded from their events. They are few, and each ends within a year."""

from collections.abc import Iterable
from dataclasses import replace

from foedus.model.approvals import Answer, ApprovalRequest, Track
from foedus.model.events import Event
from foedus.model.procedures import MAX_TIME_LIMIT
from foedus.model.published import read_target
from foedus.store.snapshot import Snapshot

LAST_REQUEST = 2**40 - 1
_CHANGES = ("ApprovalAnswered", "ApprovalWithdrawn", "ApprovalSpent")


def request_numbered(snapshot: Snapshot, number: int) -> ApprovalRequest | None:
    if not 0 < number <= LAST_REQUEST:
        return None
    return next(iter(_fold(snapshot.history(("ApprovalAsked", *_CHANGES), request=number))), None)


def recent_requests(
    snapshot: Snapshot, now: int, person: int | None = None
) -> list[ApprovalRequest]:
    """Newest first: all that may still be open, and those that ended in that same span."""
    asked = snapshot.history(["ApprovalAsked"], since=now - MAX_TIME_LIMIT, person=person)
    later = snapshot.history(_CHANGES, after_place=asked[0].place) if asked else []
    return _fold([*asked, *later])[::-1]


def _fold(events: Iterable[Event]) -> list[ApprovalRequest]:
    requests: dict[int, ApprovalRequest] = {}
    for event in events:
        number = event.args["request"]
        if event.name == "ApprovalAsked":
            requests[number] = _asked(event)
        elif number in requests:
            requests[number] = _changed(requests[number], event)
    return list(requests.values())


def _asked(event: Event) -> ApprovalRequest:
    args = event.args
    return ApprovalRequest(
        id=args["request"],
        person=args["person"],
        holder=args["by"],
        reason=args["reason"],
        asked_at=event.time,
        place=event.place,
        expires_at=args["expiresAt"],
        tracks=tuple(Track(read_target(target)) for target in args["targets"]),
    )


def _changed(request: ApprovalRequest, event: Event) -> ApprovalRequest:
    args, tracks = event.args, list(request.tracks)
    if event.name == "ApprovalWithdrawn":
        return replace(request, withdrawn=True)
    if event.name == "ApprovalSpent":
        spent = {name: args[name] for name in ("token", "run") if args[name]}
        tracks[args["track"]] = replace(tracks[args["track"]], **spent)
        return replace(request, tracks=tuple(tracks))
    moved = zip(tracks, bytes.fromhex(args["states"]), strict=True)
    said = bytes.fromhex(args["step"]), args["approved"], args["reason"]
    answer = Answer(args["person"], args["by"], *said, event.time, event.place)
    return replace(
        request,
        tracks=tuple(replace(track, state=state) for track, state in moved),
        answers=(*request.answers, answer),
    )
