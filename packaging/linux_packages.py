"""Makes the `.tar.gz` and the `.deb` from the frozen program."""

import hashlib
import os
import platform
import shutil
import subprocess
import tarfile
from pathlib import Path

import elf
import icons
from project import DIST, NOTICES, PACKAGING, PROGRAM, ROOT, SUMMARY, VERSION

_LINUX = PACKAGING / "linux"
_NOTICES = Path("_internal", "foedus", "resources", NOTICES)
_ICON_SIDES = (32, 48, 64, 128, 256)
_INSTALLED = Path("usr", "lib", "foedus")
# Qt does without this plugin, and then draws its own file dialogs.
_OPTIONAL = "libqgtk3.so"

_CONTROL = """\
Package: foedus
Version: {version}
Architecture: {architecture}
Maintainer: {maintainer}
Installed-Size: {kibibytes}
Depends: {libraries}, ca-certificates, fonts-dejavu-core
Recommends: desktop-file-utils, gnome-keyring | kwalletmanager, libgtk-3-0, xdg-utils
Suggests: fonts-noto-cjk
Section: admin
Priority: optional
Description: {summary}
 Owners agree who may use what, managers enroll and revoke staff, users request
 and delegate tokens, and anyone can audit. This is both the desktop console
 and the foedus command.
"""


def archive(scratch: Path) -> Path:
    name = f"foedus-{VERSION}-linux-{platform.machine()}"
    folder = scratch / name
    shutil.copytree(PROGRAM, folder, symlinks=True)
    _add_desktop_files(folder / "share")
    shutil.copy(_LINUX / "add-to-desktop", folder)
    shutil.copy(ROOT / "LICENSE", folder)
    (folder / NOTICES).symlink_to(_NOTICES)
    _set_modes(folder)
    file = DIST / f"{name}.tar.gz"
    with tarfile.open(file, "w:gz", compresslevel=6) as packed:
        packed.add(folder, name, filter=_owned_by_root)
    return file


def deb(scratch: Path) -> Path:
    root = scratch / "debian" / "foedus"
    shutil.copytree(PROGRAM, root / _INSTALLED, symlinks=True)
    _leave_to_debian(root / _INSTALLED / "_internal")
    _add_desktop_files(root / "usr" / "share")
    docs = root / "usr" / "share" / "doc" / "foedus"
    for folder in (docs, root / "usr" / "bin", root / "DEBIAN"):
        folder.mkdir(parents=True)
    (root / "usr" / "bin" / "foedus").symlink_to("../lib/foedus/foedus")
    (docs / NOTICES).symlink_to(Path("../../../lib/foedus") / _NOTICES)
    licence = (ROOT / "LICENSE").read_text(encoding="utf-8")
    (docs / "copyright").write_text(f"{licence}\nFor the bundled software, see {NOTICES}.\n")

    files = sorted(file for file in root.rglob("*") if file.is_file() and not file.is_symlink())
    sums = (f"{hashlib.md5(f.read_bytes()).hexdigest()}  {f.relative_to(root)}\n" for f in files)
    (root / "DEBIAN" / "md5sums").write_text("".join(sums))
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    control = _CONTROL.format(
        version=VERSION,
        architecture=architecture,
        maintainer=os.environ.get("DEB_MAINTAINER") or "The Foedus maintainers <root@localhost>",
        kibibytes=sum(-(-file.stat().st_size // 1024) for file in files),
        libraries=_linked_packages(scratch, root / _INSTALLED),
        summary=SUMMARY,
    )
    (root / "DEBIAN" / "control").write_text(control, encoding="utf-8")
    _set_modes(root)
    file = DIST / f"foedus_{VERSION}_{architecture}.deb"
    build = ["dpkg-deb", "--build", "--root-owner-group", "-Zzstd", "-z9", str(root), str(file)]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    return file


def _add_desktop_files(share: Path) -> None:
    theme = share / "icons" / "hicolor"
    for side in _ICON_SIDES:
        icons.draw(theme / f"{side}x{side}" / "apps" / "foedus.png", side)
    for source, folder in (
        (icons.LOGO, theme / "scalable" / "apps"),
        (_LINUX / "foedus.desktop", share / "applications"),
    ):
        folder.mkdir(parents=True)
        shutil.copy(source, folder)


def _leave_to_debian(libraries: Path) -> None:
    """OpenSSL, SQLite and the like become dependencies, and so get Debian's security updates."""
    for file in libraries.glob("lib*.so.*"):
        if not file.is_symlink() and not file.name.startswith("libpython"):
            file.unlink()


def _linked_packages(scratch: Path, program: Path) -> str:
    """With the oldest versions that have the symbols in use. It fails on an unknown library."""
    (scratch / "debian" / "control").write_text(
        "Source: foedus\n\nPackage: foedus\nArchitecture: any\n"
    )
    binaries = [str(file) for file in elf.binaries_in(program) if file.name != _OPTIONAL]
    command = ["dpkg-shlibdeps", "-O", "--warnings=0", f"-l{program / '_internal'}", *binaries]
    found = subprocess.check_output(command, cwd=scratch, text=True)
    return found.strip().removeprefix("shlibs:Depends=")


def _set_modes(folder: Path) -> None:
    """Whatever the builder's umask, everyone may read and only the owner may write."""
    for path in (folder, *folder.rglob("*")):
        if not path.is_symlink():
            runs = path.is_dir() or (path.stat().st_mode & 0o100 and ".so" not in path.suffixes)
            path.chmod(0o755 if runs else 0o644)


def _owned_by_root(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = "root"
    return entry
