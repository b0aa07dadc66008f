import json
import os
import pty
import stat

import pytest
from eth_account import Account

from tests.support.cli import PASSPHRASE, Cli


@pytest.fixture
def cli(tmp_path):
    return Cli(tmp_path)


def opens(cli, name, passphrase):
    """The address, as another wallet's code finds it."""
    stored = json.loads((cli.home / "keys" / f"{name}.json").read_text())
    return Account.from_key(Account.decrypt(stored, passphrase)).address


def wallet(cli, password):
    account = Account.create()
    cli.file("wallet.json", account.encrypt(password, kdf="pbkdf2", iterations=2))
    cli.file("password", f"{password}\r\n")
    return account.address


def test_a_new_key_is_encrypted_and_private_and_never_asks(cli):
    made = json.loads(cli.run("key new ada --json").out)
    assert (made["name"], made["address"]) == ("ada", opens(cli, "ada", PASSPHRASE))
    assert stat.S_IMODE((cli.home / "keys" / "ada.json").stat().st_mode) == 0o600
    assert "already a key named “ada”" in cli.error("key new ADA")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_passphrase_file_is_its_first_line_however_it_was_saved(cli, encoding):
    cli.passphrase_file.write_bytes(f"{PASSPHRASE}\r\n\r\n".encode(encoding))
    assert cli("key new ada")["address"] == opens(cli, "ada", PASSPHRASE)


def test_a_new_passphrase_that_ends_in_a_space_is_pointed_out(cli):
    cli.passphrase_file.write_text("word \n")
    assert "ends with a space" in cli.run("key new ada").err
    assert opens(cli, "ada", "word ") == cli.address("ada")


def test_a_missing_or_empty_passphrase_is_named(cli):
    cli.passphrase_file.write_text("\n")
    assert "FOEDUS_PASSPHRASE_FILE: the first line of" in cli.error("key new ada")
    cli.passphrase_file.unlink()
    assert "passphrase cannot be read" in cli.error("key new ada")
    cli.passphrase_file = None
    assert "no terminal" in cli.error("key new ada")
    assert cli("key list") == []


def test_an_import_takes_the_passphrase_of_the_home(cli):
    address = wallet(cli, "old")
    assert cli("key import ada wallet.json --password-file password")["address"] == address
    assert opens(cli, "ada", PASSPHRASE) == address


def test_an_import_with_no_passphrase_keeps_the_files_own_password(cli):
    cli.passphrase_file, address = None, wallet(cli, "old")
    cli("key import ada wallet.json --password-file password")
    assert opens(cli, "ada", "old") == address
    wallet(cli, "")
    assert "New passphrase" in cli.error("key import bo wallet.json --password-file password")


def test_an_import_with_the_wrong_password_names_both_files(cli):
    wallet(cli, "old")
    cli.file("password", "old \n")
    message = cli.error("key import ada wallet.json --password-file password")
    assert "first line of password does not open wallet.json" in message
    assert "ends with a space" in message
    assert "--password-file" in cli.error("key import ada wallet.json")


def test_without_a_keyring_nothing_is_remembered_and_it_says_so(cli):
    ran = cli.run("key new ada --remember --json")
    assert (ran.code, json.loads(ran.out)["remembered"]) == (0, False)
    assert "no secure keyring" in ran.err
    assert "no secure keyring" in cli.error("key remember ada")


def test_at_a_terminal_the_passphrase_is_hidden_and_can_be_retried(museums):
    museums.passphrase_file = None
    keyboard, terminal = pty.openpty()
    with museums.start("token request studio --as ines", stdin=terminal) as process:
        for prompt, typed in (("[y/N] ", "y"), ("“ines”: ", "wrong"), ("“ines”: ", PASSPHRASE)):
            shown = ""
            while not shown.endswith(prompt):
                shown += process.stderr.read(1) or pytest.fail(shown)
            os.write(keyboard, f"{typed}\n".encode())
        assert "Token 1 is yours." in process.stdout.read()
    assert "does not open the key" in shown
    assert os.read(keyboard, 1000) == b"y\r\n"
    os.close(keyboard)
    os.close(terminal)
