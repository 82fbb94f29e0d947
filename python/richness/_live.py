"""Range queries on points that come and go."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError, OptionError
from ._points import DIMENSIONS, BoxQueries, Totals, as_records, threads

# With fewer points, finding the different categories first costs more than it saves.
_FEW = 200


class _Names:
    """The categories that have points, each with a number."""

    def __init__(self) -> None:
        self.numbers: dict[Any, int] = {}
        self.names: dict[int, Any] = {}
        self._free: list[int] = []

    def add(self, name: Any) -> int:
        number = self._free.pop() if self._free else len(self.names)
        self.numbers[name], self.names[number] = number, name
        return number

    def forget(self, numbers: list[int]) -> None:
        for number in numbers:
            del self.numbers[self.names.pop(number)]
        self._free += numbers
        if not self.names:
            self.numbers, self.names, self._free = {}, {}, []

    def check(self, names: list[Any]) -> None:
        """Totals come in the categories' order, so there must be one."""
        first = next(iter(self.names.values()), names[0])
        try:
            sorted([first, *names])
        except TypeError:
            raise InputError(f"Categories must all be of the kind of {first}; {names[-1]} or another is not") from None


class LiveIndex(BoxQueries):
    """Points that can be inserted and removed, with the queries of `PointIndex`.

    >>> index = LiveIndex(2)
    >>> ids = index.insert([[0, 0], [1, 1], [5, 5]], ["oak", "ash", "oak"])
    >>> index.remove(ids[:1])
    >>> index.richness([[0, 0, 1, 1], [0, 0, 9, 9]]).tolist()
    [1, 2]
    """

    def __init__(self, dimensions: int, *, nprocs: int = 0) -> None:
        if dimensions not in DIMENSIONS:
            raise OptionError(f"dimensions={dimensions} must be from 1 to 8")
        self._dimensions, self._index = dimensions, _core.Index.live(dimensions, threads(nprocs))
        self._names, self._len, self._lock = _Names(), 0, threading.Lock()

    def __len__(self) -> int:
        return self._len

    def insert(self, points: ArrayLike, categories: ArrayLike, weights: ArrayLike | None = None) -> NDArray[np.int64]:
        """Adds rows of coordinates, and returns their ids, which are never used again. Weights are 1 by default."""
        widths = range(self._dimensions, self._dimensions + 1)
        positions, kinds, amounts = as_records(points, categories, weights, widths)
        distinct, places = np.unique(kinds, return_inverse=True) if len(kinds) > _FEW else (kinds, None)
        with self._lock:
            known = self._names.numbers
            new = [name for name in dict.fromkeys(distinct) if name not in known]
            if new:
                self._names.check(new)
            added = [self._names.add(name) for name in new]
            numbers = np.array([known[name] for name in distinct], np.uint32)
            try:
                ids = self._index.insert(positions.reshape(-1), numbers if places is None else numbers[places], amounts)
            except InputError:
                self._names.forget(added)
                raise
            self._len += len(ids)
        return ids

    def remove(self, ids: ArrayLike) -> None:
        """Removes points. If an id is not in the index, or is given twice, it raises and removes none."""
        given = np.asarray(ids).reshape(-1)
        if given.size and given.dtype.kind not in "iu":
            raise TypeError(f"Ids are whole numbers, as insert gives them, and not {given.dtype}")
        if given.size and given.min() < 0:
            raise InputError(f"No point in the index has the id {given.min()}. Nothing was removed")
        with self._lock:
            self._names.forget(self._index.remove(given.astype(np.uint64)))
            self._len -= given.size

    def totals(self, boxes: ArrayLike) -> Totals:
        """The number of points, and their total weight, for each box and each category in it."""
        with self._lock:
            box, numbers, points, weight = self._index.totals(self._numbers("boxes", boxes))
            found = np.flatnonzero(np.bincount(numbers))
            names = np.array([self._names.names[number] for number in found.tolist()])
        ranks, by_name = np.zeros(numbers.max(initial=0) + 1, np.intp), np.argsort(names, kind="stable")
        ranks[found[by_name]] = np.arange(len(found))
        order = np.argsort(box * len(found) + ranks[numbers], kind="stable")
        return Totals(box, names[by_name][ranks[numbers[order]]], points[order], weight[order])

    def points(self, box: ArrayLike, categories: ArrayLike) -> NDArray[np.int64]:
        """The ids, in ascending order, of the points in one box that have one of `categories`."""
        with self._lock:
            known = self._names.numbers
            numbers = [known[name] for name in np.asarray(categories).flat if name in known]
            return self._index.points(self._box(box), numbers)
