"""The audit trail: who did what, who was refused, and why. It needs no key."""

from dataclasses import dataclass

from foedus.model.attributes import Subject
from foedus.model.encoding import record_until, record_values
from foedus.model.events import EVENTS_BY_TOPIC, Entry, Topic
from foedus.model.people import Person
from foedus.model.text import plain
from foedus.model.times import day_from_number, local_time
from foedus.model.values import describe
from foedus.model.verdict import Verdict
from foedus.operations.decisions import because
from foedus.operations.federation import Federation, PeopleFilter, Snapshot
from foedus.operations.judging import Judge, sentence
from foedus.operations.narrating import Narrator
from foedus.operations.reviewing import review
from foedus.operations.turns import Turns
from foedus.store.index import EventFilter

_TOPICS = {name: topic for topic, names in EVENTS_BY_TOPIC.items() for name in names}
_MOST_PEOPLE_SEARCHED = 5000
_LAST_NUMBER = 2**40


@dataclass(frozen=True)
class AuditFilter:
    """Each field that is set must match."""

    topic: Topic | None = None
    allowed: bool | None = None
    org: str | None = None
    person: str | None = None
    service: str | None = None
    token: int | None = None
    since: int | None = None
    until: int | None = None
    text: str = ""
    """Matches the names and IDs of people, services and organizations, and token numbers."""


@dataclass(frozen=True)
class AuditRecord:
    place: int
    """Orders the records, and finds one again."""
    time: int
    event: str
    topic: Topic
    actor: str
    actor_name: str
    sentence: str
    block: int
    transaction: str
    allowed: bool | None
    """None unless the event is a decision."""
    reason: str | None
    """For a refusal: why, in the terms of that moment."""
    verdict: Verdict | None
    person: str | None
    service: str | None
    token: int | None


def records(
    federation: Federation,
    snapshot: Snapshot,
    where: AuditFilter | None = None,
    *,
    limit: int | None = None,
    newest_first: bool = False,
    before_place: int | None = None,
) -> list[AuditRecord]:
    narrator = Narrator(federation, snapshot)
    chosen = _event_filter(snapshot, where or AuditFilter(), before_place)
    entries = snapshot.index.entries(chosen, limit, newest_first=newest_first)
    return [_record(snapshot, narrator, entry) for entry in entries]


def count(snapshot: Snapshot, where: AuditFilter | None = None) -> int:
    return snapshot.index.count(_event_filter(snapshot, where or AuditFilter(), None))


def details(federation: Federation, snapshot: Snapshot, place: int) -> list[str]:
    """What an event changed, or why it was decided as it was."""
    entry = snapshot.index.entry_at(place)
    if entry is None:
        return []
    event, args, schema = entry.event, entry.event.args, snapshot.charter.schema
    lines = []
    if entry.allowed is not None:
        lines.append(sentence(because(snapshot, event)))
    if event.name == "ApprovalSpent":
        turns = Turns(Judge(snapshot.before(place), event.time))
        lines += map(str, turns.given(turns.request(args["request"])))
    if args.get("reason"):
        lines.append(f"Reason: {plain(args['reason'])}")
    if "expiresAt" in args:
        lines.append(f"Expires on {local_time(args['expiresAt'])}.")
    if "record" in args:
        past, is_person = snapshot.before(place), "person" in args
        subject = Subject.PERSON if is_person else Subject.RESOURCE
        old = (
            past.person_numbered(args["person"])
            if is_person
            else past.resource_numbered(args["service"], args["resource"])
        )
        before = old.attributes if old and event.name != "PersonEnrolled" else None
        values = record_values(subject, bytes.fromhex(args["record"]), schema)
        lines += schema.differences(subject, before, values)
        dated = old.until if isinstance(old, Person) and before is not None else None
        until = record_until(bytes.fromhex(args["record"]), schema)
        lines += schema.end_date_differences(dated, until)
    if event.name.startswith("Endorse"):
        lines.append(f"Endorsed key: {args['key']}")
    if args.get("lastDay"):
        lines.append(f"End date: {describe(day_from_number(args['lastDay']))}")
    if entry.proposal is not None:
        seen = review(federation, snapshot, entry.proposal)
        lines.append(f"Proposal {entry.proposal}: {seen.title}. {seen.status}")
        lines += [f"Note: {seen.proposal.note}"] * bool(seen.proposal.note)
        lines += map(str, seen.tallies)
    return lines


def _record(snapshot: Snapshot, narrator: Narrator, entry: Entry) -> AuditRecord:
    event = entry.event
    person = snapshot.person_numbered(entry.person) if entry.person else None
    service = snapshot.charter.service_numbered(entry.service or 0)
    decided = entry.allowed is not None
    return AuditRecord(
        place=event.place,
        time=event.time,
        event=event.name,
        topic=_TOPICS[event.name],
        actor=entry.actor,
        actor_name=narrator.actor(entry),
        sentence=narrator.sentence(entry),
        block=event.block,
        transaction=event.transaction,
        allowed=entry.allowed,
        reason=sentence(because(snapshot, event)) if entry.allowed is False else None,
        verdict=Verdict(event.args.get("verdict", Verdict.ALLOWED)) if decided else None,
        person=plain(person.reference) if person else None,
        service=service.reference if service else None,
        token=entry.token,
    )


def _event_filter(snapshot: Snapshot, where: AuditFilter, before_place: int | None) -> EventFilter:
    charter = snapshot.charter
    return EventFilter(
        names=EVENTS_BY_TOPIC[where.topic] if where.topic else None,
        org=charter.organization(where.org).number if where.org else None,
        person=snapshot.person(where.person).number if where.person else None,
        service=charter.service(where.service).number if where.service else None,
        token=None if where.token is None else max(-1, min(where.token, _LAST_NUMBER)),
        allowed=where.allowed,
        since=where.since,
        until=where.until,
        before_place=before_place,
        any_of=_matches(snapshot, where.text.strip()) if where.text.strip() else None,
    )


def _matches(snapshot: Snapshot, text: str) -> tuple[tuple[str, list[object]], ...]:
    charter, folded = snapshot.charter, text.casefold()
    found = snapshot.people(PeopleFilter(text=text), _MOST_PEOPLE_SEARCHED)
    people = [p for p in found if all(w in p.full_title.casefold() for w in folded.split())]
    services = [s for s in charter.services if folded in f"{s.title} {s.id}".casefold()]
    orgs = [o for o in charter.organizations if folded in f"{o.name} {o.id}".casefold()]
    number = folded.removeprefix("token").strip()
    return (
        ("person", [person.number for person in people]),
        ("actor", [*(p.key for p in people if p.key), *snapshot.names.matching(text), text]),
        ("service", [service.number for service in services]),
        ("org", [org.number for org in orgs]),
        ("token", [int(number)] if number.isdecimal() and len(number) < 13 else []),
        ("transaction", [folded]),
    )
