"""A window's size in words, both in cells and on the ground."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle, QgsUnitTypes

from . import compat

METRES_IN_A_DEGREE = 6_371_008.8 * math.pi / 180


class Ground(NamedTuple):
    """What a window is laid over. A cell is its width and height in map units."""

    crs: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    cell: tuple[float, float] | None


def of_table(
    crs: QgsCoordinateReferenceSystem, columns: list[str]
) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """Its CRS and extent. The rows are not read, so in lon/lat it counts as the whole globe."""
    names = {re.sub(r"[ ._]", "", name).lower() for name in columns}
    if not crs.isValid() and names & {"decimallatitude", "latitude", "lat"}:
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
    return crs, QgsRectangle(-180, -90, 180, 90) if crs.isGeographic() else QgsRectangle(0, 0, 0, 0)


def length(metres: float, digits: int = 0) -> str:
    """With at most so many significant digits, or else rounded for a glance."""
    value, unit = (metres / 1000, "km") if metres >= 1000 else (metres, "m")
    if digits or value < 1:
        return f"{value:.{digits or 2}g} {unit}"
    return f"{value:.1f} {unit}" if value < 10 else f"{value:,.0f} {unit}"


def metres_in_a_unit(ground: Ground) -> tuple[float, float] | None:
    """East to west and north to south; on the globe, at the middle of the layer."""
    if not ground.crs.isValid():
        return None
    if ground.crs.isGeographic():
        return METRES_IN_A_DEGREE * max(math.cos(math.radians(ground.extent.center().y())), 1e-6), METRES_IN_A_DEGREE
    metres = QgsUnitTypes.fromUnitToUnitFactor(ground.crs.mapUnits(), compat.METRES)
    return metres, metres


def window(radius: float, units: str, ground: Ground) -> str:
    """Such as "67 x 67 cells, 2.0 km across". `units` is a value of units=."""
    metres, cell = metres_in_a_unit(ground), ground.cell
    if units == "meters":
        if metres is None:
            return "Metres need a CRS, but the layer has none."
        reach = (radius / metres[0], radius / metres[1])
    else:
        reach = (radius * cell[0], radius * cell[1]) if units == "cells" and cell else (radius, radius)
    parts, across = [], 2 * reach[1]
    if cell:
        columns, rows = (2 * math.floor(min(far / side, 1e12) * (1 + 1e-9)) + 1 for far, side in zip(reach, cell))
        parts.append(f"{columns:,} x {rows:,} cells" if columns * rows > 1 else "less than one cell")
        across = rows * cell[1] if columns * rows > 1 else across
    parts.append(f"{length(across * metres[1]) if metres else f'{across:g} map units'} across")
    words = ("about " if metres and ground.crs.isGeographic() else "") + ", ".join(parts)
    is_wider = 2 * reach[0] > ground.extent.width() > 0 and 2 * reach[1] > ground.extent.height()
    return words + (": larger than the layer" if is_wider else "")
