import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from eth_account import Account
from eth_utils import to_checksum_address

from foedus.keys import keystore
from foedus.keys.keychain import Keychain, KeyInfo
from foedus.keys.signer import address_of, new_secret
from foedus.model.errors import FoedusError, InputError, NotPermittedError, WrongPassphraseError

REAL_COST = keystore.SCRYPT_N
TRANSFER = {"nonce": 0, "gas": 21_000, "gasPrice": 0, "to": "0x" + "11" * 20}
SECRET = new_secret()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "home" / "keys"


@pytest.fixture
def keychain(folder):
    return Keychain(folder)


@pytest.fixture
def foreign(tmp_path):
    """Writes another wallet's file, with the entries at the given dotted paths replaced."""

    def write(changes=(), *, secret=SECRET, password="theirs", kdf="scrypt", encoding="utf-8"):
        document = Account.encrypt(secret, password, kdf=kdf, iterations=4)
        for path, value in dict(changes).items():
            *parents, last = path.split(".")
            holder = document
            for parent in parents:
                holder = holder[parent]
            holder[last] = value
        file = tmp_path / "wallet.json"
        file.write_text(json.dumps(document), encoding=encoding)
        return file

    return write


def refused(field, action, *arguments):
    with pytest.raises(InputError) as raised:
        action(*arguments)
    assert raised.value.field == field
    return raised.value


def test_a_new_key_is_listed_and_unlocks(keychain, folder):
    assert keychain.list() == []
    zoe, ana = keychain.create("Zoë", "one"), keychain.create("ana.hr", "two")
    assert Keychain(folder).list() == [ana, zoe]
    assert keychain.get("Zoë") == KeyInfo("Zoë", zoe.address, None)
    assert keychain.unlock("Zoë", "one").address == zoe.address
    assert isinstance(refused("passphrase", keychain.unlock, "Zoë", "two"), WrongPassphraseError)


def test_the_file_is_a_standard_keystore_at_full_strength(keychain, folder, monkeypatch):
    monkeypatch.setattr(keystore, "SCRYPT_N", REAL_COST)
    key, text = keychain.create("ana", "words"), (folder / "ana.json").read_text()
    secret = Account.decrypt(text, "words")
    settings = json.loads(text)["crypto"]["kdfparams"]
    assert (settings["n"], settings["r"], settings["p"]) == (2**17, 8, 1)
    assert address_of(bytes(secret)) == key.address
    assert secret.hex() not in text


@pytest.mark.skipif(os.name != "posix", reason="permission bits are POSIX's")
def test_only_the_owner_can_read_the_keys(keychain, folder):
    folder.mkdir(parents=True, mode=0o755)
    keychain.create("ana", "words")
    assert folder.stat().st_mode & 0o777 == 0o700
    assert {file.stat().st_mode & 0o777 for file in folder.iterdir()} == {0o600}


@pytest.mark.parametrize(
    "name", ["", "../x", "a/b", ".hidden", "a b", "a\n", "x" * 61, "0x" + "ab" * 20, "NUL", "ANA"]
)
def test_a_bad_or_taken_name_is_refused(keychain, name):
    ana = keychain.create("ana", "words")
    refused("name", keychain.create, name, "words")
    refused("name", keychain.create_for_chain, name, 7)
    assert keychain.list() == [ana]


def test_an_empty_passphrase_is_refused(keychain, foreign):
    refused("passphrase", keychain.create, "ana", "")
    refused("passphrase", keychain.import_keystore, "ana", foreign(), "theirs", "")


def test_a_passphrase_opens_however_the_keyboard_composes_it(keychain, foreign):
    key = keychain.create("ana", "caf\u00e9")
    assert keychain.unlock("ana", "cafe\u0301").address == key.address
    unnormalized = foreign(password="cafe\u0301")
    assert keychain.import_keystore("b", unnormalized, "cafe\u0301", "x").address == address_of(
        SECRET
    )


def test_of_many_racing_for_a_name_one_wins_and_keeps_it(folder):
    def attempt(_):
        try:
            return Keychain(folder).create("ana", "words")
        except InputError:
            return None

    with ThreadPoolExecutor(8) as pool:
        (winner,) = filter(None, pool.map(attempt, range(16)))
    assert Keychain(folder).unlock("ana", "words").address == winner.address


def test_an_unknown_name_gets_a_suggestion(keychain, folder):
    assert "Create or import" in str(refused("key", keychain.get, "alice"))
    keychain.create("alice", "words")
    assert "Did you mean “alice”" in str(refused("key", keychain.get, "alcie"))
    assert "include alice" in str(refused("key", keychain.unlock, "zed", "words"))
    refused("key", keychain.get, f"../{folder.name}/alice")


def test_a_damaged_file_hides_no_other_and_is_not_overwritten(keychain, folder):
    ana = keychain.create("ana", "words")
    (folder / "bob.json").write_text('{"version": 3, "cry')
    assert keychain.list() == [ana]
    assert "bob.json" in str(refused("key", keychain.get, "bob"))
    refused("name", keychain.create, "bob", "words")


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(FoedusError, match=r"could not be saved in .*taken"):
        Keychain(tmp_path / "taken").create("ana", "words")


def test_a_demo_key_signs_for_its_own_chain_only(keychain):
    key = keychain.create_for_chain("demo", 7)
    assert keychain.list() == [KeyInfo("demo", key.address, 7)]
    signer = keychain.unlock("demo", "")
    signed = signer.sign_transaction({**TRANSFER, "chainId": 7})
    assert Account.recover_transaction(signed.raw) == key.address
    for elsewhere in ({"chainId": 1}, {}):
        with pytest.raises(NotPermittedError, match="demo key"):
            signer.sign_transaction(TRANSFER | elsewhere)


def test_a_demo_key_cannot_become_an_ordinary_one(keychain, folder):
    keychain.create_for_chain("demo", 7)
    file = folder / "demo.json"
    refused("file", keychain.import_keystore, "real", file, "", "words")
    file.write_text(file.read_text().replace("x-foedus-only-chain", "x-other"))
    refused("passphrase", keychain.unlock, "demo", "")


def test_every_public_sample_opens_to_its_address(keychain, folder, shared_data):
    samples = shared_data / "keystores"
    index = json.loads((samples / "index.json").read_text())
    assert len(index) == len([*samples.iterdir()]) - 1
    for number, sample in enumerate(index):
        name = f"key{number}"
        key = keychain.import_keystore(name, samples / sample["file"], sample["password"], "mine")
        assert (
            key.address
            == keychain.unlock(name, "mine").address
            == to_checksum_address(sample["address"])
        )
        settings = json.loads((folder / f"{name}.json").read_text())["crypto"]["kdfparams"]
        assert (settings["r"], settings["p"]) == (8, 1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_files_saved_by_windows_editors_open(keychain, foreign, encoding):
    key = keychain.import_keystore("ana", foreign(encoding=encoding), "theirs", "mine")
    assert key.address == address_of(SECRET)


def test_a_wrong_password_points_at_its_own_field(keychain, foreign):
    error = refused("password", keychain.import_keystore, "ana", foreign(), "guess", "mine")
    assert isinstance(error, WrongPassphraseError)


@pytest.mark.parametrize(
    ("kdf", "changes", "why"),
    [
        ("scrypt", {"address": "11" * 20}, "claims the address"),
        ("scrypt", {"address": "nobody"}, "“address” entry"),
        ("scrypt", {"crypto.cipher": "aes-128-cbc"}, "cipher"),
        ("scrypt", {"crypto.cipherparams.iv": "00" * 16}, "claims the address"),
        ("scrypt", {"crypto.ciphertext": "zz"}, "“ciphertext” entry"),
        ("scrypt", {"crypto.cipherparams": {}}, "“iv” entry is missing"),
        ("scrypt", {"crypto": []}, "expected form"),
        ("scrypt", {"version": 4}, "version 3"),
        ("scrypt", {"crypto.kdf": "argon2"}, "neither scrypt nor PBKDF2"),
        ("scrypt", {"crypto.kdfparams.n": 2**24}, "reasonable"),
        ("scrypt", {"crypto.kdfparams.n": 1000}, "reasonable"),
        ("scrypt", {"crypto.kdfparams.n": "4"}, "reasonable"),
        ("scrypt", {"crypto.kdfparams.p": 2**18}, "reasonable"),
        ("scrypt", {"crypto.kdfparams.dklen": 16}, "reasonable"),
        ("pbkdf2", {"crypto.kdfparams.c": 10**12}, "reasonable"),
        ("pbkdf2", {"crypto.kdfparams.prf": "hmac-md5"}, "reasonable"),
    ],
)
def test_an_unsound_keystore_is_refused_with_the_reason(keychain, foreign, kdf, changes, why):
    file = foreign(changes, kdf=kdf)
    assert why in str(refused("file", keychain.import_keystore, "ana", file, "theirs", "mine"))
    assert keychain.list() == []


@pytest.mark.parametrize(
    "content",
    [None, b"", b"\x89PNG\xff", b"[1]", b"[" * 60_000, b" " * 100_000],
    ids=["absent", "empty", "picture", "list", "nested", "huge"],
)
def test_a_file_of_another_kind_is_refused_by_name(keychain, tmp_path, content):
    file = tmp_path / "chosen"
    if content is not None:
        file.write_bytes(content)
    assert "chosen" in str(refused("file", keychain.import_keystore, "ana", file, "", "mine"))
