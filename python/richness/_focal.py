"""`focal`, for every kind of array."""

from __future__ import annotations

import dataclasses
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _settings
from ._core import InputError, OptionError, option_keys
from ._job import Cut, Job, Result

NO_OPTIONS = ("array", "transform", "crs", "presence", "dataset", "others")
# A number in `units`, or a text with a unit, such as "500m".
Length = float | str


def _is_a(value: object, module: str, name: str) -> bool:
    """Without importing a package that the user has not."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def focal(
    array: Any,
    radius: Length | Sequence[Length] | None = None,
    shape: str = "square",
    method: str | Sequence[str] = "richness",
    nulls: str = "ignore",
    nodata: float | Sequence[float] | str | None = None,
    *,
    units: str = "cells",
    size: int | None = None,
    height: int | None = None,
    hole: Length | None = None,
    angles: tuple[float, float] | None = None,
    weight: Any = None,
    wrap: bool = False,
    alpha: float | None = None,
    classes: int | None = None,
    of: Sequence[float] | float | str | None = None,
    categories: Sequence[float] | float | str | None = None,
    bins: int | None = None,
    step: float | None = None,
    breaks: Sequence[float] | None = None,
    sample: int | None = None,
    distances: Any = None,
    connectivity: int | None = None,
    edge_depth: Length | None = None,
    quantile: float | None = None,
    weighting_function: str | None = None,
    weighting_factor: Length | None = None,
    reclass: Mapping[Any, int | str | None] | str | os.PathLike[str] | None = None,
    extent: Sequence[float] | None = None,
    resolution: Length | None = None,
    presence: bool = False,
    dataset: bool = False,
    nprocs: int | None = None,
    memory: int | None = None,
    transform: Any = None,
    crs: Any = None,
    **others: Any,
) -> Any:
    """Richness, or another measure, in a window around each cell: what r.richness gives, cell for cell.

    The options have the names and meanings of r.richness's. `shape` is "square" or "disk", `wrap` is its
    flag -w, and `weight` is an array or a file. NaN, masked cells and `nodata` are null. For `units` other
    than cells, give a `transform` (an Affine or a GDAL geotransform) and a `crs`; a DataArray has its own.

    The last two dimensions are rows and columns, and any others are so many separate rasters. A NumPy
    array gives a NumPy array, a Dask array a lazy Dask array, and a DataArray a DataArray. With a list for
    `method` or `radius`, the result is a list in the order m1r1, m1r2, ..., m2r1. With `dataset`, a DataArray
    gives one Dataset instead, whose variables are named as the bands of r.richness -s are.

    A length may have a unit, as in "500m" or "1km". Statistics such as "mean" and "median" use the cells' values.

    The measures of patches, such as "mesh", take `of`, `connectivity` (8 or 4) and `edge_depth`.

    `distances` is a file, a DataFrame, or a dict of dicts.
    `reclass` is a file, or a dict from old values, tuples or ranges to new ones. With of="each", a proportion has
    a dimension before its rows, for the categories in ascending order. With `presence`, each layer of a
    three-dimensional array is a species, present where it is above 0, and the result counts those.

    A null is NaN in a real-valued result. A whole-numbered result that can have nulls is a masked array or,
    in a DataArray, has the attribute `_FillValue`.

    >>> focal([[1, 1, 2], [1, 3, 2]], 1).tolist()
    [[2, 3, 3], [2, 3, 3]]
    """
    options = {key: value for key, value in locals().items() if key not in NO_OPTIONS}
    if unknown := others.keys() - option_keys():
        raise TypeError(f"focal() got an unexpected keyword argument '{min(unknown)}'")
    options |= others
    labelled, own_nodata, scaling = None, [], (1.0, 0.0)
    if _is_a(array, "xarray", "DataArray"):
        from ._labelled import Labelled

        labelled = Labelled(array)
        array, own_nodata, scaling = labelled.array.data, labelled.nodata(), labelled.scaling()
        transform = labelled.transform() if transform is None else transform
        crs = labelled.crs() if crs is None else crs
    elif dataset:
        raise OptionError("dataset=True needs an xarray DataArray, whose coordinates the Dataset gets")
    lazy = _is_a(array, "dask.array", "Array")
    array = array if lazy or np.ma.isMaskedArray(array) else np.asarray(array)
    if array.ndim < 2:
        raise InputError(f"the array has the shape {array.shape}; it must have rows and columns")
    if np.isnan(array.shape).any():
        raise InputError("the Dask array's chunk sizes are unknown; call its compute_chunk_sizes() first")
    if array.size == 0:
        raise InputError(f"the raster has no cells: its shape is {array.shape}")
    if lazy and nprocs is None:
        # Dask has a task running on each core already.
        options["nprocs"] = 1

    job = Job.new(_settings.settings(options, own_nodata), array[(0,) * (array.ndim - 2)], transform, crs, scaling)
    if presence:
        if array.ndim != 3:
            raise InputError(f"the array has the shape {array.shape}; presence= takes one of species, rows and columns")
        job, labelled = dataclasses.replace(job, species=len(array)), labelled and labelled.without_layers()
    job = _with_each(job, array, lazy) if job.outline().needs_each else job
    made = _each_raster(job, array, lazy, masks=labelled is None)
    arrays = [labelled.label(job, result, cells) if labelled else cells for result, cells in made]
    if dataset:
        from ._labelled import as_dataset

        return as_dataset([(result, array) for (result, _), array in zip(made, arrays, strict=True)])
    return arrays if _settings.is_list(method) or _settings.is_list(radius) else arrays[0]


def _with_each(job: Job, array: Any, lazy: bool) -> Job:
    """The categories decide a result's shape, so they are found at once, also in a Dask array."""

    def look(what: Any, job: Job, cut: Cut) -> list[Any]:
        left, top, width, height = cut
        rasters = [array[place][top : top + height, left : left + width] for place in np.ndindex(*array.shape[:-2])]
        if not lazy:
            return [what(job, raster, cut) for raster in rasters]
        from ._lazy import look_everywhere

        return [found for raster in rasters for found in look_everywhere(what, job, raster, cut)]

    if job.outline().needs_range:
        if array.size > job.shape[0] * job.shape[1]:
            raise OptionError("with bins=, each raster has its own categories, so of=each takes one; use breaks=")
        job = job.with_ranges(look(Job.range_in, job, (0, 0, job.shape[1], job.shape[0])))
    found = np.unique(np.concatenate(look(Job.categories_in, job, job.framing().read)))
    return dataclasses.replace(job, each=tuple(found.tolist()))


def _each_raster(job: Job, array: Any, lazy: bool, masks: bool, stacked: bool = False) -> list[tuple[Result, Any]]:
    """`masks` asks for masked arrays where there can be nulls. Rasters that are `stacked` get the same type."""
    if array.ndim > 2 and job.species is None:
        layers = [_each_raster(job, layer, lazy, masks, stacked or len(array) > 1) for layer in array]
        stacks = [(made[0][0], [cells for _, cells in made]) for made in zip(*layers, strict=False)]
        return [(result, (np.ma.stack if np.ma.isMaskedArray(all_[0]) else np.stack)(all_)) for result, all_ in stacks]
    if lazy:
        from ._lazy import build

        return build(job, array, masks)
    height, width = job.outline().shape
    made = job.compute(array, (0, 0, job.shape[1], job.shape[0]), (0, 0, width, height) if stacked else None)
    return [(result, result.masked(cells) if masks else cells) for result, cells in made]
