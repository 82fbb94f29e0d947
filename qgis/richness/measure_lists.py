"""The lists of measures. They are grouped by family, and say what each measure shows."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QStandardItem, QStandardItemModel
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QPushButton, QTreeView, QWidget

from . import ticks
from .parameters import Described


class MeasureBox(QComboBox):
    """For one measure. Its value is the measure's place among `choices`, as saved models have it."""

    def __init__(self, choices: list[Described], changed: Callable[[], None]) -> None:
        super().__init__()
        model, view = QStandardItemModel(self), QTreeView()
        for family in dict.fromkeys(choice["family"] for choice in choices):
            heading = [QStandardItem(family), QStandardItem()]
            font = heading[0].font()
            font.setBold(True)
            heading[0].setFont(font)
            for item in heading:
                item.setSelectable(False)
                item.setEnabled(False)
                item.setBackground(self.palette().window())
                item.setForeground(self.palette().windowText())
            model.appendRow(heading)
            for place, choice in enumerate(choices):
                if choice["family"] == family:
                    name = QStandardItem(choice["label"])
                    name.setData(place, Qt.ItemDataRole.UserRole)
                    model.appendRow([name, QStandardItem(choice["purpose"])])
        self.setModel(model)
        self.setView(view)
        self.setMaxVisibleItems(24)
        view.setHeaderHidden(True)
        view.setRootIsDecorated(False)
        view.setSelectionBehavior(QTreeView.SelectionBehavior.SelectRows)
        widths = [
            max(self.fontMetrics().horizontalAdvance(own[key]) for own in choices) for key in ("label", "purpose")
        ]
        view.setColumnWidth(0, widths[0] + 30)
        view.setMinimumWidth(sum(widths) + 70)
        self.choose([0])
        self.currentIndexChanged.connect(changed)

    def choose(self, places: list[int]) -> None:
        self.setCurrentIndex(self.findData(places[0] if places else 0))

    def value(self) -> object:
        return self.currentData()


class MeasureTicks(QWidget):
    """For several measures. Those that were chosen earlier stay first."""

    def __init__(self, choices: list[Described], changed: Callable[[], None]) -> None:
        super().__init__()
        self.choices, self.changed = choices, changed
        self.places: list[int] = []
        self.line, button = QLineEdit(), QPushButton("Choose…")
        self.line.setReadOnly(True)
        self.line.setPlaceholderText("None")
        button.setAutoDefault(False)
        button.clicked.connect(self.ask)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        layout.addWidget(button)

    def ask(self) -> None:
        rows = [
            ticks.TickRow([own["label"], own["purpose"]], place in self.places, own["family"])
            for place, own in enumerate(self.choices)
        ]
        ticks.ask(self, ["Measures", "Measure", "What it shows"], rows, self.take)

    def take(self, ticked: list[int]) -> None:
        self.choose([place for place in dict.fromkeys([*self.places, *ticked]) if place in ticked])

    def choose(self, places: list[int]) -> None:
        self.places = places
        self.line.setText(", ".join(self.choices[place]["label"] for place in places))
        self.line.setCursorPosition(0)
        self.changed()

    def value(self) -> object:
        return list(self.places) or None
