"""The help that a tool's dialog gives: starting values, the window's size, and only the fields that are in use."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable
from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QLineEdit, QPushButton

from . import class_list, readout, results
from .entries import Entries
from .layout import Layout
from .lengths import in_units, radii, read
from .parameters import log_fallback
from .starting import StartingValues

WEIGHTS = ["WEIGHTING_FUNCTION", "WEIGHTING_FACTOR"]
SIZES = ["RADIUS", "MORE_RADII", "UNITS", "SHAPE", "SIZE", "WEIGHT", "RESOLUTION", "RESOLUTION_UNITS"]
LAYERS = ["INPUT", "WINDOWS", "REFERENCE", "CRS", "Y"]


def attach(algorithm: QgsProcessingAlgorithm, wrappers: list[Any]) -> None:
    form = Form()
    form.guarded(lambda: form.set_up(Entries(algorithm, wrappers)))()


class Form(QObject):
    """It reaches into QGIS's layout, which may change. After any fault it stops, and leaves the plain form."""

    def __init__(self) -> None:
        super().__init__()
        self.has_failed = False
        self.layout = Layout()
        self.set_aside: dict[str, Any] = {}
        """What hidden fields had."""

    def guarded(self, step: Callable[[], None]) -> Callable[..., None]:
        def attempt(*_: object) -> None:
            try:
                if not self.has_failed:
                    step()
            except Exception:
                self.has_failed = True
                log_fallback()
                self.layout.make_plain()

        return attempt

    def follow(self, names: list[str], update: Callable[[], None]) -> None:
        for name in filter(self.entries.has, names):
            self.entries.wrappers[name].widgetValueHasChanged.connect(self.guarded(update))
        update()

    def set_up(self, entries: Entries) -> None:
        self.entries, layout = entries, self.layout
        self.setParent(layout.take(entries.wrappers))
        moved = self.add_measure_help() if entries.has("METHOD") else []
        layout.add_headings({name: own["group"] for name, own in entries.described.items() if name not in moved})
        starting = StartingValues(entries)
        self.follow([*LAYERS, "RESOLUTION", "RADIUS_COLUMN"], starting.update)
        for name in starting.NAMES:
            self.follow([name], functools.partial(starting.notice, name))
        if entries.has("RADIUS"):
            self.size = layout.note("window")
            layout.place("UNITS", [self.size])
            self.grid = layout.note("grid")
            if entries.has("BAND") and entries.has("REFERENCE"):
                layout.place("REFERENCE", [self.grid])
            self.follow([*SIZES, *LAYERS], self.show_size)
        if entries.described["INPUT"]["kind"] == "raster":
            self.caution = layout.note("caution", "font-weight: bold; color: #c2570c")
            layout.place("INPUT", [self.caution])
            self.follow(["INPUT", "COMPARE"], self.show_caution)
        if entries.described["INPUT"]["kind"] != "points":
            for name in filter(entries.has, ["OF", "CATEGORIES"]):
                self.add_class_button(name)
        layout.order_tabs()

    def add_measure_help(self) -> list[str]:
        """Returns the fields that it has moved up, to below the measures."""
        entries = self.entries
        keys = {key.upper() for choice in entries.described["METHOD"]["choices"] for key in choice["options"]}
        self.of_measures = [name for name in entries.described if name in keys]
        self.labels = {name: entries.wrappers[name].wrappedLabel().text() for name in self.of_measures}
        self.purpose = self.layout.note("measures")
        moved = [name for name in self.of_measures if name not in WEIGHTS]
        self.layout.place("METHOD", [self.purpose, *self.layout.widgets("MORE_METHODS", *moved)])
        self.follow(["METHOD", "MORE_METHODS", WEIGHTS[0]], self.show_fields)
        # The group shows again what it hid, whatever has been chosen since.
        self.layout.advanced().collapsedStateChanged.connect(self.guarded(self.show_fields))
        return moved

    def add_class_button(self, name: str) -> None:
        entries, row = self.entries, self.entries.wrappers[name].wrappedWidget()

        def offer() -> None:
            values = {own: entries.value(own) for own in class_list.FIELDS if entries.has(own)}
            class_list.offer(row.findChild(QLineEdit), entries.algorithm, values, entries.context)

        button = self.layout.own(QPushButton("Choose…"))
        button.setAutoDefault(False)
        button.clicked.connect(self.guarded(offer))
        row.layout().addWidget(button)

    def show_caution(self) -> None:
        """QGIS fills each field for a raster with the selected layer, which after a run is its output."""
        raster = self.entries.read("RasterLayer", "INPUT")
        is_file = raster is not None and os.path.isfile(raster.source().partition("|")[0])
        later = self.entries.read("RasterLayer", "COMPARE")
        if is_file and results.is_result(raster.source()):
            self.caution.setText("This raster is an earlier output. Choose another, unless you mean to measure it.")
        elif is_file and later is not None and later.source() == raster.source():
            self.caution.setText("The input and the later map are the same raster. Choose another for one of them.")
        else:
            self.caution.clear()
        self.caution.setVisible(bool(self.caution.text()))

    def show_fields(self) -> None:
        entries = self.entries
        places = [place for name in ("METHOD", "MORE_METHODS") for place in entries.read("Enums", name) or []]
        chosen = [entries.described["METHOD"]["choices"][place] for place in places]
        has_one = bool(chosen) and not entries.described["METHOD"]["several"]
        self.purpose.setText(chosen[0]["purpose"] if has_one else "")
        self.purpose.setVisible(has_one)
        used = {key.upper() for own in chosen for key in own["options"]}
        for name in self.of_measures:
            self.show(name, name in used and (name != WEIGHTS[1] or entries.choice(WEIGHTS[0]) not in ("none", "file")))
            is_needed = name == WEIGHTS[1] or any(name.lower() in own["required"] for own in chosen)
            label = entries.described[name]["label"] if is_needed else self.labels[name]
            entries.wrappers[name].wrappedLabel().setText(label)

    def show(self, name: str, is_used: bool) -> None:
        """A hidden field has no value, and gets its own back when it is shown again."""
        value, default = self.entries.value(name), self.entries.algorithm.parameterDefinition(name).defaultValue()
        self.layout.show(name, is_used)
        if not is_used and value not in (None, default):
            self.set_aside[name] = value
            self.entries.set(name, default)
        elif is_used and name in self.set_aside:
            own = self.set_aside.pop(name)
            self.entries.set(name, own if value in (None, default) else value)

    def show_size(self) -> None:
        entries, of_grid = self.entries, ""
        radius = str(entries.value("RADIUS") or "")
        try:
            typed = radii(radius) if entries.described["RADIUS"]["kind"] == "text" or not radius else [read(radius)]
            typed += radii(entries.value("MORE_RADII") or "")
        except ValueError as fault:
            lines = [str(fault)]
        else:
            sizes = [
                own for own in (in_units(text, entries.choice("UNITS")) for text in typed) if 0 < own[0] < math.inf
            ]
            ground = entries.ground()
            lines = [readout.window(*size, ground) for size in sizes[:8]] if ground else []
            if entries.value("SIZE") is not None or entries.value("WEIGHT") is not None:
                lines = ["The window is set under Advanced, so the radius is not used."]
            elif entries.is_coarse() and (not sizes or (sizes == [(1, "cells")] and not entries.value("SHAPE"))):
                lines = ["There is no moving window. Each output cell measures the input cells inside it."]
                of_grid = "Each output cell measures the input cells inside it. For a window, enter a radius above."
            elif entries.is_coarse():
                lines.append("To measure the input cells inside each output cell instead, enter 0.")
                of_grid = (
                    "Each output cell measures the moving window around its centre. To measure the input cells inside "
                    "it instead, enter 0 as the radius above."
                )
        self.size.setText("\n".join(lines))
        self.size.setVisible(bool(lines))
        self.grid.setText(of_grid)
        if self.grid.parent():
            self.grid.setVisible(bool(of_grid))
