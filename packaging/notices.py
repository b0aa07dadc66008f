"""Writes the notices of everything in the frozen program that others own."""

import base64
import json
import platform
import re
import sys
import sysconfig
import textwrap
import tomllib
from collections.abc import Iterator
from importlib.metadata import Distribution, distribution, version
from pathlib import Path, PurePath
from typing import Any

from project import PACKAGING, VERSION, dependencies

_TEXTS = {file.stem: file for file in (PACKAGING / "licences").glob("*.txt")}
_LICENCE_FILE = re.compile(r"(licen[cs]e|copying|notice|bitstream-vera-license)(?!.*\.pyc?$)", re.I)
# Python's and Pillow's own licence files cover these.
_COVERED = re.compile(r"libpython|pillow\.libs/")
_WIDTH = 100

_PREFACE = """\
Foedus {version} is under the MIT licence. It comes with the software below, under these terms.

Qt {qt}, Qt for Python {qt} and Psycopg {psycopg} are used under the GNU Lesser General Public \
License, version 3, and keyutils and libxcrypt under version 2.1. Their source is unchanged, and \
their projects publish it under those names and versions. They are separate files, in the folders \
PySide6, shiboken6, psycopg, psycopg_binary and psycopg_binary.libs. You may replace them with \
versions of your own, and reverse engineer Foedus to debug such changes."""


def text(binaries: list[str]) -> str:
    """`binaries` are the names of the libraries and extensions in the bundle."""
    preface = _PREFACE.format(
        version=VERSION, qt=version("PySide6-Essentials"), psycopg=version("psycopg")
    )
    sections = [
        ("Third-party software in Foedus", "\n\n".join(map(_wrapped, preface.split("\n\n")))),
        ("Libraries, fonts and contracts", "\n\n".join(_components(binaries))),
        (f"Python {platform.python_version()}", _python_licence()),
        *map(_wheel, [*dependencies().values(), distribution("pyinstaller")]),
        *((f"The licence {name}", _read(file)) for name, file in sorted(_TEXTS.items())),
    ]
    rule = "=" * _WIDTH
    return "\n".join(f"{rule}\n{title}\n{rule}\n\n{body}\n" for title, body in sections)


def _components(binaries: list[str]) -> Iterator[str]:
    known = tomllib.loads(_read(PACKAGING / "components.toml"))
    paths = [PurePath(name) for name in binaries]
    unknown = {path for path in paths if re.match(r"lib.*\.so\.", path.name)}
    for title, component in known.items():
        if "files" in component:
            if not (own := {path for path in paths if re.match(component["files"], path.name)}):
                continue
            unknown -= own
        terms = "".join(f" Licence: {_with_text(name)}." for name in component["licences"])
        yield f"{title}\n" + _wrapped(f"Copyright {component['holders']}.{terms}", "    ")
    if unknown := {path for path in unknown if not _COVERED.match(path.as_posix())}:
        sys.exit(f"Add to components.toml: {', '.join(sorted(map(str, unknown)))}")


def _python_licence() -> str:
    places = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    return _read(next(file for place in places for file in place.glob("LICENSE.txt")))


def _wheel(wheel: Distribution) -> tuple[str, str]:
    files = [Path(str(file.locate())) for file in wheel.files or ()]
    parts = [_read(file) for file in files if _LICENCE_FILE.match(file.name)]
    if not parts:
        parts = [f"Licence: {_with_text(wheel.metadata['License-Expression'] or wheel.name)}."]
    for file in files:
        if file.parent.name == "sboms" and file.name.endswith(".cyclonedx.json"):
            crates = map(_crate, json.loads(_read(file)).get("components", ()))
            parts.append("\n".join(["It is built with these Rust crates:", *crates]))
    return f"{wheel.name} {wheel.version}", "\n\n".join(parts)


def _crate(crate: dict[str, Any]) -> str:
    terms = []
    for entry in crate.get("licenses", ()):
        if quoted := entry.get("license", {}).get("text"):
            terms.append(f"\n{base64.b64decode(quoted['content']).decode()}")
        else:
            terms.append(_with_text(entry.get("expression") or entry["license"]["id"]))
    authors = re.sub(r" ?<.*?>", "", crate.get("author") or "its authors")
    return f"  {crate['name']} {crate['version']}, by {authors}: {', '.join(terms)}"


def _with_text(expression: str) -> str:
    """An SPDX expression, once it is sure that the notices hold the texts of one way to meet it."""
    for choice in expression.split(" AND "):
        if not _TEXTS.keys() & set(re.findall(r"[\w.-]+", choice)):
            sys.exit(f"Add to packaging/licences the text of: {choice}")
    return expression


def _wrapped(paragraph: str, indent: str = "") -> str:
    return textwrap.fill(paragraph, _WIDTH, initial_indent=indent, subsequent_indent=indent)


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace").strip()
