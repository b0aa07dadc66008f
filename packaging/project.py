"""The project's places, its version, and the distributions that it needs at run time."""

import tomllib
from functools import cache
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PACKAGING = Path(__file__).resolve().parent
ROOT = PACKAGING.parent
DIST = ROOT / "dist"
PROGRAM = DIST / "foedus"
NOTICES = "THIRD-PARTY-LICENCES.txt"

_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
VERSION: str = _PROJECT["version"]
SUMMARY: str = _PROJECT["description"]


@cache
def dependencies() -> dict[str, Distribution]:
    """Direct and indirect, by canonical name. Nobody can add PostgreSQL's driver to a binary."""
    direct = [*_PROJECT["dependencies"], *_PROJECT["optional-dependencies"]["postgresql"]]
    waiting = [(line, "") for line in direct]
    seen: set[tuple[str, str]] = set()
    while waiting:
        line, asked_for = waiting.pop()
        wanted = Requirement(line)
        if wanted.marker and not wanted.marker.evaluate({"extra": asked_for}):
            continue
        name = str(canonicalize_name(wanted.name))
        for extra in ("", *wanted.extras):
            if (name, extra) not in seen:
                seen.add((name, extra))
                waiting += [(more, extra) for more in distribution(name).requires or ()]
    return {name: distribution(name) for name, _ in sorted(seen)}
