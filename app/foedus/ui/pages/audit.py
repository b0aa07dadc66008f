"""Audit: every change and every decision, refusals too, as it happens."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from foedus.model.events import Topic
from foedus.model.text import counted
from foedus.model.times import DAY, HOUR, local_time
from foedus.operations import audit
from foedus.operations.audit import AuditFilter, AuditRecord
from foedus.operations.federation import Snapshot
from foedus.ui.marks import outcome_mark
from foedus.ui.pages.base import TYPING_PAUSE, Page, detail_pane
from foedus.ui.session import Session
from foedus.ui.theme import GAP, TIGHT
from foedus.ui.widgets.basics import STRETCH, label, row
from foedus.ui.widgets.fields import Choice, search_field
from foedus.ui.widgets.notices import Badge, Mark, copyable, disclosure, empty_state, facts
from foedus.ui.widgets.table import Column, Table

_PAGE = 200
_PERIODS = [
    ("Any time", 0),
    ("Last hour", HOUR),
    ("Last day", DAY),
    ("Last week", 7 * DAY),
    ("Last 30 days", 30 * DAY),
]


class AuditPage(Page):
    title = "Audit"
    image = "clipboard-text-clock-outline"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._limit = _PAGE
        self._search = search_field("Search by person, service or token")
        topics: list[tuple[str, Topic | None]] = [(topic.capitalize(), topic) for topic in Topic]
        self._topic = Choice([("Any kind", None), *topics], "Kind", width=9)
        outcomes = [("Any outcome", None), ("Allowed", True), ("Refused", False)]
        self._outcome = Choice(outcomes, "Outcome", width=10)
        self._org: Choice[str | None] = Choice(name="Organization", width=13)
        self._service: Choice[str | None] = Choice(name="Service", width=11)
        self._period = Choice(_PERIODS, "Period", width=9)
        choices = self._topic, self._outcome, self._org, self._service, self._period
        columns: list[Column[AuditRecord]] = [
            Column("When", lambda record: local_time(record.time), 16),
            Column("What happened", lambda record: record.sentence),
            Column("Outcome", lambda record: outcome_mark(record.allowed), 10),
        ]
        self._table = Table("Events", columns, key=lambda record: record.place)
        pane, self._detail = detail_pane()
        self.lay_out(
            "",
            [],
            row((self._search, STRETCH), *choices),
            (row((self._table, 7), (pane, 3), gap=GAP + TIGHT), STRETCH),
        )
        self._list = self.reader(self._list_query, self._show_list)
        self._table.chosen.connect(self.reader(self._detail_query, self._show_detail).refresh)
        self._table.near_end.connect(self._show_more)
        self._search.textChanged.connect(lambda: self._list.refresh(TYPING_PAUSE))
        for choice in choices:
            choice.currentIndexChanged.connect(lambda: self._list.refresh())

    def _show_more(self) -> None:
        if len(self._table.rows) == self._limit:
            self._limit += _PAGE
            self._list.refresh()

    def _list_query(self) -> Callable[[Snapshot], tuple[list[AuditRecord], int]]:
        federation, charter, limit = self.session.federation, self.session.charter, self._limit
        self._org.offer(
            [("Any organization", None), *((o.name, o.id) for o in charter.organizations)]
        )
        self._service.offer(
            [("Any service", None), *((s.title, s.reference) for s in charter.services)]
        )
        where = AuditFilter(
            topic=self._topic.value,
            allowed=self._outcome.value,
            org=self._org.value,
            service=self._service.value,
            since=federation.now() - self._period.value if self._period.value else None,
            text=self._search.text(),
        )
        return lambda snapshot: (
            audit.records(federation, snapshot, where, limit=limit, newest_first=True),
            audit.count(snapshot, where),
        )

    def _show_list(self, found: tuple[list[AuditRecord], int]) -> None:
        def nothing() -> QWidget:
            return empty_state("magnify", "No events match", "Try another word, or fewer filters.")

        self.about.setText(
            f"{counted(found[1], 'event')}, newest first. Nobody can change or remove one."
        )
        self._table.show_rows(found[0], nothing)

    def _detail_query(self) -> Callable[[Snapshot], tuple[AuditRecord, list[str]] | None]:
        federation, record = self.session.federation, self._table.selected
        return lambda snapshot: (
            (record, audit.details(federation, snapshot, record.place)) if record else None
        )

    def _show_detail(self, found: tuple[AuditRecord, list[str]] | None) -> None:
        if found is None:
            return self._detail.replace(label("Choose an event to see its details.", "muted"))
        record, lines = found
        outcome = outcome_mark(record.allowed)
        return self._detail.replace(
            Badge(outcome) if isinstance(outcome, Mark) else None,
            label(record.sentence, "strong"),
            facts([("When", local_time(record.time)), ("Signed by", record.actor_name)]),
            label("Why" if outcome else "What", "section") if lines else None,
            *map(label, lines),
            disclosure(
                label(f"{record.event} in block {record.block:,}", "muted"),
                label("The signer's address", "muted"),
                copyable(record.actor, "The signer's address"),
                label("Transaction", "muted"),
                copyable(record.transaction, "Transaction"),
            ),
        )
