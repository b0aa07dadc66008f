"""A small home, packed for later versions to open.

`python -m tests.support.old_homes` adds this version's to tests/fixtures/homes. Do that once for
each release, and never change one that is there.
"""

import json
import sqlite3
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from foedus import __version__
from foedus.chain.node import Node
from foedus.model.networks import Profile
from foedus.operations.home import Home
from tests.support.cli import FIXTURES, MUSEUM_KEYS, MUSEUMS, Cli

HOMES = FIXTURES / "homes"
ANSWERS = "answers.json"
# Each with the fields that do not change with the date.
QUESTIONS = {
    "key list": ("name", "address"),
    "federation list": ("id", "name"),
    "network list": ("name", "chain_id", "nodes", "confirmations"),
    "names list": ("person", "name", "email"),
    "people list": ("person", "name", "attributes"),
    "token list --all": ("token", "service"),
    "audit": ("time", "event", "actor", "block", "transaction"),
    "outbox list --limit 99": ("number", "summary", "state", "transaction"),
}


def answers(cli):
    """From what is stored alone."""
    return {
        line: [{field: row[field] for field in fields} for row in cli(f"--offline {line}")]
        for line, fields in QUESTIONS.items()
    }


def make(archive):
    """With keys, names, an invitation, tokens, a saved network and a change never sent."""
    with tempfile.TemporaryDirectory() as folder:
        cli = Cli(Path(folder))
        cli.keys(*MUSEUM_KEYS)
        cli.found(MUSEUMS)
        cli("people invite west/w2 --as west-hr")
        token = cli("token request studio --as ines")["token"]
        cli("token delegate --to west/w1 --as ines", token)
        with closing(Home(cli.home)) as home:
            nodes = ("https://node.example.org", "wss://spare.example.org")
            home.networks.save(Profile("Consortium", nodes, 2, chain_id=1337), replacing="")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Node, "send_raw", _interrupt)
            cli.error("people set east/e1 --set grade=9 --as east-hr", code=2)
        _pack(cli.home, answers(cli), archive)


async def _interrupt(*_):
    raise InterruptedError


def _pack(home, expected, archive):
    for database in (*home.rglob("*.db"), *home.rglob("*.sqlite")):
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM")
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as packed:
        packed.writestr(ANSWERS, json.dumps(expected, indent=1))
        for file in sorted(home.rglob("*")):
            if file.is_file() and not file.name.endswith(".lock"):
                packed.write(file, file.relative_to(home.parent))


if __name__ == "__main__":
    HOMES.mkdir(exist_ok=True)
    make(HOMES / f"{__version__}.zip")
