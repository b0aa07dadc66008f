"""What to offer for gas, in the form that the network expects."""

from dataclasses import dataclass

from foedus.chain.failures import RefusedError
from foedus.chain.records import Json, quantity
from foedus.chain.rpc import Rpc


@dataclass(frozen=True)
class Fees:
    """`fields` go into a transaction. Prices are in wei for each unit of gas."""

    fields: dict[str, int]
    likely_price: int
    max_price: int


async def current_fees(rpc: Rpc) -> Fees:
    base = await rpc.ask(_base_fee, "eth_getBlockByNumber", "latest", False)
    if base is None:
        price = await rpc.ask(quantity, "eth_gasPrice")
        return Fees({"gasPrice": price}, price, price)
    # Nodes of free networks still suggest a tip, which would lock out every key without ether.
    tip = await _tip(rpc, base) if base else 0
    # Doubling outlasts five full blocks in a row; what is not needed is not charged.
    most = 2 * base + tip
    return Fees({"maxFeePerGas": most, "maxPriorityFeePerGas": tip}, base + tip, most)


def _base_fee(block: Json) -> int | None:
    base = block.get("baseFeePerGas")
    return None if base is None else quantity(base)


async def _tip(rpc: Rpc, base: int) -> int:
    try:
        return await rpc.ask(quantity, "eth_maxPriorityFeePerGas")
    except RefusedError:
        return max(0, await rpc.ask(quantity, "eth_gasPrice") - base)
