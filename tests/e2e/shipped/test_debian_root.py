"""The Debian package, installed by apt in a root that holds only Debian's essential packages."""

import os
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.gateway import program
from tests.support.shipped import DIST, NOBODY, Person, do_the_main_job, open_folder, package

pytestmark = pytest.mark.timeout(1800)

# The mounts end with the process. /tmp holds the person's folder and the screen's sockets.
ENTER = """
    mount -t proc none "$0/proc" && mount --rbind /dev "$0/dev" && mount --bind /tmp "$0/tmp" &&
    exec unshare --root "$0" --wd "$PWD" "$@"
"""


def configured_sources():
    """This computer's own, for its own release of Debian."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    form = ["--format", "deb $(REPO_URI) $(RELEASE) main", "Origin: Debian", "Component: main"]
    lines = subprocess.check_output(["apt-get", "indextargets", *form], text=True).splitlines()
    assert lines, "apt knows no source of Debian's packages: run `apt-get update` on Debian"
    return release, *sorted(set(lines))


@pytest.fixture
def root():
    assert os.geteuid() == 0, "making a Debian root needs root"
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
        folder = Path(scratch, "root")
        Path(scratch).chmod(0o755)
        release, *sources = configured_sources()
        bootstrap = [program("mmdebstrap"), "--quiet", "--variant=apt", release, folder, *sources]
        subprocess.run(["unshare", "--mount", *bootstrap], check=True)
        yield folder


def test_the_package_brings_all_that_it_needs_and_leaves_nothing(root, screen):
    inside = ["unshare", "--mount", "sh", "-c", ENTER, root]

    def as_root(line):
        environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        command = [*inside, "/bin/sh", "-c", line]
        return subprocess.check_output(command, cwd="/", env=environment, text=True)

    shutil.copy(package("*.deb"), root / "foedus.deb")
    as_root("apt-get -qq update && apt-get -qq install --no-install-recommends /foedus.deb")
    assert as_root("dpkg --verify foedus; command -v python3 node || true") == ""
    every = "find /usr/lib/foedus -type f -name '*.so*' ! -name libqgtk3.so"
    linked = as_root(f"LD_LIBRARY_PATH=/usr/lib/foedus/_internal ldd $({every})")
    assert "libwayland-client.so.0 => /" in linked
    assert "not found" not in linked

    with open_folder() as folder:
        ordinary = [f"--setuid={NOBODY}", f"--setgid={NOBODY}"]
        person = Person([*inside, *ordinary, "/usr/bin/foedus"], folder)
        person.account = {}  # Entering the root takes root, which `ordinary` then gives up.
        person("demo")
        do_the_main_job(person)
        with screen.console(person, "--as", "demo-maya"):
            screen.click("My access")
            screen.find("Open service with token")
            screen.screenshot().save(DIST / "console-in-debian.png")

    as_root("apt-get -qq install --no-install-recommends desktop-file-utils")
    handlers = (root / "usr/share/applications/mimeinfo.cache").read_text()
    assert "x-scheme-handler/foedus=foedus.desktop" in handlers
    as_root("apt-get -qq purge foedus")
    assert [*(root / "usr").rglob("*foedus*")] == []
