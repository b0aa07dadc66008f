"""Several homes, processes and kinds of network around one federation."""

import json
import time

import pytest

from foedus.chain.abi import NAMES
from tests.support.cli import MUSEUM_KEYS, MUSEUMS, Cli

_LOCAL = ("name", "actor_name", "sentence", "reason")


def shared_state(cli):
    """All but the names, which stay on the computer where they were typed."""
    lists = [cli(line) for line in ("people list", "audit", "token list --all", "proposal list")]
    without_names = [
        [{k: v for k, v in row.items() if k not in _LOCAL} for row in x] for x in lists
    ]
    return without_names, cli("federation export")


@pytest.mark.parametrize("network", ["anvil", "sandbox"])
def test_a_second_home_sees_the_same_state(request, tmp_path, network):
    if network == "anvil":
        first = request.getfixturevalue("museums")
    else:
        first = Cli(tmp_path / "first")
        first.keys(*MUSEUM_KEYS)
        first.found(MUSEUMS)
    token = first("token request studio --as ines")["token"]
    second = Cli(tmp_path / "second")
    assert second.run("join", first("federation link")["link"]).code == 0
    first("token delegate --to west/w1 --as ines", token)
    first("people revoke east/e1 --as east-hr")

    assert shared_state(second) == shared_state(first)
    assert [one["status"] for one in second("token list")] == ["revoked", "revoked"]
    assert "Vauclair" in json.dumps(first("audit"))
    assert "Vauclair" not in json.dumps([second("audit"), second("people list")])


def test_two_founders_each_sign_from_their_own_home(anvil, tmp_path):
    east, west = Cli(tmp_path / "east", anvil), Cli(tmp_path / "west", anvil)
    text = MUSEUMS.read_text(encoding="utf-8")
    keys = east.keys("elsa", "emil", "east-hr", "ines") | west.keys("wanda", "west-hr", "joel")
    for name, address in keys.items():
        text = text.replace(f'"{name}"', f'"{address}"')
    file = east.file("museums.toml", text)

    begun = east.found(file)
    assert "Waiting for Musée de l’Ouest" in begun["waiting"][0]
    assert "not in force" in east.error("token request vault --as ines", code=1)

    assert west("join", begun["link"])["in_force"] is False
    assert west("charter show")["waiting"] == ["west"]
    assert keys["elsa"] in west.run("charter show").out
    west.error("charter sign --as joel", code=1)
    assert west("charter sign --as wanda")["applied"]

    resumed = east.found(file)
    assert resumed["link"] == begun["link"]
    assert [step.partition(".")[0] for step in resumed["waiting"]] == [
        "Offer the service studio",
        "Offer the service cafe",
        "Enroll 2 people in west",
    ]
    assert west.found(file) == begun | {"waiting": []}
    assert west("token request vault --action view --resource psalter --as joel")["allowed"]


def test_a_founding_that_is_killed_resumes_and_creates_nothing_twice(anvil, tmp_path):
    cli = Cli(tmp_path, anvil)
    deployer = cli.keys(*MUSEUM_KEYS)["elsa"]

    def sent(block):
        return int(anvil.rpc("eth_getTransactionCount", deployer, block), 16)

    anvil.rpc("evm_setAutomine", False)
    with cli.start("found --yes --rpc", anvil.url, MUSEUMS) as process:
        for created in range(3):
            anvil.rpc("evm_mine")
            while sent("pending") == created and process.poll() is None:
                time.sleep(0.02)
        process.kill()
    assert (sent("latest"), sent("pending")) == (2, 3)
    assert cli("federation list") == []

    anvil.rpc("evm_setAutomine", True)
    anvil.rpc("evm_mine")
    assert cli.found(MUSEUMS)["waiting"] == []
    blocks = (anvil.rpc("eth_getBlockByNumber", hex(n), True) for n in range(cli.block() + 1))
    assert sum(tx["to"] is None for block in blocks for tx in block["transactions"]) == len(NAMES)
    assert Cli(tmp_path / "second")("join", cli("federation link")["link"])["in_force"]


def test_two_processes_sending_from_one_key_each_land_once(museums):
    manager = museums.address("west-hr")
    before = int(museums.anvil.rpc("eth_getTransactionCount", manager, "latest"), 16)
    processes = [museums.start(f"people add west/p{n} --as west-hr --json") for n in (1, 2)]
    # Both have prepared, and wait at the question, before either is let go.
    for process in processes:
        while "Signed with" not in (process.stderr.readline() or pytest.fail("it ended early")):
            pass
    for process in processes:
        process.stdin.write("y\n")
        process.stdin.flush()
    assert [json.loads(p.communicate(timeout=120)[0])["changed"] for p in processes] == [True] * 2
    enrolled = [event["person"] for event in museums("audit --topic people")][3:]
    assert sorted(enrolled) == ["west/p1", "west/p2"]
    assert int(museums.anvil.rpc("eth_getTransactionCount", manager, "latest"), 16) == before + 2


def test_a_network_without_fees_needs_no_ether(start_anvil, tmp_path):
    node = start_anvil("--base-fee", "0", "--gas-price", "0")
    cli = Cli(tmp_path, node)
    reader = cli.keys(*MUSEUM_KEYS, fund=False)["ines"]
    assert cli.found(MUSEUMS)["waiting"] == []
    ran = cli.run("token request studio --as ines --yes")
    assert (ran.code, node.rpc("eth_getBalance", reader, "latest")) == (0, "0x0")
    assert "this network charges no fees" in ran.err


def test_too_little_ether_is_named_before_anything_is_sent(museums):
    before, poor = museums.block(), museums.address("wanda")
    museums.anvil.fund(poor, 1000)
    for line in ("quorum 1 --as wanda", f"found --new --rpc {museums.anvil.url} '{MUSEUMS}'"):
        message = museums.error(line, code=3)
        assert "“wanda” cannot pay" in message
        assert poor in message
    assert museums.block() == before


def test_the_demo_never_asks_and_its_keys_work_nowhere_else(museums):
    museums.passphrase_file = None
    ran = museums.run("demo --json")
    keys = json.loads(ran.out)["keys"]
    assert len(museums("people list")) > 24
    assert museums("audit --refused")
    assert museums("token request library --as", keys["user"])["allowed"]
    museums("federation export demo.toml")
    assert museums("plan demo.toml --prune") == []

    museums("federation use 'Musées du Léman'")
    assert "works nowhere but" in museums.error("token request studio --as", keys["user"], code=1)
