"""How long the console and the command's help take to start. Run by `make bench-start`.

Each is a new process, timed from outside until it says that it is ready.
"""

import asyncio
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from foedus.operations.home import Home
from foedus.operations.setup.demo import found_demo

ROUNDS = 11
EMPTY = """
import os
from PySide6.QtWidgets import QApplication, QMainWindow
class Window(QMainWindow):
    def paintEvent(self, event): os._exit(0)
application = QApplication([])
window = Window()
window.resize(1280, 800)
window.show()
application.exec()
"""
# The real program, which ends as soon as the given part of its window has been painted.
CONSOLE = """
import os, sys
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow
class Painted(QObject):
    def eventFilter(self, watched, event):
        return event.type() == QEvent.Type.Paint and os._exit(0)
def watching(label, text, set_text=QLabel.setText):
    set_text(label, text)
    if text == %r: label.installEventFilter(Painted(label))
QLabel.setText = watching
from foedus.__main__ import main
main()
"""
PROGRAMS = {
    "An empty PySide6 window": [sys.executable, "-c", EMPTY],
    "Foedus's window": [sys.executable, "-c", CONSOLE % "Starting Foedus…"],
    "Foedus's Home page, with its data": [sys.executable, "-c", CONSOLE % "Recent activity"],
    "import typer": [sys.executable, "-c", "import typer"],
    "foedus --help": [Path(sys.executable).with_name("foedus"), "--help"],
}
GOALS = (2, 0, 4), (4, 3, 2)


def seconds(command, home):
    environment = {"QT_QPA_PLATFORM": "offscreen", **os.environ, "FOEDUS_HOME": home}
    # An installed program has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True, timeout=60)
    return time.perf_counter() - started


def main():
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        asyncio.run(found_demo(home))
        home.close()
        rounds = [[seconds(one, folder) for one in PROGRAMS.values()] for _ in range(ROUNDS)]
    medians, titles = [*map(statistics.median, zip(*rounds, strict=True))], [*PROGRAMS]
    for title, median in zip(titles, medians, strict=True):
        print(f"| {title} | {median * 1000:,.0f} ms |")
    for ours, theirs, goal in GOALS:
        print(f"{titles[ours]}: {medians[ours] / medians[theirs]:.1f} times; the goal is {goal}.")


if __name__ == "__main__":
    main()
