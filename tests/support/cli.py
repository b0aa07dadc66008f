"""Runs the `foedus` command on a home of its own: in this process, or as the installed program."""

import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pytest

from foedus.cli.app import run
from foedus.keys import keystore
from tests.support.anvil import Anvil

FIXTURES = Path(__file__).parents[1] / "fixtures"
MUSEUMS = FIXTURES / "museums.toml"
MUSEUM_KEYS = ("elsa", "emil", "east-hr", "wanda", "west-hr", "ines", "joel", "spare")
PASSPHRASE = "pass phrase ü"
PROGRAM = Path(sys.executable).with_name("foedus")


@dataclass(frozen=True)
class Ran:
    code: int
    out: str
    err: str


class Cli:
    """A command is a line in shell syntax, followed by arguments that need no quoting."""

    def __init__(self, folder, anvil=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.home = folder / "home"
        self.anvil = anvil
        self.passphrase_file = self.file("passphrase", f"{PASSPHRASE}\n")
        self.consoles = []

    def file(self, name, content):
        text = content if isinstance(content, str) else json.dumps(content)
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    @property
    def environment(self):
        passphrase = str(self.passphrase_file or "")
        return {"FOEDUS_HOME": str(self.home), "FOEDUS_PASSPHRASE_FILE": passphrase}

    def run(self, line, *more, stdin=""):
        out, err = io.StringIO(), io.StringIO()
        with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
            patch.setattr(keystore, "SCRYPT_N", 2**4)
            patch.setattr(sys, "stdin", io.StringIO(stdin))
            patch.chdir(self.folder)
            for name, value in self.environment.items():
                patch.setenv(name, value)
            code = run(self._open_console, [*shlex.split(line), *map(str, more)])
        return Ran(code, out.getvalue(), err.getvalue())

    def __call__(self, line, *more, code=0):
        """The one JSON value that the command prints, once it has ended with `code`."""
        ran = self.run(f"--json --yes {line}", *more)
        assert ran.code == code, ran
        return json.loads(ran.out)

    def error(self, line, *more, code=2):
        answer = self(line, *more, code=code)
        assert list(answer) == ["error"]
        return answer["error"]

    def start(self, line, *more, **streams):
        """The installed program, cut off from the terminal that the tests may have."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
        return subprocess.Popen(
            [PROGRAM, *shlex.split(line), *map(str, more)],
            env=os.environ | self.environment,
            cwd=self.folder,
            encoding="utf-8",
            start_new_session=True,
            **pipes,
        )

    def keys(self, *names, fund=True):
        addresses = {name: self("key new", name)["address"] for name in names}
        for address in addresses.values() if self.anvil and fund else ():
            self.anvil.fund(address)
        return addresses

    def address(self, name):
        return next(key["address"] for key in self("key list") if key["name"] == name)

    def found(self, file, *more):
        return self("found", file, *(["--rpc", self.anvil.url] if self.anvil else []), *more)

    def enact(self, line, *owners):
        """The first owner proposes and the others approve, which must be enough."""
        standing = self(line, "--as", owners[0])
        for owner in owners[1:]:
            standing = self("proposal approve", standing["proposal"], "--as", owner)
        assert standing["applied"], standing

    def person(self, reference):
        return next(one for one in self("people list") if one["person"] == reference)

    def block(self):
        return int(self.anvil.rpc("eth_blockNumber"), 16)

    def _open_console(self, *arguments):
        self.consoles.append(arguments)
        return 0


@pytest.fixture(scope="session")
def founded_museums(tmp_path_factory):
    node = Anvil()
    try:
        cli = Cli(tmp_path_factory.mktemp("museums"), node)
        cli.keys(*MUSEUM_KEYS)
        assert cli.found(MUSEUMS)["waiting"] == []
        yield cli
    finally:
        node.stop()


@pytest.fixture
def museums(founded_museums, tmp_path):
    """The fixture federation as it was just founded, in a copy of the founding home."""
    node = founded_museums.anvil
    cli = Cli(tmp_path / "museums", node)
    shutil.copytree(founded_museums.home, cli.home)
    founded = node.rpc("evm_snapshot")
    yield cli
    assert node.rpc("evm_revert", founded)
