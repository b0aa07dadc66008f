"""The contract, the explanation and the Cedar engine agree. `make differential` is the long run."""

import asyncio
import os
from collections import Counter
from contextlib import AsyncExitStack
from itertools import product

import cedarpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foedus.model import changes
from foedus.model.services import Offer, Rules
from foedus.model.times import HOUR
from foedus.model.verdict import Verdict
from foedus.operations import people, resources
from foedus.operations.judging import Ask, Judge
from foedus.operations.people import Revision
from foedus.operations.reach import choices_of
from foedus.policy.compiling import parse
from foedus.policy.program import compile_program
from foedus.policy.syntax import Apply, Literal, Op, Variable
from tests.policy import cedar, generating
from tests.policy.generating import ACTIONS, PEOPLE, PERSON_TYPES, RESOURCE_TYPES, RESOURCES
from tests.support.world import founded

DECISIONS = int(os.environ.get("DIFFERENTIAL_DECISIONS", "6000"))
EXAMPLES = DECISIONS // 14
FEDERATION = {
    "name": "Differential",
    "quorum": 1,
    "attributes": PERSON_TYPES,
    "resource_attributes": RESOURCE_TYPES,
    "organizations": [
        {"id": org, "owners": ["boss"], "managers": ["boss"]} for org in generating.ORGS
    ],
    "services": [
        {"id": name, "org": "north", "actions": [*ACTIONS], "policy": "", "resources": held}
        for name, held in (("shelves", {r: {} for r in RESOURCES}), (generating.SERVICE, {}))
    ],
    "people": [dict(zip(("org", "id"), p.split("/"), strict=True)) for p in PEOPLE],
}


def rules_of(text, charter, service_id):
    """Not validated: the editor would refuse a read without its `has`, but a contract gets them."""
    program = compile_program(parse(text, service_id), charter.schema, service_id)
    return Rules(text, program, HOUR, 0)


async def arrange(world, service_id, policy, requirement, of_people, of_resources):
    charter = world.charter
    offer = Offer(service_id, "", "", ACTIONS, False, False, rules_of(policy, charter, service_id))
    version = charter.service(service_id).version
    await world.enact(lambda _: changes.SetService("north", offer, version), "boss")
    if requirement != charter.requirement.text:
        rules = rules_of(requirement, charter, None)
        await world.enact(lambda c: changes.SetRequirement(rules, c.requirement_version), "boss")
    for org in generating.ORGS:
        revisions = [
            Revision(reference, dict.fromkeys(PERSON_TYPES) | values)
            for reference, values in of_people.items()
            if reference.startswith(org)
        ]
        await world.do("boss", people.revise, revisions)
    if service_id == "shelves":
        edits = {name: dict.fromkeys(RESOURCE_TYPES) | v for name, v in of_resources.items()}
        await world.do("boss", resources.set_resources, "shelves", edits)


def cedar_allows(result):
    return result.allowed and not result.diagnostics.errors


def cedar_verdicts(result):
    """Cedar reports every error and every forbid; the contract stops at the first of them."""
    if cedar_allows(result):
        return {Verdict.ALLOWED}
    forbids = not result.allowed and result.diagnostics.reasons
    found = {Verdict.RULE_FORBIDS} if forbids else set()
    found |= {Verdict.EVALUATION_FAILED} if result.diagnostics.errors else set()
    return found or {Verdict.NO_RULE_PERMITS}


def features_of(policy):
    for node in policy.nodes():
        if isinstance(node, Apply):
            yield node.op
            if node.op is Op.SET and not all(isinstance(m, Literal) for m in node.operands):
                yield "computed set"
        elif isinstance(node, Variable):
            yield node


@pytest.mark.timeout(600 + EXAMPLES)
def test_the_contract_the_explanation_and_cedar_agree(tmp_path, anvil):
    verdicts, errors = Counter(), Counter()
    features, tried, programs = set(), set(), set()

    @generating.seeded(EXAMPLES)
    @given(
        st.sampled_from(("shelves", "shelves", "shelves", generating.SERVICE)),
        generating.policies(),
        st.integers(0, 5).flatmap(lambda n: generating.requirements() if n == 5 else st.just("")),
        st.fixed_dictionaries({p: generating.records(PERSON_TYPES) for p in PEOPLE}),
        st.fixed_dictionaries({r: generating.records(RESOURCE_TYPES) for r in RESOURCES}),
        st.sets(generating.moments, min_size=2, max_size=2),
    )
    def agree(service_id, policy, requirement, of_people, of_resources, moments):
        # Hypothesis often keeps the policy and varies the rest.
        if policy in tried or verdicts.total() >= DECISIONS:
            return
        runner.run(arrange(world, service_id, policy, requirement, of_people, of_resources))
        snapshot = world.snapshot()
        service = snapshot.charter.service(service_id)
        # Cedar is given the values as they were drawn, not as the index gives them back.
        entities = [cedar.entity("Person", *item) for item in of_people.items()]
        entities += [cedar.entity("Resource", *item) for item in of_resources.items()]
        entities.append(cedar.entity("Resource", service_id, {}))
        gate = f"permit (principal, action, resource) when {{ {requirement or 'true'} }};"

        for moment in moments:
            judge = Judge(snapshot, moment)
            cases = product(snapshot.people(), [service], ACTIONS, choices_of(judge, service))
            asks = [Ask(*case) for case in cases]
            questions = [
                cedar.request(a.person.reference, a.action, (a.resource or service).id, moment)
                for a in asks
            ]
            for ask, verdict, by_gate, by_policy in zip(
                asks,
                runner.run(world.preview(asks, moment)),
                cedarpy.is_authorized_batch(questions, gate, entities),
                cedarpy.is_authorized_batch(questions, policy, entities),
                strict=True,
            ):
                judgement = judge.explain(ask)
                assert judgement.verdict is verdict
                assert judgement.policy.verdict in cedar_verdicts(by_policy)
                if cedar_allows(by_gate):
                    assert verdict is judgement.policy.verdict
                    errors.update(
                        "overflow" if "overflow" in error else "missing attribute"
                        for error in by_policy.diagnostics.errors
                    )
                else:
                    assert verdict is judgement.requirement.verdict is Verdict.REQUIREMENT_UNMET
                verdicts[verdict] += 1
        features.update(features_of(parse(policy, service_id).policy))
        tried.add(policy)
        programs.add(service.offer.rules.program)

    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        world = runner.run(stack.enter_async_context(founded(tmp_path, anvil, FEDERATION)))
        try:
            agree()
        finally:
            runner.run(stack.aclose())

    total = verdicts.total()
    print(f"\n{total:,} decisions by {len(programs):,} distinct programs, all in agreement")
    for verdict, count in verdicts.most_common():
        print(f"  {verdict.code:20}{count:8,}")
    print(f"  Errors that Cedar reported: {dict(errors)}")
    assert total >= DECISIONS
    assert len(programs) > DECISIONS / 100
    assert features >= {*Op, *Variable, "computed set"}
    assert min(verdicts[Verdict.ALLOWED], verdicts[Verdict.NO_RULE_PERMITS]) > total / 6
    for rarer in (Verdict.RULE_FORBIDS, Verdict.EVALUATION_FAILED, Verdict.REQUIREMENT_UNMET):
        assert verdicts[rarer] > total / 50
    assert min(errors["overflow"], errors["missing attribute"]) > 0
