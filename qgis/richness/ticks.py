"""A window with a list of things to tick."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QLabel, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget


class TickRow(NamedTuple):
    texts: list[str]
    is_ticked: bool
    heading: str = ""
    colour: QColor | None = None


def ask(
    parent: QWidget,
    titles: Sequence[str],
    rows: list[TickRow],
    accept: Callable[[list[int]], None],
    note: str = "",
) -> None:
    """`titles` are those of the window and of its columns. `accept` gets the places of the ticked rows."""
    dialog, tree = QDialog(parent), QTreeWidget()
    dialog.setWindowTitle(titles[0])
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    tree.setHeaderLabels(titles[1:])
    tree.setRootIsDecorated(False)
    headings = {name: QTreeWidgetItem(tree, [name]) for name in dict.fromkeys(row.heading for row in rows) if name}
    for heading in headings.values():
        font = heading.font(0)
        font.setBold(True)
        heading.setFont(0, font)
    items = [QTreeWidgetItem(headings.get(row.heading, tree), row.texts) for row in rows]
    for item, row in zip(items, rows):
        item.setCheckState(0, Qt.CheckState.Checked if row.is_ticked else Qt.CheckState.Unchecked)
        if row.colour is not None:
            swatch = QPixmap(16, 16)
            swatch.fill(row.colour)
            item.setIcon(0, QIcon(swatch))
    tree.expandAll()
    tree.resizeColumnToContents(0)

    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    dialog.accepted.connect(
        lambda: accept([place for place, item in enumerate(items) if item.checkState(0) == Qt.CheckState.Checked])
    )
    layout = QVBoxLayout(dialog)
    layout.addWidget(tree)
    if note:
        label = QLabel(note)
        label.setWordWrap(True)
        layout.addWidget(label)
    layout.addWidget(buttons)
    dialog.resize(min(max(tree.columnWidth(0) + tree.sizeHintForColumn(1) + 70, 420), 1000), 540)
    dialog.open()
