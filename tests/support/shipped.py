"""Runs Foedus as people receive it: from another folder, with nothing in the environment."""

import json
import os
import shlex
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
DIST = ROOT / "dist"
NOBODY = 65534
PASSPHRASE = "pass phrase ü"
PATIENCE = 240


@contextmanager
def open_folder():
    """One that an ordinary user can reach, which pytest's own are not."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def package(pattern):
    """By its line in the checksums, since `dist/` may still hold an earlier version's."""
    sums = DIST / "SHA256SUMS"
    assert sums.is_file(), "there are no packages: `make packages` makes them"
    (name,) = (name for name in sums.read_text().split()[1::2] if Path(name).match(pattern))
    return DIST / name


class Person:
    """Someone with the program and a folder. Under root they are `nobody`, if `is_ordinary`.

    A command is a line in shell syntax, followed by arguments that need no quoting.
    """

    def __init__(self, command, folder, *, is_ordinary=True):
        self.command = list(command)
        self.folder = folder
        self.home = folder / "home"
        self.environment = {}
        self.account = {}
        if is_ordinary and os.geteuid() == 0:
            self.account = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        self.passphrase = {"FOEDUS_PASSPHRASE_FILE": str(self.file("passphrase", PASSPHRASE))}

    def file(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        self.own()
        return self.folder / name

    def own(self):
        """Hands them whatever the test has put in their folder."""
        for path in (self.folder, *self.folder.rglob("*")) if os.geteuid() == 0 else ():
            os.chown(path, self.account.get("user", 0), -1, follow_symlinks=False)

    def line(self, line, *more):
        return [*self.command, "--home", self.home, *shlex.split(line), *map(str, more)]

    def options(self, **environment):
        """For `subprocess`."""
        return {"env": self.environment | environment, "cwd": self.folder, **self.account}

    def run(self, line, *more, **environment):
        return subprocess.run(
            self.line(line, *more),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=PATIENCE,
            **self.options(**environment),
        )

    def __call__(self, line, *more, code=0, **environment):
        """The one JSON value that the command prints, once it has ended with `code`."""
        ran = self.run(f"--json --yes {line}", *more, **environment)
        assert ran.returncode == code, ran.stdout + ran.stderr
        return json.loads(ran.stdout)


def do_the_main_job(person):
    """In the demo: enroll, request, delegate, revoke, and find it all in the audit."""
    person("key new zoe", **person.passphrase)
    person(
        "--as demo-priya people add ashby/n1 --key zoe --name 'Zoë Łuk'",
        *("--set", "position=student", "--set", "goodStanding=true"),
    )
    token = person("--as zoe token request library", **person.passphrase)["token"]
    child = person("--as zoe token delegate --to ashby/a1002", token, **person.passphrase)["token"]
    person("--as demo-priya people revoke ashby/n1")
    refusal = person("--as demo-tomas access", child, code=1)
    assert "revoked" in refusal["reason"]

    ran = person.run("audit --last 5")
    enrolled, issued, delegated, revoked, refused = ran.stdout.splitlines()[-5:]
    assert "Priya Raman enrolled Zoë Łuk" in enrolled
    assert f"Zoë Łuk was given token {token}" in issued
    assert "Tomas Vidal" in delegated
    assert "revoked Zoë Łuk" in revoked
    assert "refused" in refused
