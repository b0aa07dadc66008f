"""Runs Slither on the contracts, and fails on any finding that is not answered in the source.

Run it through `make slither`, which installs Slither and puts forge and Node on the path.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from solidity import CONTRACTS, Json, analyse


def build_info() -> Json:
    """What `forge build --build-info` writes, without the code, which no detector reads."""
    job, output = analyse()
    no_code = {"object": "", "sourceMap": ""}
    for contracts in output["contracts"].values():
        for contract in contracts.values():
            contract["evm"] = {"bytecode": no_code, "deployedBytecode": no_code}
    package = json.loads((CONTRACTS / "node_modules/solc/package.json").read_bytes())
    return {"solcVersion": package["version"], "input": job, "output": output}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("slither", type=Path, help="the program; further options are passed to it")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "contracts.json").write_text(json.dumps(build_info()), "utf-8")
        command = [arguments.slither.absolute(), ".", "--ignore-compile", "--fail-pedantic"]
        command += ["--foundry-build-info-directory", folder, *options]
        return subprocess.run(command, cwd=CONTRACTS, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
