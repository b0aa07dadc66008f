"""Sends transactions so that each lands exactly once: on disk first, then sent, then followed."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from foedus.chain.node import Node, NonceUsedError, Receipt, RejectedError
from foedus.keys.signer import Signer
from foedus.model.errors import NetworkError
from foedus.store.outbox import OutboxStore, Signed, State

PATIENCE = 600.0
"""Seconds to wait for a transaction to be included."""
SILENCE = 20.0
"""Seconds to go on asking a node that has stopped answering."""
_RESEND_EVERY = 5.0
_NONCE_ATTEMPTS = 10


class StillPendingError(NetworkError):
    """The transaction is signed and kept, and may yet take effect."""


@dataclass(frozen=True)
class Unsigned:
    to: str | None
    data: bytes
    gas: int
    summary: str
    tag: str
    """Lets an interrupted task find the transaction again."""


class Outbox:
    def __init__(self, node: Node, store: OutboxStore, locks: Path) -> None:
        self._node = node
        self.store = store
        self._locks = locks

    async def deliver(self, signer: Signer, unsigned: Unsigned) -> Receipt:
        """Returns once it is included. One that was signed before under its tag is not again."""
        signed = await asyncio.to_thread(self.store.tagged, unsigned.tag)
        return await self._follow(signed or await self._send(signer, unsigned))

    async def _send(self, signer: Signer, unsigned: Unsigned) -> Signed:
        """Returns once the transaction is stored and has not been refused."""
        fees = await self._node.fees()
        fields = fees.fields | {"chainId": await self._node.chain_id(), "gas": unsigned.gas}
        async with self._turn_of(signer.address):
            # Another sender of the same thing may have had its turn first.
            if twin := await asyncio.to_thread(self.store.tagged, unsigned.tag):
                return twin
            nonce = await self._node.nonce(signer.address)
            for _ in range(_NONCE_ATTEMPTS):
                nonce = await self._free_nonce(signer.address, nonce)
                signed = await asyncio.to_thread(self._sign, signer, unsigned, fields, nonce)
                try:
                    await self._node.send_raw(signed.raw)
                except NonceUsedError:
                    # The same key is in use on another computer.
                    await self._mark(signed, State.DROPPED)
                    nonce = max(nonce + 1, await self._node.nonce(signer.address))
                    continue
                except RejectedError:
                    await self._mark(signed, State.DROPPED)
                    raise
                except NetworkError:
                    pass  # The node may have it. Following finds out, and sends it again if not.
                return signed
        raise NetworkError("This key is busy with other transactions. Nothing was sent; try again.")

    async def _follow(self, signed: Signed) -> Receipt:
        started = heard = resent = time.monotonic()
        pause = 0.02
        while time.monotonic() - started < PATIENCE and time.monotonic() - heard < SILENCE:
            resend = time.monotonic() - resent > _RESEND_EVERY
            try:
                if receipt := await self._check(signed, resend=resend):
                    return receipt
                heard = time.monotonic()
            except RejectedError:
                raise
            except NetworkError:
                pass
            resent = time.monotonic() if resend else resent
            await asyncio.sleep(pause)
            pause = min(pause * 1.5, 1.0)
        raise StillPendingError(
            f"The network has not confirmed this yet: {signed.summary}. It is kept on this "
            "computer and sent again when Foedus next reaches the node, so do not repeat it."
        )

    async def resume(self) -> int:
        """Settles or resends what earlier runs left pending. Returns how many still are."""
        waiting = 0
        for signed in await asyncio.to_thread(self.store.pending):
            # Whoever holds the key's lock is in the middle of sending this very transaction.
            try:
                with self._lock(signed.sender):
                    waiting += await self._check(signed, resend=True) is None
            except Timeout:
                waiting += 1
            except RejectedError:
                continue
        return waiting

    async def _check(self, signed: Signed, *, resend: bool) -> Receipt | None:
        receipt = await self._node.receipt(signed.hash)
        if receipt is None and resend:
            try:
                await self._node.send_raw(signed.raw)
            except NonceUsedError:
                await self._drop_if_replaced(signed)
            except RejectedError:
                await self._mark(signed, State.DROPPED)
                raise
            receipt = await self._node.receipt(signed.hash)
        if receipt is not None:
            await self._mark(signed, State.INCLUDED if receipt.succeeded else State.REVERTED)
        return receipt

    async def _drop_if_replaced(self, signed: Signed) -> None:
        spent = await self._node.nonce(signed.sender, "latest") > signed.nonce
        if spent and await self._node.receipt(signed.hash) is None:
            await self._mark(signed, State.DROPPED)
            raise RejectedError(
                f"Another transaction from the same key took the place of this one, which had no "
                f"effect: {signed.summary}."
            )

    async def _free_nonce(self, sender: str, nonce: int) -> int:
        """Skips what this home has signed and the node has forgotten, or not yet counted."""
        for earlier in await asyncio.to_thread(self.store.from_nonce, sender, nonce):
            if earlier.nonce > nonce:
                break
            try:
                await self._node.send_raw(earlier.raw)
            except NonceUsedError:
                pass
            except RejectedError:
                await self._mark(earlier, State.DROPPED)
                continue
            nonce = earlier.nonce + 1
        return nonce

    def _sign(
        self, signer: Signer, unsigned: Unsigned, fields: dict[str, int], nonce: int
    ) -> Signed:
        message = {"to": unsigned.to, "data": unsigned.data, "value": 0, "nonce": nonce}
        transaction = signer.sign_transaction(fields | message)
        return self.store.add(
            sender=signer.address,
            nonce=nonce,
            tx_hash=transaction.hash,
            raw=transaction.raw,
            summary=unsigned.summary,
            tag=unsigned.tag,
            now=int(time.time()),
        )

    async def _mark(self, signed: Signed, state: State) -> None:
        await asyncio.to_thread(self.store.mark, signed, state)

    def _lock(self, sender: str) -> FileLock:
        self._locks.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = self._locks / f"{self.store.network[:18]}-{sender}.lock"
        return FileLock(file, timeout=0, mode=0o600, thread_local=False)

    @asynccontextmanager
    async def _turn_of(self, sender: str) -> AsyncIterator[None]:
        """One sender at a time for each key, among all the processes on this home."""
        lock = self._lock(sender)
        while True:
            with suppress(Timeout):
                lock.acquire()
                break
            await asyncio.sleep(0.02)
        try:
            yield
        finally:
            lock.release()
