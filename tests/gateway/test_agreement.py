"""The gate and the Access contract agree after any sequence of issue, delegate, change and revoke.

GATEWAY_WALKS sets how many sequences are tried.
"""

import os
import random
from collections import Counter
from contextlib import suppress

from foedus.chain.abi import call
from foedus.model.errors import InputError, NotPermittedError
from foedus.model.identifiers import action_code
from foedus.model.times import HOUR
from foedus.operations import drafting, people, tokens
from foedus.operations.people import Revision
from tests.support.gateway import door_to
from tests.support.world import DOCTORS, NURSES

WALKS, STEPS = int(os.environ.get("GATEWAY_WALKS", 3)), 24
PEOPLE = {"ada": "north/n1", "bo": "north/n2", "cy": "south/s1"}
TARGETS = {
    "/charts": ("charts", "read", None),
    "/labs/blood": ("labs", "enter", "blood"),
    "/labs/virus": ("labs", "enter", "virus"),
    "/canteen": ("canteen", "eat", None),
}
BY_DAY = 'permit (principal, action, resource) when { context.now.toTime() < duration("14h") };'


class Walk:
    def __init__(self, door, seed, seen):
        self.door, self.world, self.dice, self.seen = door, door.world, random.Random(seed), seen
        self.names = {self.world.address(name): name for name in PEOPLE}
        self.jwts = {}

    async def issue(self):
        target = self.dice.choice([*TARGETS.values(), TARGETS["/charts"], (None,)])
        await self.world.do(self.dice.choice([*PEOPLE]), tokens.request, *target)

    async def _with_token(self, operation, *args, **options):
        if every := self.world.snapshot().tokens():
            token = self.dice.choice(every[:4])
            await self.world.do(self.names[token.holder], operation, token.id, *args, **options)

    async def delegate(self):
        to, lasting = self.dice.choice([*PEOPLE.values()]), self.dice.choice([None, HOUR])
        await self._with_token(tokens.delegate, to, lasting=lasting, delegable=True)

    async def refresh(self):
        await self._with_token(tokens.refresh)

    async def revoke(self):
        await self._with_token(tokens.revoke)

    async def change_person(self):
        person = self.dice.choice([*PEOPLE.values()])
        values = {"role": self.dice.choice(["nurse", "doctor"]), "level": self.dice.randrange(5)}
        revising = people.revise, [Revision(person, values)]
        standing = [(people.suspend, person), (people.reinstate, person), (people.revoke, [person])]
        change = self.dice.choices([revising, *standing], [6, 2, 2, 1])[0]
        await self.world.do(f"{person.partition('/')[0]}-hr", *change)

    async def change_policy(self):
        text = self.dice.choice([NURSES, DOCTORS, BY_DAY])
        await self.world.enact(
            lambda c: drafting.policy(c, c.service("charts"), text), "nora", "nils"
        )

    async def wait(self):
        self.world.wait(self.dice.choice([HOUR, 3 * HOUR]))
        self.world.anvil.rpc("evm_mine")

    async def step(self):
        acts = self.issue, self.delegate, self.refresh, self.revoke, self.change_person
        act = self.dice.choices([*acts, self.change_policy, self.wait], [6, 5, 3, 1, 3, 1, 1])[0]
        with suppress(InputError, NotPermittedError):
            await act()
        await self.door.poll()
        snapshot = self.world.snapshot()
        for token in snapshot.tokens():
            await self.compare(snapshot, token)

    async def compare(self, snapshot, token):
        asks = [*map(self.world.judge().ask_of, snapshot.lineage(token))]
        evidence = (
            [a.person.record for a in asks],
            asks[0].resource.record if asks[0].resource else b"",
        )
        for path, (name, action, resource_id) in TARGETS.items():
            service = snapshot.charter.service(name)
            resource = snapshot.resource(service, resource_id)
            target = service.number, action_code(action), resource.number if resource else 0
            question = call("Access", "allows", token.id, token.holder, target, evidence)
            (allowed,) = await self.world.federation.contracts.read(question)
            # The JWT in hand is tried first. Only where the contract allows is a new one fetched.
            reply = await self.door.auth(self.jwts.get(token.id), path)
            if reply.status == 401 and allowed:
                self.jwts[token.id] = await self.door.jwt(self.names[token.holder], token.id)
                reply = await self.door.auth(self.jwts[token.id], path)
            assert (reply.status == 200) == allowed, (token, path, reply.text)
            self.seen[reply.result[1] or ("delegated" if token.parent else "allowed")] += 1


async def test_the_gate_and_the_contract_agree(world):
    seen, began = Counter(), world.now
    for seed in range(WALKS):
        start = world.anvil.rpc("evm_snapshot")
        async with door_to(world, jwt_lifetime="12h") as door:
            walk = Walk(door, seed, seen)
            for _ in range(STEPS):
                await walk.step()
        world.anvil.rpc("evm_revert", start)
        world.now = began
        world.wait(0)
    print(seen)
    assert {"allowed", "delegated", "token_stale", "token_revoked", "wrong_target"} <= seen.keys()
