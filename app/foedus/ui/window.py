"""The main window. It imports little, so that it can show while the rest loads."""

import asyncio
import importlib
import logging
import signal
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QMainWindow

from foedus.model.errors import FoedusError
from foedus.ui.theme import Appearance, apply_theme, logo
from foedus.ui.widgets.basics import label
from foedus.ui.widgets.focus import order_tabs

_SIZE = QSize(1280, 800)
_TITLE_BAR = QSize(0, 40)
_LEAST = QSize(1100, 640)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        apply_theme(Appearance.SYSTEM)
        self._closed = asyncio.Event()
        self.setWindowTitle("Foedus")
        self.setWindowIcon(logo())
        self.setMinimumSize(_LEAST)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - _TITLE_BAR))
        QShortcut(QKeySequence.StandardKey.Quit, self, self.close)
        self._say("Starting Foedus…")

    async def run(
        self, folder: Path | None, key: str | None = None, link: str | None = None
    ) -> int:
        """Until the window is closed. What is still pending then resumes at the next start."""
        await asyncio.to_thread(importlib.import_module, "foedus.ui.console")
        from foedus.operations.home import Home
        from foedus.ui.console import start

        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: self._closed.set())
        try:
            home = Home(folder)
            _keep_log(home.folder)
            session = await start(self, home, key, link)
        except FoedusError as error:
            self._say(f"Foedus cannot start. {error}")
            await self._closed.wait()
            return 2
        await self._closed.wait()
        await session.close()
        return 0

    def focusNextPrevChild(self, forwards: bool) -> bool:
        order_tabs(self.centralWidget())
        return super().focusNextPrevChild(forwards)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._closed.set()

    def _say(self, text: str) -> None:
        message = label(text, "muted")
        message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setCentralWidget(message)


def _keep_log(folder: Path) -> None:
    handler = RotatingFileHandler(
        folder / "foedus.log", maxBytes=2**20, backupCount=1, encoding="utf-8", delay=True
    )
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger("foedus").addHandler(handler)
