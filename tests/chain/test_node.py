"""One set of claims for every kind of node: code above must not be able to tell them apart."""

import asyncio
import subprocess
import sys

import pytest

from foedus.chain.node import (
    Node,
    NonceUsedError,
    OutOfGasError,
    RejectedError,
    RevertedError,
    Transaction,
)
from foedus.chain.sandbox.location import create_sandbox
from foedus.model.errors import NetworkError
from tests.support import bytecode as code
from tests.support.bytecode import creation, deploy, included, new_signer, sign, transact, word


@pytest.fixture
def signer():
    return new_signer()


@pytest.fixture(params=["sandbox", "anvil", "websocket"])
def url(request, tmp_path, signer):
    if request.param == "sandbox":
        return create_sandbox(tmp_path / "sandbox")
    anvil = request.getfixturevalue("anvil")
    anvil.fund(signer.address)
    return anvil.url.replace("http", "ws") if request.param == "websocket" else anvil.url


@pytest.fixture
async def node(url):
    node = await Node.connect(url)
    yield node
    await node.close()


async def test_a_deployed_contract_has_its_code_and_answers(node, signer):
    echo = await deploy(node, signer, code.ECHO)
    assert await node.code(echo) == bytes.fromhex(code.ECHO)
    assert await node.code(signer.address) == b""
    assert await node.call(echo, b"hello") == b"hello"


async def test_a_call_changes_nothing_and_a_transaction_does(node, signer):
    counter = await deploy(node, signer, code.COUNT)
    assert [await node.call(counter, b"") for _ in range(2)] == [word(1), word(1)]
    await transact(node, signer, counter)
    assert await node.call(counter, b"") == word(2)


async def test_a_receipt_tells_what_happened_and_what_it_cost(node, signer):
    emitter = await deploy(node, signer, code.EMIT)
    before, fees = await node.balance(signer.address), await node.fees()
    signed = await sign(node, signer, emitter, b"news")
    assert await node.receipt(signed.hash) is None
    await node.send_raw(signed.raw)
    receipt, head = await included(node, signed), await node.head()

    assert (receipt.transaction, receipt.block, receipt.succeeded) == (signed.hash, 2, True)
    assert receipt.contract_address is None
    assert 0 < receipt.gas_price <= fees.max_price
    assert before - await node.balance(signer.address) == receipt.gas_used * receipt.gas_price
    (log,) = receipt.logs
    assert (log.address, log.topics, log.data) == (
        emitter,
        (word(7), word(signer.address)),
        b"news",
    )
    assert (log.block, log.block_hash, log.timestamp) == (2, head.hash, head.timestamp)
    assert (log.transaction, log.transaction_index, log.index) == (signed.hash, 0, 0)


async def test_blocks_and_transactions_are_found_by_position(node, signer):
    echo = await deploy(node, signer, code.ECHO)
    await transact(node, signer, echo, b"x")
    blocks = await node.blocks([2, 0, 1, 2])
    assert {number: block.number for number, block in blocks.items()} == {0: 0, 1: 1, 2: 2}
    assert blocks[2] == await node.head()
    assert await node.block(3) is None
    with pytest.raises(NetworkError, match="block 3"):
        await node.blocks(range(4))
    assert await node.transaction_at(1, 0) == Transaction(
        signer.address, 0, None, creation(code.ECHO)
    )
    assert await node.transaction_at(2, 0) == Transaction(signer.address, 1, echo, b"x")
    assert await node.transaction_at(2, 1) is None
    assert await node.transaction_at(9, 0) is None
    assert [await node.nonce(signer.address, at) for at in (1, "latest", "pending")] == [1, 2, 2]
    assert await node.gas_limit() == 30_000_000


async def test_logs_are_those_of_the_addresses_and_blocks_asked_for(node, signer):
    one, two, other = [await deploy(node, signer, code.EMIT) for _ in range(3)]
    for number, emitter in enumerate([one, two, other, one, two], start=4):
        await transact(node, signer, emitter, bytes([number]))

    async def read(addresses, first, last):
        return [
            (covered, [log.data[0] for log in logs])
            async for covered, logs in node.logs(addresses, first, last)
        ]

    assert await read([two, one], 0, 8) == [(8, [4, 5, 7, 8])]
    assert await read([one, two], 5, 7) == [(7, [5, 7])]
    assert await read([], 0, 8) == [(8, [])]
    assert await read([one], 9, 8) == []


@pytest.mark.parametrize("reason", [b"", b"\xde\xad\xbe\xef", b"out of gas, rate limit"])
async def test_a_revert_carries_its_data(node, signer, reason):
    refuser = await deploy(node, signer, code.REFUSE)
    for attempt in (node.call, node.estimate_gas):
        with pytest.raises(RevertedError) as raised:
            await attempt(refuser, reason, sender=signer.address)
        assert raised.value.data == reason


async def test_an_invalid_instruction_is_a_revert_without_data(node, signer):
    with pytest.raises(RevertedError) as raised:
        await node.call(await deploy(node, signer, code.INVALID), b"")
    assert raised.value.data == b""


async def test_the_gas_cap_is_told_apart_from_a_revert(node, signer):
    grower = await deploy(node, signer, code.GROW)
    for attempt in (node.call, node.estimate_gas):
        with pytest.raises(OutOfGasError):
            await attempt(grower, word(2**24), sender=signer.address)


async def test_a_sender_without_ether_can_call_and_estimate(node, signer):
    contract, poor = await deploy(node, signer, code.CALLER), new_signer().address
    assert await node.call(contract, b"", sender=poor) == word(poor)
    assert await node.estimate_gas(contract, b"", sender=poor) > 21_000


async def test_estimates_suffice_for_refunds_nested_calls_and_much_data(node, signer):
    store, relay, grower = [
        await deploy(node, signer, c) for c in (code.STORE, code.RELAY, code.GROW)
    ]
    for to, data in [
        (store, word(1)),
        (store, word(1)),
        (store, word(0)),
        (relay, word(relay) * 4 + word(grower) + word(2**20)),
        (signer.address, b"\xff" * 20_000),
    ]:
        estimate = await node.estimate_gas(to, data, sender=signer.address)
        receipt = await transact(node, signer, to, data, gas=estimate)
        assert receipt.succeeded
        assert estimate < receipt.gas_used * 1.5


async def test_code_over_the_size_limit_cannot_be_deployed(node, signer):
    assert await deploy(node, signer, "00" * 24_576)
    with pytest.raises(NetworkError, match=r"(?i)size"):
        await node.estimate_gas(None, creation("00" * 24_577), sender=signer.address)


async def test_a_failed_transaction_is_included_and_leaves_nothing(node, signer):
    receipt = await transact(node, signer, None, bytes.fromhex(code.EMIT + "5f5ffd"), gas=99_000)
    assert (receipt.succeeded, receipt.logs, receipt.contract_address) == (False, (), None)
    assert await node.nonce(signer.address) == 1


async def test_sending_again_takes_effect_once(node, signer):
    counter = await deploy(node, signer, code.COUNT)
    signed = await sign(node, signer, counter)
    await node.send_raw(signed.raw)
    await included(node, signed)
    await asyncio.gather(node.send_raw(signed.raw), node.send_raw(signed.raw))
    assert await node.call(counter, b"") == word(2)


async def test_a_used_nonce_is_named(node, signer):
    await transact(node, signer, signer.address)
    rival = await sign(node, signer, signer.address, b"rival", nonce=0)
    with pytest.raises(NonceUsedError):
        await node.send_raw(rival.raw)


@pytest.mark.parametrize(
    "flaw",
    [{"chainId": 5}, {"gas": 20_000}, {"gas": 30_000_001}, {"value": 10**30}],
    ids=["other chain", "too little gas", "too much gas", "too little ether"],
)
async def test_a_flawed_transaction_is_definitely_refused(node, signer, flaw):
    signed = await sign(node, signer, signer.address, **flaw)
    with pytest.raises(RejectedError):
        await node.send_raw(signed.raw)
    assert (await node.head()).number == 0


@pytest.mark.parametrize("raw", [b"", b"\x02", b"\x02\xc0", b"\x7f\xc0", b"nonsense", b"\xc1\x01"])
async def test_bytes_that_are_no_transaction_are_refused(node, raw):
    with pytest.raises(RejectedError):
        await node.send_raw(raw)


async def test_now_is_never_behind_the_clock_or_the_chain(url):
    node = await Node.connect(url, clock=lambda: 100.9)
    assert (node.now(50), node.now(200)) == (100, 200)
    await node.close()


ON_QT = """
import asyncio, sys
from PySide6.QtCore import QCoreApplication
import qasync
from foedus.chain.node import Node

async def main():
    node = await Node.connect(sys.argv[1])
    print(len(await node.blocks([0])), await node.call(sys.argv[2], b"on Qt"))
    await node.close()

app = QCoreApplication([])
with qasync.QEventLoop(app) as loop:
    loop.run_until_complete(main())
"""


async def test_it_works_on_the_consoles_event_loop(node, signer):
    command = [sys.executable, "-c", ON_QT, node.url, await deploy(node, signer, code.ECHO)]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1 b'on Qt'\n", "")
