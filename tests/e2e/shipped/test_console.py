"""The frozen console, in a real window."""

from pathlib import Path

from tests.support.desktop import until
from tests.support.shipped import DIST

LOGO_BLUE = (0x3B, 0x5B, 0xDB)


def test_a_backup_is_restored_by_mouse_and_keyboard(person, screen):
    """The console decrypts in a second process, which a frozen program starts through itself."""
    person("backup copy.foedus-backup --passphrase-file", person.file("words", "a long way round"))
    person.home = person.folder / "another"
    with screen.console(person):
        screen.find("Welcome to Foedus")
        # The logo is an SVG, which needs Qt's plugins. It is all that has this colour up here.
        until(lambda: has_logo(screen.screenshot()))
        screen.click("Restore a backup")
        screen.fill("Restore a backup", person.folder / "copy.foedus-backup", "a long way round")
        screen.xdotool("key", "Return")
        screen.find("Three Rivers Virtual University")
    assert person("--as demo-maya token request library")["allowed"]


def has_logo(picture):
    top = picture.crop((0, 0, picture.width, picture.height * 2 // 5))
    return any(count > 1000 and colour == LOGO_BLUE for count, colour in top.getcolors(2**24))


def test_a_service_opens_in_a_browser_that_inherits_none_of_the_bundle(person, screen, unpacked):
    opened = person.folder / "opened"
    script = f'#!/bin/sh\n{{ echo "$1"; env; }} > {opened}.new; mv {opened}.new {opened}\n'
    person.file("xdg-open", script).chmod(0o755)
    with screen.console(person, "--as", "demo-maya", PATH=f"{person.folder}:/usr/bin:/bin"):
        # The sidebar is laid out anew when the key is taken up.
        screen.find("You are acting as Maya")
        screen.click("My access")
        screen.find("Open service with token")
        screen.screenshot().save(DIST / "console.png")
        screen.click("Open service with token")
        until(opened.exists)
    link, *environment = opened.read_text().splitlines()
    assert link.startswith("http://127.0.0.1:")
    leaked = [line for line in environment if str(unpacked) in line and not line.startswith("_")]
    assert leaked == []


def test_a_link_opens_the_console_at_joining(newcomer, screen):
    with screen.console(newcomer, "foedus://join?chain=1") as console:
        screen.find("Join by link", "dialog")
        maps = Path(f"/proc/{console.pid}/maps").read_text()
    assert "site-packages" not in maps
    assert "libqxcb.so" in maps
