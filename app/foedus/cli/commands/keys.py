"""`foedus key`: the signing keys on this computer."""

from pathlib import Path
from typing import Annotated

from foedus.cli.arguments import KeyName, argument, flag, option
from foedus.cli.invocation import Invocation
from foedus.cli.registry import Commands
from foedus.cli.terminal import Report, table, warning
from foedus.cli.unlocking import stray_spaces
from foedus.model.errors import FoedusError, InputError, WrongPassphraseError
from foedus.operations.files import read_password
from foedus.operations.home import KeyInfo

commands = Commands()

NewName = Annotated[str, argument("NAME", "What to call the key on this computer.")]
Remember = Annotated[bool, flag("--remember", "Have the system's keyring keep the passphrase.")]


@commands.add("key new")
async def new(cli: Invocation, name: NewName, remember: Remember = False) -> Report:
    """Create a key, encrypted with a passphrase."""
    passphrase = cli.unlocker.new_passphrase(name)
    return _saved(cli, cli.home.create_key(name, passphrase), passphrase, remember)


@commands.add("key import")
async def import_(
    cli: Invocation,
    name: NewName,
    file: Annotated[Path, argument("FILE", "A version 3 keystore file.")],
    password_file: Annotated[
        Path | None, option("--password-file", "FILE", "Holds the keystore's password.")
    ] = None,
    remember: Remember = False,
) -> Report:
    """Import a key from a wallet's keystore file.

    Its passphrase here is the one in FOEDUS_PASSPHRASE_FILE, or else the keystore's own password.
    """
    if password_file is not None:
        password = read_password(password_file)
    elif cli.terminal.is_interactive:
        password = cli.terminal.secret(f"Password of {file.name}")
    else:
        raise InputError(f"Name the file that holds the password of {file.name}: --password-file.")
    passphrase = cli.unlocker.from_file or password or cli.unlocker.new_passphrase(name)
    try:
        key = cli.home.import_key(name, file, password, passphrase)
    except WrongPassphraseError:
        if password_file is None:
            raise
        raise WrongPassphraseError(
            f"The password on the first line of {password_file.name} does not open "
            f"{file.name}.{stray_spaces(password)}"
        ) from None
    return _saved(cli, key, passphrase, remember)


def _saved(cli: Invocation, key: KeyInfo, passphrase: str, remember: bool) -> Report:
    if remember:
        try:
            cli.home.remember(key, passphrase)
        except FoedusError as error:
            # The key exists by now, so this is no failure of the command.
            cli.terminal.tell(warning(str(error)))
            remember = False
    line = f"The key “{key.name}” has the address {key.address}."
    return Report(_data(key) | {"remembered": remember}, [line])


@commands.add("key list")
async def list_(cli: Invocation) -> Report:
    """List the keys that can sign in the current federation."""
    known = next(iter(cli.home.federations()), None)
    keys, acting = cli.home.keys(known), known and cli.home.acting_key(known)
    return Report(
        [_data(key) | {"acting": key == acting, "demo": bool(key.only_chain)} for key in keys],
        table(
            ("Key", "Address", ""),
            [(key.name, key.address, "acting" * (key == acting)) for key in keys],
            "No keys yet. Make one with `foedus key new NAME`.",
        ),
    )


@commands.add("key use")
async def use(cli: Invocation, name: KeyName) -> Report:
    """Choose the key that signs in the current federation when --as is left out."""
    known = cli.home.current()
    key = cli.home.key(name, known)
    cli.home.act_as(known, key)
    return Report(_data(key), [f"In {known.name} you now act as “{key.name}”."])


@commands.add("key remember")
async def remember_(cli: Invocation, name: KeyName) -> Report:
    """Have the system's keyring keep a key's passphrase."""
    key = cli.home.key(name)
    cli.home.remember(key, cli.unlocker.open(key)[1])
    line = f"The keyring now remembers the passphrase of “{key.name}”."
    return Report(_data(key) | {"remembered": True}, [line])


@commands.add("key forget")
async def forget(cli: Invocation, name: KeyName) -> Report:
    """Remove a key's passphrase from the keyring. The key stays."""
    key = cli.home.key(name)
    cli.home.forget(key)
    line = f"The keyring does not hold the passphrase of “{key.name}”."
    return Report(_data(key) | {"remembered": False}, [line])


def _data(key: KeyInfo) -> dict[str, object]:
    return {"name": key.name, "address": key.address}
