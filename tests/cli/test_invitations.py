import csv
import stat

import pytest

from foedus.model.errors import NetworkError
from foedus.operations.writes import Write
from tests.support.cli import Cli


@pytest.fixture
def newcomer(museums, tmp_path):
    cli = Cli(tmp_path / "newcomer", museums.anvil)
    cli.keys("mine")
    return cli


@pytest.mark.parametrize(("form", "name"), [("--file", "you.txt"), ("--qr", "you.png")])
def test_an_invitation_travels_as_a_file_or_a_picture(museums, newcomer, form, name):
    file = museums.folder / name
    assert "link" not in museums(f"people invite west/w2 --as west-hr {form}", file)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "already exists" in museums.error(f"people invite west/w2 --as west-hr {form}", file)
    assert newcomer("join", file)["claimed"]
    assert museums.person("west/w2")["key"] == newcomer.address("mine")


def test_a_link_comes_from_standard_input_and_is_never_repeated(museums, newcomer):
    link = museums("people invite west/w2 --as west-hr")["link"]
    assert link[-20:] not in newcomer.error("join", link[3:])
    assert "no Foedus link" in newcomer.run("join - --yes", stdin="hello").err
    assert "you are west/w2" in newcomer.run("join - --yes", stdin=f"{link}\n").out


def test_a_withdrawn_invitation_opens_nothing(museums, newcomer):
    link = museums("people invite west/w2 --as west-hr")["link"]
    museums.error("people withdraw-invitation west/w2 --as east-hr", code=1)
    assert museums("people withdraw-invitation west/w2 --as west-hr")["changed"]
    assert "withdrawn" in newcomer.error("join", link, code=1)
    again = museums.error("people withdraw-invitation west/w2 --as west-hr", code=1)
    assert "no open invitation" in again


def test_a_mail_merge_is_private_and_keeps_open_invitations(museums, newcomer):
    def invited(name, *more):
        museums("people invite-all west --as west-hr", name, *more)
        assert stat.S_IMODE((museums.folder / name).stat().st_mode) == 0o600
        with (museums.folder / name).open(encoding="utf-8-sig", newline="") as stream:
            return {row["ID"]: row for row in csv.DictReader(stream)}

    assert museums.run("people invite-all west no.csv --as west-hr", stdin="n\n").code == 1
    assert not (museums.folder / "no.csv").exists()
    first = invited("first.csv")
    assert list(first["w2"]) == ["ID", "Name", "Email", "Link", "Expires"]
    assert "open invitation already" in museums.error("people invite-all west x.csv --as west-hr")
    museums("people add west/w7 --name '=Zoë, Jr' --as west-hr --set job=restorer")
    assert {id_: row["Name"] for id_, row in invited("second.csv").items()} == {"w7": "'=Zoë, Jr"}
    third = invited("third.csv", "--again")
    assert "2 different links" in newcomer.error("join", museums.folder / "third.csv")
    assert "not valid" in newcomer.error("join", first["w2"]["Link"], code=1)
    assert newcomer("join", third["w2"]["Link"])["claimed"]


def test_the_links_are_on_disk_before_anything_is_sent(museums, newcomer, monkeypatch):
    real = Write.send

    async def fall_silent(write, signer):
        await real(write, signer)
        raise NetworkError("The node fell silent.")

    with monkeypatch.context() as patch:
        patch.setattr(Write, "send", fall_silent)
        ran = museums.run("people invite-all west all.csv --as west-hr --yes")
    assert (ran.code, "--again" in ran.err) == (3, True)
    assert newcomer("join", museums.folder / "all.csv")["claimed"]


@pytest.mark.parametrize("stolen", [False, True])
def test_a_reissue_ends_the_old_key_and_keeps_the_person(museums, newcomer, stolen):
    before = next(p for p in museums("people list") if p["key"] == museums.address("ines"))
    person, manager = before["person"], f"{before['person'].split('/')[0]}-hr"
    token = museums("token request studio --as ines")["token"]
    if stolen:
        assert "Nobody is enrolled" in museums.error("key lock-stolen spare", code=1)
        museums("key lock-stolen ines")
        assert not museums("access", token, "--as", "ines", code=1)["allowed"]
    link = museums("people reissue", person, "--as", manager)["link"]
    assert not museums("access", token, "--as", "ines", code=1)["allowed"]
    assert "cannot be enrolled there again" in museums.error("join --as ines", link, code=1)
    newcomer("join", link)
    assert newcomer("token request studio")["allowed"]
    assert museums.person(person) == before | {"key": newcomer.address("mine")}
    history = [one["event"] for one in museums("people show", person)["history"]]
    assert history.count("TokenIssued") == 2
