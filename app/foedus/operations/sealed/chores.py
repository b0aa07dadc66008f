"""What owners and managers still have to do before the policies' sealed tests can be answered."""

from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from foedus.model.organizations import Organization
from foedus.model.text import counted
from foedus.operations.access.judging import Judge
from foedus.operations.federation import Federation, Snapshot
from foedus.operations.home import KeyInfo
from foedus.operations.sealed.due import Staff, demands, keyless
from foedus.operations.sealed.issuing import renew, result_lines
from foedus.operations.sealed.sampling import publish_key
from foedus.operations.setup.blueprints import Blueprint
from foedus.operations.writes import Write


class Chore(NamedTuple):
    """The members of a step of a plan."""

    title: str
    lines: tuple[str, ...]
    waits_for: str
    signers: frozenset[str]
    prepare: Callable[[KeyInfo], Awaitable[Write[Any]]]


def chores(federation: Federation, snapshot: Snapshot, blueprint: Blueprint) -> Iterator[Chore]:
    """Audit keys to publish, and the missing statements for which this computer has the values."""
    judge = Judge(snapshot, federation.now())
    wanted = demands(judge)
    for provider in keyless(wanted):
        yield Chore(
            f"Publish the audit key of {provider.name}",
            (),
            f"An owner of {provider.name} must do it.",
            frozenset(provider.owners),
            partial(publish_key, federation, org_id=provider.id),
        )
    for org in (org for org in snapshot.charter.organizations if wanted and org.is_member):
        dues = Staff(judge, org.id).survey(wanted, within=0).to_lodge
        private = {f"{org.id}/{one.id}" for one in blueprint.people.get(org.id, ()) if one.private}
        # A file that asks for privacy must never be what publishes that person's results.
        if dues and private.isdisjoint(due.person for due in dues):
            yield Chore(
                f"Issue {counted(len(dues), 'statement')} for {org.name}",
                tuple(f"+ {line}" for line in result_lines(dues)),
                f"A manager of {org.name} must do it.",
                frozenset(org.managers),
                partial(renew, federation, org_id=org.id, within=0),
            )


class Nudge(NamedTuple):
    text: str
    advice: str
    subject: str | None = None
    is_expiry: bool = False
    action: str = "Open"


RENEWAL = "statements:"
AUDIT_KEY = "audit key:"
"""Each, with an organization's ID after it, is the subject of a reminder that starts that task."""
_MOST_FILES = 5


def for_an_owner(judge: Judge, owned: tuple[Organization, ...]) -> Iterator[Nudge]:
    for org in keyless(demands(judge)) if owned else ():
        if org.id in (one.id for one in owned):
            advice = "A policy of yours tests a sealed value, and no statement can be made without."
            yield Nudge(
                f"Publish an audit key for {org.name}",
                advice,
                AUDIT_KEY + org.id,
                action="Publish…",
            )


def for_a_manager(judge: Judge, org: Organization) -> Iterator[Nudge]:
    if not (wanted := demands(judge)):
        return
    survey = Staff(judge, org.id).survey(wanted)
    missing = {due.person for due in survey.to_lodge if not due.renews}
    if concerned := missing or {due.person for due in survey.to_lodge}:
        people = f"{counted(len(concerned), 'person', 'people')} in {org.name}"
        yield Nudge(
            f"Statements on {people} {'are missing' if missing else 'end soon'}",
            "Without them, services that test a sealed value refuse.",
            RENEWAL + org.id,
            not missing,
            "Issue…" if missing else "Renew…",
        )
    for person in survey.to_hand_over[:_MOST_FILES]:
        advice = "Their results are kept private, so hand them a file."
        yield Nudge(f"{person.title} needs new statements", advice, person.reference)
    if survey.without_value:
        people = counted(len(survey.without_value), "person", "people")
        yield Nudge(
            f"Statements on {people} cannot be issued here",
            "This computer lacks an allowed value. Receive the names from a manager, or set it.",
            survey.without_value[0].reference,
        )
