import asyncio
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from foedus.keys import keystore
from foedus.operations.federation import Federation
from tests.support.anvil import Anvil
from tests.support.hostile import WRITTEN, Hostile
from tests.support.world import World, founded


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    async def write():
        async with founded(tmp_path_factory.mktemp("hostile") / "home", node, WRITTEN) as world:
            hostile = Hostile(world)
            await hostile.write_everything()
        return hostile

    node = Anvil()
    try:
        with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as thread:
            patch.setattr(keystore, "SCRYPT_N", 2**4)
            written = thread.submit(asyncio.run, write()).result()
        yield written
    finally:
        node.stop()


@pytest.fixture
def folder(history, tmp_path):
    """A copy of the home. What a test adds to the chain is undone after it."""
    node = history.world.anvil
    before = node.rpc("evm_snapshot")
    yield shutil.copytree(history.world.home.folder, tmp_path / "home")
    assert node.rpc("evm_revert", before)


@pytest.fixture
async def world(history, folder):
    made = World(folder)
    made.anvil, made._signers = history.world.anvil, dict(history.world._signers)
    made.federation = await Federation.open(made.home)
    await made.federation.catch_up()
    yield made
    await made.federation.close()
    made.home.close()
