"""What a running command has at hand: the home, the current federation and the acting key."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, closing
from typing import TYPE_CHECKING

from foedus.cli.root import Settings
from foedus.cli.terminal import Report, Terminal
from foedus.cli.unlocking import Unlocker
from foedus.model.errors import InputError
from foedus.model.text import listed
from foedus.operations.home import Home, KeyInfo, KnownFederation

if TYPE_CHECKING:
    from foedus.operations.federation import Federation, Snapshot

LoopFactory = Callable[[], asyncio.AbstractEventLoop]


class Invocation:
    def __init__(
        self, settings: Settings, terminal: Terminal, home: Home, cleanup: AsyncExitStack
    ) -> None:
        self.settings = settings
        self.terminal = terminal
        self.home = home
        self.unlocker = Unlocker(home, terminal)
        self._cleanup = cleanup
        self._federation: Federation | None = None

    async def federation(self) -> "Federation":
        """The current one, caught up with the chain."""
        # Imported here, so that the commands for keys do not wait for web3.
        from foedus.operations.federation import opened

        if self._federation is None:
            self._federation = await self._cleanup.enter_async_context(opened(self.home))
        return self._federation

    async def reading(self) -> tuple["Federation", "Snapshot"]:
        federation = await self.federation()
        return federation, federation.snapshot()

    async def acting(self) -> tuple["Federation", KeyInfo]:
        known = self.home.current()
        key = self.key_in(known)
        if key is None:
            names = [key.name for key in self.home.keys(known)]
            raise InputError(
                f"Say which key signs, with --as or `foedus key use`: {listed(names, 'or', 8)}."
                if names
                else "This needs a key, and this home has none. Make one: `foedus key new NAME`."
            )
        return await self.federation(), key

    def key_in(self, known: KnownFederation) -> KeyInfo | None:
        if self.settings.key is not None:
            return self.home.key(self.settings.key, known)
        return self.home.acting_key(known)


def perform(
    command: Callable[[Invocation], Awaitable[Report]],
    settings: Settings,
    terminal: Terminal,
    loop: LoopFactory | None = None,
) -> Report:
    async def in_home() -> Report:
        with closing(Home(settings.home)) as home:
            async with AsyncExitStack() as cleanup:
                return await command(Invocation(settings, terminal, home, cleanup))

    with asyncio.Runner(loop_factory=loop) as runner:
        return runner.run(in_home())
