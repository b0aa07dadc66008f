"""Has solc analyse the contracts without generating code, which takes seconds, not a minute."""

import json
import posixpath
import re
import subprocess
from pathlib import Path
from typing import Any, TypeAlias

CONTRACTS = Path(__file__).resolve().parents[1] / "contracts"
Json: TypeAlias = dict[str, Any]

_IMPORT = re.compile(r'^import\b[^;]*?"([^"]+)";', re.MULTILINE)
_REMAPPING = "@openzeppelin/=node_modules/@openzeppelin/"


def analyse() -> tuple[Json, Json]:
    """The compiler's standard JSON input and output, with each file's syntax tree and ABIs."""
    job = {
        "language": "Solidity",
        "sources": {path: {"content": text} for path, text in _sources().items()},
        "settings": {
            "evmVersion": "cancun",
            "viaIR": True,
            "remappings": [_REMAPPING],
            "outputSelection": {"*": {"": ["ast"], "*": ["abi"]}},
        },
    }
    answer = subprocess.run(
        ["node", CONTRACTS / "solc.js"],
        input=json.dumps(job).encode(),
        stdout=subprocess.PIPE,
        check=True,
    )
    output = json.loads(answer.stdout)
    errors = [e["formattedMessage"] for e in output.get("errors", ()) if e["severity"] == "error"]
    if errors:
        raise SystemExit("\n".join(errors))
    return job, output


def _sources() -> dict[str, str]:
    """The contracts and all that they import."""
    pending = [path.relative_to(CONTRACTS).as_posix() for path in CONTRACTS.glob("src/**/*.sol")]
    found: dict[str, str] = {}
    while pending:
        path = pending.pop()
        if path in found:
            continue
        found[path] = (CONTRACTS / path).read_bytes().decode()
        for name in _IMPORT.findall(found[path]):
            folder = posixpath.dirname(path) if name.startswith(".") else "node_modules"
            pending.append(posixpath.normpath(f"{folder}/{name}"))
    return dict(sorted(found.items()))
