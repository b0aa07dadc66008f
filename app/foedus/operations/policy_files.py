"""Policies from files: Cedar, or the JSON form of Fabric-based access control."""

from collections.abc import Sequence
from pathlib import Path

from foedus.model.attributes import Schema
from foedus.model.errors import located
from foedus.operations.files import parse_json, read_text
from foedus.policy.fabric import cedar_from_fabric


def read_policy(file: Path, schema: Schema, actions: Sequence[str]) -> str:
    """Cedar text, which is still to be compiled and checked."""
    text = read_text(file)
    if not text.lstrip().startswith("{"):
        return text
    data = parse_json(text, file)
    with located(file.name):
        return cedar_from_fabric(data, schema, tuple(actions))
