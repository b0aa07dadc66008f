import os
from pathlib import Path

import pytest

from foedus.keys import keystore
from tests.support.anvil import Anvil

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# Set here as well as for each test, since keyring chooses its backend once for the process.
NO_KEYRING = os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"


@pytest.fixture(autouse=True)
def harmless_keys(monkeypatch):
    """Passphrases are quick to check, and never reach the developer's own keyring."""
    monkeypatch.setattr(keystore, "SCRYPT_N", 2**4)
    monkeypatch.setenv("PYTHON_KEYRING_BACKEND", NO_KEYRING)


@pytest.fixture
def start_anvil():
    """Starts nodes with other flags, as in `start_anvil("--base-fee", "0")`."""
    started = []

    def start(*flags):
        started.append(Anvil(*flags))
        return started[-1]

    yield start
    for node in started:
        node.stop()


@pytest.fixture
def anvil(start_anvil):
    return start_anvil()


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the sample data is not in ../shared/data, beside the repository")
    return folder
