"""An open federation: its network, its contracts and this home's index of its events."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import TypeVar

from foedus.chain.deployment import Deployment
from foedus.chain.node import Node
from foedus.chain.sync import Sync
from foedus.model.errors import NetworkError
from foedus.model.links import Link
from foedus.operations.home import Home, KeyInfo, KnownFederation
from foedus.operations.network import Network, identify
from foedus.store.charters import Charters
from foedus.store.home import NameBook
from foedus.store.index import EventFilter, Index
from foedus.store.snapshot import PeopleFilter, Snapshot

__all__ = ["Federation", "PeopleFilter", "Snapshot", "opened"]

_T = TypeVar("_T")


class Federation:
    """Opens offline, on the data last read. Every write catches up with the chain first."""

    def __init__(self, home: Home, known: KnownFederation, node: Node) -> None:
        self.home = home
        self.known = known
        self.network = Network(home, node, known.chain_id, known.genesis)
        self.contracts = Deployment(node, known.contracts)
        self.index = Index(home.folder / "index" / f"{known.id}.db")
        self.names = NameBook(home.store, known.id)
        self.pending = 0
        """How many of this home's transactions were not yet included, at the last catching up."""
        self._charters = Charters(self.index)
        self._sync = Sync(self.contracts, self.index, known.block)
        self._identified = False
        cursor = self.index.cursor()
        self._head_time = cursor.time if cursor else 0
        self.checked_at = cursor.checked_at if cursor else None
        """When the data was last known to be current."""

    @classmethod
    async def open(cls, home: Home, known: KnownFederation | None = None) -> "Federation":
        known = known or await asyncio.to_thread(home.current)
        node = await Node.connect(known.rpc, clock=home.clock)
        try:
            return await asyncio.to_thread(cls, home, known, node)
        except BaseException:
            await node.close()
            raise

    async def close(self) -> None:
        await self.network.node.close()
        self.index.database.close()

    @property
    def network_name(self) -> str:
        return self.network.node.label

    @property
    def relay(self) -> str | None:
        """The relay that pays for this home's users when their keys cannot."""
        return self.home.store.setting(f"relay:{self.known.id}") or None

    def invitation_link(self, person: str, secret: bytes) -> Link:
        return replace(self.known.link.inviting(person, secret), relay=self.relay)

    async def catch_up(self, progress: Callable[[int, int], None] | None = None) -> None:
        """Resumes what was left pending, and reads the chain up to its head."""
        try:
            if not self._identified:
                await self._identify()
            self.pending = await self.network.outbox.resume()
            self._head_time = (await self._sync.run(progress)).timestamp
        except NetworkError:
            # What answers next may be another network.
            self._identified = False
            raise
        self.checked_at = int(self.home.clock())

    async def _identify(self) -> None:
        if await identify(self.network.node) != (self.known.chain_id, self.known.genesis):
            raise NetworkError(
                f"The node at {self.network_name} is not on this federation's network: "
                "it has been reset, or now serves another one."
            )
        self._identified = True

    def now(self) -> int:
        """The time by which expiry is judged. On a quiet chain the newest block is long past."""
        return self.network.node.now(self._head_time)

    def stamp(self) -> object:
        """Differs whenever the events do."""
        return self.index.stamp(EventFilter())

    def snapshot(self) -> Snapshot:
        return Snapshot(self.index, self._charters, self.names)

    async def read(self, query: Callable[[Snapshot], _T]) -> _T:
        """Runs a query on a fresh snapshot, off the event loop. It sees no later event."""

        def run() -> _T:
            with self.index.database.frozen():
                return query(self.snapshot())

        return await asyncio.to_thread(run)

    async def read_current(self, query: Callable[[Snapshot], _T]) -> _T:
        await self.catch_up()
        return await self.read(query)

    def usable_keys(self) -> list[KeyInfo]:
        return self.home.keys(self.known)

    def key(self, name_or_address: str) -> KeyInfo:
        return self.home.key(name_or_address, self.known)

    def address_of(self, name_or_address: str) -> str:
        return self.home.address_of(name_or_address, self.known)


@asynccontextmanager
async def opened(home: Home, known: KnownFederation | None = None) -> AsyncIterator[Federation]:
    """The home's current federation, or the one given, caught up with the chain."""
    federation = await Federation.open(home, known)
    try:
        await federation.catch_up()
        yield federation
    finally:
        await federation.close()
