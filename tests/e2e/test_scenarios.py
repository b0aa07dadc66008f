"""The four scenarios of the federation paper, on its library example and a real node."""

from tests.support.cli import Cli


def test_request_access_delegate_and_revoke(shared_data, anvil, tmp_path):
    cli = Cli(tmp_path, anvil)
    cli.keys("north-owner", "north-manager", "south-owner", "south-manager", "reader", "friend")
    founded = cli.found(shared_data / "library.toml")
    assert (founded["waiting"], founded["differing"]) == ([], [])

    # Scenario 1: a token is issued to those whose attributes meet the conditions.
    issued = cli("--as reader token request catalog --resource r001")
    token = issued["token"]
    assert (issued["allowed"], type(token)) == (True, int)
    refused = cli("--as reader token request catalog --resource r002", code=1)
    assert (refused["allowed"], refused["token"]) == (False, None)
    assert "libraryGroup is 12" in refused["reason"]
    assert not cli("--as friend token request catalog --resource r001", code=1)["allowed"]

    # Scenario 3: each access is checked against the token and its holder.
    assert cli("--as reader access", token)["allowed"]
    assert cli("--as friend access", token, code=1)["verdict"] == "not_holder"

    # Scenario 4: a delegate needs no library group of their own, and cannot pass it on.
    cli("--as north-manager people add north/n001 --key friend --set status=true")
    child = cli("--as reader token delegate --to north/n001", token)["token"]
    assert cli("--as friend access", child)["allowed"]
    assert not cli("--as friend token delegate --to south/s001", child, code=1)["allowed"]
    cli("--as reader token revoke", child)
    assert cli("--as friend access", child, code=1)["verdict"] == "token_revoked"
    child = cli("--as reader token delegate --to north/n001", token)["token"]

    # Scenario 2: revoking a person ends their tokens and those that they gave.
    cli.error("--as north-manager people revoke south/s001", code=1)
    cli("--as south-manager people revoke south/s001")
    assert cli("--as reader access", token, code=1)["verdict"] == "person_revoked"
    assert cli("--as friend access", child, code=1)["verdict"] == "person_revoked"
    assert not cli("--as reader token request catalog --resource r001", code=1)["allowed"]

    uses = [event["allowed"] for event in cli("audit") if event["event"] == "AccessDecided"]
    assert uses == [True, False, True, False, False, False]


def test_a_token_expires(museums):
    token = museums("token request studio --as ines")["token"]
    museums.anvil.rpc("anvil_mine", 2, 2 * 3600 + 1)
    assert museums("token show", token)["status"] == "expired"
    assert museums("access --as ines", token, code=1)["verdict"] == "token_expired"
