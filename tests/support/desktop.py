"""A real X screen, on which a program is read as a screen reader would and worked by the mouse."""

import os
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

from jeepney import DBusAddress, DBusErrorResponse, Properties, message_bus, new_method_call
from jeepney.io.blocking import open_dbus_connection
from jeepney.wrappers import unwrap_msg
from PIL import ImageGrab

from tests.support.gateway import program, server
from tests.support.secret_service import BUS
from tests.support.shipped import DIST, PATIENCE

_ROOT = "/org/a11y/atspi/accessible/root"
_FIELDS = ("text", "password text")
_SHOWING = 1 << 25


def until(condition):
    deadline = time.monotonic() + PATIENCE / 4
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


@contextmanager
def desktop(folder):
    """`folder` holds a socket, so its path must be short."""
    (folder / "bus.conf").write_text(BUS.format(folder=folder))
    with ExitStack() as stack:

        def first_line(name, *arguments):
            process = subprocess.Popen(
                [program(name), *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process.stdout.readline().decode().strip()

        screen = "-displayfd 1 -screen 0 1280x800x24 -nolisten tcp -noreset"
        number = first_line("Xvfb", *screen.split())
        address = first_line("dbus-daemon", f"--config-file={folder}/bus.conf", "--print-address")
        yield Desktop(f":{number}", address, stack.enter_context(open_dbus_connection(address)))


class Desktop:
    def __init__(self, display, address, bus):
        self._display, self._address, self._bus = display, address, bus
        self._process = None

    @contextmanager
    def console(self, person, *arguments, **environment):
        """It must end well when it is asked to."""
        options = person.options(
            DISPLAY=self._display,
            AT_SPI_BUS_ADDRESS=self._address,
            QT_LINUX_ACCESSIBILITY_ALWAYS_ON="1",
            **environment,
        )
        with server(person.line("", *arguments), self._has_window, **options) as self._process:
            yield self._process
        assert self._process.returncode == 0
        log = person.home / "foedus.log"
        assert not log.exists() or "Traceback" not in log.read_text(), log.read_text()

    def find(self, text, role=None):
        """The centre of what shows with a name that starts so, once there is such a thing."""
        seen = set()

        def look():
            assert self._process.poll() is None, "the console has ended"
            # A widget may go while it is being read.
            with suppress(DBusErrorResponse):
                for thing in self._showing():
                    name = self._name(thing).strip()
                    seen.add(name)
                    if name.startswith(text) and role in (None, self._ask(thing, "GetRoleName")):
                        return self._centre(thing)
            return None

        try:
            return until(look)
        except AssertionError as error:
            self.screenshot().save(picture := DIST / "failure.png")
            error.add_note(f"Looking for “{text}” among {sorted(seen)}; see {picture}")
            raise

    def click(self, text, role=None):
        self._click_at(self.find(text, role))

    def fill(self, dialog, *texts):
        """Types into each field that shows, from the top."""
        self.find(dialog, "dialog")
        # There is no window manager to give it the keyboard.
        self.xdotool("search", "--sync", "--onlyvisible", "--name", dialog, "windowfocus", "--sync")
        fields = (one for one in self._showing() if self._ask(one, "GetRoleName") in _FIELDS)
        centres = sorted(map(self._centre, fields), key=lambda centre: centre[1])
        for centre, text in zip(centres, texts, strict=True):
            self._click_at(centre)
            self.xdotool("type", text)

    def screenshot(self):
        return ImageGrab.grab(xdisplay=self._display)

    def xdotool(self, *arguments, check=True):
        return subprocess.run(
            [program("xdotool"), *map(str, arguments)],
            env=os.environ | {"DISPLAY": self._display, "LC_ALL": "C.UTF-8"},
            capture_output=True,
            text=True,
            check=check,
        ).stdout

    def _click_at(self, point):
        self.xdotool("mousemove", *point, "click", 1)

    def _has_window(self):
        return self.xdotool("search", "--onlyvisible", "--class", "Foedus", check=False)

    def _showing(self):
        (names,) = self._reply(message_bus.ListNames())
        others = (name for name in names if name[0] == ":" and name != self._bus.unique_name)
        waiting = [child for name in others for child in self._ask((name, _ROOT), "GetChildren")]
        while waiting:
            thing = waiting.pop()
            if self._ask(thing, "GetState")[0] & _SHOWING:
                yield thing
                waiting += self._ask(thing, "GetChildren")

    def _centre(self, thing):
        x, y, width, height = self._ask(thing, "GetExtents", "Component", "u", 0)
        return x + width // 2, y + height // 2

    def _name(self, thing):
        return self._reply(Properties(_address(thing, "Accessible")).get("Name"))[0][1]

    def _ask(self, thing, method, interface="Accessible", signature=None, *body):
        return self._reply(new_method_call(_address(thing, interface), method, signature, body))[0]

    def _reply(self, message):
        return unwrap_msg(self._bus.send_and_get_reply(message, timeout=PATIENCE))


def _address(thing, interface):
    name, path = thing
    return DBusAddress(path, name, f"org.a11y.atspi.{interface}")
