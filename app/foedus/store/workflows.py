"""Workflows and their runs, folded from their events."""

from dataclasses import dataclass, replace

from foedus.model.events import Event
from foedus.model.published import read_target
from foedus.model.tokens import Target
from foedus.model.verdict import Verdict
from foedus.store.index import EventFilter
from foedus.store.snapshot import Snapshot

_LAST_RUN = 2**40 - 1


@dataclass(frozen=True)
class Registration:
    """One plan, as an owner set it. The contract has checked its moves, but not its text."""

    plan: int
    org: int
    id: str
    text: str
    moves: tuple[tuple[int, int, Target], ...]
    """The state that each leaves, the state that it reaches, and what it is for."""
    evaluation: tuple[tuple[bytes, ...], tuple[int, ...], tuple[tuple[bool, int], ...]]
    """Its conditions, its groups, and whether each move is planned and with which groups."""
    place: int
    time: int
    withdrawn: bool = False


@dataclass(frozen=True)
class Run:
    id: int
    plan: int
    person: int
    holder: str
    started_at: int
    decisions: tuple[Event, ...]
    """Each `StepDecided`, in order."""
    abandoned: bool

    @property
    def taken(self) -> list[Event]:
        return [event for event in self.decisions if event.args["verdict"] == Verdict.ALLOWED]


def registrations(snapshot: Snapshot) -> list[Registration]:
    """The newest plan of each workflow, withdrawn or not."""
    withdrawn = {event.args["plan"] for event in snapshot.history(["WorkflowWithdrawn"])}
    newest = {(e.args["org"], e.args["id"]): e for e in snapshot.history(["WorkflowSet"])}
    found = map(_registration, newest.values())
    return [replace(one, withdrawn=one.plan in withdrawn) for one in found]


def registration_numbered(snapshot: Snapshot, plan: int) -> Registration:
    (event,) = snapshot.history(["WorkflowSet"], mentioning=("plan", plan))
    return _registration(event)


def run_numbered(snapshot: Snapshot, number: int) -> Run | None:
    started = snapshot.history(["RunStarted"], run=number) if 0 < number <= _LAST_RUN else []
    return _run(snapshot, started[0]) if started else None


def recent_runs(
    snapshot: Snapshot, most: int, *, person: int | None = None, of: Registration | None = None
) -> list[Run]:
    """Newest first. `of` stands for its workflow, under any of its plans."""
    filters = [EventFilter(["RunStarted"], person=person)]
    if of is not None:
        plans = snapshot.history(["WorkflowSet"], org=of.org, mentioning=("id", of.id))
        filters = [replace(filters[0], mentioning=("plan", e.args["plan"])) for e in plans]
    entries = (e for f in filters for e in snapshot.index.entries(f, most, newest_first=True))
    started = sorted((entry.event for entry in entries), key=lambda event: -event.place)
    return [_run(snapshot, event) for event in started[:most]]


def _registration(event: Event) -> Registration:
    args, outline = event.args, event.args["outline"]
    moves = ((s["from"], s["to"], read_target(s["target"])) for s in outline["steps"])
    evaluation = (
        tuple(map(bytes.fromhex, outline["conditions"])),
        tuple(outline["groups"]),
        tuple((step["planned"], step["groups"]) for step in outline["steps"]),
    )
    named = args["plan"], args["org"], args["id"], args["text"]
    return Registration(*named, tuple(moves), evaluation, event.place, event.time)


def _run(snapshot: Snapshot, started: Event) -> Run:
    args = started.args
    later = snapshot.history(["StepDecided", "RunAbandoned"], run=args["run"])
    return Run(
        id=args["run"],
        plan=args["plan"],
        person=args["person"],
        holder=args["by"],
        started_at=started.time,
        decisions=tuple(event for event in later if event.name == "StepDecided"),
        abandoned=any(event.name == "RunAbandoned" for event in later),
    )
