"""An Ethereum node, real or the sandbox, behind one small asynchronous interface."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any, TypeVar

from eth_utils.crypto import keccak

from foedus.chain import records
from foedus.chain.failures import (
    NonceUsedError,
    OutOfGasError,
    RefusedError,
    RejectedError,
    RevertedError,
)
from foedus.chain.fees import Fees, current_fees
from foedus.chain.http import HttpProvider
from foedus.chain.logs import LogReader
from foedus.chain.records import Block, Json, Log, Receipt, Transaction, quantity, to_hex
from foedus.chain.rpc import Rpc
from foedus.chain.sandbox.location import is_sandbox_url
from foedus.chain.sandbox.provider import SandboxProvider
from foedus.model.errors import NetworkError

__all__ = [
    "Block",
    "Fees",
    "Log",
    "Node",
    "NonceUsedError",
    "OutOfGasError",
    "Receipt",
    "RejectedError",
    "RevertedError",
    "Transaction",
]

_CONCURRENT_READS = 8

_T = TypeVar("_T")


class Node:
    """Made by `connect`, and used on one event loop. Any request may raise NetworkError."""

    def __init__(self, url: str, label: str, rpc: Rpc, clock: Callable[[], float]) -> None:
        self.url = url
        self.label = label
        self.is_sandbox = is_sandbox_url(url)
        self._rpc = rpc
        self._clock = clock
        self._logs = LogReader(rpc)
        self._chain_id: int | None = None

    @classmethod
    async def connect(cls, url: str, *, clock: Callable[[], float] = time.time) -> "Node":
        """Checks the address but sends nothing, so that it succeeds offline."""
        url = url.strip()
        if is_sandbox_url(url):
            sandbox = await SandboxProvider.open(url, clock)
            return cls(url, "Sandbox", Rpc(sandbox, "The sandbox"), clock)
        http = HttpProvider(url)
        return cls(url, http.label, Rpc(http, f"The node at {http.label}", http.redact), clock)

    async def close(self) -> None:
        await self._rpc.close()

    def now(self, head_timestamp: int) -> int:
        """The time to judge expiry by. On a quiet chain the newest block is long past."""
        return max(int(self._clock()), head_timestamp)

    async def chain_id(self) -> int:
        if self._chain_id is None:
            self._chain_id = await self._rpc.ask(quantity, "eth_chainId")
        return self._chain_id

    async def head(self) -> Block:
        return await self._rpc.ask(Block.parse, "eth_getBlockByNumber", "latest", False)

    async def block(self, number: int) -> Block | None:
        return await self._find(Block.parse, "eth_getBlockByNumber", hex(number), False)

    async def blocks(self, numbers: Iterable[int]) -> dict[int, Block]:
        """Every one of the blocks. One that the node lacks is a NetworkError."""
        waiting = iter(set(numbers))
        found: dict[int, Block] = {}

        async def fetch() -> None:
            for number in waiting:
                if (block := await self.block(number)) is None:
                    raise NetworkError(f"{self._rpc.subject} does not have block {number} yet.")
                found[number] = block

        try:
            async with asyncio.TaskGroup() as group:
                for _ in range(_CONCURRENT_READS):
                    group.create_task(fetch())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        return found

    async def code(self, address: str) -> bytes:
        return await self._rpc.ask(records.data, "eth_getCode", address, "latest")

    async def balance(self, address: str) -> int:
        return await self._rpc.ask(quantity, "eth_getBalance", address, "latest")

    async def nonce(self, address: str, block: str | int = "pending") -> int:
        at = hex(block) if isinstance(block, int) else block
        return await self._rpc.ask(quantity, "eth_getTransactionCount", address, at)

    async def call(self, to: str, data: bytes, *, sender: str | None = None) -> bytes:
        """Raises RevertedError or OutOfGasError."""
        return await self._execute(records.data, "eth_call", _message(to, data, sender), "latest")

    async def estimate_gas(self, to: str | None, data: bytes, *, sender: str) -> int:
        """Raises RevertedError or OutOfGasError. A `to` of None creates a contract."""
        return await self._execute(quantity, "eth_estimateGas", _message(to, data, sender))

    async def gas_limit(self) -> int:
        return await self._rpc.ask(
            lambda block: quantity(block["gasLimit"]), "eth_getBlockByNumber", "latest", False
        )

    async def fees(self) -> Fees:
        return await current_fees(self._rpc)

    async def send_raw(self, raw: bytes) -> None:
        """Returns once the node has the transaction, so sending one again is harmless.

        Raises NonceUsedError or RejectedError when it was refused. After any other NetworkError
        the node may or may not have it.
        """
        try:
            await self._rpc.ask(str, "eth_sendRawTransaction", to_hex(raw))
        except RefusedError as refusal:
            if refusal.is_already_known:
                return
            # Once a transaction is in a block, nodes refuse it as they would a rival; and a
            # development node reports one that it included but that reverted as an error.
            if await self.receipt(to_hex(keccak(raw))) is None:
                raise refusal.of_sending() from None

    async def receipt(self, tx_hash: str) -> Receipt | None:
        return await self._find(_mined_receipt, "eth_getTransactionReceipt", tx_hash)

    async def transaction_at(self, block: int, index: int) -> Transaction | None:
        return await self._find(
            Transaction.parse, "eth_getTransactionByBlockNumberAndIndex", hex(block), hex(index)
        )

    def logs(
        self, addresses: Iterable[str], first: int, last: int
    ) -> AsyncIterator[tuple[int, list[Log]]]:
        """Yields the last block covered and its logs, in order, until `last` is covered."""
        return self._logs.read(list(addresses), first, last)

    async def _find(self, parse: Callable[[Any], _T], method: str, *params: object) -> _T | None:
        return await self._rpc.ask(lambda raw: None if raw is None else parse(raw), method, *params)

    async def _execute(self, parse: Callable[[Any], _T], method: str, *params: object) -> _T:
        try:
            return await self._rpc.ask(parse, method, *params)
        except RefusedError as refusal:
            raise refusal.of_execution() from None


def _message(to: str | None, data: bytes, sender: str | None) -> Json:
    # With no fee named, nodes do not ask whether the sender could pay.
    fields = {"from": sender, "to": to, "data": to_hex(data)}
    return {name: value for name, value in fields.items() if value is not None}


def _mined_receipt(raw: Json) -> Receipt | None:
    # Some nodes answer for a pending transaction too.
    return None if raw["blockNumber"] is None else Receipt.parse(raw)
