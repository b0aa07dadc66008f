"""The audit trail: its sentences, filters and details."""

from pathlib import Path

from foedus.chain.abi import call
from foedus.chain.statements import StatementFormat, lodging
from foedus.model.attributes import define_attribute
from foedus.model.events import EVENTS_BY_TOPIC, Topic
from foedus.model.identifiers import action_code
from foedus.model.organizations import OrganizationStatus
from foedus.model.procedures import Approval, Procedure
from foedus.model.seals import Matter, Statement
from foedus.model.times import HOUR
from foedus.model.values import ValueType
from foedus.operations.access import approvals, tokens
from foedus.operations.auditing import audit, stamps
from foedus.operations.auditing.audit import AuditFilter
from foedus.operations.federation import opened
from foedus.operations.gate import anchoring
from foedus.operations.governance import drafting, proposals
from foedus.operations.home import Home
from foedus.operations.sealed import sampling
from foedus.operations.setup.founding import join
from foedus.operations.staff import access_reviews, endorsements, invitations, people, resources
from foedus.operations.staff.people import Revision
from foedus.operations.workflows import defining, running
from foedus.workflows.process import Process, Step
from tests.support.hostile import OPEN


def records(world, **filters):
    return audit.records(world.federation, world.snapshot(), AuditFilter(**filters))


def details(world, record):
    return audit.details(world.federation, world.snapshot(), record.place)


async def approvals_and_a_workflow(world):
    do, nurse = world.do, Approval("Nurse", 'principal.org == "north"')
    draft = drafting.ServiceDraft("theatre", ["book"], OPEN, procedure=Procedure((nurse,)))
    await world.enact(lambda c: drafting.service(c, "east", draft), "eve")
    await do("eve", defining.define, Process("visit", "east", (Step("book", "theatre"),)))
    await do("cy", running.start, "visit")
    await do("cy", running.proceed, 1)
    await do("cy", approvals.approve, 1)
    await do("ada", approvals.approve, 1)
    await do("cy", running.proceed, 1)
    await do("bo", running.start, "visit")
    await do("bo", running.proceed, 2)
    await do("bo", approvals.withdraw, 2)
    await do("bo", running.abandon, 2)
    await do("south-hr", people.suspend, "south/s1")
    cy = world.snapshot().person("south/s1")
    theatre = world.charter.service("theatre").number, action_code("book"), 0
    await world.send_straight("cy", call("Approvals", "ask", cy.number, cy.record, [theatre], ""))
    await world.send_straight("cy", call("Workflows", "start", 1, cy.number, cy.record, []))
    await do("eve", defining.withdraw, "visit")


async def a_false_statement(world):
    await world.do("eve", sampling.publish_key, "east")
    (audit_key,) = await world.federation.contracts.read(call("Seals", "auditKeys", 3))
    known, di = world.federation.known, world.snapshot().person("south/s2")
    matter = Matter(di.number, bytes(30), 3, bytes(32))
    statement = Statement(matter, di.version, True, 1, world.now + HOUR, audit_key)
    form = StatementFormat(known.chain_id, known.contracts["Seals"])
    await world.send_straight(
        "south-hr", lodging([form.signed(statement, world.signer("south-hr"))])
    )
    await world.send_straight("eve", call("Seals", "report", *matter, 1))


async def test_every_event_is_narrated(world):
    do = world.do
    await approvals_and_a_workflow(world)
    await a_false_statement(world)
    await do("nora", stamps.stamp, Path(__file__), "The agreement")
    await do("north-hr", access_reviews.record, "north", ["north/n1"], [])
    await do("nora", anchoring.set_keeper, "north", world.address("gate"), appointed=True)
    await world.send_straight("gate", call("Notary", "anchorLog", 1, bytes(16), 0, 3, bytes(32)))
    await do("ada", endorsements.endorse, "north/n2")
    await do("ada", endorsements.withdraw, "north/n2")
    await do("ada", tokens.request, "charts", "read")
    await do("bo", tokens.request, "labs", "enter", "virus")
    await do("ada", tokens.delegate, 1, "north/n2")
    await do("ada", tokens.delegate, 1, "south/s2")
    await do("bo", tokens.use, 2)
    await do("ada", tokens.refresh, 1)
    await do("north-hr", tokens.revoke, 2)
    await do("bo", tokens.refresh, 2)
    await do("north-hr", people.revise, [Revision("north/n2", {"level": 4})])
    await do("north-hr", people.suspend, "north/n2")
    await do("north-hr", people.reinstate, "north/n2")
    await do("north-hr", people.revoke, ["north/n2"])
    await do("ed", invitations.claim, (await world.invite("east-hr", "east/e1")).invitation)
    await do("south-hr", resources.remove_resources, "labs", ["virus"])
    await do("sam", proposals.suspend_service, "labs")
    await world.enact(lambda c: drafting.resume_service(c.service("labs")), "sam")
    await world.enact(lambda c: drafting.withdraw_service(c.service("labs")), "sam")
    ward = define_attribute("ward", ValueType.STRING, values=["A"], implies={"A": ["B"]})
    await world.enact(lambda c: drafting.attribute(c, ward), "sam", "eve")
    await world.enact(lambda c: drafting.status(c, "east", OrganizationStatus.LEFT), "eve")
    await world.enact(lambda _: drafting.delay(HOUR), "sam", "nora", "nils")
    await do(
        "sam", proposals.propose, lambda c: drafting.status(c, "south", OrganizationStatus.LEFT)
    )

    trail = records(world)
    assert {r.event for r in trail} == {
        name for topic in EVENTS_BY_TOPIC.values() for name in topic
    }
    assert not [r.sentence for r in trail if "unknown" in r.sentence or "0x" in r.sentence]
    assert [r.sentence for r in trail if r.topic in (Topic.TOKENS, Topic.ACCESS)] == [
        "Ada Quillfeather was given token 1 for Patient charts (read).",
        "Bo Thistlewood was refused a token for Laboratories (enter, virus).",
        "Ada Quillfeather delegated Patient charts (read) to Bo Thistlewood, as token 2.",
        "Ada Quillfeather was refused the delegation of token 1 to Di Oakenshaw.",
        "Bo Thistlewood used token 2 for Patient charts (read).",
        "Ada Quillfeather refreshed token 1.",
        "north-hr revoked token 2, held by Bo Thistlewood.",
        "Bo Thistlewood was refused a refresh of token 2.",
    ]


async def test_filters_choose_and_a_refusal_keeps_the_reason_of_its_moment(world):
    await world.do("bo", tokens.request, "charts", "read")
    world.wait(HOUR)
    await world.do("north-hr", people.revise, [Revision("north/n2", {"role": "nurse"})])
    token = (await world.do("bo", tokens.request, "charts", "read")).token
    await world.do("cy", tokens.use, token)

    def events(**filters):
        found = [record.event for record in records(world, **filters)]
        assert audit.count(world.snapshot(), AuditFilter(**filters)) == len(found)
        return found

    bo = ["PersonEnrolled", "RequestRefused", "PersonUpdated", "TokenIssued"]
    assert events(person="north/n2") == events(text="thistle bo") == bo
    assert events(person="north/n2", since=world.now) == bo[2:]
    assert events(person="north/n2", until=world.now) == bo[:2]
    assert events(allowed=False) == ["RequestRefused", "AccessDecided"]
    assert events(token=token) == events(text=f"token {token}") == ["TokenIssued", "AccessDecided"]
    assert events(service="labs", topic=Topic.SERVICES) == ["ServiceSet", *["ResourceSet"] * 2]
    assert events(org="east", topic=Topic.PEOPLE) == ["PersonEnrolled"]
    assert events(token=10**30) == events(text="%") == []

    _, refusal, change, _ = records(world, person="north/n2")
    assert refusal.reason.endswith("but the person's role is “porter”.")
    assert details(world, change) == ["role: “porter” → “nurse”"]
    offered = records(world, service="charts")[0]
    assert details(world, offered)[-1] == "North Hospital: 2 of 2 (nora and nils)"
    page = audit.records(
        world.federation, world.snapshot(), limit=1, newest_first=True, before_place=change.place
    )
    assert page == [refusal]


async def test_an_auditor_with_only_the_link_sees_the_same_trail_without_names(world, tmp_path):
    await world.do("bo", tokens.request, "charts", "read")
    home = Home(tmp_path / "auditor", world.home.clock)
    try:
        async with opened(home, await join(home, world.federation.known.link)) as federation:
            theirs = audit.records(federation, federation.snapshot())
    finally:
        home.close()
    assert [(r.place, r.reason) for r in theirs] == [(r.place, r.reason) for r in records(world)]
    assert theirs[-1].sentence == "north/n2 was refused a token for Patient charts (read)."
