"""What the archive and the Debian package hold."""

import ast
import configparser
import subprocess
import sys
from importlib.metadata import distributions

import pytest
from PIL import Image
from PyInstaller.archive.readers import CArchiveReader

from foedus import __version__
from tests.support.gateway import program
from tests.support.shipped import DIST, ROOT, open_folder, package

NOTICES = "THIRD-PARTY-LICENCES.txt"


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def modules(unpacked):
    """The names of those in the program's archive, and of those beside it."""
    packed = CArchiveReader(str(unpacked / "foedus")).open_embedded_archive("PYZ.pyz").toc
    loose = (file for file in files_in(unpacked / "_internal") if file.suffix in (".py", ".so"))
    names = (".".join((*file.parent.parts, file.name.partition(".")[0])) for file in loose)
    return {*packed, *(name.removesuffix(".__init__") for name in names)}


def test_it_is_at_most_220_mb_unpacked(unpacked):
    assert sum(path.lstat().st_size for path in unpacked.rglob("*")) <= 220 * 10**6


def test_the_checksums_are_right():
    checked = subprocess.check_output(["sha256sum", "--check", "SHA256SUMS"], cwd=DIST, text=True)
    assert checked.splitlines() == [f"{package(kind).name}: OK" for kind in ("*.tar.gz", "*.deb")]


def test_every_module_of_foedus_is_inside_with_all_that_it_imports(modules):
    wanted = set()
    for file in (ROOT / "app").rglob("*.py"):
        name = ".".join(file.relative_to(ROOT / "app").with_suffix("").parts)
        wanted.add(name.removesuffix(".__init__"))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                wanted.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                wanted.add(node.module)
    wanted = {name for name in wanted if name.partition(".")[0] not in sys.stdlib_module_names}
    assert "foedus.cli.commands.relay" in wanted
    assert wanted - modules == set()


def test_every_keyring_backend_is_inside_and_no_development_tool(modules, unpacked):
    (keyring,) = distributions(name="keyring", path=[str(unpacked / "_internal")])
    backends = {entry.module for entry in keyring.entry_points.select(group="keyring.backends")}
    assert {"keyring.backends.SecretService", "keyring.backends.kwallet"} <= backends <= modules
    assert not {"hypothesis", "mypy", "pytest", "setuptools", "uvicorn"} & modules


def test_every_resource_is_inside(unpacked):
    inside = files_in(unpacked / "_internal" / "foedus" / "resources")
    assert {file for file in inside if file.name != NOTICES} == files_in(ROOT / "resources")


def test_the_notices_cover_every_distribution_and_qt(unpacked):
    text = (unpacked / "_internal" / "foedus" / "resources" / NOTICES).read_text(encoding="utf-8")
    inside = [f"{one.name} {one.version}" for one in distributions(path=[unpacked / "_internal"])]
    assert len(inside) > 50
    assert set(inside) - set(text.splitlines()) == set()
    for part in ("GNU LESSER GENERAL PUBLIC", "GNU GENERAL PUBLIC", "OpenSSL", "cedar-policy-core"):
        assert part in text
    assert (unpacked / NOTICES).read_text(encoding="utf-8") == text


def test_the_archive_adds_itself_to_the_menu_and_takes_links(newcomer, unpacked):
    options = newcomer.options(HOME=str(newcomer.folder), PATH="/usr/bin:/bin")
    subprocess.run([unpacked / "add-to-desktop"], check=True, **options)
    share = newcomer.folder / ".local" / "share"
    assert desktop_entry(share)["Exec"] == f'"{unpacked}/foedus" %u'
    handlers = (share / "applications" / "mimeinfo.cache").read_text()
    assert "x-scheme-handler/foedus=foedus.desktop" in handlers


def test_the_debian_package_has_its_parts(newcomer):
    fields = subprocess.check_output(["dpkg-deb", "--field", package("*.deb")], text=True)
    assert f"Version: {__version__}\n" in fields
    depends = next(line for line in fields.splitlines() if line.startswith("Depends:"))
    for needed in ("libc6 (>=", "libssl3", "libxcb-cursor0", "libwayland-client0", "fonts-"):
        assert needed in depends
    assert "python" not in depends

    with open_folder() as root:
        subprocess.run(["dpkg-deb", "--raw-extract", package("*.deb"), root], check=True)
        subprocess.run(["md5sum", "--check", "--quiet", "DEBIAN/md5sums"], cwd=root, check=True)
        assert desktop_entry(root / "usr/share")["Exec"] == "foedus %u"
        assert "LESSER GENERAL PUBLIC" in (root / "usr/share/doc/foedus" / NOTICES).read_text()
        newcomer.command = [root / "usr/bin/foedus"]
        assert newcomer("key list") == []


def desktop_entry(share):
    file = share / "applications" / "foedus.desktop"
    assert subprocess.check_output([program("desktop-file-validate"), file]) == b""
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(file)
    assert entry["Desktop Entry"]["MimeType"] == "x-scheme-handler/foedus;"
    with Image.open(
        share / f"icons/hicolor/48x48/apps/{entry['Desktop Entry']['Icon']}.png"
    ) as icon:
        assert icon.getpixel((24, 4)) == (0x3B, 0x5B, 0xDB, 255)
    return entry["Desktop Entry"]
