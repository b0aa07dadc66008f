"""What a node must show before Foedus relies on it."""

import asyncio
from collections.abc import Mapping

from eth_hash.auto import keccak

from foedus.chain.failures import RefusedError
from foedus.chain.node import Node
from foedus.model.errors import NetworkError

# Both create a contract with no code. The second first uses what the Shanghai and Cancun upgrades
# added: PUSH0, MCOPY and TLOAD.
_ANY_MACHINE = bytes.fromhex("60006000f3")
_CANCUN = bytes.fromhex("5f5f5f5e5f5c5ff3")


class UnfitError(NetworkError):
    """The node answers, and must not be used."""


class NoContractsError(NetworkError):
    """The node is on the right network, and lacks the federation's contracts."""


async def identify(node: Node) -> tuple[int, str]:
    """The network's chain ID and the hash of its first block."""
    chain_id = await node.chain_id()
    return chain_id, (await node.blocks([0]))[0].hash


async def require_network(node: Node, chain_id: int, genesis: str) -> None:
    found = await identify(node)
    if found != (chain_id, genesis):
        why = (
            "it has been reset, or serves another network with the same chain ID"
            if found[0] == chain_id
            else f"its chain ID is {found[0]}, not {chain_id}"
        )
        raise UnfitError(f"The node at {node.label} is not on this federation's network: {why}.")


async def require_cancun(node: Node) -> None:
    """Nodes word an unknown instruction in many ways, so the difference in outcome decides."""

    async def runs(code: bytes) -> bool:
        try:
            await node.run_code(code)
        except RefusedError:
            return False
        return True

    if node.is_sandbox or await runs(_CANCUN):
        return
    if await runs(_ANY_MACHINE) and not await runs(_CANCUN):
        raise UnfitError(
            f"The node at {node.label} is too old for Foedus's contracts, which need Ethereum's "
            "Cancun upgrade. Ask whoever runs it to update it, and to switch Cancun on."
        )


async def code_hashes(node: Node, addresses: Mapping[str, str]) -> dict[str, str]:
    """Of each contract's running code."""
    found = {}
    asked = await asyncio.gather(*map(node.code, addresses.values()), return_exceptions=True)
    for name, code in zip(addresses, asked, strict=True):
        if isinstance(code, BaseException):
            raise code
        if not code:
            raise no_contracts(node)
        found[name] = keccak(code).hex()
    return found


def require_same_code(node: Node, found: Mapping[str, str], pinned: Mapping[str, str]) -> None:
    for name, code in found.items():
        if code != pinned.get(name):
            raise UnfitError(
                f"The node at {node.label} shows another {name} contract than the one that was "
                "checked on joining, so it is not believed. Use another node."
            )


def no_contracts(node: Node) -> NoContractsError:
    return NoContractsError(
        f"The node at {node.label} does not have this federation's contracts: "
        "it is still catching up, or it has been reset."
    )
