"""Making a key, importing one, and having its passphrase remembered."""

import asyncio
from pathlib import Path

from PySide6.QtWidgets import QWidget

from foedus.model.errors import InputError
from foedus.operations.home import KeyInfo
from foedus.ui.dialogs.base import Dialog
from foedus.ui.session import Session
from foedus.ui.theme import Tone
from foedus.ui.widgets.basics import STRETCH, button, label, panel, row
from foedus.ui.widgets.fields import choose_file, secret_field, text_field
from foedus.ui.widgets.form import Form
from foedus.ui.widgets.notices import banner


class NewKeyDialog(Dialog[KeyInfo]):
    def __init__(self, parent: QWidget, session: Session, *, importing: bool = False) -> None:
        title, action = ("Import a key", "Import") if importing else ("Create a key", "Create")
        super().__init__(parent, session, title, action)
        self._importing = importing
        form = Form()
        self._file, self._password = text_field(), secret_field()
        if importing:
            kinds = "Keystore files (*.json UTC--*)"
            browse = button("Browse…", lambda: choose_file(self, title, kinds, self._file.setText))
            self._file.setAccessibleName("Path")
            form.add("file", "Keystore file", panel(row((self._file, STRETCH), browse)))
            form.add("password", "The file's password", self._password)
        self._name = form.add("name", "Name", text_field(hint="like work-laptop"), "For you alone.")
        self._passphrase = form.add("passphrase", "Passphrase", secret_field())
        self._again = form.add("again", "Passphrase again", secret_field())
        self.set_content(
            label("A key signs what you do. It stays on this computer, locked by its passphrase."),
            form,
            banner("Nobody can recover a lost passphrase for you.", Tone.WARNING),
        )
        (self._file if importing else self._name).setFocus()

    async def submit(self) -> KeyInfo:
        home, name, passphrase = self.session.home, self._name.text(), self._passphrase.text()
        if passphrase != self._again.text():
            raise InputError("The two passphrases differ.", field="again")
        if self._importing and not self._file.text().strip():
            raise InputError("Choose the keystore file.", field="file")
        if self._importing:
            file, password = Path(self._file.text().strip()), self._password.text()
            key = await asyncio.to_thread(home.import_key, name, file, password, passphrase)
        else:
            key = await asyncio.to_thread(home.create_key, name, passphrase)
        self.session.signers[key.address] = await asyncio.to_thread(home.unlock, key, passphrase)
        await self.session.refresh()
        return key


class RememberDialog(Dialog[None]):
    def __init__(self, parent: QWidget, session: Session, key: KeyInfo) -> None:
        super().__init__(parent, session, f"Remember the passphrase of “{key.name}”", "Remember")
        self._key = key
        form = Form()
        self._passphrase = form.add("passphrase", "Passphrase", secret_field())
        advice = "This computer's keyring keeps it. Anyone signed in as you can then use the key."
        self.set_content(label(advice), form)

    async def submit(self) -> None:
        await asyncio.to_thread(self.session.home.remember, self._key, self._passphrase.text())
