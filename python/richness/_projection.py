"""How a raster's projection distorts the ground. The core works that out, from points that pyproj moves."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _settings

EARTH_RADIUS = 6_371_008.8


def text(crs: Any) -> str | None:
    """The WKT of a projected CRS of the Earth."""
    known = _settings.plain_crs(crs)
    is_of_earth = known.is_projected and abs(known.ellipsoid.semi_major_metre / EARTH_RADIUS - 1) < 0.01
    return known.to_wkt() if is_of_earth else None


@functools.lru_cache(maxsize=8)
def distortion(wkt: str, shape: tuple[int, int], transform: _settings.Transform) -> _core.Distortion | None:
    """`None` if the map's metres are near enough to those on the ground."""
    import pyproj

    crs = pyproj.CRS(wkt)
    transformer = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    (_, meters), (_, degrees) = (_settings.unit(own) or ("", 1.0) for own in (crs, crs.geodetic_crs))

    def move(is_back: bool, points: NDArray[np.float64]) -> NDArray[np.float64]:
        points = points / degrees if is_back else points
        moved = transformer.transform(points[0::2], points[1::2], direction="INVERSE" if is_back else "FORWARD")
        return np.column_stack(moved).ravel() * (1 if is_back else degrees)

    return _core.distortion(shape, transform, meters, move)
