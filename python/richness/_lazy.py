"""The Dask graph: a task for each chunk, which takes from the chunks around it just what its windows reach."""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import operator
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from ._job import Cut, Job, Result


def _pieces(edges: list[int], start: int, end: int) -> list[tuple[int, slice]]:
    """The chunks that hold `start` to `end` along one axis, each with its share."""
    chunks = range(bisect.bisect_right(edges, start) - 1, bisect.bisect_left(edges, end))
    return [(chunk, slice(max(start - edges[chunk], 0), min(end, edges[chunk + 1]) - edges[chunk])) for chunk in chunks]


def _compute(cut: Cut, area: Cut, masks: bool, job: Job, pieces: list[list[NDArray[Any]]]) -> list[NDArray[Any]]:
    cells = np.block([[np.ma.getdata(piece) for piece in row] for row in pieces])
    if any(np.ma.isMaskedArray(piece) for row in pieces for piece in row):
        cells = np.ma.masked_array(cells, np.block([[np.ma.getmaskarray(piece) for piece in row] for row in pieces]))
    return [result.masked(values) if masks else values for result, values in job.compute(cells, cut, area)]


def _survey(look: Any, cut: Cut, job: Job, cells: NDArray[Any]) -> Any:
    return look(job, cells, cut)


def _chunks(edges: list[int], needed: list[tuple[int, int]]) -> tuple[int, ...]:
    """A result's cell goes with the input's chunk in which it begins."""
    owners = itertools.groupby(needed, lambda cells: bisect.bisect_right(edges, cells[0]))
    return tuple(len(list(cells)) for _, cells in owners)


def look_everywhere(look: Any, job: Job, array: da.Array, cut: Cut) -> list[Any]:
    """What `look` finds in each chunk of `array`, which holds the cells `cut`. It is computed now."""
    array, layers = array.rechunk({0: -1}) if array.ndim == 3 else array, (0,) * (array.ndim - 2)
    heights, widths = array.chunks[-2:]
    tops, lefts = (
        list(itertools.accumulate(heights, initial=cut[1])),
        list(itertools.accumulate(widths, initial=cut[0])),
    )
    blocks, tasks = array.to_delayed(), []
    for row, column in np.ndindex(len(heights), len(widths)):
        own, block = (lefts[column], tops[row], widths[column], heights[row]), blocks[(*layers, row, column)]
        tasks += [dask.delayed(functools.partial(_survey, look, own, job))(block)] if all(own[2:]) else []
    return list(dask.compute(*tasks))


def build(job: Job, array: da.Array, masks: bool) -> list[tuple[Result, da.Array]]:
    if job.dimensions == 3:
        # A task needs all layers of its cells, so it gets fewer cells if they are many.
        is_large = array.dtype.itemsize * len(array) * math.prod(array.chunksize[1:]) > 1 << 28
        array = array.rechunk((-1, "auto", "auto") if is_large else {0: -1})
    heights, widths = (tuple(size for size in sizes if size) for sizes in array.chunks[-2:])
    array, layers = array.rechunk((*array.chunks[:-2], heights, widths)), (0,) * (array.ndim - 2)
    outline, token = job.outline(), tokenize(array, repr(job), masks)
    row_edges, column_edges = (list(itertools.accumulate(sizes, initial=0)) for sizes in (heights, widths))
    inputs = {
        (row, column): (column_edges[column], row_edges[row], widths[column], heights[row])
        for row, column in np.ndindex(len(heights), len(widths))
    }
    framing = job.framing()
    heights, widths = _chunks(row_edges, framing.rows), _chunks(column_edges, framing.columns)
    parts = dict(zip(np.ndindex(len(heights), len(widths)), job.parts(heights, widths), strict=False))

    # What needs the whole raster is learnt first, and handed on as a job that knows it.
    known = f"richness-job-{token}"
    graph: dict[Any, Any] = {known: (functools.partial(Job, **vars(job)),)}
    for needed, look, learn in [
        (outline.needs_range, Job.range_in, Job.with_ranges),
        (outline.needs_categories, Job.categories_in, Job.with_categories),
    ]:
        if needed:
            name = f"richness-{look.__name__}-{token}"
            for place, area in inputs.items():
                graph[(name, *place)] = (functools.partial(_survey, look, area), known, (array.name, *layers, *place))
            graph[f"{name}-all"] = (learn, known, [(name, *place) for place in inputs])
            known = f"{name}-all"

    name = f"richness-{token}"
    for place, (area, cut) in parts.items():
        columns = [piece for start, end in job.column_ranges(cut) for piece in _pieces(column_edges, start, end)]
        keys = []
        for row, rows in _pieces(row_edges, cut[1], cut[1] + cut[3]):
            keys.append([(f"richness-halo-{token}", *place, row, index) for index in range(len(columns))])
            for key, (column, share) in zip(keys[-1], columns, strict=False):
                graph[key] = (operator.itemgetter((..., rows, share)), (array.name, *layers, row, column))
        graph[(name, *place)] = (functools.partial(_compute, cut, area, masks), known, keys)
    shared = HighLevelGraph.from_collections(name, graph, dependencies=[array])

    made = []
    for index, result in enumerate(outline.results):
        own = f"richness-{result.measure}-{index}-{token}"
        first = (0,) * len(result.layers)
        layer = {(own, *first, *place): (operator.itemgetter(index), (name, *place)) for place in parts}
        whole = HighLevelGraph({**shared.layers, own: layer}, {**shared.dependencies, own: {name}})
        empty = np.empty((*first, 0, 0), result.dtype)
        chunks = (*[(size,) for size in result.layers], heights, widths)
        made.append((result, da.Array(whole, own, chunks, meta=result.masked(empty) if masks else empty)))
    return made
