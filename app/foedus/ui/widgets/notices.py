"""Things that tell: badges, banners, empty states and facts. None relies on colour alone."""

from collections.abc import Iterable
from dataclasses import dataclass

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QFrame, QGridLayout, QLineEdit, QWidget

from foedus.ui.theme import GAP, TIGHT, WIDE, Tone, colour, icon
from foedus.ui.widgets.basics import (
    STRETCH,
    Item,
    Slot,
    button,
    column,
    icon_button,
    label,
    panel,
    picture,
    row,
)

_ICON = 14
_BADGE_HEIGHT = 22
_BANNER_ICONS = {
    Tone.GOOD: "check-circle",
    Tone.WARNING: "alert",
    Tone.DANGER: "close-circle",
    Tone.ACCENT: "information",
}


@dataclass(frozen=True)
class Mark:
    """A status."""

    text: str
    tone: Tone
    image: str

    def __str__(self) -> str:
        return self.text

    def size(self, metrics: QFontMetrics) -> QSize:
        width = metrics.horizontalAdvance(self.text) + _ICON + TIGHT + 2 * GAP
        return QSize(width, max(_BADGE_HEIGHT, metrics.height() + TIGHT))

    def paint(self, painter: QPainter, within: QRect) -> None:
        size = self.size(painter.fontMetrics())
        top = within.top() + (within.height() - size.height()) // 2
        pill = QRect(within.left(), top, size.width(), size.height())
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour(f"{self.tone}_soft"))
        painter.drawRoundedRect(pill, size.height() / 2, size.height() / 2)
        spot = QRect(pill.left() + GAP - 1, top + (size.height() - _ICON) // 2, _ICON, _ICON)
        icon(self.image, self.tone).paint(painter, spot)
        painter.setPen(colour(self.tone))
        words = pill.adjusted(GAP + _ICON + TIGHT - 1, 0, 0, 0)
        painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, self.text)
        painter.restore()


class Badge(QWidget):
    def __init__(self, mark: Mark) -> None:
        super().__init__()
        self.mark = mark
        self.setAccessibleName(mark.text)
        self.setFixedSize(mark.size(self.fontMetrics()))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.mark.paint(painter, self.rect())


def banner(text: str, tone: Tone = Tone.ACCENT, *buttons: Item) -> QFrame:
    image = picture(_BANNER_ICONS[tone], tone)
    image.setAlignment(Qt.AlignmentFlag.AlignVCenter)
    line = row(image, (label(text), STRETCH), *buttons)
    line.setContentsMargins(GAP + TIGHT, GAP, GAP, GAP)
    widget = panel(line, "tinted")
    widget.setProperty("tone", tone.value)
    return widget


class Notice(Slot):
    """A banner that comes and goes."""

    def __init__(self, *, closable: bool = False) -> None:
        super().__init__()
        self.text = ""
        self._closable = closable
        self.hide()

    def tell(self, text: str, tone: Tone = Tone.DANGER) -> None:
        self.text = text
        closer = [icon_button("close", "Dismiss", self.clear)] if self._closable else []
        self.replace(banner(text, tone, *closer))
        self.show()

    def clear(self) -> None:
        self.text = ""
        self.hide()


def empty_state(image: str, title: str, advice: str, *buttons: Item) -> QWidget:
    texts = label(title, "heading"), label(advice, "muted")
    for text in texts:
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
    centred = row(STRETCH, picture(image, size=40), STRETCH)
    return panel(
        column(STRETCH, centred, *texts, row(STRETCH, *buttons, STRETCH), STRETCH, margin=WIDE)
    )


def facts(pairs: Iterable[tuple[str, str]]) -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(WIDE)
    grid.setVerticalSpacing(TIGHT)
    grid.setColumnStretch(0, 2)
    grid.setColumnStretch(1, 3)
    for position, (name, value) in enumerate(pairs):
        for place, text in enumerate((label(name, "muted"), label(value))):
            text.setAlignment(Qt.AlignmentFlag.AlignTop)
            grid.addWidget(text, position, place)
    return grid


def copyable(text: str, name: str) -> QWidget:
    line = QLineEdit(text)
    line.setReadOnly(True)
    line.setAccessibleName(name)
    line.setCursorPosition(0)

    def copy() -> None:
        QApplication.clipboard().setText(text)
        copier.setText("Copied")

    copier = button("Copy", copy, image="content-copy")
    copier.setAccessibleName(f"Copy: {name}")
    return panel(row((line, STRETCH), copier))


def disclosure(*items: Item, title: str = "Details") -> QWidget:
    """Holds what most people need not see, such as addresses and gas."""
    content = panel(column(*items, gap=TIGHT))
    content.hide()

    def toggle() -> None:
        content.setVisible(content.isHidden())
        opener.setIcon(icon("chevron-right" if content.isHidden() else "chevron-down", Tone.ACCENT))

    opener = button(title, toggle, "quiet", "chevron-right")
    return panel(column(opener, content, gap=TIGHT))
