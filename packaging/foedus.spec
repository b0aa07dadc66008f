# PyInstaller's recipe for dist/foedus/, and on macOS for dist/Foedus.app too.
import sys
from pathlib import Path

sys.path.insert(0, SPECPATH)

import contents
import icons
import notices
from project import NOTICES, PACKAGING, ROOT, VERSION

work = Path(workpath)

found = Analysis(
    [str(PACKAGING / "entry.py")],
    pathex=[str(ROOT / "app")],
    hiddenimports=contents.hidden_imports(),
    excludes=contents.excluded_modules(),
    datas=contents.data_files(),
    # They are under the LGPL, so they stay files that a user can replace.
    module_collection_mode=dict.fromkeys(("PySide6", "shiboken6", "psycopg"), "py"),
)
binaries = contents.needed_binaries(found.binaries)
data = contents.without_broken_links(contents.needed_data(found.datas), binaries)
(work / NOTICES).write_text(notices.text([entry[0] for entry in binaries]), encoding="utf-8")
data.append((f"foedus/resources/{NOTICES}", str(work / NOTICES), "DATA"))

scripts = found.scripts
if sys.platform == "linux":
    # This hook loads Qt for every command, even on a server that lacks Qt's libraries.
    scripts = [script for script in scripts if script[0] != "pyi_rth_pyside6"]
modules = PYZ(found.pure)


def program(name, **options):
    return EXE(modules, scripts, exclude_binaries=True, name=name, upx=False, **options)


if sys.platform == "win32":
    # A Windows program either always has a terminal or never has one, so there are two.
    icon = str(icons.draw(work / "foedus.ico", 256))
    programs = [program("foedus", icon=icon), program("foedusw", icon=icon, console=False)]
else:
    programs = [program("foedus", console=sys.platform != "darwin")]

folder = COLLECT(*programs, binaries, data, name="foedus", upx=False)

if sys.platform == "linux":
    import elf

    elf.strip(Path(folder.name) / "_internal")

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Foedus.app",
        icon=str(icons.draw(work / "foedus.icns", 1024)),
        bundle_identifier="foedus.console",
        version=VERSION,
        info_plist={
            "CFBundleURLTypes": [
                {"CFBundleURLName": "Foedus link", "CFBundleURLSchemes": ["foedus"]}
            ],
            "LSApplicationCategoryType": "public.app-category.business",
        },
    )
