"""Where the fields stand in a dialog."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QWidget

# Under Advanced.
FIRST = ["CLIP", "EXTENT", "REFERENCE", "RESOLUTION", "RESOLUTION_UNITS", "STACK", "RECLASS", "RECLASS_FILE", "WHERE"]
LAST = ["TITLE", "FORMAT", "CREATEOPT", "NPROCS", "MEMORY"]
TAB_STOPS = (Qt.FocusPolicy.TabFocus, Qt.FocusPolicy.StrongFocus, Qt.FocusPolicy.WheelFocus)


class Layout:
    def __init__(self, wrappers: dict[str, Any]) -> None:
        self.wrappers = wrappers

    def widgets(self, *names: str) -> list[QWidget]:
        wrappers = [self.wrappers[name] for name in names if name in self.wrappers]
        return [
            widget for own in wrappers for widget in (own.wrappedLabel(), own.wrappedWidget()) if widget is not None
        ]

    def place(self, after: str, widgets: list[QWidget]) -> None:
        above = self.wrappers[after].wrappedWidget()
        layout = above.parentWidget().layout()
        for widget in widgets:
            layout.insertWidget(layout.indexOf(above) + 1, widget)
            above = widget

    def advanced(self) -> QGroupBox:
        return self.wrappers["NPROCS"].wrappedWidget().parentWidget()

    def finish(self) -> None:
        """Sorts the advanced fields, and has the Tab key go from top to bottom."""
        layout = self.advanced().layout()
        for place, widget in enumerate(own for own in self.widgets(*FIRST) if layout.indexOf(own) >= 0):
            layout.insertWidget(place, widget)
        for widget in self.widgets(*LAST):
            layout.addWidget(widget)
        stops = list(_tab_stops(self.wrappers["INPUT"].wrappedWidget().parentWidget()))
        for before, after in zip(stops, stops[1:]):
            QWidget.setTabOrder(before, after)


def _tab_stops(box: QWidget) -> Iterator[QWidget]:
    for place in range(box.layout().count()):
        field = box.layout().itemAt(place).widget()
        if isinstance(field, QGroupBox):
            yield from _tab_stops(field)
        elif field is not None:
            for own in field, *field.findChildren(QWidget):
                if own.focusPolicy() in TAB_STOPS and own.focusProxy() is None and own.window() is box.window():
                    yield own


def note(name: str, style: str = "font-style: italic") -> QLabel:
    label = QLabel()
    label.setObjectName(name)
    label.setWordWrap(True)
    label.setStyleSheet(style)
    return label
