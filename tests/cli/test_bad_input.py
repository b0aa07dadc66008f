"""Bad input gets a message that names the cause and the place, and nothing is sent."""

import socket

import pytest

from tests.support.cli import MUSEUMS, Cli

ADD = "people add west/w9 --as west-hr"
MISTYPED = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAeD"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        (f"{ADD} --set grade=high", 2, "grade: “high” is not a whole number"),
        (f"{ADD} --set vetted=01/02/2024", 2, "vetted: “01/02/2024” is not a date"),
        (f"{ADD} --set grad=1", 2, "no “grad” in this federation. Did you mean “grade”?"),
        (f"{ADD} --set job=curater", 2, "job: “curater” is not an allowed value"),
        (f"{ADD} --set grade", 2, "Write NAME=VALUE"),
        (f"{ADD} --set grade=1 --set grade=2", 2, "grade is given twice"),
        (f"{ADD} --ends soon", 2, "The end date “soon”"),
        (f"{ADD} --key {MISTYPED}", 2, f"{MISTYPED} has a wrong checksum"),
        (f"{ADD} --key joel", 2, "already belongs to Joël Marquis"),
        (f"{ADD} --name \udcff", 2, "The name holds"),
        ("people add west/w1 --as west-hr", 2, "Duplicate ID: west/w1"),
        ("people add w9 --as west-hr", 2, "Write ORG/ID"),
        ("people show west/\udcff", 2, "not text in this computer's encoding"),
        ("people add west/w9 --as east-hr", 1, "“east-hr” is not a manager"),
        ("people add west/w9 --as nobody", 2, "no key named “nobody”"),
        ("people set west/w2 --set grade=9 --key joel --as west-hr", 2, "already belongs"),
        ("people set west/w2 --as west-hr", 2, "Say what to change"),
        ("people list --ending-within 99999999999w --org wets", 2, "Did you mean “west”?"),
        ("token request vault --resource amphora --as ines", 2, "Name an action of vault"),
        ("token request vault --action view --as ines", 2, "Name a resource of vault"),
        ("token request --as ines", 2, "either a SERVICE or --general"),
        ("token revoke 99999999999999999999 --as ines", 2, "There is no token"),
        ("token delegate 1 --to west/w1 --for ages --as ines", 2, "--for: “ages”"),
        ("proposal approve 99 --as wanda", 2, "There is no proposal 99"),
        ("proposal approve 2 --as wanda", 1, "no longer open"),
        ("policy restore studio 7 --as wanda", 2, "no version 7. The newest is 1"),
        ("quorum 3 --as wanda", 2, "between 1 and the 2 active"),
        ("quorum 1 --as ines", 1, "not an owner"),
        ("owner remove west wanda --as wanda", 2, "between 1 and 16 owners"),
        ("attribute add rank text --as wanda", 2, "“text” is not a type"),
        ("attribute set job --as wanda", 2, "would change nothing"),
        ("attribute retire grade --as wanda", 2, "west/studio still read"),
        ("requirement set --text 'principal has grad' --as wanda", 2, "--text, line 1"),
        ("service set vault --action view --as elsa", 2, "The policy of vault, line 4"),
        ("explain west/w1 studio --at yesterday", 2, "--at: “yesterday”"),
        ("audit --export missing/audit.csv", 2, "audit.csv cannot be written"),
        ("join https://example.org", 2, "not a Foedus link"),
    ],
)
def test_a_bad_argument(museums, line, code, message):
    before = museums.block()
    assert message in museums.error(line, code=code)
    assert museums.block() == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\npermit (principal, action, resource) when { principal.grade > };", "bad, line 3: "),
        ("permit (principal, action, resource)\nwhen { principal has grad };", "bad, line 2: "),
        ('permit (principal, action, resource)\nwhen { "a" like "*" };', "bad, line 2: "),
        ('{"rules": {\n"r": }}', "bad, line 2, column 6"),
        ('{"rules": {"r": {"attributes": {"user.age": {}}}}}', "bad: rule “r”: “user.age”"),
        (" \n", "bad is empty"),
    ],
)
def test_a_bad_policy_file(museums, content, message):
    before, file = museums.block(), museums.file("bad", content)
    assert message in museums.error("policy set studio --as wanda", file)
    assert message in museums.error("policy preview studio", file)
    assert museums.block() == before


@pytest.mark.parametrize(
    ("good", "bad", "message"),
    [
        ("quorum = 2", "quorum = ", "is not valid TOML: Invalid value (at line 3"),
        ("grade = 3,", 'grade = "3a",', "person #3 (west/w2): grade: “3a” is not a whole"),
        ("grade = 3,", "grad = 3,", "person #3 (west/w2): Unknown attribute"),
        ('id = "w2"', 'id = "w1"', "person #3 (west/w1): Duplicate ID"),
        ('["wanda"]', f'["{MISTYPED}"]', "organization “west”: The address 0x5aAe"),
    ],
)
def test_a_bad_federation_file(museums, good, bad, message):
    text = MUSEUMS.read_text(encoding="utf-8").replace(good, bad)
    before, file = museums.block(), museums.file("bad.toml", text)
    for line in (f"found --new --rpc {museums.anvil.url}", "plan", "apply --all-keys"):
        said = museums.error(line, file)
        assert said.startswith("bad.toml")
        assert message in said
    assert museums.block() == before


def test_a_wrong_passphrase(museums):
    before = museums.block()
    museums.passphrase_file = museums.file("wrong.txt", "guess")
    assert "wrong.txt does not open the key “west-hr”" in museums.error(ADD)
    assert museums.block() == before


def test_a_wrong_passphrase_for_a_later_key_stops_the_first_step_too(museums):
    usual, museums.passphrase_file = museums.passphrase_file, museums.file("other", "other")
    museums.keys("late")
    museums.passphrase_file = usual
    text = MUSEUMS.read_text(encoding="utf-8").replace('["west-hr"]', '["late"]')
    before, file = museums.block(), museums.file("late.toml", text)
    for line in (f"found --rpc {museums.anvil.url}", "apply --all-keys"):
        assert "does not open the key “late”" in museums.error(line, file)
    assert museums.block() == before


def test_a_node_that_is_down(museums):
    # A port that is bound but not listening refuses, and cannot be anyone else's.
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{ours.getsockname()[1]}"
        assert place in museums.error("found --rpc", f"http://{place}", MUSEUMS, code=3)


def test_a_node_that_has_gone_down(start_anvil, tmp_path):
    node = start_anvil()
    cli = Cli(tmp_path / "other", node)
    cli.keys("solo")
    cli.found(cli.file("f.json", {"name": "F", "organizations": [{"id": "a", "owners": ["solo"]}]}))
    node.stop()
    for line in ("people list", "manager add a solo"):
        assert f"127.0.0.1:{node.port}" in cli.error(line, code=3)
    assert cli("federation link")["name"] == "F"
