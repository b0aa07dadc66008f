"""Deleting the oldest part of a gateway's log, once its anchors are old enough."""

from collections.abc import Iterable

from foedus.model.errors import NotPermittedError
from foedus.operations.gate.anchoring import Anchor
from foedus.store.gateway_log import GatewayLog


def prune_next(log: GatewayLog, org: int, anchors: Iterable[Anchor], before: int) -> int:
    """Deletes the oldest batch if it was anchored before that time, and gives its size.

    One that differs from its anchor stays, as do all after it: it is the evidence.
    """
    number = log.pruned(org)
    own = (one for one in anchors if (one.org, one.log, one.batch) == (org, log.id, number))
    if (anchor := next(own, None)) is None or anchor.time >= before:
        return 0
    batch = log.batch(org, number)
    if (
        batch
        and batch.root.hex() == anchor.root
        and log.between(org, 0, max(batch.leaves), None) == batch.leaves
    ):
        log.prune(batch)
        return anchor.entries
    if log.pruned(org) > number:
        return 0  # Another replica has just done it.
    raise NotPermittedError(
        f"Batch {number} is not what was anchored, so it is kept. Run `foedus activity verify`."
    )
