"""Sealed attributes from the command line, on two computers."""

import shutil
import tomllib

from tests.support.cli import Cli
from tests.support.leaks import files_holding
from tests.support.sealed import policy

SECRET = "umbra-nightjar"
CLEARED = policy('principal has clearance && !["none", "low"].contains(principal.clearance)')


def test_from_declaring_an_attribute_to_auditing_it(museums, tmp_path):
    cli = museums
    cli.enact("attribute add clearance string --sealed --as elsa", "elsa", "emil", "wanda")
    other = Cli(tmp_path / "other", cli.anvil)
    shutil.copytree(cli.home, other.home)
    assert cli("attribute list")[0]["sealed"] is False
    assert "is sealed" in cli.error(
        "policy set studio",
        cli.file(
            "bad.cedar", policy("principal has clearance && principal.clearance == principal.org")
        ),
        "--as",
        "wanda",
    )
    assert cli("policy set studio", cli.file("p.cedar", CLEARED), "--as", "wanda")["applied"]
    assert cli("sealed publish-key --as wanda")["changed"] is False

    adding = f"people add west/w3 --key spare --set insured=yes --set clearance={SECRET}"
    ran = cli.run(f"{adding} --as west-hr", stdin="y\n")
    assert ran.err.count("Sign and send this?") == 1
    assert "Each result is public for ever" in ran.err
    assert other("token request studio --as spare")["allowed"]
    assert list(cli.person("west/w3")["attributes"]["clearance"]) == ["sealed"]
    assert cli("people show west/w3 --reveal")["attributes"]["clearance"] == SECRET
    (answer,) = other("check studio", other.file("q.json", [{"person": "west/w3"}]))
    assert answer["allowed"]
    assert "clearance is sealed, and their organization states" in answer["reason"]
    assert "public statements are known" in other.run("service who studio").err

    # The other computer lacks the value, and can still change the rest.
    assert other("people set west/w3 --set grade=2 --as west-hr")["changed"]
    assert other("token request studio --as spare")["allowed"]
    warnings = other("sealed renew --within 100d --as west-hr")["warnings"]
    assert "This computer has no sealed value" in warnings[0]
    assert files_holding(other.home, SECRET) == []
    shared = cli("names share names.age --org west --as west-hr")
    password = other.file("password", shared["password"])
    other("names receive --as west-hr", cli.folder / "names.age", "--password-file", password)
    assert not other(f"people set west/w3 --set clearance={SECRET} --as west-hr")["changed"]
    assert other("sealed renew --within 100d --for 200d --as west-hr")["changed"]
    assert files_holding(other.home, SECRET) == ["home.db"]
    other("names erase west/w3")
    assert files_holding(other.home, SECRET) == []

    # A list and a federation file, each given twice.
    listing = cli.file("staff.csv", f"id,insured,clearance\nw4,yes,{SECRET}\nw5,yes,low\n")
    importing = f"people import {listing.name} --org west --as west-hr"
    ran = cli.run(f"{importing} --yes")
    assert "Sealed (results of tests are public" in ran.out + ran.err
    assert SECRET not in ran.out + ran.err
    assert cli(importing)["unchanged"] == 2
    exported = cli.run("federation export").out
    assert SECRET not in exported
    assert cli("plan", cli.file("same.toml", exported)) == []
    raised = tomllib.loads(exported)
    raised["people"][-1]["attributes"]["clearance"] = SECRET
    (step,) = cli("plan", cli.file("raised.json", raised))
    assert step["diff"] == ["  west/w5: clearance: sealed → sealed anew"]
    assert cli("apply raised.json --as west-hr")["waiting"] == []
    assert cli("explain west/w5 studio")["allowed"]

    # The private way.
    cli("sealed private west --as west-hr")
    cli("people set west/w1 --set clearance=high --as west-hr")
    assert cli("sealed status")["due"]["west"]["hand_over"] == ["west/w1"]
    assert other("token request studio --as joel", code=1)["allowed"] is False
    cli("sealed hand-over west/w1 joel.json --as west-hr")
    assert "not a file of statements" in other.error("sealed receive", password.with_name("q.json"))
    assert other("sealed receive", cli.folder / "joel.json")["statements"] == 1
    assert other("token request studio --as joel")["allowed"]

    found = other("sealed audit --sample 4 --as wanda")
    assert (found["statements"], found["checked"], found["false"]) == (6, 4, [])
    assert "at least one" in cli.error("sealed audit --sample 0 --as wanda")
    assert "owners" in cli.error("sealed audit --as joel", code=1)
    assert [org["false_statements"] for org in cli("org list")] == [{}, {}]
