"""Where the fields stand in a dialog, and the notes and headings that are added between them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QWidget

TAB_STOPS = (Qt.FocusPolicy.TabFocus, Qt.FocusPolicy.StrongFocus, Qt.FocusPolicy.WheelFocus)


class Layout:
    def __init__(self) -> None:
        self.wrappers: dict[str, Any] = {}
        self.added: list[QWidget] = []
        self.hidden: set[QWidget] = set()

    def take(self, wrappers: dict[str, Any]) -> QWidget:
        """Returns the panel that has the fields."""
        self.wrappers = wrappers
        panel = wrappers["INPUT"].wrappedWidget().parentWidget()
        for label in panel.findChildren(QLabel):
            label.setWordWrap(True)
        return panel

    def widgets(self, *names: str) -> list[QWidget]:
        wrappers = [self.wrappers[name] for name in names if name in self.wrappers]
        return [
            widget for own in wrappers for widget in (own.wrappedLabel(), own.wrappedWidget()) if widget is not None
        ]

    def own(self, widget: QWidget) -> QWidget:
        """Marks a widget as one that the plain form does not have."""
        self.added.append(widget)
        return widget

    def note(self, name: str, style: str = "font-style: italic") -> QLabel:
        label = self.own(QLabel())
        label.setObjectName(name)
        label.setWordWrap(True)
        label.setStyleSheet(style)
        return label

    def place(self, after: str, widgets: list[QWidget]) -> None:
        above = self.wrappers[after].wrappedWidget()
        layout = above.parentWidget().layout()
        for widget in widgets:
            layout.insertWidget(layout.indexOf(above) + 1, widget)
            above = widget

    def show(self, name: str, is_shown: bool) -> None:
        for widget in self.widgets(name):
            widget.setVisible(is_shown)
            (self.hidden.discard if is_shown else self.hidden.add)(widget)

    def advanced(self) -> QGroupBox:
        return self.wrappers["NPROCS"].wrappedWidget().parentWidget()

    def add_headings(self, groups: dict[str, str]) -> None:
        """Under Advanced. `groups` has the heading of each field, in the order of the fields."""
        layout, done = self.advanced().layout(), set()
        for name, group in groups.items():
            place = layout.indexOf(self.widgets(name)[0])
            if place >= 0 and group not in done:
                done.add(group)
                heading = self.note("heading", "font-weight: bold; margin-top: 8px; border-bottom: 1px solid gray")
                heading.setText(group)
                heading.setIndent(0)
                layout.insertWidget(place, heading)

    def order_tabs(self) -> None:
        """Has the Tab key go from top to bottom."""
        stops = list(_tab_stops(self.wrappers["INPUT"].wrappedWidget().parentWidget()))
        for before, after in zip(stops, stops[1:]):
            QWidget.setTabOrder(before, after)

    def make_plain(self) -> None:
        for widget in self.added:
            widget.setParent(None)
        for widget in self.hidden:
            widget.show()


def _tab_stops(box: QWidget) -> Iterator[QWidget]:
    for place in range(box.layout().count()):
        field = box.layout().itemAt(place).widget()
        if isinstance(field, QGroupBox):
            yield from _tab_stops(field)
        elif field is not None:
            for own in field, *field.findChildren(QWidget):
                if own.focusPolicy() in TAB_STOPS and own.focusProxy() is None and own.window() is box.window():
                    yield own
