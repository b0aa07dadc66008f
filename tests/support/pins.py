"""Facts that a release has promised. `make pins` adds new ones, and nothing takes one away."""

import os
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "promises" / "pinned"


def assert_pinned(name, facts):
    file, facts = FOLDER / f"{name}.txt", set(facts)
    pinned = set(file.read_text(encoding="utf-8").splitlines())
    assert not (broken := sorted(pinned - facts)), f"No longer true: {broken}"
    if os.environ.get("PIN"):
        file.write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")
    else:
        assert not (new := sorted(facts - pinned)), f"Run `make pins` to promise these: {new}"


def field_paths(value, path=""):
    """Of a JSON value, like `[].attributes.grade`."""
    if isinstance(value, list):
        for item in value:
            yield from field_paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for name, item in value.items():
            yield f"{path}.{name}"
            yield from field_paths(item, f"{path}.{name}")
