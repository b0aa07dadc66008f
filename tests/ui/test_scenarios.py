"""The four scenarios of the federation paper, on its library example, by mouse and keyboard."""

from foedus.operations.home import Home

PASSPHRASE = "correct horse"
KEYS = ("north-owner", "north-manager", "south-owner", "south-manager", "reader", "friend")


def request(console, resource):
    console.go("My access")
    console.click("Request a token for catalog")
    console.choose("Resource", resource)
    console.click("Review…")
    console.sign(PASSPHRASE)


def use(console, token):
    console.go("My access")
    console.pick(f"More for token {token}", "Record a use…")
    console.sign(PASSPHRASE)


def test_request_use_delegate_and_revoke(open_console, tmp_path, shared_data):
    home = Home(tmp_path / "first")
    for name in KEYS:
        home.create_key(name, PASSPHRASE)
    console = open_console(home)
    console.click("Found a federation")
    console.click("Found from a file…")
    console.give_file(shared_data / "library.toml")
    console.see("North Library and South Library")
    console.sign(PASSPHRASE)
    console.see("Library federation is founded")
    link = console.find("Federation link").text()
    console.click("Close")

    # Scenario 1: a token is given by the attributes, or refused.
    console.act_as("reader")
    request(console, "r002")
    console.see("Refused.", "libraryGroup is 12", "libraryGroup is 7")
    request(console, "r001")
    console.see("You now hold token 1.", "Valid")

    # Scenario 3: presenting it opens the service.
    use(console, 1)
    console.see("Access allowed, and recorded.")

    # Scenario 4: it is delegated to someone whom the policy alone would refuse.
    console.act_as("north-manager")
    console.go("People")
    console.click("Enroll a person")
    console.fill("Name", "Frances Friend")
    console.fill("ID (required)", "n001")
    console.choose("Their key", "friend")
    console.choose("status", "yes")
    console.fill("libraryGroup", "3")
    console.click("Review…")
    console.sign(PASSPHRASE)
    console.see("Frances Friend | north/n001 | Active")
    console.act_as("reader")
    console.go("My access")
    console.click("Delegate token 1")
    console.choose("To", "Frances Friend")
    console.click("Review…")
    console.sign()
    console.see("Frances Friend · token 2")
    console.act_as("Frances Friend")
    use(console, 2)
    console.see("Access allowed, and recorded.", "Not available")

    # Scenario 2: revoking the reader ends their token and the one they gave.
    console.act_as("south-manager")
    console.go("People")
    console.see("Token 1")
    console.pick("More", "Revoke…")
    console.sign(PASSPHRASE)
    console.see("south/s001 | Revoked")
    for who, token in (("reader", 1), ("Frances Friend", 2)):
        console.act_as(who)
        console.go("My access")
        console.see("No tokens")
        console.click("Show ended ones")
        use(console, token)
        console.see("Refused.", "has been revoked")

    console.go("Audit")
    console.see("was refused the use of token 2")
    here = console.rows("Events")

    # A second home, with no key, sees the same events; only the names differ.
    other = open_console("second")
    other.click("Join by link")
    other.fill("Link", link)
    other.click("Join")
    other.go("Audit")
    other.see("north/n001 was refused the use of token 2")
    there = other.rows("Events")
    assert [(when, outcome) for when, _, outcome in there] == [(w, o) for w, _, o in here]
    assert [outcome for *_, outcome in reversed(there) if outcome] == [
        *["Refused", "Allowed", "Allowed", "Allowed", "Allowed", "Refused", "Refused"]
    ]
    assert "Frances" not in other.text()
