"""Removes each of the contracts' checks in turn, and fails unless a test then does.

A copy of the contracts is compiled once, with every check behind a switch: the block number says
which one is off. One run with none off records in which tests each check refuses. Only those tests
can notice that it is gone, so only they are run against its mutant, cheapest first.

A check that no input can tell from its absence is answered in the source, just above it:
    // Equivalent mutant: `the start of the check` and why.

Run it through `make mutation`, which puts forge and Node on the path.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from solidity import CONTRACTS, analyse
from solidity_checks import Check, Kind, find_checks

COPY = CONTRACTS / "cache" / "mutation"
RECORDING = 0
# The switches cost gas and space, and the invariant runs are too slow to repeat for each mutant.
LEFT_OUT_FILES = ("invariant", "Gas.t.sol", "Costs.t.sol")
LEFT_OUT_TESTS = "Cost|Deployment|InOneTransaction"
FIRST_TRY = 12
LINES_ABOVE = 8
SETTINGS = {
    "FOUNDRY_CODE_SIZE_LIMIT": "1000000",
    "FOUNDRY_GAS_LIMIT": "4000000000",
    "FOUNDRY_OPTIMIZER_RUNS": "200",
    "FOUNDRY_FUZZ_SHOW_LOGS": "true",
}

SWITCH = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

library Mutant {
    function pass(bool value, bool refusing, int256 number) internal pure returns (bool) {
        return value == refusing && isOff(number) ? !value : value;
    }

    /// Many checks are in pure functions, so the view is passed off as one.
    function isOff(int256 number) internal pure returns (bool) {
        function(int256) internal view returns (bool) seeing = _isOff;
        function(int256) internal pure returns (bool) blind;
        assembly ("memory-safe") {
            blind := seeing
        }
        return blind(number);
    }

    /// While recording, this is forge's `console.log(int256)`.
    function _isOff(int256 mutant) private view returns (bool off) {
        assembly ("memory-safe") {
            off := eq(number(), mutant)
            if iszero(number()) {
                mstore(0, 0x2d5b6cb9)
                mstore(32, mutant)
                pop(staticcall(gas(), 0x636F6e736F6c652e6c6f67, 28, 36, 0, 0))
            }
        }
    }
}
"""


@dataclass(frozen=True, order=True)
class Test:
    gas: int
    contract: str
    name: str


@dataclass(frozen=True)
class Mutant:
    number: int
    check: Check
    source: bytes

    @property
    def line(self) -> int:
        return self.source.count(b"\n", 0, self.check.start) + 1

    @property
    def text(self) -> str:
        return " ".join(self.source[self.check.start : self.check.end].decode().split())

    @property
    def is_answered(self) -> bool:
        above = self.source.decode().splitlines()[: self.line][-LINES_ABOVE:]
        starts = re.findall(r"// Equivalent mutant: `([^`]+)`", "\n".join(above))
        return self.text.startswith(tuple(starts))

    def __str__(self) -> str:
        never = f"never {str(self.check.refusing).lower()}"
        change = never if self.check.kind is Kind.CONDITION else "removed"
        return f"{self.check.path}:{self.line}: {self.text} ({change})"


def switched(source: bytes, mutants: list[Mutant], modifiers: list[Check]) -> bytes:
    """The source with its checks behind switches. `mutants` are in order, outer before inner."""
    openings: list[tuple[int, str]] = []
    closings: list[tuple[int, str]] = []
    for mutant in mutants:
        check, number = mutant.check, mutant.number
        if check.kind is Kind.CONDITION:
            openings.append((check.start, "Mutant.pass("))
            closings.append((check.end, f", {str(check.refusing).lower()}, {number})"))
        elif check.kind is Kind.MODIFIER:
            closings.append((check.end, f"({number})"))
        else:
            # The negative number records that the statement was passed without reverting.
            openings.append((check.start, f"{{ if (!Mutant.isOff({number})) "))
            closings.append((source.index(b";", check.end) + 1, f" Mutant.isOff(-{number}); }}"))
    for body in modifiers:
        openings.append((source.index(b"(", body.start) + 1, "int256 mutant"))
        openings.append((source.index(b"{", body.start) + 1, " if (!Mutant.isOff(mutant)) {"))
        closings.append((source.index(b"_;", body.start), "} Mutant.isOff(-mutant); "))
    insertions = sorted([*reversed(closings), *openings], key=lambda insertion: insertion[0])
    for place, text in reversed(insertions):
        source = source[:place] + text.encode() + source[place:]
    # Without its comments, so that answering a mutant does not have everything compiled again.
    source = re.sub(rb"(?m)^ *//(?! SPDX).*\n", b"", source)
    return source + b'import {Mutant} from "src/lib/Mutant.sol";\n'


def prepare_copy() -> list[Mutant]:
    job, output = analyse()
    texts = {p: s["content"].encode() for p, s in job["sources"].items() if p.startswith("src/")}
    checks = find_checks(output["sources"], texts)
    bodies = [check for check in checks if check.kind is Kind.MODIFIER_BODY]
    uses = [check for check in checks if check not in bodies]
    mutants = [Mutant(n, check, texts[check.path]) for n, check in enumerate(uses, start=1)]

    for folder in ("src", "test"):
        shutil.rmtree(COPY / folder, ignore_errors=True)
    shutil.copytree(CONTRACTS / "test", COPY / "test", ignore=lambda *_: LEFT_OUT_FILES)
    (COPY / "src" / "lib").mkdir(parents=True)
    (COPY / "src" / "lib" / "Mutant.sol").write_text(SWITCH, "utf-8")
    for path, text in texts.items():
        own = [mutant for mutant in mutants if mutant.check.path == path]
        (COPY / path).write_bytes(switched(text, own, [b for b in bodies if b.path == path]))
    for name in ("foundry.toml", "solc.js"):
        shutil.copy(CONTRACTS / name, COPY)
    if not (COPY / "node_modules").exists():
        (COPY / "node_modules").symlink_to(CONTRACTS / "node_modules")
    return mutants


def forge_test(mutant: int, *options: str) -> subprocess.CompletedProcess[str]:
    # A counterexample kept from one mutant would be tried on the next.
    shutil.rmtree(COPY / "cache" / "fuzz", ignore_errors=True)
    command = ["forge", "test", "--root", ".", "--block-number", str(mutant), *options]
    return subprocess.run(
        [*command, "--no-match-test", LEFT_OUT_TESTS],
        cwd=COPY,
        env=os.environ | SETTINGS,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


def record() -> dict[int, list[Test]]:
    """For each check, the tests in which it refuses."""
    ran = forge_test(RECORDING, "--json", "-vv")
    if not ran.stdout.startswith("{"):
        raise SystemExit(ran.stdout + ran.stderr)
    refusing: dict[int, list[Test]] = {}
    for suite, outcome in json.loads(ran.stdout).items():
        for signature, result in outcome["test_results"].items():
            if result["status"] != "Success":
                raise SystemExit(f"{signature} fails with no check removed: {result['reason']}")
            (cost,) = result["kind"].values()
            gas = cost["gas"] if "gas" in cost else cost["mean_gas"] * cost["runs"]
            test = Test(gas, suite.partition(":")[2], signature.partition("(")[0])
            logged = Counter(int(n) for n in result["decoded_logs"] if n.lstrip("-").isdigit())
            for number in logged:
                if number > 0 and logged[number] > logged[-number]:
                    refusing.setdefault(number, []).append(test)
    return refusing


def killer_of(mutant: Mutant, tests: list[Test]) -> str | None:
    cheapest = sorted(tests)
    for batch in filter(None, (cheapest[:FIRST_TRY], cheapest[FIRST_TRY:])):
        ran = forge_test(
            mutant.number,
            *("--match-contract", f"^({'|'.join({test.contract for test in batch})})$"),
            *("--match-test", rf"^({'|'.join(test.name for test in batch)})\b"),
            "--fail-fast",
        )
        if failed := re.search(r"^\[FAIL.*?\] (test\w+|setUp)\(", ran.stdout, re.M | re.S):
            return failed[1]
        if ran.returncode != 0 or "[PASS]" not in ran.stdout:
            raise SystemExit(ran.stdout + ran.stderr)
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("places", nargs="*", metavar="FILE[:LINE]", help="only the checks here")
    places = parser.parse_args().places
    mutants = prepare_copy()
    if places:
        names = {m: Path(m.check.path).name for m in mutants}
        mutants = [m for m in mutants if {names[m], f"{names[m]}:{m.line}"} & {*places}]
    if not mutants:
        raise SystemExit("There is no check there.")
    print(f"Compiling, and recording which tests meet {len(mutants)} checks", flush=True)
    refusing = record()

    outcomes: Counter[str] = Counter()
    for mutant in mutants:
        killer = killer_of(mutant, refusing.get(mutant.number, []))
        outcome = "killed" if killer else "equivalent" if mutant.is_answered else "SURVIVED"
        outcomes[outcome] += 1
        print(f"{outcome:10} {mutant}" + (f", by {killer}" if killer else ""), flush=True)
    print(
        f"{len(mutants)} mutants: {outcomes['killed']} killed, "
        f"{outcomes['equivalent']} equivalent, {outcomes['SURVIVED']} survived"
    )
    return 1 if outcomes["SURVIVED"] else 0


if __name__ == "__main__":
    sys.exit(main())
