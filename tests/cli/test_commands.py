"""What the commands do and the JSON that they print, beyond what the tour shows."""

import csv
import re

from tests.support.cli import MUSEUMS, Cli


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_people_list_gives_each_type_its_json_form(museums):
    assert museums.person("east/e1") == {
        "person": "east/e1",
        "status": "active",
        "attributes": {
            "job": "curator",
            "grade": 4,
            "share": "0.8",
            "insured": True,
            "vetted": "2024-02-29",
            "periods": ["roman"],
        },
        "name": "Ines Vauclair",
        "key": museums.address("ines"),
        "ends": None,
        "until": {},
    }


def test_people_list_filters(museums):
    def listed(filters):
        return [one["person"] for one in museums(f"people list {filters}")]

    assert listed("--org west") == ["west/w1", "west/w2"]
    assert listed("--status invited") == listed("--search restorer") == ["west/w2"]
    assert listed("--ending-within 9000w") == listed("--search joël") == ["west/w1"]
    assert listed("--ending-within 30d") == []


def test_an_empty_value_removes_but_empties_a_set(museums):
    museums("people add west/w9 --set 'periods=b, a' --set grade= --set share=1.5 --as west-hr")
    assert museums.person("west/w9")["attributes"] == {"periods": ["a", "b"], "share": "1.5"}
    museums("people set west/w9 --set periods= --set share= --as west-hr")
    assert museums.person("west/w9")["attributes"] == {"periods": []}
    museums("people set west/w9 --unset periods --as west-hr")
    assert museums.person("west/w9")["attributes"] == {}


def test_people_set_changes_everything_at_once(museums):
    museums("people set west/w1 --set grade=3 --ends never --name Jo --key spare --as west-hr")
    now = museums.person("west/w1")
    assert (now["attributes"]["grade"], now["ends"], now["name"]) == (3, None, "Jo")
    assert museums("token request studio --as spare")["allowed"]
    assert not museums("token request studio --as joel", code=1)["allowed"]


def test_a_revoked_id_is_used_again_only_on_purpose(museums):
    museums("people revoke west/w1 west/w2 --as west-hr")
    assert "was revoked" in museums.error("people add west/w1 --key spare --as west-hr")
    museums("people add west/w1 --key spare --returning --as west-hr")
    assert museums.person("west/w1")["status"] == "active"


def test_an_invitation_is_claimed_once_from_another_home(museums, tmp_path):
    link = museums("people invite west/w2 --as west-hr")["link"]
    theirs = Cli(tmp_path / "theirs", museums.anvil)
    waiting = theirs("join", link)
    assert not waiting["claimed"]
    assert "foedus key new NAME" in waiting["invitation"]

    theirs.keys("mine")
    assert theirs.run("join", link).code == 2, "a claim is signed, so it is confirmed"
    assert theirs("join", link)["claimed"]
    theirs.keys("second")
    assert theirs("token request studio")["allowed"]
    assert theirs("join", link)["claimed"]
    assert "already been used" in theirs.error("join --as second", link, code=1)


def test_a_general_token_opens_only_what_accepts_it(museums):
    token = museums("token request --general --as ines")["token"]
    assert museums("access --service cafe --as ines", token)["allowed"]
    refused = museums("access --service studio --as ines", token, code=1)
    assert refused["verdict"] == "general_not_accepted"
    assert "Name the service" in museums.error("access --as ines", token)


def test_access_can_name_another_target_of_the_tokens_service(museums):
    token = museums("token request vault --action view --resource amphora --as joel")["token"]
    assert museums("access --action view --as joel", token)["allowed"]
    refused = museums("access --resource psalter --as joel", token, code=1)
    assert refused["verdict"] == "wrong_target"


def test_a_refused_delegation_has_a_reason_and_no_token(museums):
    token = museums("token request studio --as ines")["token"]
    refused = museums("token delegate --to west/w2 --as ines", token, code=1)
    assert (refused["allowed"], refused["token"]) == (False, None)
    assert "w2 is invited" in refused["reason"]


def test_token_list_is_the_acting_keys_unless_told_otherwise(museums):
    hers = museums("token request studio --as ines")["token"]
    his = museums("token delegate --to west/w1 --as ines", hers)["token"]
    museums("token revoke --as ines", his)

    def listed(options):
        return [one["token"] for one in museums(f"token list {options}")]

    assert listed("") == listed("--as ines --all") == listed("--service studio") == [his, hers]
    assert listed("--as ines") == listed("--live") == [hers]
    assert listed("--person west/w1") == [his]


def test_a_preview_needs_no_key_and_names_those_who_then_lose(museums, tmp_path):
    token = museums("token request studio --as ines")["token"]
    auditor = Cli(tmp_path / "auditor")
    auditor("join", museums("federation link")["link"])
    policy = (
        "permit (principal, action, resource) when { principal has grade && principal.grade < 4 };"
    )
    file = museums.file("juniors.cedar", policy)
    seen = auditor("policy preview studio", file)
    assert [shift["person"] for shift in seen["gains"]] == ["west/w1"]
    assert [shift["person"] for shift in seen["losses"]] == ["east/e1"]
    assert (seen["stale_tokens"], seen["lost_tokens"]) == (1, 1)
    assert f"+ {policy}" in seen["cedar_diff"]

    assert museums("policy set studio --as wanda", file) | {"status": ""} == {
        "proposal": 5,
        "applied": True,
        "stage": "applied",
        "status": "",
    }
    assert [one["person"] for one in auditor("service who studio")] == ["west/w1", "west/w2"]
    assert museums("access --as ines", token, code=1)["verdict"] == "token_stale"
    assert "grade is 4" in museums("token refresh --as ines", token, code=1)["reason"]


def test_a_delayed_proposal_is_applied_by_any_key_once_it_is_ready(museums):
    museums.enact("delay 1h", "wanda", "elsa", "emil")
    standing = museums("service set studio --name Atelier --as wanda")
    assert (standing["applied"], standing["stage"]) == (False, "scheduled")
    assert "cannot be applied yet" in museums.error("proposal apply 6 --as joel", code=1)
    museums.anvil.rpc("anvil_mine", 2, 3601)
    assert museums("proposal apply 6 --as joel")["applied"]
    assert museums("service show studio")["name"] == "Atelier"


def test_status_names_what_waits_for_the_key(museums):
    museums("quorum 1 --as wanda")
    assert museums("status --as elsa")["awaiting"] == [5]
    assert museums("status --as wanda")["awaiting"] == []


def test_check_and_explain_can_look_ahead(museums):
    file = museums.file("ask.json", [{"person": "west/w1"}])
    for options, verdict in (("", "allowed"), ("--at 2091-06-01", "membership_ended")):
        assert museums(f"check cafe {options}", file)[0]["verdict"] == verdict
        assert museums(f"explain west/w1 cafe {options}")["verdict"] == verdict


def test_explain_gives_each_condition_and_what_would_have_to_change(museums):
    seen = museums("explain west/w1 studio")
    assert [rule["holds"] for rule in seen["requirement"] + seen["policy"]] == [True, False]
    assert "is 2" in seen["policy"][0]["conditions"][0]["actual"]
    assert "at least 3" in seen["remedies"][0]


def test_lists_export_as_csv(museums):
    museums("service who vault --export who.csv")
    assert [tuple(row.values()) for row in rows_of(museums.folder / "who.csv")][-2:] == [
        ("west/w1", "Joël Marquis", "view", "amphora"),
        ("west/w1", "Joël Marquis", "view", "psalter"),
    ]
    museums("people can-use west/w2 --export can.csv")
    usable = {row["Service"]: row["Usable"] for row in rows_of(museums.folder / "can.csv")}
    assert usable == {"west/cafe": "yes", "west/studio": "yes", "east/vault": "no"}
    events = museums("audit")
    assert museums("audit --export audit.csv")["events"] == len(events)
    assert [r["event"] for r in rows_of(museums.folder / "audit.csv")[1:]] == [
        e["event"] for e in events
    ]


def test_audit_fields_and_filters(museums):
    museums("token request studio --as ines")
    refusal = museums("token request studio --as joel", code=1)
    events = museums("audit")
    assert [event["block"] for event in events] == sorted(event["block"] for event in events)
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", e["time"]) for e in events)
    assert [(e["event"], e["allowed"]) for e in events if "allowed" in e] == [
        ("TokenIssued", True),
        ("RequestRefused", False),
    ]
    issued, refused = events[-2:]
    assert (refused["actor"], refused["block"]) == (museums.address("joel"), museums.block())
    assert (refused["transaction"], refused["reason"]) == (
        refusal["transaction"],
        refusal["reason"],
    )
    assert museums("audit --refused") == museums("audit --last 1") == [refused]
    why = museums("audit why", issued["id"])
    assert (why["allowed"], why["policy_version"]) == (True, 1)
    assert "Their attributes then" in museums.run("audit why", refused["transaction"]).out
    could = museums("audit who studio --on", issued["time"])
    assert next(one for one in could if one["person"] == "east/e1")["tokens"] == [1]
    assert museums("audit --allowed") == museums("audit --token 1") == [issued]
    assert museums("audit --topic tokens --service studio") == [issued, refused]
    assert museums("audit --topic tokens --search ines") == [issued]
    assert museums("audit --since 2090-01-01") == museums("audit --until 2001-01-01") == []


def test_an_export_shows_no_difference_until_it_is_edited(museums):
    for name in ("now.json", "now.toml"):
        museums("federation export", name)
        assert museums("plan --prune", name) == []
    text = (museums.folder / "now.toml").read_text(encoding="utf-8")
    museums.file("now.toml", text.replace('name = "The vault"', 'name = "Strongroom"'))
    (step,) = museums("plan now.toml")
    assert any(line.startswith("+") and "Strongroom" in line for line in step["diff"])

    assert "owner's or a manager's key" in museums.error("apply now.toml --as ines", code=1)
    (proposed,) = museums("apply now.toml --note Renamed --as elsa")["done"]
    assert museums("proposal show", proposed["proposal"])["note"] == "Renamed"
    assert museums("apply now.toml --as elsa") == {
        "done": [],
        "waiting": [f"{step['title']}. Proposal 5: Waiting for 1 more owner of East Museum."],
    }
    assert museums("apply now.toml --as emil")["done"][0]["applied"]
    assert museums("plan now.toml") == []


def test_found_again_signs_nothing_and_new_founds_another(museums):
    first, before = museums("federation link")["link"], museums.block()
    again = museums.run("found --rpc", museums.anvil.url, MUSEUMS)
    assert (again.code, museums.block()) == (0, before)
    assert first in again.out

    assert museums.found(MUSEUMS, "--new")["link"] != first
    assert "Several federations" in museums.error("federation use 'Musées du Léman'")
    assert museums("federation use", museums("federation list")[1]["id"])["link"] == first
