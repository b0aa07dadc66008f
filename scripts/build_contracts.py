"""Compiles the contracts into resources/contracts/, or with --check fails if those differ.

Run it through `make contracts`, which puts forge and Node on the path.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ROOT / "contracts"
SHIPPED = ROOT / "resources" / "contracts"
NAMES = (
    *("Charter", "Forwarder", "Directory", "Policies", "Approvals"),
    *("Tokens", "Access", "Notary", "Seals", "Workflows"),
)


def compile_all() -> dict[Path, str]:
    # Afresh, in a folder of its own: the code depends on which files are compiled together.
    output = SOURCES / "out" / "shipped"
    options = ["--skip", "test", "--out", str(output), "--cache-path", "cache/shipped"]
    subprocess.run(["forge", "build", "--force", *options], cwd=SOURCES, check=True)
    files = {}
    for name in NAMES:
        built = json.loads((output / f"{name}.sol" / f"{name}.json").read_text("utf-8"))
        artifact = {"abi": built["abi"], "bytecode": built["bytecode"]["object"]}
        files[SHIPPED / f"{name}.json"] = json.dumps(artifact, indent=1, sort_keys=True) + "\n"
    return files


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    outdated = {
        path: text
        for path, text in compile_all().items()
        if not path.exists() or path.read_text("utf-8") != text
    }
    if check and outdated:
        names = ", ".join(path.name for path in outdated)
        print(f"Out of date in resources/contracts: {names}. Run `make contracts`.")
        return 1
    SHIPPED.mkdir(parents=True, exist_ok=True)
    for path, text in outdated.items():
        path.write_text(text, "utf-8", newline="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
