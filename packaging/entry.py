"""Where the frozen program starts. It undoes what freezing changes, and then runs Foedus."""

import os
import sys
from pathlib import Path

# Of Debian, Fedora, openSUSE, and macOS or Alpine.
_AUTHORITIES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)


def open_missing_streams() -> None:
    """A Windows program without a terminal has none."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115


def keep_link_alone() -> None:
    """Windows pastes a link into a command line, where a quote in it could begin more options."""
    is_link = len(sys.argv) > 1 and sys.argv[1].lower().startswith("foedus:")
    if is_link and Path(sys.executable).stem == "foedusw":
        del sys.argv[2:]


def keep_libraries_from_children() -> None:
    """A browser that the console starts must load the system's libraries, not the bundled ones."""
    if sys.platform == "linux":
        os.environ.pop("LD_LIBRARY_PATH", None)
        if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
            os.environ["LD_LIBRARY_PATH"] = original
        # A child that is Foedus then finds the bundled ones afresh.
        os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"


def find_authorities() -> None:
    """The bundled OpenSSL looks for certificates only where the building computer kept them."""
    if sys.platform == "win32" or {"SSL_CERT_FILE", "SSL_CERT_DIR"} & os.environ.keys():
        return
    bundled = Path(__file__).with_name("certifi") / "cacert.pem"
    found = (file for file in map(Path, _AUTHORITIES) if file.is_file())
    os.environ["SSL_CERT_FILE"] = str(next(found, bundled))


if __name__ == "__main__":
    open_missing_streams()
    keep_link_alone()
    keep_libraries_from_children()
    find_authorities()

    from foedus.__main__ import main

    main()
