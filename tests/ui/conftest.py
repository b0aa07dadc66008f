import asyncio
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from foedus.chain.sandbox.location import create_sandbox
from foedus.operations.home import Home
from foedus.operations.setup.demo import found_demo
from tests.support.console import Console, running_loop


@pytest.fixture
def open_console(qtbot, tmp_path):
    """Opens a window on a home, named or given."""
    consoles = []

    def open_one(home="home", **options):
        home = home if isinstance(home, Home) else Home(tmp_path / home)
        consoles.append(Console(home, **options))
        return consoles[-1]

    with running_loop():
        yield open_one
        for console in reversed(consoles):
            console.stop()


@pytest.fixture(scope="session")
def founded_demo(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("demo"))
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, found_demo(home)).result()
    home.close()
    return home.folder


@pytest.fixture
def demo_home(founded_demo, tmp_path):
    """A copy of the demo, which is quicker than founding it for each test."""
    home = Home(shutil.copytree(founded_demo, tmp_path / "demo"))
    sandbox = create_sandbox(home.folder / "demo" / "sandbox")
    home.store.make_current(replace(home.current(), rpc=sandbox))
    return home


@pytest.fixture
def demo(open_console, demo_home):
    """Acting as Helena Marsh, one of the three owners of Ashby College."""
    return open_console(demo_home)
