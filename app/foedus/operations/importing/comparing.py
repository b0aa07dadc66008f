"""Compares a staff list with an organization's people. Nothing here sends or saves."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from foedus.model.attributes import Subject
from foedus.model.encoding import person_record
from foedus.model.errors import InputError, NotPermittedError
from foedus.model.people import Person, PersonStatus
from foedus.model.text import capitalized, counted, listed, plain, quoted
from foedus.model.times import DAY, day_number
from foedus.model.values import describe
from foedus.operations.federation import Federation, PeopleFilter, Snapshot
from foedus.operations.importing import mappings
from foedus.operations.importing.rows import Listed, Problem, RowReader
from foedus.operations.sealed.sealing import Sealer
from foedus.operations.setup.exporting import export_table
from foedus.operations.staff.names import merged
from foedus.operations.staff.people import KEEP, require_free_key
from foedus.operations.staff.pseudonyms import Pseudonyms, tag_in
from foedus.rosters.headings import Use
from foedus.rosters.mapping import ColumnMap, check
from foedus.rosters.roster import Answers, Roster
from foedus.store.home import Contact

_PROGRESS_EVERY = 500
_STAYS_SUSPENDED = "Stays suspended, although the list says enabled."


class RowOutcome(StrEnum):
    ADDED = "added"
    CHANGED = "changed"
    UNCHANGED = "unchanged"
    PROBLEM = "problem"
    SKIPPED = "skipped"
    """Revoked earlier, and left so."""
    MISSING = "missing"
    """Enrolled, and not in the list."""
    REVOKED = "revoked"


class RowAction(StrEnum):
    """In the order of sending: access is taken away before any is given."""

    SUSPEND = "suspend"
    REVISE = "revise"
    ENROLL = "enroll"
    SUSPEND_NEW = "suspend-new"
    GIVE_KEY = "give-key"
    REINSTATE = "reinstate"
    REVOKE = "revoke"


@dataclass(frozen=True)
class Options:
    skip_problems: bool = False
    revoke_missing: bool = False
    returning: bool = False
    reinstate: bool = False
    new_pseudonyms: bool = False
    """Enroll under a new secret, although others may be enrolled under one that is not here."""


@dataclass(slots=True, eq=False)
class PlannedRow:
    """A row of the list, or a person who has none."""

    listed: Listed | None
    outcome: RowOutcome
    reference: str = ""
    name: str = ""
    details: list[str] = field(default_factory=list)
    steps: list[RowAction] = field(default_factory=list)
    """What has still to be sent."""

    @property
    def row(self) -> int | None:
        return self.listed.row if self.listed else None


class MissingSecretError(InputError):
    """People are enrolled under pseudonyms that this key cannot work out."""


@dataclass
class ImportPlan:
    org: str
    mapping: ColumnMap
    options: Options
    entries: list[PlannedRow]
    contacts: dict[str, Contact]
    """The names and addresses that this computer does not have yet."""
    columns: dict[str, list[str]]
    notes: list[str]
    warnings: list[str]
    is_partial: bool
    pseudonyms: Pseudonyms | None

    @property
    def problems(self) -> list[Problem]:
        return [problem for e in self.entries if e.listed for problem in e.listed.problems]

    @property
    def counts(self) -> Counter[RowOutcome]:
        return Counter(entry.outcome for entry in self.entries)

    @property
    def unsent(self) -> int:
        return sum(bool(entry.steps) for entry in self.entries)

    @property
    def stay_suspended(self) -> int:
        return sum(_STAYS_SUSPENDED in entry.details for entry in self.entries)

    @property
    def obstacle(self) -> str | None:
        """Why nothing may be sent."""
        faulty = counted(self.counts[RowOutcome.PROBLEM], "row has", "rows have")
        if (problems := self.problems) and self.options.revoke_missing:
            return f"Nobody is revoked while {faulty} a problem. {problems[0]}"
        if problems and not self.options.skip_problems:
            return f"{faulty} a problem, so nothing is sent. {problems[0]}"
        if self.is_partial and self.options.revoke_missing:
            return "This file is only one page of the list, so it cannot show who has left."
        return None

    @property
    def privacy(self) -> list[str]:
        """Where each column goes, with the public ones first."""
        titles = {
            "public": "Public for ever, on the shared record",
            "sealed": "Sealed (results of tests are public, and those who test can decrypt)",
            "local": "Kept on this computer only",
            "unused": "Not used",
            "dropped": "Passwords, dropped",
        }
        return [
            f"{titles[kind]}: {listed(columns, most=6 if kind == 'unused' else None)}."
            for kind, columns in self.columns.items()
            if columns
        ]

    def export(self, file: Path) -> None:
        rows = (
            (str(e.row or ""), e.reference, e.name, e.outcome, sent(e), " ".join(e.details))
            for e in self.entries
        )
        export_table(file, ("Row", "Person", "Name", "Outcome", "Sent", "Details"), rows)


def sent(entry: PlannedRow) -> str:
    """Yes or no, where there was something to send."""
    acts = entry.outcome in (RowOutcome.ADDED, RowOutcome.CHANGED, RowOutcome.REVOKED)
    return "no" if entry.steps else "yes" if acts else ""


def plan_import(
    federation: Federation,
    org: str,
    roster: Roster,
    mapping: ColumnMap,
    answers: Answers,
    options: Options,
    pseudonyms: Pseudonyms | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImportPlan:
    """`pseudonyms` must be given if `needs_pseudonyms` says so. Raises `QuestionError` to ask."""
    check(roster, mapping)
    snapshot = federation.snapshot()
    snapshot.charter.require_in_force()
    schema = snapshot.charter.schema
    rows: list[Listed] = []
    for row in RowReader(roster, mapping, answers, schema, org, federation.address_of):
        if len(rows) % _PROGRESS_EVERY == 0:
            progress(len(rows), len(roster.rows))
        rows.append(row)
    comparison = _Comparison(snapshot, org, mapping, options, pseudonyms)
    entries = comparison.entries(rows)
    warnings = [*mappings.login_warning(roster, mapping), *_doubts(entries, federation.now())]
    columns = mappings.disclosure(roster, mapping, schema)
    return ImportPlan(
        org,
        mapping,
        options,
        entries,
        comparison.contacts,
        columns,
        [*roster.notes],
        warnings,
        roster.is_partial,
        pseudonyms,
    )


def _doubts(entries: Sequence[PlannedRow], now: int) -> list[str]:
    counts, doubts = Counter(entry.outcome for entry in entries), []
    absent = counts[RowOutcome.MISSING] + counts[RowOutcome.REVOKED]
    if (
        counts[RowOutcome.ADDED]
        and absent
        and not counts[RowOutcome.CHANGED] + counts[RowOutcome.UNCHANGED]
    ):
        doubts.append(
            "Nobody in this list is enrolled yet, although others are. If some are the same "
            "people, choose the ID column that was used before."
        )
    ends = (e.listed.ends for e in entries if e.listed and e.steps)
    if past := sum(
        day is not KEEP and day is not None and day_number(day) < now // DAY for day in ends
    ):
        doubts.append(f"The end date is in the past for {counted(past, 'person', 'people')}.")
    return doubts


class _Comparison:
    def __init__(
        self,
        snapshot: Snapshot,
        org: str,
        mapping: ColumnMap,
        options: Options,
        pseudonyms: Pseudonyms | None,
    ) -> None:
        self._snapshot, self._mapping, self._options = snapshot, mapping, options
        self._org = snapshot.charter.organization(org)
        self._pseudonyms = pseudonyms
        self._people = {person.id: person for person in snapshot.people(PeopleFilter(org))}
        self._schema = snapshot.charter.schema
        self._by_folded = {person_id.casefold(): person_id for person_id in self._people}
        self._known = snapshot.names.contacts(org)
        hidden = [person for person in self._people.values() if tag_in(person.id)]
        self._by_email = {self._contact(p.reference).email.casefold(): p.id for p in hidden}
        in_use = {tag_in(person.id) or "" for person in hidden}
        self._tags = pseudonyms.in_use_first(in_use) if pseudonyms else []
        self._keys: set[str] = set()
        self._sealer = Sealer(snapshot)
        self.contacts: dict[str, Contact] = {}

    def entries(self, rows: Sequence[Listed]) -> list[PlannedRow]:
        ids = [self._id_of(row) for row in rows]
        listed_ids = set(ids)
        absent = [
            person
            for person in self._people.values()
            if person.id not in listed_ids and person.status is not PersonStatus.REVOKED
        ]
        self._flag_repeats(rows, ids)
        self._flag_lost_zeros(rows, ids, absent)
        entries = [self._entry(row, person_id) for row, person_id in zip(rows, ids, strict=True)]
        self._require_secrets(entries, absent)
        # A row with a problem may be any of these people.
        revoking = self._options.revoke_missing and not any(row.problems for row in rows)
        for person in absent:
            outcome, steps = (
                (RowOutcome.REVOKED, [RowAction.REVOKE]) if revoking else (RowOutcome.MISSING, [])
            )
            entries.append(
                PlannedRow(
                    None, outcome, person.reference, person.name, ["Not in the list."], steps
                )
            )
        return entries

    def _contact(self, reference: str) -> Contact:
        return self._known.get(reference) or Contact()

    def _id_of(self, row: Listed) -> str:
        if not row.is_hidden:
            exact = row.identity in self._people
            return (
                row.identity
                if exact
                else self._by_folded.get(row.identity.casefold(), row.identity)
            )
        assert self._pseudonyms is not None
        candidates = [self._pseudonyms.of(row.identity, tag) for tag in self._tags]
        enrolled = next((one for one in candidates if one in self._people), None)
        # The address kept here still finds someone whose secret was lost with a manager's key.
        return enrolled or self._by_email.get(row.identity.casefold()) or candidates[0]

    def _flag(self, row: Listed, column: str | None, message: str) -> None:
        row.problems.append(Problem(row.row, column or self._mapping.uses[Use.ID], message))

    def _flag_repeats(self, rows: Sequence[Listed], ids: Sequence[str]) -> None:
        """All rows with one ID, since nothing says which of them is right."""
        by_id: dict[str, list[Listed]] = {}
        for row, person_id in zip(rows, ids, strict=True):
            if person_id:
                enrolled = person_id in self._people
                by_id.setdefault(person_id if enrolled else person_id.casefold(), []).append(row)
        for twins in (twins for twins in by_id.values() if len(twins) > 1):
            for row in twins:
                other = twins[row is twins[0]].row
                self._flag(
                    row, None, f"Duplicate ID: {quoted(row.identity)} is also in row {other}."
                )

    def _flag_lost_zeros(
        self, rows: Sequence[Listed], ids: Sequence[str], absent: Sequence[Person]
    ) -> None:
        numbered = {person.id.lstrip("0"): person.id for person in absent if person.id.isdigit()}
        for row, person_id in zip(rows, ids, strict=True):
            twin = numbered.get(person_id.lstrip("0")) if person_id else None
            if twin and person_id not in self._people:
                message = (
                    f"{twin} is enrolled, and this is {person_id}. Have leading zeros been lost?"
                )
                self._flag(row, None, message)

    def _require_secrets(self, entries: Sequence[PlannedRow], absent: Sequence[Person]) -> None:
        if self._pseudonyms is None or self._options.new_pseudonyms:
            return
        held = {None, *self._pseudonyms.tags}
        strangers = sum(tag_in(person.id) not in held for person in absent)
        newcomers = (e.listed for e in entries if e.outcome is RowOutcome.ADDED)
        if strangers and any(row and row.is_hidden for row in newcomers):
            raise MissingSecretError(
                f"{self._org.name} has {counted(strangers, 'person', 'people')} under pseudonyms "
                "that were made with another manager's key, so this list could enroll them twice. "
                "Ask that manager to share their names with you, and receive the file first."
            )

    def _entry(self, row: Listed, person_id: str) -> PlannedRow:
        reference = f"{self._org.id}/{person_id}" if person_id else ""
        person, known = self._people.get(person_id), self._contact(reference)
        contact = merged(known, row.contact)
        entry = PlannedRow(row, RowOutcome.UNCHANGED, plain(reference), contact.name)
        if person and person.status is PersonStatus.REVOKED and not self._options.returning:
            if not row.problems:
                entry.outcome, entry.details = (
                    RowOutcome.SKIPPED,
                    ["Revoked earlier, and stays so."],
                )
                return entry
        elif not row.problems:
            current = person if person and person.status is not PersonStatus.REVOKED else None
            try:
                self._compare(entry, row, person_id, current)
            except InputError as error:
                name = (error.field or "").removeprefix("attribute:")
                message = capitalized(str(error).removeprefix(f"{name}: "))
                self._flag(row, self._mapping.attributes.get(name, name), message)
        if row.problems:
            entry.outcome, entry.steps = RowOutcome.PROBLEM, []
            entry.details = [f"{quoted(p.column)}: {p.message}" for p in row.problems]
        elif contact != known:
            self.contacts[reference] = contact
            if entry.outcome is not RowOutcome.ADDED:
                entry.details.append("The name or e-mail address changes on this computer.")
        return entry

    def _compare(
        self, entry: PlannedRow, row: Listed, person_id: str, person: Person | None
    ) -> None:
        before = person.attributes if person else {}
        values = self._schema.revise(Subject.PERSON, before, row.values, self._org.id)
        values = self._sealer.seal(f"{self._org.id}/{person_id}", before, values)
        # Refuses one that is too long.
        person_record(self._org.id, person_id, values, self._schema)
        changes = self._schema.differences(Subject.PERSON, before if person else None, values)
        if row.ends is not KEEP and row.ends != (person.ends if person else None):
            was = f"{describe(person.ends)} → " if person else ""
            changes.append(f"End date: {was}{describe(row.ends)}")
        entry.details = [f"{'; '.join(changes)}."] if changes else []
        if changes or not person:
            entry.steps.append(RowAction.REVISE if person else RowAction.ENROLL)
        self._compare_standing(entry, row, person)
        self._compare_key(entry, row, person)
        if entry.steps:
            entry.outcome = RowOutcome.CHANGED if person else RowOutcome.ADDED

    def _compare_standing(self, entry: PlannedRow, row: Listed, person: Person | None) -> None:
        suspended = person is not None and person.status is PersonStatus.SUSPENDED
        if row.enabled is False and not suspended:
            entry.steps.append(RowAction.SUSPEND if person else RowAction.SUSPEND_NEW)
            entry.details.append("Suspended, as the list says.")
        elif row.enabled and suspended and self._options.reinstate:
            entry.steps.append(RowAction.REINSTATE)
            entry.details.append("Reinstated, as the list says.")
        elif row.enabled and suspended:
            entry.details.append(_STAYS_SUSPENDED)

    def _compare_key(self, entry: PlannedRow, row: Listed, person: Person | None) -> None:
        # Someone blocked gets no key, lest it work between their enrollment and their suspension.
        if row.key is None or row.enabled is False or (person and person.key == row.key):
            return
        column = self._mapping.uses[Use.KEY]
        if person and person.key:
            self._flag(row, column, "They have another key. A list never replaces one.")
            return
        try:
            require_free_key(self._snapshot, self._org, row.key, self._keys)
        except (InputError, NotPermittedError) as error:
            self._flag(row, column, str(error))
            return
        entry.details.append(f"Key: {row.key}.")
        if person:
            entry.steps.append(RowAction.GIVE_KEY)
