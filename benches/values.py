"""Focal statistics of an elevation model: against the floor, r.neighbors, SciPy and OpenCV."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
import rasters
from common import RESULT, SHAPES, WORK, floor, in_grass, judged, quick_seconds, read, table, timed
from scipy import ndimage

SIDE, CROP, RADIUS = 4000, 300, 17
# For each method and shape, the targets in time over the floor at radius 50 and at 500.
TARGETS: dict[str, dict[str, tuple[float, float]]] = {
    "average": {"square": (1, 1), "disk": (1.5, 3)},
    "stddev": {"square": (1, 1), "disk": (1.5, 3)},
    "range": {"disk": (2, 4)},
    "median": {"disk": (5, 20)},
}


def _windows(source: Path) -> Iterator[list[object]]:
    for method, shapes in TARGETS.items():
        for shape, targets in shapes.items():
            row: list[object] = [f"`{method}`, {shape}"]
            for radius, target in zip((50, 500), targets, strict=True):
                took = quick_seconds(source, f"method={method}", f"radius={radius}", *SHAPES[shape])
                judged(f"r = {radius}, over the floor", took / floor(source), target)
                row.append(f"{took:.1f} s")
            yield row


def _peers(source: Path) -> Iterator[list[object]]:
    """In a disk. The edges are left out of the comparison, as SciPy and OpenCV fill what lies beyond them."""
    cells, theirs = read(source), WORK / "theirs.tif"
    crop, part = rasters.save(WORK / "crop.tif", cells[:CROP, :CROP]), f"{CROP} x {CROP} crop"
    disk = np.hypot(*np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1]) <= RADIUS

    def row(method: str, program: str, raster: Path, took: float, made: rasters.Cells) -> list[object]:
        own, inner = quick_seconds(raster, f"method={method}", f"radius={RADIUS}", "-c"), (slice(RADIUS, -RADIUS),) * 2
        np.testing.assert_allclose(read(RESULT)[inner], made[inner], rtol=1e-5)
        return [f"`{method}`", program, part if raster == crop else "whole", f"{took:.2f} s", f"{own:.2f} s"]

    for method in "average", "maximum", "median":
        step = f"r.neighbors -c m output=n method={method} size={2 * RADIUS + 1} nprocs=2"
        took = in_grass(crop, [step, f"r.out.gdal -c -f n output={theirs}"])[0]
        yield row(method, "r.neighbors", crop, took, read(theirs))
    small = read(crop)
    in_memory: list[tuple[str, str, Path, Callable[[], rasters.Cells]]] = [
        ("average", "SciPy", crop, lambda: ndimage.convolve(small, disk / disk.sum())),
        ("maximum", "SciPy", crop, lambda: ndimage.maximum_filter(small, footprint=disk)),
        ("median", "SciPy", crop, lambda: ndimage.median_filter(small, footprint=disk)),
        ("average", "OpenCV", source, lambda: cv2.filter2D(cells, -1, disk / disk.sum())),
        ("maximum", "OpenCV", source, lambda: cv2.dilate(cells, disk.view(np.uint8))),
    ]
    cv2.setNumThreads(2)
    for method, program, raster, work in in_memory:
        yield row(method, f"{program}, without files", raster, *timed(work))


def statistics() -> str:
    heights = 25 + 3259 * rasters.fractal(SIDE, np.random.default_rng(1), 1024, 0.55)
    source = rasters.save(WORK / "heights.tif", heights.astype(np.float32))
    return (
        table(["job", "radius 50", "radius 500"], _windows(source))
        + f"\nOther programs give the same values in a disk of radius {RADIUS}:\n\n"
        + table(["method", "program", "raster", "its time", "ours"], _peers(source))
    )
