"""Tiny contracts assembled by hand, and the least it takes to send to them."""

import asyncio

from foedus.keys.signer import Signer, new_secret

COPY_INPUT = "365f5f37"  # CALLDATACOPY(0, 0, CALLDATASIZE)
RETURN_TOP = "5f5260205ff3"  # MSTORE(0, top) RETURN(0, 32)

ECHO = COPY_INPUT + "365ff3"
REFUSE = COPY_INPUT + "365ffd"  # reverts with its input
EMIT = COPY_INPUT + "336007365fa2"  # LOG2(input, 7, CALLER)
CLOCK = "42" + RETURN_TOP
CALLER = "33" + RETURN_TOP
COUNT = "5f54600101805f55" + RETURN_TOP  # adds one to slot 0 and returns it
STORE = "5f355f55"  # SSTORE(0, first word of input)
INVALID = "fe"
GROW = "5f5f3552"  # MSTORE(first word of input, 0): burns much gas in one step
# Calls the address in its first word with the rest of its input, and reverts if that fails.
RELAY = COPY_INPUT + "5f5f602036036020" + "5f5f355af1" + "601757" + "5f5ffd" + "5b"
# Calls itself until the gas or the depth runs out, and returns how deep it went.
RECURSE = "60205f5f5f5f305af150" + "5f51600101" + RETURN_TOP


def word(value):
    return (int(value, 16) if isinstance(value, str) else value).to_bytes(32)


def creation(runtime):
    """Code that deploys `runtime`."""
    return bytes.fromhex(f"61{len(runtime) // 2:04x}80600a5f395ff3{runtime}")


def new_signer():
    return Signer("test", new_secret())


async def sign(node, signer, to, data=b"", **overrides):
    fields = {
        "chainId": await node.chain_id(),
        "nonce": await node.nonce(signer.address),
        "to": to,
        "data": data,
        **(await node.fees()).fields,
        **overrides,
    }
    if "gas" not in fields:
        fields["gas"] = await node.estimate_gas(to, data, sender=signer.address)
    return signer.sign_transaction(fields)


async def included(node, signed):
    for _ in range(6000):
        if receipt := await node.receipt(signed.hash):
            return receipt
        await asyncio.sleep(0.01)
    raise AssertionError("the transaction was never included")


async def transact(node, signer, to, data=b"", **overrides):
    signed = await sign(node, signer, to, data, **overrides)
    await node.send_raw(signed.raw)
    return await included(node, signed)


async def deploy(node, signer, runtime):
    return (await transact(node, signer, None, creation(runtime))).contract_address
