from tests.support.cli import Cli


def test_an_outsider_checks_an_answer_that_was_made_offline(museums, tmp_path):
    outsider = Cli(tmp_path / "outsider")
    outsider("join", museums("federation link")["link"])
    person = next(p for p in museums("people list") if p["key"] == museums.address("ines"))
    org, (name, value) = person["person"].split("/")[0], next(iter(person["attributes"].items()))
    asked = outsider("proof challenge", org, f"{name}={value}", "--from", "Archive")["challenge"]

    # This home has the key and no federation, so it knows of no network at all.
    offline = Cli(tmp_path / "offline")
    key = museums.home / "keys" / "ines.json"
    offline("key import ines", key, "--password-file", museums.passphrase_file)
    declined = offline.run("--as ines proof answer", asked, stdin="n\n")
    assert (declined.code, declined.out, "“Archive” asks" in declined.err) == (1, "", True)
    answer = offline("--as ines proof answer", asked)["answer"]

    assert museums("proof verify", answer, code=1)["finding"] == "redirected"
    assert outsider("proof verify", answer)["person"] == person["person"]
    assert outsider("proof verify", answer, code=1)["finding"] == "replayed"


def test_a_document_is_timestamped_and_verified(museums):
    document = museums.file("agreement.txt", "We agree.")
    assert museums("timestamp verify", document, code=1) == {"verified": False, "timestamps": []}
    digest = museums("--as elsa timestamp add", document, "--label", "Agreement")["sha256"]
    (found,) = museums("timestamp verify", document)["timestamps"]
    assert (found["sha256"], found["signer"]) == (digest, museums.address("elsa"))
    assert museums("timestamp list") == [found]
    assert "cannot be read" in museums.error("timestamp verify missing.pdf")


def test_a_review_asks_about_each_person_or_takes_options(museums):
    first, *rest = [one["person"] for one in museums("review list west")]
    answers = "y\n" + "n\n" * len(rest)
    assert museums.run("--as west-hr --yes review run west", stdin=answers).code == 0
    assert museums.person(first)["status"] == "revoked"
    left = museums("review list west")
    assert [(one["person"], bool(one["last_reviewed"])) for one in left] == [
        (p, True) for p in rest
    ]

    assert "both" in museums.error(
        "--as west-hr review run west --keep", rest[0], "--revoke", rest[0]
    )
    assert museums("--as west-hr review run west --keep-rest") == {"kept": len(rest), "revoked": 0}


def test_the_relay_in_use_is_shown_set_and_cleared(museums):
    assert museums("federation relay") == {"relay": None}
    assert museums("federation relay http://127.0.0.1:1/") == {"relay": "http://127.0.0.1:1/"}
    assert museums("federation relay --none") == {"relay": None}
    assert "--budget" in museums.error("--as spare relay --org east --budget lots")
