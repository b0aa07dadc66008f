"""How this computer reaches a federation: its node, and its relay."""

import asyncio

from PySide6.QtWidgets import QWidget

from foedus.operations.founding import join
from foedus.operations.relaying import use_relay
from foedus.ui.dialogs.base import Dialog
from foedus.ui.session import Session
from foedus.ui.widgets.basics import label
from foedus.ui.widgets.fields import text_field
from foedus.ui.widgets.form import Form


class RelayDialog(Dialog[None]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Who pays the network's fees", "Save")
        form = Form()
        field = text_field(session.federation.relay or "", "https://…")
        self._url = form.add(
            "relay", "Relay address", field, "From your IT department. Empty for none."
        )
        advice = (
            "Your organization's relay pays when a user's key has no ether. "
            "Invitations made on this computer carry its address."
        )
        self.set_content(label(advice), form)

    async def submit(self) -> None:
        await asyncio.to_thread(use_relay, self.session.federation, self._url.text().strip())


class NodeDialog(Dialog[None]):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, "Reach the network another way", "Connect")
        form = Form()
        advice = "The address of an Ethereum node on the same network, from your IT department."
        self._rpc = form.add("rpc", "Network address", text_field(hint="https://…"), advice)
        self.set_content(form)

    async def submit(self) -> None:
        link = self.session.federation.known.link
        known = await join(self.session.home, link, rpc=self._rpc.text().strip() or link.rpc)
        self.session.tasks.start(self.session.open(known))
