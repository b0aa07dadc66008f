"""Passphrases remembered in the operating system's keyring, and never anywhere else."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from foedus.model.errors import FoedusError

if TYPE_CHECKING:
    from keyring.backend import KeyringBackend

# Long enough to answer the keyring's own unlock prompt.
TIMEOUT_SECONDS = 20.0

_SERVICE = "Foedus"
# Add-on backends may write plain text, so only the operating systems' own stores are used.
_TRUSTED = frozenset(
    f"keyring.backends.{name}"
    for name in ("SecretService", "libsecret", "kwallet", "macOS", "Windows")
)
# Windows' limit, applied everywhere so that the outcome does not depend on the computer.
_MAX_UTF16_BYTES = 2560

_T = TypeVar("_T")


def available() -> bool:
    """Whether this computer has a keyring. It may still be locked."""
    try:
        return _ask(lambda backend: True)
    except FoedusError:
        return False


def remember(address: str, passphrase: str) -> None:
    if len(passphrase.encode("utf-16-le", "surrogatepass")) > _MAX_UTF16_BYTES:
        raise FoedusError("This passphrase is too long for the keyring to remember.")
    _ask(lambda backend: backend.set_password(_SERVICE, address.lower(), passphrase))


def recall(address: str) -> str | None:
    """None whenever the person has to be asked, for whatever reason."""
    with suppress(FoedusError):
        return _ask(lambda backend: backend.get_password(_SERVICE, address.lower()))
    return None


def follow(address: str, passphrase: str) -> bool:
    """Replaces a remembered passphrase, and says whether there was one."""
    try:
        held = _ask(lambda backend: backend.get_password(_SERVICE, address.lower())) is not None
    except _NoKeyringError:
        return False
    if held:
        remember(address, passphrase)
    return held


def forget(address: str) -> None:
    """Raises FoedusError if a keyring may still hold the passphrase."""

    def delete(backend: "KeyringBackend") -> None:
        if backend.get_password(_SERVICE, address.lower()) is not None:
            backend.delete_password(_SERVICE, address.lower())

    with suppress(_NoKeyringError):
        _ask(delete)


class _NoKeyringError(FoedusError):
    def __init__(self) -> None:
        super().__init__(
            "This computer has no secure keyring, so Foedus cannot remember the passphrase and "
            "will ask for it. On Linux, install and start GNOME Keyring or KWallet."
        )


def _ask(question: Callable[["KeyringBackend"], _T]) -> _T:
    answer: Future[_T] = Future()

    def run() -> None:
        try:
            answer.set_result(question(_backend()))
        except Exception as error:
            answer.set_exception(error)

    # A locked keyring may never answer, and a pool's thread would then hold up the exit.
    threading.Thread(target=run, name="keyring", daemon=True).start()
    try:
        return answer.result(TIMEOUT_SECONDS)
    except FoedusError:
        raise
    except TimeoutError:
        raise FoedusError("The keyring did not answer. Unlock it and try again.") from None
    except Exception as error:
        raise FoedusError(
            f"The keyring could not be used ({str(error).rstrip('.!')}). Unlock it and try again."
        ) from error


def _backend() -> "KeyringBackend":
    # Imported here because most commands never need it and it is slow to load.
    import keyring

    try:
        chosen = keyring.get_keyring()
    except Exception as error:
        raise _NoKeyringError from error
    # With several backends installed, keyring picks one that chains them, best first.
    candidates: list[KeyringBackend] = getattr(chosen, "backends", [chosen])
    for backend in candidates:
        if type(backend).__module__ in _TRUSTED:
            return backend
    raise _NoKeyringError
