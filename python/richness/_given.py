"""A raster as a caller gives it: any kind of array, alone or with a later map."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _settings
from ._core import InputError

if TYPE_CHECKING:
    from ._labelled import Labelled


def is_a(value: object, module: str, name: str) -> bool:
    """Without importing a package that the user has not."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_lazy(array: object) -> bool:
    return is_a(array, "dask.array", "Array")


@dataclasses.dataclass
class GivenRaster:
    array: Any
    transform: Any
    crs: Any
    nodata: list[Any] = dataclasses.field(default_factory=list)
    """Its own NoData values."""
    scaling: tuple[float, float] = (1.0, 0.0)
    labelled: Labelled | None = None
    metadata: Mapping[Any, Any] = dataclasses.field(default_factory=dict)

    @property
    def may_be_scaled(self) -> bool:
        """Arithmetic keeps a DataArray's attributes, and drops only its encoding."""
        is_real = np.dtype(self.array.dtype).kind == "f"
        return is_real and self.scaling[0] != 1 and self.labelled is not None and not self.labelled.original.encoding

    @classmethod
    def of(cls, array: Any, transform: Any, crs: Any, *, loads: bool = True) -> GivenRaster:
        """Unless it `loads`, a DataArray's cells stay in their file until they are sliced."""
        if is_a(array, "xarray", "DataArray"):
            from ._labelled import Labelled

            own = Labelled(array)
            transform, crs = own.transform() if transform is None else transform, own.crs() if crs is None else crs
            cells = own.array.data if loads or own.array.chunks else own.array.variable
            raster = cls(cells, transform, crs, own.nodata(), own.scaling(), own, own.limits())
        else:
            raster = cls(array if is_lazy(array) or np.ma.isMaskedArray(array) else np.asarray(array), transform, crs)
        shape = raster.array.shape
        if len(shape) < 2:
            raise InputError(f"The array has the shape {shape}. It must have rows and columns")
        if np.isnan(shape).any():
            raise InputError("The Dask array's chunk sizes are unknown. Call its compute_chunk_sizes() first")
        if 0 in shape:
            raise InputError(f"The raster has no cells: its shape is {shape}")
        return raster

    def check_same_grid(self, later: GivenRaster) -> None:
        """An array without a transform or a CRS is taken to have the other's."""
        (rows, columns), shapes = self.array.shape[-2:], (self.array.shape, later.array.shape)
        own, other = _settings.geotransform(self.transform), _settings.geotransform(later.transform)
        difference = ""
        if shapes[0] != shapes[1]:
            difference = f"their shapes are {shapes[0]} and {shapes[1]}"
        elif own and other:
            # A hundredth of a cell, over the whole raster, is rounding.
            apart = np.abs(np.subtract(own, other)) / abs(own[1] * own[5] - own[2] * own[4]) ** 0.5 * 100
            if apart[[1, 2, 4, 5]].max() * max(rows, columns) > 1:
                difference = f"their cell sizes are {own[1]} x {-own[5]} and {other[1]} x {-other[5]}"
            elif apart[[0, 3]].max() > 1:
                difference = f"their origins are {own[0]}, {own[3]} and {other[0]}, {other[3]}"
        if not difference and self.crs and later.crs and self.crs != later.crs:
            first, second = _settings.known_crs(self.crs), _settings.known_crs(later.crs)
            difference = (
                "" if _settings.is_same_crs(first, second) else f"their CRSs are {first.name} and {second.name}"
            )
        if difference:
            raise InputError(
                f"The raster and compare= are on different grids: {difference}. Warp one to the other's grid"
            )
        if self.scaling != later.scaling:
            raise InputError(
                "The raster and compare= have different scales or offsets. Open both with mask_and_scale=True"
            )

    def share_nodata(self, later: GivenRaster) -> None:
        """If only one of two maps has a NoData value, it applies to both."""
        maps = self, later
        # xarray moves the value to the encoding when it makes those cells NaN.
        decoded = [own.labelled.original.encoding.get("_FillValue") if own.labelled else None for own in maps]
        tags = [own.nodata or ([] if fill is None else [fill]) for own, fill in zip(maps, decoded, strict=True)]
        for own, tag, other in zip(maps, tags, tags[::-1], strict=True):
            own.nodata = own.nodata if tag or np.ma.isMaskedArray(own.array) else other

    def masked(self, cells: Any) -> Any:
        """Some of its cells, with its own NoData values masked."""
        if not self.nodata:
            return cells
        kit = sys.modules["dask.array"] if is_lazy(cells) else np
        values = np.concatenate(
            [np.ravel(value).astype(float if cells.dtype.kind != "f" else cells.dtype) for value in self.nodata]
        )
        return kit.ma.masked_where(kit.isin(cells, values), cells)

    def with_later(self, later: GivenRaster) -> GivenRaster:
        """Both maps, as two layers before the rows."""
        self.check_same_grid(later)
        self.share_nodata(later)
        is_alike = self.array.dtype == later.array.dtype and np.array_equal(self.nodata, later.nodata)
        layers = [own.array if is_alike else own.masked(own.array) for own in (self, later)]
        if any(map(is_lazy, layers)):
            stack = sys.modules["dask.array"].stack
        else:
            stack = np.ma.stack if any(map(np.ma.isMaskedArray, layers)) else np.stack
        return dataclasses.replace(self, array=stack(layers, axis=-3), nodata=self.nodata if is_alike else [])
