"""Compares two records for a plan."""

from collections.abc import Mapping
from typing import Any

from foedus.model.text import plain
from foedus.model.values import Seal, describe


def changed_values(subject: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    lines = []
    for name in {**old, **new}:
        was, now = old.get(name), new.get(name)
        if was != now:
            anew = " anew" * (isinstance(was, Seal) and isinstance(now, Seal))
            lines.append(f"  {plain(subject)}: {name}: {describe(was)} → {describe(now)}{anew}")
    return lines


def end_dates(until: Mapping[str, Any]) -> dict[str, Any]:
    return {f"end date of {name}": day for name, day in until.items()}
