import shutil
import subprocess

import pytest

from tests.support.desktop import desktop
from tests.support.shipped import Person, open_folder, package


@pytest.fixture(scope="session")
def unpacked():
    """The archive's folder, under a name that careless quoting or encoding would break."""
    with open_folder() as folder:
        place = folder / "Föedus apps"
        place.mkdir(mode=0o755)
        command = ["tar", "--extract", "--strip-components=1", "--file", package("*.tar.gz")]
        subprocess.run(command, cwd=place, check=True)
        yield place


@pytest.fixture
def newcomer(unpacked):
    with open_folder() as folder:
        yield Person([unpacked / "foedus"], folder)


@pytest.fixture(scope="session")
def demo_home(unpacked):
    with open_folder() as folder:
        founder = Person([unpacked / "foedus"], folder)
        assert founder("demo")["keys"]["user"] == "demo-maya"
        yield founder.home


@pytest.fixture
def person(newcomer, demo_home):
    """With a copy of a home in which the frozen program has founded the demo."""
    shutil.copytree(demo_home, newcomer.home)
    newcomer.own()
    return newcomer


@pytest.fixture
def screen():
    with open_folder() as folder, desktop(folder) as running:
        yield running
