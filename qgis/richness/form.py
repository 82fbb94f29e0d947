"""What the dialog gets: the window's size below the radius, and only the fields that the chosen measures use."""

from __future__ import annotations

import math
import os
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProject,
)
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QLabel, QLineEdit, QWidget

from . import readout, results
from .layout import Layout, note
from .words import SIZE_UNITS, in_units, is_empty, radii

WEIGHTS = ["WEIGHTING_FUNCTION", "WEIGHTING_FACTOR"]
EXAMPLES = {"RADIUS": "250, 500, 1000", "MORE_RADII": "250, 500, 1000", "OF": "12, or 1-5, or each"}


class Form(QObject):
    def __init__(self, algorithm: QgsProcessingAlgorithm, panel: QWidget, wrappers: dict[str, Any]) -> None:
        super().__init__(panel)
        self.algorithm, self.wrappers = algorithm, wrappers
        self.layout = Layout(self.wrappers)
        self.described = {own["name"]: own for own in algorithm.described["parameters"]}
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self.set_aside: dict[str, Any] = {}
        """What hidden fields had."""
        self.has_suggested_units = False
        for label in panel.findChildren(QLabel):
            label.setWordWrap(True)
        for name, example in EXAMPLES.items():
            for widget in self.layout.widgets(name):
                if isinstance(widget, QLineEdit):
                    widget.setPlaceholderText(f"Such as {example}")
        if "METHOD" in self.wrappers:
            choices = self.described["METHOD"]["choices"]
            keys = dict.fromkeys(key.upper() for choice in choices for key in choice["options"])
            self.of_measures = [name for name in keys if name in self.wrappers]
            self.labels = {name: self.wrappers[name].wrappedLabel().text() for name in self.of_measures}
            self.chosen = note("measures")
            moved = [name for name in self.of_measures if name not in WEIGHTS]
            self.layout.place("METHOD", [self.chosen, *self.layout.widgets("MORE_METHODS", *moved)])
            self.follow(["METHOD", "MORE_METHODS", WEIGHTS[0]], self.show_fields)
            # The group shows again what it hid, whatever has been chosen since.
            self.layout.advanced().collapsedStateChanged.connect(self.show_fields)
        if "RADIUS" in self.wrappers:
            self.size = note("window")
            order = list(self.described)
            shape = self.layout.widgets("SHAPE") if order.index("SHAPE") > order.index("RADIUS") else []
            self.layout.place(
                "RADIUS", [*self.layout.widgets("UNITS"), self.size, *self.layout.widgets("MORE_RADII"), *shape]
            )
            sizes = ["RADIUS", "MORE_RADII", "UNITS", "SHAPE", "SIZE", "WEIGHT", "RESOLUTION", "RESOLUTION_UNITS"]
            self.follow([*sizes, "INPUT", "WINDOWS", "REFERENCE", "CRS", "Y"], self.show_size)
        if self.described["INPUT"]["kind"] == "points" and "RESOLUTION" in self.wrappers:
            self.follow(["INPUT"], self.suggest_cells)
            self.wrappers["RESOLUTION"].widgetValueHasChanged.connect(self.take_back_units)
        if self.described["INPUT"]["kind"] == "raster":
            self.caution = note("caution", "font-weight: bold; color: #c2570c")
            self.caution.setText("This raster is an earlier result. Choose another, unless you mean to measure it.")
            self.layout.place("INPUT", [self.caution])
            self.follow(["INPUT"], self.show_caution)
        self.layout.finish()

    def follow(self, names: list[str], update: Any) -> None:
        for name in set(names) & set(self.wrappers):
            self.wrappers[name].widgetValueHasChanged.connect(update)
        update()

    def value(self, name: str) -> Any:
        value = self.wrappers[name].parameterValue() if name in self.wrappers else None
        return None if is_empty(value) else value

    def read(self, kind: str, name: str) -> Any:
        value = self.value(name)
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return None if value is None else read({name: value}, name, self.context)

    def show_caution(self, _wrapper: object = None) -> None:
        """QGIS starts a form with the selected layer, which after a run is its result."""
        raster = self.read("RasterLayer", "INPUT")
        is_file = raster is not None and os.path.isfile(raster.source().partition("|")[0])
        self.caution.setVisible(is_file and results.is_result(raster.source()))

    def suggest_cells(self, _wrapper: object = None) -> None:
        """Unless a size has been typed, a layer in longitude and latitude gets kilometres."""
        ground = self.ground()
        if ground is not None and ground.crs.isGeographic() and not self.value("RESOLUTION"):
            self.wrappers["RESOLUTION_UNITS"].setParameterValue(SIZE_UNITS.index("km"), self.context)
            self.has_suggested_units = True

    def take_back_units(self, _wrapper: object = None) -> None:
        """A size that comes from the history or from a script is in map units, unless its own units follow."""
        if self.has_suggested_units and not self.wrappers["RESOLUTION"].wrappedWidget().hasFocus():
            self.wrappers["RESOLUTION_UNITS"].setParameterValue(0, self.context)
        self.has_suggested_units = False

    def show_fields(self, _wrapper: object = None) -> None:
        places = [place for name in ("METHOD", "MORE_METHODS") for place in self.read("Enums", name) or []]
        chosen = [self.described["METHOD"]["choices"][place] for place in dict.fromkeys(places)]
        self.chosen.setText(
            chosen[0]["purpose"]
            if len(chosen) == 1 and "MORE_METHODS" in self.wrappers
            else ", ".join(own["label"] for own in chosen)
        )
        used = {key.upper() for own in chosen for key in own["options"]}
        for name in self.of_measures:
            is_used = name in used
            if name == WEIGHTS[1]:
                function = self.described[WEIGHTS[0]]["choices"][self.read("Enum", WEIGHTS[0]) or 0]
                is_used = is_used and function["name"] in ("gaussian", "exponential")
            self.show(name, is_used)
            is_needed = name == WEIGHTS[1] or any(name.lower() in own["required"] for own in chosen)
            label = self.described[name]["label"] if is_needed else self.labels[name]
            self.wrappers[name].wrappedLabel().setText(label)

    def show(self, name: str, is_used: bool) -> None:
        """A hidden field has no value, and gets its own back when it is shown again."""
        wrapper, value = self.wrappers[name], self.value(name)
        default = self.algorithm.parameterDefinition(name).defaultValue()
        for widget in self.layout.widgets(name):
            widget.setVisible(is_used)
        if not is_used and value not in (None, default):
            self.set_aside[name] = value
            wrapper.setParameterValue(default, self.context)
        elif is_used and name in self.set_aside:
            own = self.set_aside.pop(name)
            wrapper.setParameterValue(own if value in (None, default) else value, self.context)

    def ground(self) -> readout.Ground | None:
        """The layer whose units are the map units, with the cells of the raster."""
        for name in ["INPUT"] if "BAND" in self.wrappers else ["REFERENCE", "INPUT"]:
            if self.described.get(name, {}).get("kind") == "raster" and (raster := self.read("RasterLayer", name)):
                cell = raster.rasterUnitsPerPixelX(), raster.rasterUnitsPerPixelY()
                return readout.Ground(self.crs(name, raster), raster.extent(), cell)
        name = "WINDOWS" if "WINDOWS" in self.wrappers else "INPUT"
        layer, size = self.read("VectorLayer", name), self.read("Double", "RESOLUTION")
        if layer is None or self.described["INPUT"]["kind"] == "raster":
            return None
        crs, extent = self.crs(name, layer), layer.extent()
        if not layer.isSpatial():
            y = self.value("Y") if name == "INPUT" else None
            crs, extent = readout.of_table(crs, [y] if y else layer.fields().names())
        size = None if self.read("Enum", "RESOLUTION_UNITS") else size
        return readout.Ground(crs, extent, (size, size) if size else None) if crs.isValid() else None

    def crs(self, name: str, layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
        """The field for a CRS overrules that of the input."""
        given = self.read("Crs", "CRS") if name == "INPUT" else None
        return given if given is not None and given.isValid() else layer.crs()

    def show_size(self, _wrapper: object = None) -> None:
        ground = self.ground()
        units = self.described["UNITS"]["choices"][self.read("Enum", "UNITS") or 0]["name"]
        try:
            typed = radii(f"{self.value('RADIUS') or ''};{self.value('MORE_RADII') or ''}")
        except ValueError as fault:
            self.size.setText(str(fault))
            self.size.show()
            return
        sizes = [size for size in (in_units(radius, units) for radius in typed) if 0 < size[0] < math.inf]
        lines = [readout.window(*size, ground) for size in sizes[:8]] if ground else []
        is_coarse = "BAND" in self.wrappers and (self.value("RESOLUTION"), self.value("REFERENCE")) != (None, None)
        if self.value("SIZE") is not None or self.value("WEIGHT") is not None:
            lines = ["The window is set under Advanced, and the radius is not used"]
        elif is_coarse and (not sizes or (sizes == [(1, "cells")] and not self.value("SHAPE"))):
            lines = ["No window: each coarse cell measures the cells in it"]
        self.size.setText("\n".join(lines))
        self.size.setVisible(bool(lines))
