"""What an xarray DataArray knows about its raster, by the conventions of CF and rioxarray."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray

from ._job import Job, Result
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

    def without_layers(self) -> Labelled:
        """The same raster without the dimension before its rows."""
        return Labelled(self.original.isel({self.array.dims[-3]: 0}, drop=True))

    def nodata(self) -> list[Any]:
        """Values that xarray has decoded are NaN already, and are no longer among the attributes."""
        return [self.array.attrs[key] for key in ("_FillValue", "missing_value", "nodata") if key in self.array.attrs]

    def limits(self) -> dict[Any, Any]:
        """The attributes that say which values are valid."""
        return {key: value for key, value in self.array.attrs.items() if str(key).startswith("valid_")}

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

    def coordinates(self, job: Job, shape: tuple[int, ...]) -> Any:
        """Those of a result whose last two dimensions have `shape`."""
        if not job.is_framed():
            return self.array.coords
        down, across = self.array.dims[-2:]
        kept = {name: own for name, own in self.array.coords.items() if not {down, across} & set(own.dims)}
        if transform := job.framing().transform:
            left, width, shear_x, top, shear_y, height = transform
            for dim, start, step, size in [(down, top, height, shape[-2]), (across, left, width, shape[-1])]:
                if dim in self.array.coords and not (shear_x or shear_y):
                    kept[dim] = xarray.DataArray(
                        start + step * (np.arange(size) + 0.5), dims=dim, attrs=self.array[dim].attrs
                    )
            if "GeoTransform" in self.mapping:
                kept[self.mapping_name] = kept[self.mapping_name].assign_attrs(
                    GeoTransform=" ".join(map(repr, transform))
                )
        return {name: own.variable for name, own in kept.items()}

    def label(self, job: Job, result: Result, cells: Any) -> xarray.DataArray:
        attributes = {key: self.original.attrs[key] for key in ("grid_mapping", "crs") if key in self.original.attrs}
        attributes.update(long_name=result.description, _FillValue=result.null)
        each = ["category"] if result.each else []
        if each and self.array.ndim == 2:
            # rioxarray names the bands of a file by these.
            attributes.update(long_name=result.names, description=result.description)
        dims = (*self.array.dims[:-2], *each, *self.array.dims[-2:])
        made = xarray.DataArray(cells, self.coordinates(job, cells.shape), dims, result.measure, attributes)
        if each:
            made = made.assign_coords(category=[int(own) if own.is_integer() else own for own in result.each])
        made = made.transpose(*each, *self.original.dims)
        if "grid_mapping" in self.original.encoding:
            made.encoding["grid_mapping"] = self.mapping_name
        return made


def as_dataset(results: list[tuple[Result, xarray.DataArray]]) -> xarray.Dataset:
    """A Float32 variable for each band of r.richness -s, in its order."""
    measures = list(dict.fromkeys(result.measure for result, _ in results))
    bands = [(result, array, layer) for result, array in results for layer in range(len(result.names))]
    variables = {}
    for result, array, layer in sorted(bands, key=lambda band: (measures.index(band[0].measure), band[2])):
        name, own = result.names[layer], array.isel(category=layer, drop=True) if result.each else array
        variables[name] = own.where(own != result.null).astype("f4")
        variables[name].attrs = {**array.attrs, "long_name": name, "description": result.description}
        variables[name].attrs["_FillValue"] = np.nan
        variables[name].encoding = dict(array.encoding)
    return xarray.Dataset(variables)
