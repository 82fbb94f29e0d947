"""A job on a whole raster, and its work on any part. Jobs are small and can be sent to workers."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core, _projection, _settings
from ._core import InputError, OptionError
from ._given import GivenRaster

# Left, top, width and height.
Cut = tuple[int, int, int, int]


class Result(NamedTuple):
    measure: str
    description: str
    dtype: np.dtype[Any]
    null: Any
    """The value of a null cell."""
    has_nulls: bool
    """Whether any cell can be null."""
    names: tuple[str, ...]
    """For each layer, its name as a band or a column."""
    each: tuple[float, ...] = ()
    """With of="each", the categories for which it has a layer."""

    @property
    def layers(self) -> tuple[int, ...]:
        """Its dimensions before the rows."""
        return (len(self.each),) if self.each else ()

    def stored_as(self, kind: str, bits: int) -> Result:
        return self._replace(dtype=np.dtype(kind), null=np.array(bits, f"u{kind[1]}").view(kind)[()])

    def masked(self, cells: NDArray[Any]) -> NDArray[Any]:
        """Nulls among whole numbers are masked. Among real numbers they are NaN already."""
        if self.has_nulls and self.dtype.kind != "f":
            return np.ma.masked_array(cells, cells == self.null, fill_value=self.null)
        return cells


class Outline(NamedTuple):
    results: list[Result]
    wraps: bool
    needs_range: bool
    needs_categories: bool
    needs_each: bool
    shape: tuple[int, int]
    are_corrected: list[bool]
    """For each result, whether release 0.3 measured its windows or weighed its cells in another way."""


class Framing(NamedTuple):
    rows: list[tuple[int, int]]
    """For each row of the results, the first and the last that it needs of the input, without its window."""
    columns: list[tuple[int, int]]
    transform: _settings.Transform | None
    read: Cut
    """The input's cells in which of="each" looks for categories."""


def cell_type(dtype: np.dtype[Any]) -> str:
    if dtype.kind == "c":
        raise TypeError(
            "The array has complex values, which cannot be classes. Take their amplitude or real part first"
        )
    if dtype.kind not in "buif":
        raise TypeError(f"The array's dtype is {dtype}. It must be an integer or float type")
    if dtype.kind == "f":
        return f"f{min(dtype.itemsize, 8)}"
    return f"{'i' if dtype.kind == 'i' else 'u'}{dtype.itemsize}"


@dataclasses.dataclass(frozen=True)
class Job:
    settings: _settings.Settings
    shape: tuple[int, int]
    cell: str
    scaling: tuple[float, float]
    transform: _settings.Transform | None
    unit: tuple[str, float] | None
    projection: str | None = None
    metadata: tuple[tuple[str, str], ...] = ()
    """What it says about its valid values."""
    value_range: tuple[float, float] | None = None
    categories: int | None = None
    each: tuple[int, ...] | None = None
    species: int | None = None
    """For a stack in which each layer is the presence of a species, the number of layers."""
    compares: bool = False
    """Whether the array has two layers, of which the second is a later map."""

    @classmethod
    def new(cls, settings: _settings.Settings, raster: GivenRaster, *, needs_crs: bool = False) -> Job:
        """Of its array, only the `shape` and the `dtype` are used."""
        transform, (rows, columns) = _settings.geotransform(raster.transform), map(int, raster.array.shape[-2:])
        may_span_globe = transform is not None and abs(abs(transform[1]) * columns - 360) < abs(transform[1])
        unit = _settings.unit(raster.crs) if needs_crs or may_span_globe or _core.needs_crs(settings) else None
        projection = _projection.text(raster.crs) if unit and unit[0] != "degrees" else None
        if raster.may_be_scaled and "scale" not in dict(settings):
            raise OptionError(
                f"The array has real numbers and the attribute scale_factor={raster.scaling[0]}, which may have been "
                f"applied already. If it has, add scale=1 and offset=0. If not, add scale={raster.scaling[0]}"
            )
        items = [(key, raster.metadata[key]) for key in _core.METADATA_KEYS if key in raster.metadata]
        metadata = tuple((key, ",".join(map(str, np.ravel(value).tolist()))) for key, value in items)
        cell = cell_type(np.dtype(raster.array.dtype))
        return cls(settings, (rows, columns), cell, raster.scaling, transform, unit, projection, metadata)

    @property
    def distortion(self) -> _core.Distortion | None:
        if self.projection is None or self.transform is None:
            return None
        return _projection.distortion(self.projection, self.shape, self.transform)

    def outline(self) -> Outline:
        """Raises ValueError if the options do not suit each other or the raster. Results have their widest types."""
        results, names, wraps, needs_range, needs_categories, shape, each, are_corrected = _core.outline(self)
        typed = [
            Result(measure, words, np.dtype("u1"), 0, nulls, tuple(own), tuple(each) if is_each else ()).stored_as(
                *stored
            )
            for (measure, words, stored, nulls, is_each), own in zip(results, names, strict=True)
        ]
        return Outline(
            typed, wraps, needs_range, needs_categories, any(result[4] for result in results), shape, are_corrected
        )

    @property
    def dimensions(self) -> int:
        """Those of the array that it takes at once."""
        return 3 if self.compares or self.species is not None else 2

    def framing(self) -> Framing:
        rows, columns, transform, (left, top, width, height) = _core.framing(self)
        return Framing(rows, columns, _settings.geotransform(transform), (left, top, width, height))

    def is_framed(self) -> bool:
        """Whether the results may have another grid than the input."""
        return any(key in ("extent", "resolution") for key, _ in self.settings)

    def parts(self, heights: Sequence[int], widths: Sequence[int]) -> Iterator[tuple[Cut, Cut]]:
        """Cuts the results up, row by row. Each area comes with the input's cells that its windows need, whose
        columns go on at the left edge if they pass the right."""
        (height, width), wraps, framing = self.shape, self.outline().wraps, self.framing()
        rows = list(itertools.pairwise(itertools.accumulate(heights, initial=0)))
        for (top, bottom), (reach_x, reach_y) in zip(rows, _core.reaches(self, rows), strict=False):
            first_row = max(framing.rows[top][0] - reach_y, 0)
            end_row = min(framing.rows[bottom - 1][1] + 1 + reach_y, height)
            for left, right in itertools.pairwise(itertools.accumulate(widths, initial=0)):
                start, end = framing.columns[left][0] - reach_x, framing.columns[right - 1][1] + 1 + reach_x
                if not wraps or end - start >= width:
                    start, end = (0, width) if wraps else (max(start, 0), min(end, width))
                yield (
                    (left, top, right - left, bottom - top),
                    (start % width, first_row, end - start, end_row - first_row),
                )

    def column_ranges(self, cut: Cut) -> list[tuple[int, int]]:
        """The raster's columns in a cut, from left to right: two ranges if it passes the right edge."""
        start, end, width = cut[0], cut[0] + cut[2], self.shape[1]
        return [(start, end)] if end <= width else [(start, width), (0, end - width)]

    def for_core(self, cells: NDArray[Any], cut: Cut) -> tuple[NDArray[Any], NDArray[Any], Cut]:
        if cells.shape[-2:] != (cut[3], cut[2]):
            raise InputError(f"A chunk has the shape {cells.shape}, where {(cut[3], cut[2])} was declared")
        data, mask = np.ma.getdata(cells), np.ma.getmask(cells)
        values = np.ascontiguousarray(data, self.cell.replace("f2", "f4"))
        if data.dtype.itemsize > 8 and not np.array_equal(values, data, equal_nan=True):
            raise InputError("The array has values that float64 cannot hold. Round them first")
        masked = np.zeros(0, bool) if mask is np.ma.nomask else np.ascontiguousarray(mask).reshape(-1)
        return values.reshape(-1).view(np.uint8), masked, cut

    def range_in(self, cells: NDArray[Any], cut: Cut) -> tuple[float, float]:
        return _core.value_range(self, self.for_core(cells, cut))

    def categories_in(self, cells: NDArray[Any], cut: Cut) -> NDArray[Any]:
        return _core.categories(self, self.for_core(cells, cut))

    def with_ranges(self, ranges: Iterable[tuple[float, float]]) -> Job:
        lows, highs = zip(*ranges, strict=False)
        return dataclasses.replace(self, value_range=(min(lows), max(highs)))

    def with_categories(self, found: Iterable[NDArray[Any]]) -> Job:
        return dataclasses.replace(self, categories=len(np.unique(np.concatenate(list(found)))))

    def compute(self, cells: NDArray[Any], cut: Cut, area: Cut | None) -> list[tuple[Result, NDArray[Any]]]:
        """The cells `area` of the results in their widest types, or all cells in the module's."""
        outline = self.outline()
        shapes = [(*result.layers, *((area[3], area[2]) if area else outline.shape)) for result in outline.results]
        results = list(zip(outline.results, shapes, strict=True))
        buffers = [np.empty(math.prod(shape) * result.dtype.itemsize, np.uint8) for result, shape in results]
        stored = _core.compute(self, self.for_core(cells, cut), area, buffers)
        made = []
        for (result, shape), (kind, bits), buffer in zip(results, stored, buffers, strict=False):
            buffer.resize(math.prod(shape) * int(kind[1]), refcheck=False)
            made.append((result.stored_as(kind, bits), buffer.view(kind).reshape(shape)))
        return made
