"""Times `foedus people import` at 1,000 and 10,000 people. Run by `make bench-import`.

Each size gets a new anvil and a new home, and the installed command runs as a process of its own.
Time is by the wall clock and includes anvil's work. Memory is that process's peak resident size.
Importing one person shows what starting up costs, which is taken off before sizes are compared,
since it would hide growth. Each figure is the least of three rounds, as other work only adds to it.
An argument asks for another number of rounds.
"""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.anvil import Anvil
from tests.support.cli import MUSEUM_KEYS, MUSEUMS, Cli

SMALL, LARGE, ROUNDS = 1_000, 10_000, 3
# Two runs of one size differ by about this much.
NOISE = 1.25


def write_list(file, size):
    pick = random.Random(0).choice
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(("E-mail", "Name", "Job", "Grade", "Share", "Insured", "Vetted"))
        for n in range(size):
            person = f"person{n}@example.org", f"Person {n}"
            job, grade = pick(("curator", "guide", "restorer")), pick(range(9))
            day = f"2030-{pick(range(1, 13)):02}-{pick(range(1, 29)):02}"
            writer.writerow((*person, job, grade, pick(("0.5", "0.8", "1")), "yes", day))


def measured(cli, file):
    """The result, the seconds, the command's own processor seconds, and its peak in megabytes."""
    started = time.perf_counter()
    line = "--json --yes --as east-hr people import --org east"
    with cli.start(line, file, stderr=subprocess.DEVNULL) as process:
        result = json.loads(process.stdout.read())
        _, _, usage = os.wait4(process.pid, 0)
    assert "error" not in result, result["error"]
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return result, time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def run(size):
    node = Anvil()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            cli, file = Cli(Path(scratch), node), Path(scratch, "staff.csv")
            cli.keys(*MUSEUM_KEYS)
            cli.found(MUSEUMS)
            write_list(file, size)
            result, seconds, busy, peak = measured(cli, file)
            assert result["added"] == size
            block = cli.block()
            result, again, _, _ = measured(cli, file)
            assert (result["unchanged"], cli.block()) == (size, block)
    finally:
        node.stop()
    return seconds, peak, busy, again


def main(repeats):
    sizes = (1, SMALL, LARGE)
    rounds = [[run(size) for size in sizes] for _ in range(repeats)]
    least = [[*map(min, zip(*runs, strict=True))] for runs in zip(*rounds, strict=True)]
    print(" People       Time  Processor       Peak      Again")
    for size, (seconds, peak, busy, again) in zip(sizes, least, strict=True):
        print(f"{size:>7,} {seconds:>8.1f} s {busy:>8.1f} s {peak:>7.0f} MB {again:>8.1f} s")
    start, small, large = least
    worst = 0
    # A megabyte and a tenth of a second are as fine as these can be measured.
    for at, (what, grain) in enumerate((("Time", 0.1), ("Memory", 1))):
        growth = (large[at] - start[at]) / max(small[at] - start[at], grain)
        print(
            f"{what} grows {large[at] / small[at]:.1f} times for {LARGE // SMALL} times the rows; "
            f"{growth:.1f} times without starting up."
        )
        worst = max(worst, growth)
    return "The import grows faster than its rows." if worst > NOISE * LARGE / SMALL else None


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else ROUNDS))
