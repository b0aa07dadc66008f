"""Runs the commands that the manual shows, each page in a new home. Run it with `make manual`."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from tests.support.anvil import Anvil

ROOT = Path(__file__).parents[1]
# Building and installing are left to `make test-shipped`.
NOT_RUN = re.compile(r"(?m)^(make|sudo|python|pyinstaller) .*$")
PRELUDE = """
set -e
echo 'a passphrase for the manual' > passphrase
export FOEDUS_HOME=$PWD/home FOEDUS_PASSPHRASE_FILE=$PWD/passphrase
foedus() { echo "foedus $*" >&2; yes | command foedus "$@"; }
serve() {
  command "$@" > serving.log 2>&1 &
  until grep -q 'http://' serving.log; do kill -0 $!; sleep 0.2; done
}
"""
# What a page's text says that its reader has.
BEFORE = {
    "keys.md": """
        cp passphrase password.txt; echo 'another long passphrase' > new.txt
        echo 'test test test test test test test test test test test junk' > phrase.txt
        printf '%064d' 7 > secret.txt
        printf '%s' "$(cat passphrase)" | gnome-keyring-daemon --unlock --components=secrets
    """,
    "networks.md": "foedus key new olga; foedus key new piet; cp harbour.toml federation.toml",
    "proofs.md": "foedus demo; echo 'Agreed.' > agreement.pdf",
    "relay.md": """
        sed 's/"port"/"north"/' harbour.toml > north.toml
        for key in olga piet payer; do foedus key new $key; done; foedus found north.toml
    """,
}
# Stand-ins for what a reader types, waits for, or fills in. No address leaves this computer.
INSTEAD = {
    "https://node.example.org": "$NODE",
    "wss://spare.example.org": "${NODE/http/ws}",
    "https://relay.north.example/": "http://127.0.0.1:8571/",
    "--secret ": "--secret-file passphrase ",
    "foedus gateway --demo &": "serve foedus gateway --demo",
    "foedus --as payer relay": "serve foedus --as payer relay",
    '--from "City Museum"': '--from "City Museum" > challenge',
    "'foedus-challenge:…'": "$(grep -o 'foedus-challenge:[^ ]*' challenge) > answer",
    "'foedus-answer:…'": "$(grep -o 'foedus-answer:[^ ]*' answer)",
    "share names.age --org ashby": "share names.age --org ashby --password-file passphrase",
    "receive names.age": "receive names.age --password-file passphrase",
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def run(page, script, node):
    for shown, typed in INSTEAD.items():
        script = script.replace(shown, typed)
    assert not re.search(r"(https?|wss?)://(?!127\.0\.0\.1)", script), script
    with tempfile.TemporaryDirectory() as folder, Path(folder, "output").open("w+") as output:
        harbour = blocks(ROOT / "docs" / "federation-file.md", "toml")[0]
        Path(folder, "harbour.toml").write_text(harbour)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        shell = subprocess.Popen(
            ["dbus-run-session", "bash", "-c", f"{PRELUDE}{BEFORE.get(page.name, '')}\n{script}"],
            cwd=folder,
            env=os.environ | {"HOME": folder, "PATH": path, "NODE": node},
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            code = shell.wait(600)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        output.seek(0)
        return output.read()[-1500:] if code else None


def main():
    pages = [*map(Path, sys.argv[1:])] or [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    anvil, failed = Anvil("--base-fee", "0"), False
    try:
        for page in pages:
            if script := NOT_RUN.sub("", "".join(blocks(page, "sh"))).strip():
                failure = run(page, script, anvil.url)
                print(f"{page.name}: {'ran' if failure is None else 'FAILED'}", failure or "")
                failed |= failure is not None
    finally:
        anvil.stop()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
