"""Requirements: what every token needs, and the attributes that policies are decided on."""

from collections.abc import Callable
from dataclasses import dataclass

from foedus.model.attributes import Attribute
from foedus.model.errors import InputError
from foedus.model.hierarchy import implication_lines
from foedus.model.services import Rules
from foedus.model.text import listed, plain
from foedus.operations.describing import token_terms
from foedus.operations.federation import Snapshot
from foedus.operations.identities import Identity
from foedus.operations.reviewing import Version, history
from foedus.ui.dialogs.attributes import ATTRIBUTE_COLUMNS, AttributeDialog, retiring
from foedus.ui.dialogs.policies import RequirementDialog
from foedus.ui.dialogs.proposing import FixedProposal
from foedus.ui.marks import mark
from foedus.ui.pages.base import Page, detail_pane
from foedus.ui.policy_views import history_views, policy_lines, policy_views
from foedus.ui.session import Session
from foedus.ui.theme import GAP, TIGHT
from foedus.ui.widgets.basics import STRETCH, adding, button, column, label, panel, row, tabs
from foedus.ui.widgets.notices import Mark, empty_state
from foedus.ui.widgets.table import Column, Table


@dataclass(frozen=True)
class _Rules:
    attributes: list[Attribute]
    requirement: Rules | None
    lines: list[str] | None
    versions: list[Version]


def _need(attribute: Attribute) -> Mark | str:
    return (
        mark("retired") if attribute.retired else "Required" if attribute.required else "Optional"
    )


class RequirementsPage(Page):
    name = "Requirements"
    title = "Requirements"
    image = "scale-balance"

    @classmethod
    def is_for(cls, identity: Identity | None) -> bool:
        return bool(identity and identity.owner_of)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        columns = [
            *ATTRIBUTE_COLUMNS,
            Column[Attribute](
                "Asserted by", lambda a: listed(a.asserters) or "Any organization", 15
            ),
            Column("Need", _need, 10),
            Column[Attribute]("Implies", lambda a: plain("; ".join(implication_lines(a.implies)))),
        ]
        self._table = Table("Attributes", columns, key=lambda attribute: attribute.number)
        change = self.doing(self._change)
        self._for_one = (
            button("Change…", change),
            button("Retire…", self.doing(self._retire), "danger"),
        )
        buttons = row(
            adding(button("Add an attribute…", self.doing(self._add), image="plus")),
            *self._for_one,
            STRETCH,
        )
        (now, self._now), (past, self._past) = detail_pane(), detail_pane()
        self.lay_out(
            "What the whole federation has agreed. A change here needs a quorum of organizations.",
            [],
            (
                tabs(
                    ("Attributes", panel(column(buttons, (self._table, STRETCH), gap=GAP + TIGHT))),
                    (
                        "Federation requirement",
                        panel(row((now, STRETCH), (past, STRETCH), gap=GAP + TIGHT)),
                    ),
                ),
                STRETCH,
            ),
        )
        self._table.opened.connect(change)
        self.reader(self._query, self._show)

    def _query(self) -> Callable[[Snapshot], _Rules]:
        federation = self.session.federation

        def query(snapshot: Snapshot) -> _Rules:
            charter, rules = snapshot.charter, snapshot.charter.requirement
            lines = policy_lines(charter, rules, None) if rules else None
            return _Rules(list(charter.schema), rules, lines, history(federation, snapshot, None))

        return query

    def _show(self, found: _Rules) -> None:
        advice = "Add what managers should record of people, like a department or a job title."
        self._table.show_rows(
            found.attributes, lambda: empty_state("tag-outline", "No attributes yet", advice)
        )
        for one in self._for_one:
            one.setVisible(bool(found.attributes))
        rules = found.requirement
        if rules is None:
            return self._now.replace(
                label("It takes effect when every founder has signed.", "muted")
            )
        edit = button(
            "Edit…", self.doing(lambda: RequirementDialog(self, self.session, rules).ask())
        )
        self._now.replace(
            row((label("What every token needs", "heading"), STRETCH), edit),
            *policy_views(found.lines, rules),
            label("General tokens", "section"),
            label("A general token needs only this, and opens the services that accept it."),
            label(" ".join(token_terms(rules, "They"))),
        )
        versions = history_views(self, None, found.versions, may_propose=True)
        return self._past.replace(label("History", "heading"), *versions)

    def _chosen(self) -> Attribute:
        if self._table.selected is None:
            raise InputError("Choose an attribute first.")
        return self._table.selected

    async def _add(self) -> None:
        self.session.charter.require_in_force()
        await AttributeDialog(self, self.session).ask()

    async def _change(self) -> None:
        await AttributeDialog(self, self.session, self._chosen()).ask()

    async def _retire(self) -> None:
        attribute = self._chosen()
        if attribute.retired:
            raise InputError(f"{attribute.name} is already retired. Changing it brings it back.")
        advice = "Managers can then no longer give it, and new policies cannot read it."
        await FixedProposal(
            self, self.session, f"Retire {attribute.name}", advice, retiring(attribute)
        ).ask()
