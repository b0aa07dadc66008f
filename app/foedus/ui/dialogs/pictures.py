"""Showing a QR code, and reading any picture that Qt can."""

from PySide6.QtCore import QBuffer, QByteArray, Qt
from PySide6.QtGui import QImage, QImageReader, QPixmap
from PySide6.QtWidgets import QLabel

from foedus.operations.invitation_files import MAX_PIXELS, Greys

_SIDE = 320


def qr_view(png: bytes) -> QLabel:
    """`png` has a pixel for each square of the code. A whole multiple keeps them sharp."""
    image = QImage.fromData(png)
    side = image.width() * max(2, _SIDE // image.width())
    view = QLabel()
    view.setAccessibleName("QR code")
    view.setPixmap(QPixmap.fromImage(image.scaled(side, side)))
    view.setAlignment(Qt.AlignmentFlag.AlignTop)
    return view


def read_picture(content: bytes) -> Greys | None:
    source = QBuffer()
    source.setData(QByteArray(content))
    reader = QImageReader(source)
    size = reader.size()
    if (excess := size.width() * size.height() / MAX_PIXELS) > 1:
        reader.setScaledSize(size / excess**0.5)
    image = reader.read().convertToFormat(QImage.Format.Format_Grayscale8)
    if image.isNull():
        return None
    # Rows are padded, and a few more columns do a QR code no harm.
    return Greys(image.bytesPerLine(), image.height(), bytes(image.constBits()))
