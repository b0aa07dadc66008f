"""Hardhat's node: a second client, written by other people than anvil."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.anvil import TOOLS, Anvil, require


class Hardhat(Anvil):
    LISTENING = re.compile(rb"JSON-RPC server at http://127\.0\.0\.1:(\d+)/")

    def fund(self, address, wei=10**24):
        self.rpc("hardhat_setBalance", address, hex(wei))

    def _start(self, folder, flags, output):
        places = (TOOLS.parent, *map(Path, os.environ.get("NODE_PATH", "").split(os.pathsep)))
        modules = next((place for place in places if (place / "hardhat").is_dir()), None)
        require(modules, "hardhat is not installed; `make test` installs it")
        search = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
        require(node := shutil.which("node", path=search), "node is not installed")
        # It runs only inside a project that has it installed.
        (folder / "node_modules").symlink_to(modules.resolve())
        (folder / "package.json").write_text('{"type": "module"}')
        (folder / "hardhat.config.js").write_text("export default {};")
        # Node itself, since stopping a wrapper could leave it running.
        node = subprocess.check_output([node, "--print", "process.execPath"], text=True).strip()
        program = "node_modules/hardhat/dist/src/cli.js"
        return subprocess.Popen(
            [node, program, "node", "--hostname", "127.0.0.1", "--port", "0", *flags],
            cwd=folder,
            env=os.environ | {"HOME": str(folder), "HARDHAT_DISABLE_TELEMETRY": "true"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
