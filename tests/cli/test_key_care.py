"""Keys come from other wallets, go to them, change their passphrase and stay secret."""

import json
import os
import pty
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from eth_account import Account

from foedus.model.links import parse_link
from tests.support.anvil import TOOLS, require
from tests.support.cli import PASSPHRASE, Cli
from tests.support.leaks import files_holding
from tests.support.secret_service import remembered, secret_service

PHRASE = "legal winner thank year wave sausage worth useful legal winner thank yellow"


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)


def ethers(expression, given):
    require((TOOLS.parent / "ethers").is_dir(), "ethers is not installed; `make test` installs it")
    script = f"""const ethers = require("ethers");
        const given = JSON.parse(require("fs").readFileSync(0, "utf8"));
        console.log({expression}.address)"""
    done = subprocess.run(
        [Path(sys.executable).with_name("node"), "-e", script],
        input=json.dumps(given),
        cwd=TOOLS.parents[1],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_every_sample_keystore_imports(cli, shared_data):
    folder = shared_data / "keystores"
    samples = json.loads((folder / "index.json").read_text())
    assert {one["file"] for one in samples} | {"index.json"} == {f.name for f in folder.iterdir()}
    for at, sample in enumerate(samples):
        cli.file("password", sample["password"])
        key = cli(f"key import k{at} --password-file password", folder / sample["file"])
        assert key["address"].lower() == sample["address"].lower(), sample["file"]


def test_a_phrase_gives_the_key_that_ethers_derives(cli):
    cli.file("phrase", PHRASE)
    cli.file("extra", "Schlüssel\n")
    key = cli("key import-phrase ada --file phrase --account 3 --extra-word-file extra")
    given = [PHRASE, "Schlüssel", "m/44'/60'/0'/0/3"]
    assert key["address"] == ethers("ethers.HDNodeWallet.fromPhrase(...given)", given)
    assert "no terminal" in cli.error("key import-phrase bo")
    assert "--extra-word-file" in cli.error("key import-phrase bo --file phrase --extra-word")


def test_a_private_key_is_typed_unseen(cli):
    account = Account.create()
    keyboard, terminal = pty.openpty()
    with cli.start("key import-raw ada", stdin=terminal) as process:
        shown = ""
        while not shown.endswith("Private key: "):
            shown += process.stderr.read(1) or pytest.fail(shown)
        os.write(keyboard, f"{account.key.hex()}\n".encode())
        assert account.address in process.stdout.read()
    os.write(terminal, b"end")
    assert os.read(keyboard, 1000) == b"end"
    os.close(keyboard)
    os.close(terminal)


def test_ethers_opens_an_export_of_full_strength(cli):
    address = cli("key new ada")["address"]
    cli.file("password", "cafe\u0301 ﬁ\n")
    with cli.start("key export ada ada.json --password-file password") as process:
        assert "Saved ada.json" in process.communicate()[0]
    file = cli.folder / "ada.json"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    given = [file.read_text(), "cafe\u0301 ﬁ"]
    assert ethers("ethers.Wallet.fromEncryptedJsonSync(...given)", given) == address
    assert "already exists" in cli.error("key export ada ada.json")
    assert file.read_text() == given[0]


def test_a_passphrase_changes_whole_or_not_at_all(cli):
    address, file = cli("key new ada")["address"], cli.home / "keys" / "ada.json"
    before = file.read_bytes()
    cli.file("new", "\n")
    assert "Choose a passphrase" in cli.error("key passphrase ada --new-passphrase-file new")
    assert "--new-passphrase-file" in cli.error("key passphrase ada")
    cli.file("new", "another\n")
    with file.open("rb") as reading:
        assert cli("key passphrase ada --new-passphrase-file new")["remembered"] is False
        assert reading.read() == before, "the file was written in place"
    assert Account.from_key(Account.decrypt(file.read_text(), "another")).address == address
    assert "does not open" in cli.error("key passphrase ada --new-passphrase-file new")
    assert sorted(f.name for f in file.parent.iterdir() if f.name != ".lock") == ["ada.json"]
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_the_idle_time_is_a_setting(cli):
    assert [cli(f"key idle {after}")["seconds"] for after in ("", "2h", "", "never", "")] == [
        900,
        7200,
        7200,
        0,
        0,
    ]
    assert "a minute at least" in cli.error("key idle 5s")


def test_a_real_keyring_signs_follows_and_forgets(museums, tmp_path_factory):
    with secret_service(tmp_path_factory.mktemp("k")) as secrets:
        museums("key remember ines")
        file, museums.passphrase_file = museums.passphrase_file, None
        assert museums("token request studio --as ines")["allowed"]
        assert "no terminal" in museums.error("key export ines stolen.json")

        museums.passphrase_file, new = file, museums.file("new", "another")
        assert museums("key passphrase ines --new-passphrase-file new")["remembered"]
        assert not museums("key passphrase joel --new-passphrase-file new")["remembered"]
        assert remembered(secrets) == ["another"]
        museums.passphrase_file = None
        assert museums("access 1 --as ines")["allowed"]

        museums("key forget ines")
        assert remembered(secrets) == []
        assert "no terminal" in museums.error("access 1 --as ines")

        museums.passphrase_file = new
        museums("key remember ines")
        secrets.lock()
        ran = museums.run("key passphrase ines --new-passphrase-file", file)
        assert (ran.code, "may hold the old one" in ran.err) == (0, True)


def test_a_days_work_leaves_no_secret_in_the_clear(museums):
    raw = Account.create()
    museums.file("phrase", PHRASE)
    museums.file("raw", raw.key.hex())
    museums.file("new", "the second passphrase")
    said = []

    def run(line):
        said.append(museums.run(f"--yes {line}"))
        assert said[-1].code == 0, said[-1]

    run("key import-phrase worded --file phrase")
    run("key import-raw bare --file raw")
    for name in ("worded", "bare"):
        museums.anvil.fund(museums.address(name))
    run("people invite-all west all.csv --as west-hr")
    run("people invite west/w2 --file first.txt --as west-hr")
    run("join first.txt --as worded")
    run("people reissue west/w2 --file second.txt --as west-hr")
    run("join second.txt --as bare")
    run("token request studio --as ines")
    run("key export bare bare.json")
    keys = [
        bytes(Account.decrypt(file.read_text(), PASSPHRASE))
        for file in (museums.home / "keys").glob("*.json")
    ]
    run("key passphrase bare --new-passphrase-file new")
    run("backup home/monday.foedus-backup")

    texts = ((museums.folder / name).read_text() for name in ("all.csv", "first.txt", "second.txt"))
    links = [text[text.index("foedus://") :].split(",")[0] for text in texts]
    codes = [parse_link(link).invitation.secret for link in links]
    (museums.home / "output").write_text("".join(ran.out + ran.err for ran in said))
    secrets = [PASSPHRASE, "the second passphrase", "wave sausage", *keys, *codes]
    assert files_holding(museums.home, *secrets) == []
    assert len(files_holding(museums.folder, *secrets)) == 7, "the search finds what there is"
