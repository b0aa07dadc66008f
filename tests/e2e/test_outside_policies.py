"""Policies that other people wrote, with the decisions that they published."""

import itertools
import json

import pytest

from tests.support.cli import Cli


@pytest.mark.parametrize(
    ("study", "requests", "permitted"), [("university", 6732, 168), ("healthcare", 1008, 43)]
)
def test_the_contract_decides_a_case_study_as_published(
    shared_data, anvil, tmp_path, study, requests, permitted
):
    file = shared_data / "case-studies" / f"{study}.json"
    written = json.loads(file.read_text())
    (service,) = written["services"]
    ids = [person["id"] for person in written["people"]]
    cases = list(itertools.product(ids, service["resources"], service["actions"]))
    lines = file.with_suffix(".permitted.txt").read_text().splitlines()
    published = {tuple(line.split(", ")) for line in lines if line}
    assert (len(cases), len(published)) == (requests, permitted)

    cli = Cli(tmp_path, anvil)
    cli.keys("owner", "manager")
    cli.found(file)
    questions = [{"person": f"main/{p}", "resource": r, "action": a} for p, r, a in cases]
    before = cli.block()
    answers = cli("check", service["id"], cli.file("questions.json", questions))
    assert {case for case, one in zip(cases, answers, strict=True) if one["allowed"]} == published
    assert {answer["verdict"] for answer in answers} == {"allowed", "no_rule_permits"}
    assert cli.block() == before


def test_the_fabric_sample_permits_its_subject_and_resource(shared_data, anvil, tmp_path):
    sample = shared_data / "fabric-policy"
    subject = json.loads((sample / "subject.json").read_text())["user"]
    group = json.loads((sample / "resource.json").read_text())["group"]
    others = {
        "inactive": subject | {"active": False},
        "young": subject | {"dob": "2020-01-01"},
        "banned": subject | {"banCount": 2},
        "stranger": subject | {"group": 13},
        "unknown": subject | {"banCount": None},
    }
    types = {"active": "boolean", "dob": "date", "banCount": "integer", "group": "integer"}
    federation = {
        "name": "Groups",
        "attributes": types | {"department": "string"},
        "resource_attributes": {"id": "integer"},
        "organizations": [{"id": "main", "owners": ["one"], "managers": ["one"]}],
        "services": [
            {
                "id": "groups",
                "org": "main",
                "actions": ["administer"],
                "policy": "forbid (principal, action, resource);",
                "resources": {"group": group},
            }
        ],
        "people": [
            {"org": "main", "id": "subject", "key": "one", "attributes": subject},
            *({"org": "main", "id": name, "attributes": them} for name, them in others.items()),
        ],
    }
    cli = Cli(tmp_path, anvil)
    cli.keys("one")
    cli.found(cli.file("groups.json", federation))
    assert cli("policy set groups", sample / "policy.json")["applied"]
    assert cli("token request groups --resource group")["allowed"]
    questions = [{"person": f"main/{name}", "resource": "group"} for name in others]
    answers = cli("check groups", cli.file("questions.json", questions))
    assert [answer["verdict"] for answer in answers] == ["no_rule_permits"] * len(others)
