"""The radius and the cell size that a dialog starts with. They follow the layers until the user sets them."""

from __future__ import annotations

import math

from qgis.core import QgsWkbTypes
from qgis.PyQt.QtWidgets import QApplication

from . import readout
from .entries import Entries
from .lengths import SIZE_UNITS, number

# A radius of about this many cells shows a landscape, and is at most this share of the raster's shorter side.
CELLS, SHARE = 15, 0.25
# A grid of records has about this many cells across.
ACROSS = 30
# In metres, for records whose extent tells nothing.
PLOT_RADIUS, GRID_CELL = 1000.0, 50_000.0


def round_up(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(length))
    return next(step for step in (float(f"{digit}e{power}") for digit in (1, 2, 5, 10)) if step >= length * 0.999)


def suitable_radius(cell: float, side: float) -> float:
    return round_up(max(min(CELLS * cell, SHARE * side / 2), cell))


class StartingValues:
    NAMES = ("RADIUS", "UNITS", "RESOLUTION", "RESOLUTION_UNITS")

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.last = {name: entries.value(name) for name in self.NAMES}
        self.set_by_user: set[str] = set()
        self.is_setting = False

    def notice(self, name: str) -> None:
        """A field has changed."""
        entries, value = self.entries, self.entries.value(name)
        if self.is_setting or value == self.last[name]:
            return
        is_first = name not in self.set_by_user
        self.set_by_user.add(name)
        self.last[name] = value
        # The history and older scripts give a cell size in map units, unless they give its units next.
        is_typed = entries.wrappers[name].wrappedWidget().isAncestorOf(QApplication.focusWidget())
        if name == "RESOLUTION" and is_first and not is_typed and "RESOLUTION_UNITS" not in self.set_by_user:
            self.suggest({"RESOLUTION_UNITS": 0})

    def suggest(self, values: dict[str, object]) -> None:
        self.is_setting = True
        for name, value in values.items():
            self.entries.set(name, value)
            self.last[name] = self.entries.value(name)
        self.is_setting = False

    def update(self) -> None:
        entries = self.entries
        if self.is_setting:
            return
        self.notice("RESOLUTION")
        is_grid = entries.described["INPUT"]["kind"] == "points" and entries.has("RESOLUTION")
        if is_grid and self.set_by_user.isdisjoint(["RESOLUTION", "RESOLUTION_UNITS"]):
            self.suggest(self.cell_size())
        if entries.has("RADIUS") and self.set_by_user.isdisjoint(["RADIUS", "UNITS"]):
            self.suggest(self.radius())

    def cell_size(self) -> dict[str, object]:
        ground = self.entries.ground()
        metres = ground and readout.metres_in_a_unit(ground)
        if not ground or not metres or self.entries.value("REFERENCE") is not None:
            return {"RESOLUTION": None, "RESOLUTION_UNITS": 0}
        across = max(ground.extent.width() * metres[0], ground.extent.height() * metres[1])
        is_known = self.entries.read("VectorLayer", "INPUT").isSpatial() and 0 < across < math.inf
        size = round_up(across / ACROSS) if is_known else GRID_CELL
        size, units = (size / 1000, "km") if size >= 1000 else (size, "m")
        return {"RESOLUTION": size, "RESOLUTION_UNITS": SIZE_UNITS.index(units)}

    def radius(self) -> dict[str, object]:
        """In metres if the layer has a CRS. Otherwise it is in the first units of the list: cells, or map units."""
        entries, ground = self.entries, self.entries.ground()
        has_raster = entries.described["INPUT"]["kind"] == "raster"
        if has_raster and ground is None:
            return {}
        radius: float | None = None
        if entries.has("WINDOWS"):
            radius = self.length() if self.sites_need_a_radius() else None
        elif has_raster:
            # A cell size asks for the cells as the windows, and a note below it says so. A reference only gives a grid.
            radius = self.length() if entries.value("RESOLUTION") is None else 0.0
        has_no_layer = ground is None and entries.read("VectorLayer", "WINDOWS") is None
        is_in_metres = has_no_layer or (ground and readout.metres_in_a_unit(ground))
        units = [choice["name"] for choice in entries.described["UNITS"]["choices"]]
        return {
            "RADIUS": number(radius) if radius and entries.described["RADIUS"]["kind"] == "text" else radius,
            "UNITS": units.index("meters") if is_in_metres else 0,
        }

    def sites_need_a_radius(self) -> bool:
        """Polygons are windows as they are, and a column may give each site its radius."""
        windows = self.entries.read("VectorLayer", "WINDOWS")
        if windows is None or self.entries.value("RADIUS_COLUMN"):
            return False
        return "Polygon" not in QgsWkbTypes.displayString(windows.wkbType())

    def length(self) -> float | None:
        """A radius that suits the input."""
        entries, ground = self.entries, self.entries.ground()
        metres = ground and readout.metres_in_a_unit(ground)
        if entries.described["INPUT"]["kind"] != "raster" or not ground or not ground.cell:
            return PLOT_RADIUS if metres else None
        if metres:
            cell = max(side * each for side, each in zip(ground.cell, metres))
        else:
            cell = max(ground.cell) if entries.has("WINDOWS") else 1
        cells = min(ground.extent.width() / ground.cell[0], ground.extent.height() / ground.cell[1])
        return suitable_radius(cell, cells * cell)
