"""Every command that only reads, as text and as JSON, over the hostile history."""

import csv
import json

import pytest

from foedus.model.text import is_plain
from foedus.model.times import iso_time
from tests.support.cli import Cli
from tests.support.hostile import FLOOD, LIE
from tests.support.world import NOON, PASSPHRASE

SERVICES = ("south/charts", "lying", "deep", "posing", "secret", "tall", "probing", "odd", "labs")
READING = (
    *("status", "whoami --as ada", "charter show", "org list", "attribute list"),
    *("requirement show", "requirement history", "service list --all", "resource list labs"),
    *(f"service show {one}" for one in SERVICES),
    *(f"policy history {one}" for one in ("lying", "tall", "odd")),
    *("policy show lying", "service who odd", "service who lying", "service who probing"),
    *("people list", "people ending", "people show south/m1", "people show south/../north/n1"),
    *("people can-use north/n1", "explain south/m1 lying", "explain north/n1 probing"),
    *("token list --all", "token list --as ada", "token show 2", "endorsement list south/m1"),
    *("approval list --all", "approval list --as bo", "approval show 2", "approval show 3"),
    *("workflow list --all", "workflow runs", "workflow show south/round", "workflow show false"),
    *("workflow plan south/round", *(f"workflow status {run}" for run in range(1, 6))),
    *("proposal list", "timestamp list", "review list south", "sealed status", "names list"),
    *("audit findings", f"audit who odd --on {iso_time(NOON)}", "federation export"),
)


@pytest.fixture
def cli(folder):
    made = Cli(folder.parent)
    made.passphrase_file = made.file("passphrase", PASSPHRASE)
    return made


def shown(cli, line):
    """Gives the JSON, once both forms have been found harmless."""
    as_text, as_json = cli.run(line), cli.run(f"--json {line}")
    for ran in (as_text, as_json):
        assert ran.code in (0, 1), (line, ran.err)
        assert LIE not in ran.out + ran.err, line
        assert all(is_plain(one) for one in (ran.out + ran.err).split("\n")), line
    return json.loads(as_json.out)


def test_every_reading_command_answers_plainly(cli, history):
    flawed = (f"proposal show {number}" for number in history.proposals.values())
    answers = {line: shown(cli, line) for line in (*READING, *flawed)}
    assert len(answers["proposal list"]) > FLOOD < len(answers["approval list --all"])


def test_the_trail_is_explained_exported_and_verified(cli):
    trail = shown(cli, "audit --details")
    refusals = {
        (one["event"], one["sentence"]): one for one in trail if one.get("allowed") is False
    }
    assert len(refusals) > 10
    for one in refusals.values():
        assert cli(f"audit why {one['id']}")["allowed"] is False

    for name in ("trail.csv", "trail.jsonl", "trail.pdf"):
        assert cli("audit --export", name)["events"] == len(trail)
    with (cli.folder / "trail.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]
    cli("audit verify trail.jsonl")


def test_the_federation_is_exported_without_what_a_file_cannot_hold(cli):
    ran = cli.run("federation export live.toml")
    assert "The service south/lying is left out" in ran.err
    assert "north/" not in ran.err.replace("../north/", "")
    # The key that South published cannot be encrypted for.
    steps = [step["title"] for step in cli("plan live.toml")]
    assert steps == ["Publish the audit key of South Clinic"]
