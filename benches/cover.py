"""The usual jobs on land cover as fine as a real 30 m map, and the change between two such maps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import rasters
from common import COPY, HAS_AVX512, WORK, floor, judged, median_seconds, quick_seconds, read, table, translate

SIDE, RADII = 5000, (50, 500)
GAUSSIAN = "weighting_function=gaussian weighting_factor=r/3"
# What the page calls a job, its options, and for each radius the target in time over the floor.
JOBS = [
    ("richness, square", "", (1.2, 1.2)),
    ("richness, disk", "-c", (1.2, 1.2)),
    ("a class's share, disk", "-c method=proportion of=1-3", (1, 2)),
    ("Shannon's index, disk", "-c method=shannon", (0.8, 2.5)),
    ("the commonest class, disk", "-c method=mode", (2, 7)),
    ("edge density, disk", "-c method=edge_density", (1, 2)),
    ("aggregation, disk", "-c method=aggregation", (1.5, 7)),
    ("contagion, square", "method=contagion", (2, 6)),
    ("contagion, disk", "-c method=contagion", (4, 20)),
    ("a class's share with Gaussian weights, disk", f"-c method=proportion of=1-3 {GAUSSIAN}", (1, 3)),
    ("Shannon's index with Gaussian weights, disk", f"-c method=shannon {GAUSSIAN}", (3, 15)),
]


def cover() -> str:
    source = rasters.cover(SIDE)

    def rows() -> Iterator[list[object]]:
        for name, job, targets in JOBS:
            row: list[object] = [name]
            for radius, target in zip(RADII, targets, strict=True):
                took = quick_seconds(source, f"radius={radius}", *job.replace("r/3", str(radius // 3)).split())
                judged(f"r = {radius}, over the floor", took / floor(source), target * (1 if HAS_AVX512 else 2))
                row.append(f"{took:.1f} s")
            yield row

    made = table(["job", *(f"radius {radius}" for radius in RADII)], rows())
    copy = median_seconds(translate, source, COPY, "-co", "ZLEVEL=1")
    return f"{made}\nCopying the map with `gdal_translate` takes {copy:.1f} s at its fastest compression.\n"


def change() -> str:
    """A tenth of the later map is from another."""
    source, other = rasters.cover(SIDE), read(rasters.cover(SIDE))[::-1]
    is_changed = rasters.fractal(SIDE, np.random.default_rng(2), 64, 0.6)
    later = rasters.save(WORK / "later.tif", np.where(is_changed > np.quantile(is_changed, 0.9), other, read(source)))
    jobs = [
        *((f"method={method} of=1-3", "method=proportion of=1-3", 1.5) for method in ("change", "gain", "loss")),
        ("method=bray_curtis", "method=shannon", 2.5),
    ]

    def rows() -> Iterator[list[object]]:
        for job, plain, target in jobs:
            row: list[object] = [f"`{job.split()[0]}`"]
            for radius in RADII:
                took = quick_seconds(source, "-c", f"radius={radius}", f"compare={later}", *job.split())
                alone = quick_seconds(source, "-c", f"radius={radius}", *plain.split())
                judged(f"r = {radius}, over {plain}", took / alone, target)
                row.append(f"{took:.1f} s")
            yield row

    return table(["in a disk", *(f"radius {radius}" for radius in RADII)], rows())
