"""The sites, lines and polygons of `zonal`, and the way from their CRS to the raster's."""

from __future__ import annotations

import functools
import math
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _settings
from ._core import InputError
from ._projection import EARTH_RADIUS

# The number of a geometry's dimensions, and the rings of its parts. Sites and lines are in one part.
Geometry = tuple[int, list[list[list[tuple[float, float]]]]]
# For each type: its dimensions, and how many lists its coordinates lack to be parts.
TYPES = {
    "Point": (0, 3),
    "MultiPoint": (0, 2),
    "LineString": (1, 2),
    "LinearRing": (1, 2),
    "MultiLineString": (1, 1),
    "Polygon": (2, 1),
    "MultiPolygon": (2, 0),
}
# EPSG's codes for the longitude and the latitude of a projection's centre.
CENTRE = [("8802", "8812", "8822", "8833"), ("8801", "8811", "8821")]


def _geometry(shape: dict[str, Any]) -> Geometry | None:
    """Of a collection, only the parts with the most dimensions count."""
    if shape["type"] == "GeometryCollection":
        found = list(filter(None, map(_geometry, shape["geometries"])))
        most = max((own[0] for own in found), default=0)
        return (most, [part for own in found if own[0] == most for part in own[1]]) if found else None
    (dimensions, depth), parts = TYPES[shape["type"]], shape["coordinates"]
    for _ in range(depth):
        parts = [parts]
    parts = [[[(at[0], at[1]) for at in ring if len(at)] for ring in part] for part in parts]
    if dimensions == 0:
        parts = [[[at for at in parts[0][0] if math.isfinite(at[0] + at[1])]]]
    return (dimensions, parts) if any(ring for part in parts for ring in part) else None


def geometries(windows: Any) -> list[Geometry | None]:
    if hasattr(windows, "geometry"):
        return [None if own is None else _geometry(own.__geo_interface__) for own in windows.geometry]
    try:
        sites = np.asarray(windows, float)
    except (TypeError, ValueError):
        sites = np.empty(0)
    if sites.ndim != 2 or sites.shape[1] != 2:
        raise InputError("windows must be a GeoDataFrame, or an array with a row of x and y for each site")
    return [_geometry({"type": "Point", "coordinates": site}) for site in sites.tolist()]


def _axes(crs: Any) -> tuple[float, float | None, float | None]:
    """A unit's length, a full turn of longitude in lon/lat, and the width of a Mercator map."""
    kind, size = _settings.unit(crs) or ("", 1.0)
    if kind == "degrees":
        return math.radians(size) * EARTH_RADIUS, 360 / size, None
    return size, None, math.tau * crs.ellipsoid.semi_major_metre / size if kind == "mercator" else None


def _centre(crs: Any) -> list[float]:
    """In degrees."""
    operation = _settings.plain_crs(crs).coordinate_operation
    angles = {own.code: own.value * own.unit_conversion_factor for own in (operation.params if operation else [])}
    return [next((math.degrees(angles[code]) for code in codes if code in angles), 0.0) for codes in CENTRE]


def change(own: Any, target: Any) -> Any:
    """What the core needs to bring windows in the CRS `own` into the `target`, or None if they are in it."""
    if own and not target:
        warnings.warn("The raster has no CRS, so it is taken to be in that of the windows", stacklevel=3)
    if not own or not target:
        return None
    own, target = _settings.known_crs(own), _settings.known_crs(target)
    if _settings.is_same_crs(own, target):
        return None
    import pyproj

    globe = target if target.is_geographic else target.geodetic_crs or target
    known = [own, globe, target]

    @functools.cache
    def transformer(start: int, end: int) -> Any:
        return pyproj.Transformer.from_crs(known[start], known[end], always_xy=True)

    def move(start: int, end: int, points: NDArray[np.float64]) -> NDArray[np.float64]:
        places = points[0::2].tolist(), points[1::2].tolist()
        try:
            moved = transformer(start, end).transform(*places, errcheck=True)
        except pyproj.exceptions.ProjError as error:
            if re.search("network error|file not found", str(error), re.IGNORECASE):
                raise InputError(
                    f"Coordinates cannot be transformed, because PROJ cannot get a grid of datum shifts ({error}). "
                    "Check the network, or install the grid. For a less exact transformation, set PROJ_NETWORK=OFF"
                ) from None
            # Points that have no place in the other CRS become infinite.
            moved = transformer(start, end).transform(*places)
        return np.column_stack(moved).ravel()

    axes = list(map(_axes, known))
    centre = [degrees * (axes[1][1] or 360) / 360 for degrees in _centre(target)]
    return axes, _settings.is_same_crs(own, globe), centre, move
