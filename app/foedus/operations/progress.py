"""How long work tells a front how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], None]
"""Told how much is done, and of how much. It may raise to stop the work."""


def unwatched(done: int, total: int) -> None:
    """For work that nobody waits on."""
