"""The measures of pattern, Rao's Q and weights against the floor, against Shannon's index, and against a plain loop."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rasters
from common import MODIS, RESULT, SHAPES, WORK, against, floor, median_seconds, ours, read, seconds, table, timed
from scipy import ndimage

RADII = 5, 50, 500
DISTANCES = WORK / "distances.csv"
GAUSSIAN = "method=proportion of=10 weighting_function=gaussian weighting_factor=r/3"
# The options, whether the time is over the floor or over Shannon's, and the target.
JOBS = [
    ("method=edge_density", True, 2),
    ("method=like_adjacencies", True, 2),
    (GAUSSIAN, True, 2),
    ("method=aggregation", False, 1.5),
    ("method=rao distances=", False, 1.5),
    ("method=contagion", False, 3),
    ("method=juxtaposition", False, 3),
]


def _words(job: str, radius: int) -> list[str]:
    return [
        f"radius={radius}",
        *job.replace("r/3", str(radius / 3)).replace("distances=", f"distances={DISTANCES}").split(),
    ]


@functools.cache
def _seconds(source: Path, *words: str) -> float:
    first = seconds(ours, source, *words)
    return first if first > 1 else min(first, seconds(ours, source, *words))


def _rows() -> Iterator[list[object]]:
    def cell(source: Path, job: str, radius: int, over_floor: bool, target: float) -> str:
        def ratio(flags: list[str]) -> float:
            own = _seconds(source, *flags, *_words(job, radius))
            return own / (floor(source) if over_floor else _seconds(source, *flags, *_words("method=shannon", radius)))

        return " / ".join(against(ratio(flags), target) for flags in SHAPES.values())

    for job, over_floor, target in JOBS:
        cells = [cell(MODIS, job, radius, over_floor, target) for radius in RADII]
        yield [
            "a Gaussian proportion" if job == GAUSSIAN else f"`{job}`",
            "the floor" if over_floor else "shannon",
            *cells,
            target,
        ]
    peak = rasters.synthetic()["peak-3259"]
    yield [
        "`method=rao` on peak-3259",
        "shannon",
        *(cell(peak, "method=rao", radius, False, 2) for radius in RADII[:2]),
        "",
        2,
    ]


def _plain() -> Iterator[list[object]]:
    """In squares of 21 x 21 cells. Those at the crop's edge are left out of the comparison."""
    cells, side = read(MODIS)[600:900, 3700:4000], 21
    crop, weights = rasters.save(WORK / "case.tif", cells), np.exp(-(np.arange(-10, 11) ** 2) / (2 * (10 / 3) ** 2))

    def like_adjacencies(flat: Any) -> float:
        own = flat.reshape(side, side)
        return float(50 * ((own[1:] == own[:-1]).sum() + (own[:, 1:] == own[:, :-1]).sum()) / own.size)

    def contagion(flat: Any) -> float:
        own = flat.astype(int).reshape(side, side)
        kinds = np.concatenate([(17 * own[1:] + own[:-1]).ravel(), (17 * own[:, 1:] + own[:, :-1]).ravel()])
        pairs, shares = (
            np.bincount(kinds, minlength=289).reshape(17, 17),
            np.bincount(own.flat, minlength=17) / own.size,
        )
        q = shares[:, None] * (pairs + pairs.T) / np.maximum((pairs + pairs.T).sum(1, keepdims=True), 1)
        return (
            float(100 + 50 * (q[q > 0] * np.log(q[q > 0])).sum() / np.log((shares > 0).sum()))
            if shares.max() < 1
            else np.nan
        )

    def rao(flat: Any) -> float:
        return float(2 * np.sort(flat) @ (2 * np.arange(flat.size) + 1 - flat.size) / flat.size**2)

    def gaussian(flat: Any) -> float:
        return float(100 * weights @ (flat.reshape(side, side) == 10) @ weights / weights.sum() ** 2)

    for loop in like_adjacencies, contagion, rao, gaussian:
        theirs, expected = timed(ndimage.generic_filter, cells.astype(float), loop, side)
        own = median_seconds(ours, crop, *_words(GAUSSIAN if loop is gaussian else f"method={loop.__name__}", 10))
        np.testing.assert_allclose(read(RESULT)[10:-10, 10:-10], expected[10:-10, 10:-10], rtol=1e-5, atol=1e-5)
        yield [loop.__name__, f"{theirs:.2f} s", f"{own:.2f} s"]


def pattern() -> str:
    lines = [["", *range(17)], *([row, *(abs(row - column) ** 0.5 for column in range(17))] for row in range(17))]
    DISTANCES.write_text("\n".join(",".join(map(str, line)) for line in lines))
    return (
        table(["job", "time over", *(f"r = {radius}" for radius in RADII), "target"], _rows())
        + "\nOn a crop of 300 x 300 cells at radius 10, the values agree with those of a loop in SciPy:\n\n"
        + table(["measure", "SciPy", "our whole process"], _plain())
    )
