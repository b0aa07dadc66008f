import pytest

from foedus.chain import outbox, rpc
from tests.support.homes import SOLO
from tests.support.proxy import proxy_to
from tests.support.world import founded


@pytest.fixture
async def proxy(anvil, monkeypatch):
    monkeypatch.setattr(rpc, "BACKOFF_SECONDS", (0.001,) * len(rpc.BACKOFF_SECONDS))
    monkeypatch.setattr(outbox, "_RESEND_EVERY", 0.05)
    async with proxy_to(anvil) as running:
        yield running


@pytest.fixture
async def world(tmp_path, anvil, proxy):
    async with founded(tmp_path / "home", anvil, rpc=proxy.url) as made:
        yield made


@pytest.fixture
async def small(tmp_path, anvil, proxy):
    """Quicker to found. Its one key, ann, is an owner, a manager and a user."""
    async with founded(tmp_path / "home", anvil, SOLO, rpc=proxy.url) as made:
        yield made
