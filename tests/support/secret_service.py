"""A real GNOME Keyring on a private bus, which this process uses while it runs."""

import os
import shutil
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager

import keyring
import pytest

from tests.support.anvil import require

# It starts no service by itself, so that no unlock prompt can appear.
BUS = """<busconfig><listen>unix:dir={folder}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/>
<allow user="*"/></policy></busconfig>"""


@contextmanager
def secret_service(folder):
    """Gives the collection of secrets. `folder` holds a socket, so its path must be short."""
    for program in ("gnome-keyring-daemon", "dbus-daemon"):
        require(shutil.which(program), f"{program} is not installed")
    import secretstorage
    from keyring.backends import SecretService

    (folder / "bus.conf").write_text(BUS.format(folder=folder))
    environment = {"PATH": os.environ["PATH"], "HOME": folder, "XDG_RUNTIME_DIR": folder}
    with ExitStack() as stack:

        def start(*command):
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            process = subprocess.Popen(
                command, env=environment, text=True, stderr=subprocess.DEVNULL, **pipes
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        bus = start("dbus-daemon", f"--config-file={folder}/bus.conf", "--print-address")
        address = environment["DBUS_SESSION_BUS_ADDRESS"] = bus.stdout.readline().strip()
        assert address.startswith("unix:")
        daemon = start("gnome-keyring-daemon", "--foreground", "--unlock", "--components=secrets")
        daemon.stdin.write("login password")
        daemon.stdin.close()
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "DBUS_SESSION_BUS_ADDRESS", address
        )
        connection = stack.enter_context(closing(secretstorage.dbus_init()))
        for _ in range(1200):
            try:
                collection = secretstorage.Collection(connection)
                break
            except secretstorage.SecretStorageException:
                time.sleep(0.05)
        stack.callback(keyring.set_keyring, keyring.get_keyring())
        keyring.set_keyring(SecretService.Keyring())
        yield collection


def remembered(collection):
    return [item.get_secret().decode() for item in collection.get_all_items()]
