"""Keeps the keyboard's focus where a person expects it, in views that are built and rebuilt."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible, QAccessibleAnnouncementEvent
from PySide6.QtWidgets import QAbstractButton, QLayout, QScrollArea, QTabWidget, QWidget


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    for item in filter(None, map(layout.itemAt, range(layout.count()))):
        if (widget := item.widget()) is not None:
            yield widget
        elif (inner := item.layout()) is not None:
            yield from _laid_out(inner)


def _stops(widget: QWidget | None) -> Iterator[QWidget]:
    if widget is None or widget.isHidden():
        return
    if isinstance(widget, QScrollArea):
        yield from _stops(widget.widget())
    elif isinstance(widget, QTabWidget):
        yield widget.tabBar()
        yield from _stops(widget.cornerWidget())
        yield from _stops(widget.currentWidget())
    elif (layout := widget.layout()) is not None:
        for child in _laid_out(layout):
            yield from _stops(child)
    elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield widget


def order_tabs(root: QWidget | None) -> None:
    """Makes Tab follow the layout. Qt's own order is that in which the widgets were made."""
    for first, second in pairwise(_stops(root)):
        QWidget.setTabOrder(first, second)


def focus_first(root: QWidget) -> None:
    if first := next(_stops(root), None):
        first.setFocus()


def announce(widget: QWidget, text: str) -> None:
    """Has a screen reader say what has appeared away from the focus."""
    if QAccessible.isActive():
        QAccessible.updateAccessibility(QAccessibleAnnouncementEvent(widget, text))


def _name(widget: QWidget) -> str:
    return widget.accessibleName() or (widget.text() if isinstance(widget, QAbstractButton) else "")


def hand_over_focus(old: QWidget, new: QWidget) -> None:
    """To the namesake in `new`. Left to Qt it would move on, and the view would scroll after it."""
    focused = old.window().focusWidget()
    if focused is None or not old.isAncestorOf(focused):
        return
    focused.clearFocus()
    for widget in new.findChildren(type(focused)):
        if _name(widget) == _name(focused):
            widget.setFocus()
            return
