"""A connection to one network, with this home's outbox for it."""

from dataclasses import dataclass
from decimal import Decimal

from foedus.chain.node import Fees, Node, OutOfGasError, RevertedError
from foedus.chain.outbox import Outbox
from foedus.chain.reverts import explain_revert
from foedus.model.errors import InputError, NetworkError
from foedus.operations.home import Home, KeyInfo
from foedus.store.outbox import OutboxStore

# The most that one transaction may use since Ethereum's Osaka upgrade (EIP-7825).
_TRANSACTION_GAS_CAP = 2**24
# A decision may take a dearer path by the time it is included: a refusal turned into a token.
_SPARE_GAS = 80_000


class NoEtherError(NetworkError):
    """A key cannot pay the network's fee."""


@dataclass(frozen=True)
class Cost:
    gas: int
    wei: int
    play_money: bool
    relay: str | None = None
    """The name of the relay that pays, if the key does not."""

    def __str__(self) -> str:
        if self.relay:
            return f"Free for you: your organization pays, through {self.relay}"
        if self.play_money:
            return "Free: the sandbox uses play money"
        if self.wei == 0:
            return "Free: this network charges no fees"
        return f"A network fee of about {ether(self.wei)}"


def ether(wei: int) -> str:
    rounded = Decimal(f"{Decimal(wei).scaleb(-18):.2e}")
    return f"{rounded.normalize():f} ether"


class Network:
    def __init__(self, home: Home, node: Node, chain_id: int, genesis: str) -> None:
        self.node = node
        self.chain_id = chain_id
        self.genesis = genesis
        store = OutboxStore(home.store, f"{genesis}/{chain_id}")
        self.outbox = Outbox(node, store, home.folder / "locks")

    @classmethod
    async def reach(cls, home: Home, url: str) -> "Network":
        """Connects to a network that this home may not know yet."""
        node = await Node.connect(url, clock=home.clock)
        try:
            return cls(home, node, *await identify(node))
        except BaseException:
            await node.close()
            raise

    def cost(self, gas: int, fees: Fees) -> Cost:
        return Cost(gas, gas * fees.likely_price, self.node.is_sandbox)

    async def simulate(self, sender: str, to: str | None, data: bytes) -> int:
        """The gas that a transaction would use. A refusal is raised as a sentence."""
        try:
            return await self.node.estimate_gas(to, data, sender=sender)
        except RevertedError as error:
            raise explain_revert(error.data) from None
        except OutOfGasError:
            raise InputError(
                "This is too large for one transaction on this network. Split it, or shorten it."
            ) from None

    async def most_gas(self) -> int:
        return min(await self.node.gas_limit(), _TRANSACTION_GAS_CAP)

    async def gas_to_offer(self, estimate: int) -> int:
        ceiling = await self.most_gas()
        return max(estimate, min(estimate + estimate // 5 + _SPARE_GAS, ceiling))

    async def require_funds(self, key: KeyInfo, gas: int, fees: Fees) -> None:
        needed = gas * fees.max_price
        balance = await self.node.balance(key.address) if needed else 0
        if balance < needed:
            raise NoEtherError(
                f"The key “{key.name}” cannot pay the network's fee: it has {ether(balance)} and "
                f"needs about {ether(needed)}. Have that sent to {key.address}. Nothing was sent."
            )


async def identify(node: Node) -> tuple[int, str]:
    """The network's chain ID and the hash of its first block."""
    chain_id = await node.chain_id()
    return chain_id, (await node.blocks([0]))[0].hash
