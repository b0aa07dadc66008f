"""Approvals from the command line."""

import json

APPROVALS = """
approval_time_limit = "3d"

[[approvals]]
name = "A colleague from the west"
who = 'principal.org == "west"'
"""


def test_a_request_is_asked_approved_and_spent(museums):
    museums.file("approvals.toml", APPROVALS)
    museums.enact("service set studio --approvals approvals.toml --any-delegate", "wanda")
    assert "change nothing" in museums.error(
        "service set studio --approvals approvals.toml --as wanda"
    )
    assert "within 3 days" in museums.run("service show studio").out

    asked = museums.run("token request studio --reason 'For a loan' --as ines --yes --json")
    assert asked.code == 1
    assert {"allowed": False, "token": None, "request": 1}.items() <= json.loads(asked.out).items()
    assert museums("approval list --as ines") == []
    assert museums("approval list --mine --as ines")[0]["next"] == ["A colleague from the west"]
    assert museums("approval list --as joel")[0]["reason"] == "For a loan"
    assert "It is the turn of Joël Marquis (west/w1)." in museums.run("approval show 1").out
    own = museums.run("approval approve 1 --as ines --yes")
    assert (own.code, own.out.strip()) == (
        1,
        "Refused. Nobody can approve or reject their own request.",
    )
    assert "not the turn" in museums.error("approval approve 1 --step Boss --as joel")
    assert museums("approval approve 1 --as joel")["reason"].startswith("Approved.")
    assert museums("token request studio --as ines")["token"] == 1

    for number, ending in ((2, "reject 2 --reason No --as joel"), (3, "withdraw 3 --as ines")):
        assert (
            f"Request {number}: Waiting" in museums.run("token request studio --as ines --yes").out
        )
        museums(f"approval {ending}")
    statuses = [one["status"] for one in museums("approval list --all")]
    assert statuses == ["withdrawn", "rejected", "used"]

    museums.enact("service set studio --no-approvals", "wanda")
    assert museums("token request studio --as ines")["allowed"]


def test_a_bad_file_of_approvals_names_its_fault(museums):
    for text, message in (
        ("approvals = []", "lists no approvals"),
        (APPROVALS.replace("who", "whom"), "whom"),
        (APPROVALS.replace("3d", "soon"), "soon"),
        (APPROVALS.replace("principal.org", "principal.orgg"), "“A colleague from the west”: "),
    ):
        museums.file("bad.toml", text)
        assert message in museums.error(
            "service set studio --approvals bad.toml --any-delegate --as wanda"
        )
