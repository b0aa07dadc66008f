"""A real Ethereum node for tests, on a loopback port of its own choosing."""

import json
import os
import re
import subprocess
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / "contracts" / "node_modules" / "@foundry-rs"
FLAGS = ("--host", "127.0.0.1", "--port", "0", "--accounts", "1")


def require(found, reason):
    """Skips where a tool is absent, except in CI, which is meant to have installed it."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


class Anvil:
    LISTENING = re.compile(rb"Listening on 127\.0\.0\.1:(\d+)\s")

    def __init__(self, *flags):
        self._folder = tempfile.TemporaryDirectory()
        log = Path(self._folder.name) / "node.log"
        with log.open("wb") as output:
            self._process = self._start(log.parent, [*map(str, flags)], output)
        try:
            self.port = self._await_port(log)
        except BaseException:
            self.stop()
            raise
        self.url = f"http://127.0.0.1:{self.port}"

    def fund(self, address, wei=10**24):
        self.rpc("anvil_setBalance", address, hex(wei))

    def rpc(self, method, *params):
        answer = self.post({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        assert "error" not in answer, answer["error"]
        return answer["result"]

    def post(self, request):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(
                "POST", "/", json.dumps(request), {"Content-Type": "application/json"}
            )
            return json.load(connection.getresponse())
        finally:
            connection.close()

    def stop(self):
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    def _start(self, folder, flags, output):
        # The native program, since stopping npm's wrapper could leave it running.
        program = next(TOOLS.glob("anvil-*/bin/anvil*"), None)
        require(program, "anvil is not installed; `make test` installs it")
        return subprocess.Popen(
            [program, *FLAGS, "--cache-path", folder, *flags],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )

    def _await_port(self, log):
        deadline = time.monotonic() + 60
        while self._process.poll() is None and time.monotonic() < deadline:
            if found := self.LISTENING.search(log.read_bytes()):
                return int(found[1])
            time.sleep(0.01)
        raise RuntimeError(f"the node did not start:\n{log.read_text()}")
