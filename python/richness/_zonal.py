"""`zonal`: a raster's measures around sites, along lines and in polygons."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core, _settings, _windows
from ._core import InputError, OptionError
from ._focal import Length
from ._given import GivenRaster, is_lazy
from ._job import Cut, Job, cell_type

# Those of `focal` that are only for moving windows.
NOT_FOR_ZONES = {"size", "height", "angles", "weight", "wrap", "extent", "resolution"}


def zonal(
    raster: Any,
    windows: Any,
    radius: Length | Sequence[Length] | None = None,
    shape: str = "square",
    method: str | Sequence[str] = "richness",
    *,
    units: str | None = None,
    coverage: str = "centers",
    radius_column: str | None = None,
    compare: Any = None,
    transform: Any = None,
    crs: Any = None,
    windows_crs: Any = None,
    **options: Any,
) -> Any:
    """What v.rast.richness gives: a DataFrame with a row for each window, and the module's new columns.

    `raster` is a NumPy or Dask array with a `transform` and a `crs`, or a DataArray, which has its own. Only the
    parts that a window meets are read. `compare` is a later map on the same grid.

    `windows` is a GeoDataFrame or GeoSeries in any CRS, whose index the result gets. It can also be an array with a row
    of x and y for each site. Those are in the raster's CRS, unless `windows_crs` names another.

    Sites and lines need a `radius`, or several, or a `radius_column`. It is in map units, unless it has a unit as in
    "500m", or `units` is "meters". `coverage` is "centers" or "fractions". The other options, such as `of`, `hole`,
    `nodata` and `reclass`, are those of `focal`. A null is NaN.
    """
    import pandas

    if unknown := options.keys() - (set(_core.option_keys()) - NOT_FOR_ZONES):
        raise TypeError(f"zonal() got an unexpected keyword argument '{min(unknown)}'")
    if coverage not in ("centers", "centres", "fractions"):
        raise OptionError(f"coverage= must be 'centers' or 'fractions', not {coverage!r}")
    if units == "cells":
        raise OptionError("units= must be 'map' or 'meters' for sites and lines")
    if radius is not None and radius_column is not None:
        raise OptionError("radius= and radius_column= cannot be used together. Leave one of them out")
    maps = [
        GivenRaster.of(own, transform, crs, loads=False) for own in ([raster] if compare is None else [raster, compare])
    ]
    first, layers = maps[0], maps[0].array.shape[:-2]
    if math.prod(layers) > 1:
        raise InputError(f"The raster has the shape {first.array.shape}, but zonal() takes one band. Select it first")
    for later in maps[1:]:
        first.check_same_grid(later)
        first.share_nodata(later)

    options |= {
        "radius": radius,
        "shape": shape,
        "method": method,
        "units": units,
        "nulls": options.get("nulls") or "ignore",
    }
    settings = _settings.settings(options, first.nodata if compare is None else [])
    own_crs = windows_crs or getattr(windows, "crs", None)
    if first.crs and not own_crs and hasattr(windows, "geometry"):
        warnings.warn("The windows have no CRS, so they are taken to be in that of the raster", stacklevel=2)
    cell = cell_type(np.result_type(*(own.array.dtype for own in maps)))
    job = dataclasses.replace(Job.new(settings, first, needs_crs=True), cell=cell, compares=compare is not None)

    def read(layer: int, cut: Cut) -> Any:
        (left, top, width, height), own = cut, maps[layer]
        cells = own.array[(*[0] * len(layers), slice(top, top + height), slice(left, left + width))]
        cells = np.asanyarray(cells.compute() if is_lazy(cells) else cells)
        return job.for_core(cells if compare is None else own.masked(cells), (left, top, width, height))

    block = first.array.chunksize[:-3:-1] if is_lazy(first.array) else (1, 1)
    plots = _windows.geometries(windows), None if radius_column is None else _radii(windows, radius_column)
    systems = _windows.change(own_crs, first.crs), _settings.unit(own_crs)
    made = _core.zonal(job, (read, block), plots, systems, coverage == "fractions")
    index = windows.index if isinstance(windows, pandas.DataFrame | pandas.Series) else None
    return pandas.DataFrame({name: _column(values) for name, values in made}, index)


def _radii(windows: Any, column: str) -> list[float | None]:
    if column not in getattr(windows, "columns", []):
        raise OptionError(f"radius_column={column} is not a column of the windows")
    radii = windows[column].to_numpy(float, na_value=np.nan)
    if (radii < 0).any() or np.isinf(radii).any():
        raise InputError(f"The column {column} has a radius that is negative or infinite")
    return [None if math.isnan(radius) else radius for radius in radii.tolist()]


def _column(values: Any) -> Any:
    """Whole numbers stay whole, unless a null is among them."""
    return np.array(values, float) if isinstance(values, list) and None in values else np.asarray(values)
