"""Range queries on points with categories."""

from __future__ import annotations

import functools
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError, OptionError


class Totals(NamedTuple):
    """A row for each box and each category in it."""

    box: NDArray[Any]
    category: NDArray[Any]
    points: NDArray[Any]
    weight: NDArray[Any]


DIMENSIONS = range(1, 9)


def as_rows(name: str, numbers: ArrayLike, widths: range) -> NDArray[np.float64]:
    rows = np.asarray(numbers, np.float64, order="C")
    rows = rows if rows.flags.aligned else rows.copy()
    if rows.ndim != 2 or rows.shape[1] not in widths:
        allowed = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        raise InputError(f"{name} has the shape {rows.shape}. It must have rows of {allowed} numbers")
    return rows


def as_records(
    points: ArrayLike, categories: ArrayLike, weights: ArrayLike | None, widths: range
) -> tuple[NDArray[np.float64], NDArray[Any], NDArray[np.float64]]:
    positions, kinds = as_rows("points", points, widths), np.asarray(categories).reshape(-1)
    if np.ma.is_masked(points) or np.ma.is_masked(categories) or (kinds != kinds).any():
        raise InputError("Some points have no position or no category. Leave those out")
    if np.ma.is_masked(weights):
        raise InputError("Some points have no weight. Leave those out")
    return positions, kinds, np.require([] if weights is None else weights, np.float64, ["C", "A"]).reshape(-1)


def threads(nprocs: int) -> int:
    if nprocs < 0:
        raise OptionError("nprocs= must be 0 or more")
    return min(nprocs, os.cpu_count() or 1)


class BoxQueries:
    """The queries that need no names of categories."""

    _dimensions: int
    _index: _core.Index

    def _numbers(self, name: str, rows: ArrayLike, corners: int = 2) -> NDArray[np.float64]:
        width = corners * self._dimensions
        return as_rows(name, rows, range(width, width + 1)).reshape(-1)

    def _box(self, box: ArrayLike) -> list[float]:
        corners: list[float] = self._numbers("box", np.asarray(box).reshape(1, -1)).tolist()
        return corners

    def richness(self, boxes: ArrayLike) -> NDArray[np.uint32]:
        """The number of different categories in each box."""
        return self._index.richness(self._numbers("boxes", boxes))

    def richness_around(self, centres: ArrayLike, radius: float) -> NDArray[np.uint32]:
        """The number of different categories in squares or cubes that reach `radius` from each centre."""
        if not radius >= 0:
            raise OptionError(f"radius={radius} must be 0 or more")
        return self._index.richness_around(self._numbers("centres", centres, 1), radius)


class PointIndex(BoxQueries):
    """Points in 1 to 8 dimensions, each with a category, ready for queries on closed boxes.

    A box is a row of its least corner followed by its greatest, such as (xmin, ymin, xmax, ymax).
    `memory` is the most MB to spend on speeding up large boxes, and `nprocs` the threads, 0 for all cores.
    The index picks its `structure` by itself; the name of one, such as "tree", forces it and changes no result.
    `tradeoff` is the X of "kaplan", "gao_he" and their variants: a smaller one takes more memory, for a better bound.

    >>> index = PointIndex([[0, 0], [1, 1], [5, 5]], ["oak", "ash", "oak"])
    >>> index.richness([[0, 0, 1, 1], [2, 2, 9, 9]]).tolist()
    [2, 1]
    """

    def __init__(
        self,
        points: ArrayLike,
        categories: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        memory: int = 512,
        nprocs: int = 0,
        structure: str = "auto",
        tradeoff: int | None = None,
    ) -> None:
        positions, kinds, amounts = as_records(points, categories, weights, DIMENSIONS)
        if memory < 0 or nprocs < 0:
            raise OptionError("memory= and nprocs= must be 0 or more")
        if tradeoff is not None and tradeoff < 1:
            raise OptionError(f"tradeoff={tradeoff} must be 1 or more")
        self._dimensions = positions.shape[1]
        self._categories, ids = np.unique(kinds, return_inverse=True)
        settings = memory << 20, threads(nprocs), structure, tradeoff
        self._index = _core.Index(self._dimensions, positions.reshape(-1), ids.astype(np.uint32), amounts, settings)

    @functools.cached_property
    def _ids(self) -> dict[Any, int]:
        return {category: number for number, category in enumerate(self._categories.tolist())}

    def totals(self, boxes: ArrayLike) -> Totals:
        """The number of points, and their total weight, for each box and each category in it."""
        box, ids, points, weight = self._index.totals(self._numbers("boxes", boxes))
        return Totals(box, self._categories.take(ids), points, weight)

    def points(self, box: ArrayLike, categories: ArrayLike) -> NDArray[np.intp]:
        """The rows, in ascending order, of the points in one box that have one of `categories`."""
        wanted = np.asarray(categories)
        if wanted.dtype.kind in "iuUO" and self._categories.dtype.kind in "iuUO":
            ids = [self._ids[category] for category in wanted.reshape(-1).tolist() if category in self._ids]
        else:
            # NumPy decides which numbers or dates of different types are equal.
            ids = np.flatnonzero(np.isin(self._categories, wanted)).tolist()
        return self._index.points(self._box(box), ids)
