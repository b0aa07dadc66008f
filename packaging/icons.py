"""Draws the logo in the sizes and formats that desktops want."""

from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from project import ROOT

LOGO = ROOT / "resources" / "icons" / "foedus.svg"


def draw(file: Path, side: int) -> Path:
    """As its suffix says. An `.ico` or an `.icns` holds the smaller sizes too."""
    canvas = QImage(side, side, QImage.Format.Format_RGBA8888)
    canvas.fill(Qt.GlobalColor.transparent)
    with QPainter(canvas) as painter:
        QSvgRenderer(str(LOGO)).render(painter)
    file.parent.mkdir(parents=True, exist_ok=True)
    Image.frombytes("RGBA", (side, side), bytes(canvas.constBits())).save(file)
    return file
