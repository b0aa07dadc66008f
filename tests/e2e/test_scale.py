"""A federation ten times the size of the case studies, held against the Cedar engine."""

import json
import random

import cedarpy

from tests.support.cli import Cli

ACTIONS = [f"action{n}" for n in range(10)]
TOPICS = [f"topic-{n:03}" for n in range(400)]
UNITS = [f"unit-{n:02}" for n in range(60)]
KINDS = [f"kind-{n}" for n in range(10)]
HOLDERS = [f"holder{n}" for n in range(4)]


def rule(dice, number):
    effect = "forbid" if number % 20 == 19 else "permit"
    conditions = [
        f'resource has kind && resource.kind == "{KINDS[number // 10]}"',
        f"principal has level && principal.level >= {dice.randrange(6)}",
        dice.choice(
            [
                "principal has topics && resource has topics && "
                "principal.topics.containsAny(resource.topics)",
                "principal has topics && resource has topic && "
                "principal.topics.contains(resource.topic)",
                "principal has unit && resource has unit && principal.unit != resource.unit",
            ]
        ),
    ]
    if number % 10 == 3:
        listed = json.dumps(dice.sample(UNITS, 40))
        conditions.append(f"principal has unit && {listed}.contains(principal.unit)")
    actions = ", ".join(f'Action::"{action}"' for action in dice.sample(ACTIONS, 2))
    body = " &&\n  ".join(conditions)
    return f"{effect} (principal, action in [{actions}], resource)\nwhen {{\n  {body}\n}};\n"


def test_the_contract_agrees_with_cedar_at_ten_times_the_size(anvil, tmp_path):
    dice = random.Random(7)

    def record(**values):
        values |= {"unit": dice.choice(UNITS), "topics": dice.sample(TOPICS, 40)}
        return {name: value for name, value in values.items() if dice.random() > 0.03}

    people = {f"p{n}": record(level=dice.randrange(8)) for n in range(500)}
    resources = {
        f"r{n}": record(kind=dice.choice(KINDS), topic=dice.choice(TOPICS)) for n in range(300)
    }
    policy = "\n".join(rule(dice, number) for number in range(100))
    keys = dict(zip(people, HOLDERS, strict=False))
    common = {"unit": "string", "topics": "set"}
    federation = {
        "name": "Large",
        "attributes": common | {"level": "integer"},
        "resource_attributes": common | {"kind": "string", "topic": "string"},
        "organizations": [{"id": "big", "owners": ["boss"], "managers": ["boss"]}],
        "services": [
            {"id": "s", "org": "big", "actions": ACTIONS, "policy": policy, "resources": resources}
        ],
        "people": [
            {"org": "big", "id": name, "key": keys.get(name), "attributes": values}
            for name, values in people.items()
        ],
    }
    cli = Cli(tmp_path, anvil)
    cli.keys("boss", *HOLDERS)
    assert cli.found(cli.file("large.json", federation))["waiting"] == []

    def sample(among, count):
        return [
            (dice.choice(among), dice.choice(ACTIONS), dice.choice([*resources]))
            for _ in range(count)
        ]

    cases = sample([*keys], 100) + sample([*people], 500)
    entities = [
        {"uid": {"type": kind, "id": name}, "attrs": values, "parents": []}
        for kind, records in (("Person", people), ("Resource", resources))
        for name, values in records.items()
    ]
    requests = [
        {"principal": f'Person::"{p}"', "action": f'Action::"{a}"', "resource": f'Resource::"{r}"'}
        for p, a, r in cases
    ]
    expected = [one.allowed for one in cedarpy.is_authorized_batch(requests, policy, entities)]
    questions = [{"person": f"big/{p}", "action": a, "resource": r} for p, a, r in cases]
    answers = cli("check s", cli.file("questions.json", questions))
    assert [answer["allowed"] for answer in answers] == expected
    assert 120 < sum(expected) < 480
    assert "rule_forbids" in {answer["verdict"] for answer in answers}

    for outcome in (True, False):
        chosen = [c for c, e in zip(cases[:100], expected, strict=False) if e is outcome][:4]
        assert len(chosen) == 4
        for person, action, resource in chosen:
            line = f"token request s --action {action} --resource {resource} --as {keys[person]}"
            assert cli(line, code=int(not outcome))["allowed"] is outcome
