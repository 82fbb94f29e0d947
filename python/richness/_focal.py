"""`focal`, for every kind of array."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _settings
from ._core import InputError, OptionError, option_keys
from ._given import GivenRaster, is_lazy
from ._job import Cut, Job, Result

NO_OPTIONS = ("array", "transform", "crs", "presence", "dataset", "compare", "others")
# A number in `units`, or a text with a unit, such as "500m".
Length = float | str


def focal(
    array: Any,
    radius: Length | Sequence[Length] | None = None,
    shape: str = "square",
    method: str | Sequence[str] = "richness",
    nulls: str = "keep",
    nodata: float | Sequence[float] | str | None = None,
    *,
    units: str | None = None,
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
    quantile: float | Sequence[float] | None = None,
    weighting_function: str | None = None,
    weighting_factor: Length | None = None,
    reclass: Mapping[Any, int | str | None] | str | os.PathLike[str] | None = None,
    drop_unlisted: bool | None = None,
    scale: float | None = None,
    offset: float | None = None,
    extent: Sequence[float] | None = None,
    resolution: Length | None = None,
    compare: Any = None,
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
    `method`, `quantile` or `radius`, the result is a list in the order m1r1, m1r2, ..., m2r1. With `dataset`, a
    DataArray gives one Dataset instead, whose variables are named as the bands of r.richness -s are.

    A length may have a unit, as in "500m" or "1km". Statistics such as "mean" and "median" use the cells' values.

    `compare` is a later map on the same grid. The measures of change, such as "loss", need it. Any other measure
    becomes its value there minus that in `array`.

    The measures of patches, such as "mesh", take `of`, `connectivity` (8 or 4) and `edge_depth`.

    `distances` is a file, a DataFrame, or a dict of dicts.
    `reclass` is a file, or a dict from old values, tuples or ranges to new ones. Other classes keep their values,
    unless `drop_unlisted`. With of="each", a proportion has a dimension before its rows, for the categories in
    ascending order. With `presence`, each layer of a three-dimensional array is a species, present where it
    is above 0, and the result counts those.

    A null is NaN in a real-valued result. A whole-numbered result that can have nulls is a masked array or,
    in a DataArray, has the attribute `_FillValue`.

    >>> focal([[1, 1, 2], [1, 3, 2]], 1).tolist()
    [[2, 3, 3], [2, 3, 3]]
    """
    options = {key: value for key, value in locals().items() if key not in NO_OPTIONS}
    if unknown := others.keys() - option_keys():
        raise TypeError(f"focal() got an unexpected keyword argument '{min(unknown)}'")
    options |= others
    raster = GivenRaster.of(array, transform, crs)
    if dataset and raster.labelled is None:
        raise OptionError("dataset=True needs an xarray DataArray, whose coordinates the Dataset gets")
    if compare is not None and presence:
        raise OptionError("compare= and presence= cannot be used together. Leave one of them out")
    if compare is not None:
        raster = raster.with_later(GivenRaster.of(compare, transform, crs))
    array, labelled, lazy = raster.array, raster.labelled, is_lazy(raster.array)
    if lazy and nprocs is None:
        # Dask has a task running on each core already.
        options["nprocs"] = 1

    job = Job.new(_settings.settings(options, raster.nodata), raster)
    if nulls == "keep" and not _may_have_nulls(job, array):
        # The cells are the same, and need no mask.
        job = dataclasses.replace(job, settings=tuple({**dict(job.settings), "nulls": "ignore"}.items()))
    job = dataclasses.replace(job, compares=compare is not None)
    if presence:
        if array.ndim != 3:
            raise InputError(f"The array has the shape {array.shape}, but presence= needs species, rows and columns")
        job, labelled = dataclasses.replace(job, species=len(array)), labelled and labelled.without_layers()
    job = _with_each(job, array, lazy) if job.outline().needs_each else job
    made = _each_raster(job, array, lazy, masks=labelled is None)
    arrays = [labelled.label(job, result, cells) if labelled else cells for result, cells in made]
    if dataset:
        from ._labelled import as_dataset

        return as_dataset([(result, array) for (result, _), array in zip(made, arrays, strict=True)])
    return arrays if any(map(_settings.is_list, (method, radius, quantile))) else arrays[0]


def _may_have_nulls(job: Job, array: Any) -> bool:
    is_masked = np.ma.isMaskedArray(array._meta if is_lazy(array) else array)
    has_options = not {"nodata", "categories", "reclass"}.isdisjoint(dict(job.settings))
    return bool(is_masked or has_options or job.metadata or array.dtype.kind == "f")


def _with_each(job: Job, array: Any, lazy: bool) -> Job:
    """The categories decide a result's shape, so they are found at once, also in a Dask array."""

    def look(what: Any, job: Job, cut: Cut) -> list[Any]:
        left, top, width, height = cut
        places = np.ndindex(*array.shape[: -job.dimensions])
        rasters = [array[place][..., top : top + height, left : left + width] for place in places]
        if not lazy:
            return [what(job, raster, cut) for raster in rasters]
        from ._lazy import look_everywhere

        return [found for raster in rasters for found in look_everywhere(what, job, raster, cut)]

    if job.outline().needs_range:
        if array.size > job.shape[0] * job.shape[1] * (1 + job.compares):
            raise OptionError("With bins=, of=each works for only one raster at a time. Use breaks=")
        job = job.with_ranges(look(Job.range_in, job, (0, 0, job.shape[1], job.shape[0])))
    found = np.unique(np.concatenate(look(Job.categories_in, job, job.framing().read)))
    return dataclasses.replace(job, each=tuple(found.tolist()))


def _each_raster(job: Job, array: Any, lazy: bool, masks: bool, stacked: bool = False) -> list[tuple[Result, Any]]:
    """`masks` asks for masked arrays where there can be nulls. Rasters that are `stacked` get the same type."""
    if array.ndim > job.dimensions:
        layers = [_each_raster(job, layer, lazy, masks, stacked or len(array) > 1) for layer in array]
        stacks = [(made[0][0], [cells for _, cells in made]) for made in zip(*layers, strict=False)]
        return [(result, (np.ma.stack if np.ma.isMaskedArray(all_[0]) else np.stack)(all_)) for result, all_ in stacks]
    if lazy:
        from ._lazy import build

        return build(job, array, masks)
    height, width = job.outline().shape
    made = job.compute(array, (0, 0, job.shape[1], job.shape[0]), (0, 0, width, height) if stacked else None)
    return [(result, result.masked(cells) if masks else cells) for result, cells in made]
