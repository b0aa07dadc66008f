"""Every home that an earlier version made opens whole, and goes on working."""

import json
import zipfile

import pytest

from tests.support.cli import Cli
from tests.support.old_homes import ANSWERS, HOMES, answers, make


@pytest.mark.parametrize("name", sorted(file.name for file in HOMES.glob("*.zip")) or [None])
def test_a_copy_of_an_old_home_opens_whole(tmp_path, name):
    archive = HOMES / name if name else tmp_path / "made-now.zip"
    if name is None:
        make(archive)
    cli = Cli(tmp_path / "copy")
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(cli.folder)
    expected = json.loads((cli.folder / ANSWERS).read_text())
    assert all(expected.values())
    assert answers(cli) == expected

    assert cli("outbox list --offline")[0]["state"] == "pending"
    assert cli.person("east/e1")["attributes"]["grade"] == 9
    cli("index rebuild")
    assert answers(cli)["audit"][:-1] == expected["audit"]
    assert cli("token request studio --as ines")["allowed"]
