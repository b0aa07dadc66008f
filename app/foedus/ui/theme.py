"""The console's colours, spacing and icons, in light and dark."""

from enum import StrEnum
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from foedus.bundle import resource_path

TIGHT, GAP, WIDE, MARGIN = 4, 8, 16, 24
_SMALLEST_POINTS = 10


class Tone(StrEnum):
    TEXT = "text"
    MUTED = "muted"
    ACCENT = "accent"
    GOOD = "good"
    WARNING = "warning"
    DANGER = "danger"


class Appearance(StrEnum):
    SYSTEM = "system"
    LIGHT = "light"
    DARK = "dark"


# In light, and in dark.
_COLOURS = {
    "background": ("#f5f6fa", "#14171f"),
    "surface": ("#ffffff", "#1c202b"),
    "sidebar": ("#1a2240", "#0e1117"),
    "border": ("#e1e4ec", "#2d3342"),
    "control": ("#b9c0cf", "#4a5368"),
    "text": ("#1b2130", "#e8eaf0"),
    "muted": ("#5a6275", "#9ca5b8"),
    "muted_soft": ("#eceef4", "#282d3b"),
    "accent": ("#3451c7", "#93a9ff"),
    "accent_soft": ("#e8edfe", "#252e4e"),
    "button": ("#3b5bdb", "#4463e0"),
    "button_hover": ("#2f4bc0", "#5573ea"),
    "good": ("#17693f", "#6fd6a0"),
    "good_soft": ("#e0f4e8", "#173628"),
    "warning": ("#825200", "#f2c15e"),
    "warning_soft": ("#fdf1d6", "#3a2f14"),
    "danger": ("#b4232c", "#ff9b9b"),
    "danger_soft": ("#fde8e8", "#421f24"),
}
_ROLES = {
    QPalette.ColorRole.Window: "background",
    QPalette.ColorRole.Base: "surface",
    QPalette.ColorRole.AlternateBase: "background",
    QPalette.ColorRole.Button: "surface",
    QPalette.ColorRole.WindowText: "text",
    QPalette.ColorRole.Text: "text",
    QPalette.ColorRole.ButtonText: "text",
    QPalette.ColorRole.PlaceholderText: "muted",
    QPalette.ColorRole.Highlight: "button",
}
_current = {name: pair[0] for name, pair in _COLOURS.items()}


def apply_theme(appearance: Appearance) -> None:
    """Icons keep their colour, so widgets made before this must be made again."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = system_is_dark if appearance is Appearance.SYSTEM else appearance is Appearance.DARK
    _current.update({name: pair[dark] for name, pair in _COLOURS.items()})
    sheet = Template(resource_path("theme", "console.qss").read_text("utf-8"))
    text = sheet.substitute(_current, folder=resource_path("theme").as_posix())
    if application.styleSheet() == text:
        return
    palette = QPalette(colour("surface"), colour("background"))
    for role, name in _ROLES.items():
        palette.setColor(role, colour(name))
    palette.setColor(QPalette.ColorRole.HighlightedText, QColor("white"))
    font = application.font()
    font.setPointSizeF(max(font.pointSizeF(), _SMALLEST_POINTS))
    application.setFont(font)
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(text)


def colour(name: str) -> QColor:
    return QColor(_current[name])


def icon(name: str, tone: Tone | QColor = Tone.MUTED) -> QIcon:
    """By its name among the Material Design icons."""
    import qtawesome  # Not before the window shows.

    shade = tone if isinstance(tone, QColor) else colour(tone)
    drawn: QIcon = qtawesome.icon(f"mdi6.{name}", color=shade, color_disabled=colour("control"))
    return drawn


def logo() -> QIcon:
    return QIcon(str(resource_path("icons", "foedus.svg")))


def fixed_font() -> QFont:
    font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
    font.setPointSizeF(QApplication.font().pointSizeF())
    return font
