"""The frozen command, on each thing that freezing tends to lose."""

import asyncio
import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import openpyxl
import pytest
from PIL import Image

from tests.support.certificates import self_signed
from tests.support.gateway import free_port, listens, postgres, program, server
from tests.support.proxy import proxy_to
from tests.support.secret_service import remembered, secret_service
from tests.support.shipped import NOBODY, PASSPHRASE, ROOT, do_the_main_job, open_folder

# The phrase that every development node prints, and its first account.
PHRASE = "test test test test test test test test test test test junk"
ACCOUNT = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266"


def test_the_main_job_ends_in_a_pdf_report(person):
    do_the_main_job(person)
    person("audit --person ashby/n1 --export report.pdf")
    text = subprocess.check_output([program("pdftotext"), person.folder / "report.pdf", "-"])
    assert "Priya Raman enrolled Zoë" in text.decode()


def test_a_workbook_is_imported_and_an_invitation_is_read_from_a_picture(person):
    book = openpyxl.Workbook()
    book.active.append(["ID", "Name", "Position"])
    book.active.append(["x1", "李 明", "librarian"])
    book.save(person.folder / "staff.xlsx")
    person("--as demo-priya people import staff.xlsx --org ashby --id ID --map Position=position")
    person("--as demo-priya people invite ashby/x1 --qr code.png")
    Image.open(person.folder / "code.png").convert("RGB").save(person.folder / "code.webp")

    person("key new ming", **person.passphrase)
    assert person("--as ming join code.webp", **person.passphrase)["claimed"]
    shown = person("people show ashby/x1")
    assert (shown["name"], shown["status"]) == ("李 明", "active")
    assert shown["attributes"] == {"position": "librarian"}


def test_a_recovery_phrase_gives_a_key_whose_passphrase_the_keyring_keeps(newcomer):
    newcomer.file("phrase", PHRASE)
    key = newcomer("key import-phrase wallet --file phrase", **newcomer.passphrase)
    assert key["address"] == ACCOUNT
    without = newcomer("key remember wallet", code=2, **newcomer.passphrase)
    assert "no secure keyring" in without["error"]

    with open_folder() as folder, secret_service(folder) as secrets:
        bus = {"DBUS_SESSION_BUS_ADDRESS": os.environ["DBUS_SESSION_BUS_ADDRESS"]}
        newcomer("key remember wallet", **bus, **newcomer.passphrase)
        assert remembered(secrets) == [PASSPHRASE]


def test_migrations_have_made_the_databases(demo_home):
    (index,) = demo_home.glob("index/*.db")
    for kind, file in {"home": demo_home / "home.db", "index": index}.items():
        newest = max((ROOT / "app/foedus/store/migrations" / kind).glob("*.py")).stem
        with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as database:
            ((revision,),) = database.execute("SELECT version_num FROM alembic_version")
        assert newest.endswith(revision)


def test_a_backup_is_encrypted_and_restores_the_home(person):
    person("backup copy.foedus-backup", **person.passphrase)
    sealed = (person.folder / "copy.foedus-backup").read_bytes()
    assert sealed.startswith(b"age-encryption.org/v1")
    assert b"home.db" not in sealed

    shutil.rmtree(person.home)
    person("restore copy.foedus-backup", **person.passphrase)
    assert person("--as demo-maya token request library")["allowed"]


async def test_a_certificate_is_trusted_only_once_it_is_named(newcomer, anvil):
    certificate = newcomer.folder / "node.pem"
    async with proxy_to(anvil, self_signed(certificate)) as node:
        newcomer.own()
        refusal = await asyncio.to_thread(newcomer, "network add main", node.url, code=3)
        assert "trusts its certificate" in refusal["error"]
        trusting = {"SSL_CERT_FILE": str(certificate)}
        saved = await asyncio.to_thread(newcomer, "network add main", node.socket_url, **trusting)
        assert saved["chain_id"] == 31337


@pytest.mark.parametrize("authorities", ["/etc/ssl/cert.pem", "_internal/certifi/cacert.pem"])
async def test_authorities_are_found_on_a_system_unlike_the_builders(
    newcomer, unpacked, anvil, authorities
):
    """The command alone sees an empty /etc/ssl, and the node's certificate at `authorities`."""
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:  # noqa: ASYNC221
        pytest.skip("this user cannot make a mount namespace")
    script = """
        mount -t tmpfs none /etc/ssl && { [ -e "$0" ] || touch "$0"; } &&
        mount --bind node.pem "$0" && exec "$@"
    """
    ordinary = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
    apart = ["unshare", "--mount", "sh", "-c", script, unpacked / authorities, *ordinary]
    async with proxy_to(anvil, self_signed(newcomer.folder / "node.pem")) as node:
        newcomer.own()
        newcomer.command[:0], newcomer.account = apart, {}
        saved = await asyncio.to_thread(newcomer, "network add main", node.url)
    assert saved["chain_id"] == 31337


def test_the_gateway_guards_a_page_and_keeps_its_log_in_postgresql(person):
    port = free_port()
    url = f"http://127.0.0.1:{port}"

    def status(**headers):
        request = Request(f"{url}/demo/ashby/library", headers=headers)
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
                return answer.status
        except HTTPError as refusal:
            return refusal.code

    token = person("--as demo-maya token request library")["token"]
    with ExitStack() as stack:
        database = stack.enter_context(postgres())
        os.chmod(database.rpartition("=")[2], 0o755)  # noqa: PTH101
        secret = person.file("secret", os.urandom(32).hex())
        person.file("gate.json", json.dumps({"database": database, "secret_file": str(secret)}))
        line = person.line("gateway --demo --config gate.json --port", port)
        with server(line, lambda: listens(port), **person.options()) as gateway:
            jwt = person("--as demo-maya token jwt --gateway", url, token)["jwt"]
            assert status(Authorization=f"Bearer {jwt}") == 200
            assert status() == 401
        assert gateway.returncode == 0
        logged = person("activity list --config gate.json")
    assert [entry["allowed"] for entry in logged[:2]] == [False, True]


def test_without_a_display_the_console_says_so(newcomer):
    ran = newcomer.run("")
    assert ran.returncode == 2
    assert "The console needs a display" in ran.stderr


def test_a_command_loads_nothing_of_a_desktop(newcomer):
    """So that it runs on a server that has none."""
    loaded = newcomer.run("key list", LD_DEBUG="files").stderr
    assert "libsqlite3" in loaded
    assert "libQt6" not in loaded
