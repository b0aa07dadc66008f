"""Packs the frozen program for this system, and lists the packages' checksums."""

import hashlib
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import icons
import linux_packages
from project import DIST, PACKAGING, PROGRAM, ROOT, VERSION


def windows_installer(scratch: Path) -> Path:
    """Needs Inno Setup's `iscc` on the path."""
    name = f"foedus-{VERSION}-windows-setup"
    settings = {
        "Version": VERSION,
        "Program": PROGRAM,
        "Licence": ROOT / "LICENSE",
        "Icon": icons.draw(scratch / "foedus.ico", 256),
    }
    defines = [f"/D{key}={value}" for key, value in settings.items()]
    script = str(PACKAGING / "windows" / "foedus.iss")
    subprocess.run(["iscc", "/Q", f"/O{DIST}", f"/F{name}", *defines, script], check=True)
    return DIST / f"{name}.exe"


def macos_image(scratch: Path) -> Path:
    file = DIST / f"foedus-{VERSION}-macos-{platform.machine()}.dmg"
    subprocess.run(["ditto", DIST / "Foedus.app", scratch / "Foedus.app"], check=True)
    shutil.copy(ROOT / "LICENSE", scratch)
    (scratch / "Applications").symlink_to("/Applications")
    options = ["-volname", "Foedus", "-format", "UDZO", "-ov", "-srcfolder", str(scratch)]
    subprocess.run(["hdiutil", "create", *options, file], check=True)
    return file


_PACKERS: dict[str, list[Callable[[Path], Path]]] = {
    "linux": [linux_packages.archive, linux_packages.deb],
    "win32": [windows_installer],
    "darwin": [macos_image],
}


def main() -> str | None:
    if not PROGRAM.is_dir():
        return f"There is no {PROGRAM}. Run `make binary` first."
    packers = _PACKERS[sys.platform]
    if linux_packages.deb in packers and not shutil.which("dpkg-shlibdeps"):
        print("Without Debian's dpkg-dev there is no .deb.", file=sys.stderr)
        packers.remove(linux_packages.deb)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as threads:
        files = list(threads.map(lambda pack: pack(Path(scratch)), packers))
    sums = (f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}\n" for file in files)
    (DIST / "SHA256SUMS").write_bytes("".join(sums).encode())
    for file in files:
        print(f"{file.relative_to(ROOT)}: {file.stat().st_size / 10**6:.0f} MB")
    return None


if __name__ == "__main__":
    sys.exit(main())
