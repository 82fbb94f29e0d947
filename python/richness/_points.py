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


def _rows(name: str, numbers: ArrayLike, *widths: int) -> NDArray[np.float64]:
    rows = np.asarray(numbers, np.float64, order="C")
    rows = rows if rows.flags.aligned else rows.copy()
    if rows.ndim != 2 or rows.shape[1] not in widths:
        raise InputError(
            f"{name} has the shape {rows.shape}; it must have rows of {' or '.join(map(str, widths))} numbers"
        )
    return rows


class PointIndex:
    """Points in two or three dimensions, each with a category, ready for queries on closed boxes.

    A box is a row of its least corner followed by its greatest, such as (xmin, ymin, xmax, ymax).
    `memory` is the most MB to spend on speeding up large boxes, and `nprocs` the threads, 0 for all cores.
    The index picks its `structure` by itself; the name of one, such as "tree", forces it and changes no result.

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
    ) -> None:
        positions, kinds = _rows("points", points, 2, 3), np.asarray(categories)
        if np.ma.is_masked(points) or np.ma.is_masked(categories) or (kinds != kinds).any():
            raise InputError("some points have no position or no category; leave those out")
        if memory < 0 or nprocs < 0:
            raise OptionError("memory= and nprocs= must be 0 or more")
        self._dimensions = positions.shape[1]
        self._categories, ids = np.unique(kinds, return_inverse=True)
        amounts = np.require([] if weights is None else weights, np.float64, ["C", "A"]).reshape(-1)
        settings = memory << 20, min(nprocs, os.cpu_count() or 1), structure
        self._index = _core.Index(
            self._dimensions, positions.reshape(-1), ids.astype(np.uint32).reshape(-1), amounts, settings
        )

    @functools.cached_property
    def _ids(self) -> dict[Any, int]:
        return {category: number for number, category in enumerate(self._categories.tolist())}

    def richness(self, boxes: ArrayLike) -> NDArray[np.uint32]:
        """The number of different categories in each box."""
        return self._index.richness(_rows("boxes", boxes, 2 * self._dimensions).reshape(-1))

    def richness_around(self, centres: ArrayLike, radius: float) -> NDArray[np.uint32]:
        """The number of different categories in squares or cubes that reach `radius` from each centre."""
        if not radius >= 0:
            raise OptionError(f"radius={radius} must be 0 or more")
        return self._index.richness_around(_rows("centres", centres, self._dimensions).reshape(-1), radius)

    def totals(self, boxes: ArrayLike) -> Totals:
        """The number of points, and their total weight, for each box and each category in it."""
        box, ids, points, weight = self._index.totals(_rows("boxes", boxes, 2 * self._dimensions).reshape(-1))
        return Totals(box, self._categories.take(ids), points, weight)

    def points(self, box: ArrayLike, categories: ArrayLike) -> NDArray[np.intp]:
        """The rows, in ascending order, of the points in one box that have one of `categories`."""
        corners = _rows("box", np.asarray(box).reshape(1, -1), 2 * self._dimensions)
        wanted = np.asarray(categories)
        if wanted.dtype.kind in "iuUO" and self._categories.dtype.kind in "iuUO":
            ids = [self._ids[category] for category in wanted.reshape(-1).tolist() if category in self._ids]
        else:
            # NumPy decides which numbers or dates of different types are equal.
            ids = np.flatnonzero(np.isin(self._categories, wanted)).tolist()
        return self._index.points(corners[0].tolist(), ids)
