"""Starts the console: a window first, and then everything that is slow to import."""

import sys
from pathlib import Path

from foedus.ui.prerequisites import missing_prerequisite


def launch(folder: Path | None, key: str | None = None, link: str | None = None) -> int:
    # Qt aborts the process when it lacks a library or a display, so that is checked before.
    if problem := missing_prerequisite():
        print(problem, file=sys.stderr)
        return 2
    from foedus.ui.application import Application
    from foedus.ui.loop import event_loop
    from foedus.ui.translation import translate_qt
    from foedus.ui.window import MainWindow

    application = Application()
    application.setApplicationName("Foedus")
    application.setQuitOnLastWindowClosed(False)
    translate_qt(application)
    window = MainWindow(folder)
    window.show()
    with event_loop() as loop:
        return loop.run_until_complete(window.run(key, link))
