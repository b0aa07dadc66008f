"""Reads and slims Linux binaries, with binutils."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path, PurePath


def binaries_in(folder: Path) -> Iterator[Path]:
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not file.is_symlink():
            with file.open("rb") as stream:
                if stream.read(4) == b"\x7fELF":
                    yield file


def linked_by(file: Path) -> set[str]:
    return set(re.findall(r"\(NEEDED\).*\[(.+)\]", _read("--dynamic", file)))


def reachable(entries: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Without the libraries that only something already left out had linked to."""
    libraries = {PurePath(entry[0]).name: entry for entry in entries if _is_library(entry[0])}
    waiting = [entry for entry in entries if not _is_library(entry[0])]
    kept = set(waiting)
    while waiting:
        for name in linked_by(Path(waiting.pop()[1])) & libraries.keys():
            waiting.append(libraries.pop(name))
            kept.add(waiting[-1])
    return [entry for entry in entries if entry in kept]


def strip(folder: Path) -> None:
    """Removes the symbols that only a debugger reads from the libraries in `folder`."""
    for file in binaries_in(folder):
        # strip can corrupt a file that auditwheel has patched to find a wheel's own libraries.
        is_patched = file.parent.suffix == ".libs" or ".libs" in _read("--dynamic", file)
        if not is_patched and ".symtab" in _read("--section-headers", file):
            subprocess.run(["strip", "--strip-unneeded", file], check=True)


def _is_library(name: str) -> bool:
    """As opposed to Python itself, its extensions and Qt's plugins, which are loaded by name."""
    path = PurePath(name)
    is_versioned = path.name.startswith("lib") and ".so." in path.name
    return is_versioned and not path.name.startswith("libpython")


def _read(part: str, file: Path) -> str:
    return subprocess.check_output(["readelf", "--wide", part, file], text=True)
