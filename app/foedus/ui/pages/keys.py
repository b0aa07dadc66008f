"""Keys: those on this computer, and what each may do here."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from foedus.operations.federation import Snapshot
from foedus.operations.home import KeyInfo
from foedus.operations.identities import Identity
from foedus.ui.dialogs.keys import NewKeyDialog, RememberDialog
from foedus.ui.pages.base import Page, detail_pane
from foedus.ui.session import Session
from foedus.ui.tasks import Latest
from foedus.ui.theme import GAP, TIGHT
from foedus.ui.widgets.basics import STRETCH, Slot, button, label, row
from foedus.ui.widgets.notices import copyable, empty_state
from foedus.ui.widgets.table import Column, Table


@dataclass(frozen=True)
class _Held:
    identity: Identity
    unlocked: bool

    @property
    def state(self) -> str:
        if self.identity.key.only_chain is not None:
            return "Demo only"
        return "Unlocked" if self.unlocked else "Locked"


class KeysPage(Page):
    title = "Keys"
    image = "key-outline"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._asking = Latest(session.tasks, self)
        self._wanted = session.address
        columns: list[Column[_Held]] = [
            Column("Key", lambda held: held.identity.key.name, 18),
            Column("Roles here", lambda held: held.identity.roles),
            Column("State", lambda held: held.state, 10),
        ]
        self._table = Table("Keys", columns, key=lambda held: held.identity.key.address)
        pane, self._detail = detail_pane()
        self.lay_out(
            "A key signs what you do. It never leaves this computer.",
            [
                button("Import…", self.doing(self._add, True)),
                button("Create a key", self.doing(self._add, False), "primary", "key-plus"),
            ],
            (row((self._table, 3), (pane, 2), gap=GAP + TIGHT), STRETCH),
        )
        self.reader(self._query, self._show)
        self._table.chosen.connect(self._show_key)
        self._show_key()

    def _query(self) -> Callable[[Snapshot], list[_Held]]:
        session = self.session
        held = [_Held(one, one.key.address in session.signers) for one in session.identities]
        return lambda _: held

    def _show(self, keys: list[_Held]) -> None:
        advice = "An auditor needs none. To take part, create one."
        self._table.show_rows(keys, lambda: empty_state(self.image, "No keys yet", advice))
        if self._table.select(self._wanted):
            self._wanted = ""

    def _show_key(self) -> None:
        held, session = self._table.selected, self.session
        self._asking.cancel()
        if held is None:
            return self._detail.replace(label("Choose a key to see its address.", "muted"))
        key, keyring = held.identity.key, Slot()
        is_own, acting = key.only_chain is None, key.address == session.address
        if is_own:
            self._asking.start(self._show_keyring(key, keyring))
        return self._detail.replace(
            label(held.identity.title, "heading"),
            label(held.identity.roles, "muted"),
            row(
                None
                if acting
                else button("Act as this key", lambda: session.tasks.start(session.act_as(key))),
                button("Lock now", self.doing(self._lock, key), image="lock-outline")
                if is_own and held.unlocked
                else None,
                STRETCH,
            ),
            label("Address", "section"),
            copyable(key.address, "Address"),
            label("It is no secret. Give it to whoever is to enroll or appoint you.", "muted"),
            label("Passphrase", "section"),
            keyring if is_own else label("A demo key has none, and works nowhere else.", "muted"),
        )

    async def _show_keyring(self, key: KeyInfo, place: Slot) -> None:
        home = self.session.home
        if not await asyncio.to_thread(home.can_remember):
            place.replace(
                label("This computer has no keyring, so it is asked for at each start.", "muted")
            )
        elif await asyncio.to_thread(home.remembers, key):
            forget = button("Forget it", self.doing(self._forget, key))
            place.replace(label("This computer's keyring remembers it.", "muted"), forget)
        else:
            remember = button("Remember it…", self.doing(self._remember, key))
            place.replace(label("It is asked for once after each start.", "muted"), remember)

    async def _add(self, importing: bool) -> None:
        key = await NewKeyDialog(self, self.session, importing=importing).ask()
        self._wanted = "" if self._table.select(key.address) else key.address

    async def _lock(self, key: KeyInfo) -> None:
        self.session.signers.pop(key.address, None)
        self.refresh()

    async def _remember(self, key: KeyInfo) -> None:
        await RememberDialog(self, self.session, key).ask()
        self._show_key()

    async def _forget(self, key: KeyInfo) -> None:
        await asyncio.to_thread(self.session.home.forget, key)
        self._show_key()
