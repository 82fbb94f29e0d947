"""r.richness against copying its input, and how it scales."""

from __future__ import annotations

import os
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasters
from common import (
    COPY,
    MODIS,
    RESULT,
    SHAPES,
    WORK,
    against,
    call,
    command,
    floor,
    judged,
    median_seconds,
    ours,
    read,
    seconds,
    table,
    translate,
)
from rasterio.windows import Window

RADII = [1, 25, 250, 1000]


def copy() -> str:
    more = {Path(name).stem: Path(name) for name in os.environ.get("MORE", "").split()}
    largest = 0.0

    def rows() -> Iterator[list[object]]:
        nonlocal largest
        for name, source in {"modis": MODIS, **more, **rasters.synthetic()}.items():
            for shape, flags in SHAPES.items():
                row: list[object] = [name, shape]
                for radius in RADII:
                    row.append(f"{median_seconds(ours, source, f'radius={radius}', *flags) / floor(source):.2f}")
                    largest = max(largest, RESULT.stat().st_size / translate(RESULT, COPY).stat().st_size)
                yield row

    made = table(["raster", "window", *(f"r = {radius}" for radius in RADII)], rows())
    return (
        f"{made}\nNo result is more than {against(largest, 1.5)} times the size that GDAL's default level gives it.\n"
    )


def threads() -> str:
    fixed = median_seconds(ours, rasters.save(WORK / "tiny.tif", np.zeros((16, 16), np.uint8)))

    def rows() -> Iterator[list[object]]:
        for name in "soils-100", "peak-3259":
            for shape, flags in SHAPES.items():
                words = rasters.synthetic(11_000)[name], "radius=50", *flags
                pairs = [[seconds(ours, *words, threads=count) for count in (1, 2)] for _ in range(3)]
                one, gain = (
                    statistics.median(one for one, _ in pairs),
                    statistics.median(one / two for one, two in pairs),
                )
                yield [
                    name,
                    shape,
                    f"{one:.2f} s",
                    against(gain, 1.7, at_least=True),
                    f"{fixed / one:.1%}",
                    f"{max(2 / gain - 1, 0):.0%}",
                ]

    heading = [
        "raster",
        "window",
        "one thread",
        "gain from two (target 1.7)",
        "start and finish",
        "serial share by Amdahl's law",
    ]
    return table(heading, rows())


def scale() -> str:
    # Away from its edges, each copy of the map must have the map's own result.
    ours(MODIS, "radius=50", "-c")
    inside = read(RESULT)[50:-50, 50:-50]

    def rows() -> Iterator[list[object]]:
        for width, height in (43_200, 2160), (43_200, 21_600), (1_000_000, 2000), (100_800, 43_200):
            source, report = rasters.repeated_modis(width, height), WORK / "memory.txt"
            took = seconds(call, "/usr/bin/time", "-f", "%M", "-o", report, *command(source, "radius=50", "-c"))
            left, top = (width // 7200 - 1) * 7200 + 50, max(height // 3600 - 1, 0) * 3600 + 50
            last = read(RESULT, window=Window(left, top, 7100, min(3500, height - 100)))
            assert (last == inside[: len(last)]).all(), "the last copy of the map has other cells"
            cells, peak = width * height, int(report.read_text()) / 1024
            yield [
                f"{width:,} x {height:,}",
                f"{cells / 1e6:,.0f} million",
                f"{took:.1f} s",
                f"{took / cells * 1e9:.1f}",
                f"{judged('MB', peak, 450)} MB",
            ]

    return table(["raster", "cells", "time", "ns a cell", "peak memory"], rows())
