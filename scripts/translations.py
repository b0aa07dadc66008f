"""Extracts the console's messages into a template, and updates and compiles each catalogue."""

import argparse
import sys
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[1]
_KEYWORDS = {"tr": (1,), "tr_count": (1, 2), "tr_in": ((1, "c"), 2)}


def extract() -> Catalog:
    template = Catalog(project="Foedus", header_comment="# The messages of Foedus's console.")
    found = extract_from_dir(ROOT / "app" / "foedus" / "ui", keywords=_KEYWORDS)
    for file, line, message, _, context in found:
        blank = "" if isinstance(message, str) else ("", "")
        template.add(message, blank, locations=[(file, line)], context=context)
    return template


def _read(file: Path) -> Catalog:
    with file.open("rb") as source:
        return read_po(source, locale=file.stem)


def renew(file: Path, template: Catalog) -> list[str]:
    """Returns what is wrong with the catalogue. Only a sound one is compiled."""
    catalogue = _read(file)
    catalogue.update(template)
    with file.open("wb") as target:
        write_po(target, catalogue, include_lineno=False)
    # Only writing gives new messages as many plural forms as the language has.
    catalogue = _read(file)
    faults = [f"{file}: {one.id}: {error}" for one, errors in catalogue.check() for error in errors]
    if not faults:
        with file.with_suffix(".mo").open("wb") as target:
            write_mo(target, catalogue)
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("languages", nargs="*", help="to start, like de or pt_BR")
    parser.add_argument("--folder", type=Path, default=ROOT / "resources" / "translations")
    arguments = parser.parse_args()
    folder, template = arguments.folder, extract()
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "foedus.pot").open("wb") as target:
        write_po(target, template)
    for language in arguments.languages:
        if not (file := folder / f"{language}.po").exists():
            with file.open("wb") as target:
                write_po(target, Catalog(language, project="Foedus", fuzzy=False))
    faults = [fault for file in sorted(folder.glob("*.po")) for fault in renew(file, template)]
    print(f"{len(template):,} messages in {folder / 'foedus.pot'}", *faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
