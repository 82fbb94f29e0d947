"""What an xarray DataArray knows about its raster, by the conventions of CF and rioxarray."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray

from ._job import Result
from ._settings import Transform, geotransform

X_NAMES = ("x", "lon", "longitude", "easting")
Y_NAMES = ("y", "lat", "latitude", "northing")


class Labelled:
    def __init__(self, original: xarray.DataArray) -> None:
        self.original = original
        named = [dim for names in (Y_NAMES, X_NAMES) for dim in original.dims if str(dim).lower() in names]
        self.array = original.transpose(..., *named) if len(named) == 2 else original
        self.mapping_name = original.encoding.get("grid_mapping") or original.attrs.get("grid_mapping") or "spatial_ref"
        self.mapping = original.coords[self.mapping_name].attrs if self.mapping_name in original.coords else {}

    def nodata(self) -> list[Any]:
        """Values that xarray has decoded are NaN already, and are no longer among the attributes."""
        return [self.array.attrs[key] for key in ("_FillValue", "missing_value", "nodata") if key in self.array.attrs]

    def scaling(self) -> tuple[float, float]:
        return float(self.array.attrs.get("scale_factor", 1)), float(self.array.attrs.get("add_offset", 0))

    def crs(self) -> Any:
        in_degrees = str(self.array.dims[-1]).lower().startswith("lon") if self.array.dims else False
        named = self.mapping.get("crs_wkt") or self.mapping.get("spatial_ref") or self.array.attrs.get("crs")
        return named or ("EPSG:4326" if in_degrees else None)

    def transform(self) -> Transform | None:
        """From the coordinates, which follow any slicing. `None` if they are missing or unevenly spaced."""
        stored = geotransform(self.mapping["GeoTransform"].split()) if "GeoTransform" in self.mapping else None
        if self.array.ndim < 2 or not all(dim in self.array.coords for dim in self.array.dims[-2:]):
            return stored
        axes = []
        for dim, step in zip(
            self.array.dims[-2:], (stored[5], stored[1]) if stored else (np.nan, np.nan), strict=False
        ):
            if self.array[dim].dtype.kind not in "iuf":
                return None
            centres = self.array[dim].to_numpy().astype(float)
            step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else step
            if not np.abs(centres - centres[0] - step * np.arange(len(centres))).max() < abs(step) / 20:
                return None
            axes.append((centres[0] - step / 2, step))
        (top, height), (left, width) = axes
        return geotransform((left, width, 0, top, 0, height))

    def label(self, result: Result, cells: Any) -> xarray.DataArray:
        attributes = {key: self.original.attrs[key] for key in ("grid_mapping", "crs") if key in self.original.attrs}
        attributes.update(long_name=result.description, _FillValue=result.null)
        made = xarray.DataArray(cells, self.array.coords, self.array.dims, result.measure, attributes)
        made = made.transpose(*self.original.dims)
        if "grid_mapping" in self.original.encoding:
            made.encoding["grid_mapping"] = self.mapping_name
        return made
