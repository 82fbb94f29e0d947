"""Other programs on the same raster, each result compared with ours."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import rasters
import whitebox_workflows
from common import (
    MODIS,
    PROGRAM,
    RESULT,
    SHAPES,
    WORK,
    against,
    call,
    in_grass,
    judged,
    median_seconds,
    ours,
    read,
    seconds,
    table,
    timed,
)
from skimage.filters import rank

import richness

Cells = rasters.Cells
CROP = 160


def footprint(shape: str) -> Cells:
    dy, dx = np.ogrid[-50:51, -50:51]
    return np.asarray((dx * dx + dy * dy <= 2500) | (shape == "square"), np.uint8)


def with_opencv(cells: Cells, shape: str) -> Cells:
    """OpenCV's fastest way: for each class a dilation by a square, or a convolution with a disk, which is one FFT."""
    counts, window = np.zeros(cells.shape, np.uint8), footprint(shape)
    for category in np.flatnonzero(cv2.calcHist([cells], [0], None, [256], [0, 256])):
        present = (cells == np.uint8(category)).view(np.uint8)
        if shape == "square":
            counts += cv2.dilate(present, window)
        else:
            counts += cv2.filter2D(present, -1, window.astype(np.float32), borderType=cv2.BORDER_CONSTANT) > 0
    return counts


def _on_crop(crop: Path) -> Iterator[tuple[str, str, float, Cells]]:
    theirs = WORK / "theirs.tif"
    for shape, flags in SHAPES.items():
        count = f"r.neighbors m output=n method=diversity size=101 nprocs=2 {''.join(flags)}"
        yield "GRASS r.neighbors", shape, in_grass(crop, [count, f"r.out.gdal -c n output={theirs}"])[0], read(theirs)
    for kind, shape in enumerate(SHAPES):
        saga = ["saga_cmd", "-c=2", "grid_analysis", 21, "-CATEGORIES", crop, "-COUNT", WORK / "saga.sdat"]
        yield (
            "SAGA, Diversity of Categories",
            shape,
            seconds(call, *saga, "-KERNEL_TYPE", kind, "-KERNEL_RADIUS", 50),
            read(WORK / "saga.sdat"),
        )
    count = "function(v, ...) length(unique(v[!is.na(v)]))"
    script = (
        f"library(terra); cat(system.time(focal(rast('{crop}'), 101, {count}, filename='{theirs}', overwrite=TRUE))[3])"
    )
    yield "R, terra::focal", "square", float(call("Rscript", "-e", script).split()[-1]), read(theirs)


def _on_whole(whole: Path) -> Iterator[tuple[str, str, float, Cells]]:
    environment, theirs = whitebox_workflows.WbEnvironment(), WORK / "whitebox.tif"
    environment.max_procs = 2

    def whitebox() -> None:
        source = environment.read_raster(str(whole))
        made = environment.remote_sensing.filters.diversity_filter(input=source, filter_size_x=101, filter_size_y=101)
        environment.write_raster(made, str(theirs))

    yield "Whitebox, diversity filter", "square", seconds(whitebox), read(theirs)
    cells = read(whole)
    for shape in SHAPES:
        yield "OpenCV, without files", shape, *timed(with_opencv, cells, shape)


def peers() -> str:
    cv2.setNumThreads(2)
    whole = rasters.cover(5000)
    crop = rasters.save(WORK / "crop.tif", read(whole)[:CROP, :CROP])

    def rows() -> Iterator[list[object]]:
        for source, extent, runs in (crop, f"{CROP} x {CROP} crop", _on_crop(crop)), (whole, "whole", _on_whole(whole)):
            for name, shape, took, cells in runs:
                own = median_seconds(ours, source, "radius=50", *SHAPES[shape])
                yield [
                    name,
                    shape,
                    extent,
                    f"{took:.1f} s",
                    f"{own:.2f} s",
                    f"{took / own:.0f}",
                    f"{(cells != read(RESULT)).sum():,}",
                ]

    return table(
        ["program", "window", "raster", "its time", "r.richness", "times as fast", "cells that differ"], rows()
    )


def grass() -> str:
    cases = [
        ("size=101", "r.mapcalc 'c = m'"),
        ("size=101 -c", "r.mapcalc 'c = m'"),
        ("size=3", "r.neighbors m output=n method=diversity nprocs=2"),
    ]
    steps = [
        step for words, other in cases for step in [f"{PROGRAM} r.richness m output=r nprocs=2 {words}", other] * 5
    ]
    times = np.reshape(in_grass(MODIS, steps), (len(cases), 5, 2))

    def row(case: tuple[str, str], pairs: Cells, target: float) -> list[object]:
        own, other = np.median(pairs, axis=0)
        return [
            f"`{case[0]}`",
            f"{own:.2f} s",
            f"`{case[1].split()[0]}`",
            f"{other:.2f} s",
            judged(case[0], np.median(pairs[:, 0] / pairs[:, 1]), target),
        ]

    return table(["r.richness", "its time", "against", "its time", "ratio"], map(row, cases, times, [1.5, 1.5, 0.5]))


def measures() -> str:
    cells = read(MODIS)

    def against_skimage() -> Iterator[list[object]]:
        for method, function in ("shannon", rank.entropy), ("mode", rank.modal):
            for (shape, flags), target in zip(SHAPES.items(), (20, 10)):
                theirs, made = timed(function, cells, footprint(shape))
                own = median_seconds(ours, MODIS, f"method={method}", "radius=50", *flags)
                assert np.allclose(read(RESULT), made * (np.log(2) if method == "shannon" else 1), rtol=1e-5, atol=1e-5)
                yield [
                    method,
                    shape,
                    f"{theirs:.1f} s",
                    f"{own:.2f} s",
                    against(theirs / own, target, at_least=True),
                    target,
                ]

    def ratio(first: list[object], second: list[object], module: str = "r.richness") -> float:
        return statistics.median(seconds(ours, *first, module=module) / seconds(ours, *second) for _ in range(3))

    # Twelve years, each the map moved by one more cell.
    years = rasters.save(WORK / "years.tif", np.stack([np.roll(cells[:1800], year, axis=1) for year in range(12)]))
    one_year = rasters.save(WORK / "year.tif", np.vstack([np.roll(cells[:1800], year, axis=1) for year in range(12)]))
    shannon: list[object] = [MODIS, "method=shannon"]
    costs: list[list[object]] = [
        [
            "shannon in a square of radius 1000, over one of radius 50",
            f"{ratio([*shannon, 'radius=1000'], [*shannon, 'radius=50']):.2f}",
            "",
        ],
    ]
    noise: list[object] = [
        rasters.save(WORK / "case.tif", read(rasters.synthetic()["noise-250"]) % 17),
        "method=shannon",
    ]
    alike = ratio([*noise, "radius=1000"], [*noise, "radius=50"])
    costs.insert(1, ["the same on noise of 17 classes, where both windows hold them all", f"{alike:.2f}", ""])
    for side, depth in (3, 3), (11, 5), (101, 3), (101, 11), (1001, 11):
        cost = ratio([years, f"window={side},{side},{depth}"], [one_year, f"size={side}"], module="r3.richness")
        costs.append(
            [
                f"r3.richness with `window={side},{side},{depth}` on 12 layers, over r.richness on as many cells",
                against(cost, 2),
                2,
            ]
        )
    heading = ["measure", "window", "scikit-image, without files", "r.richness", "times as fast", "target"]
    return f"{table(heading, against_skimage())}\n{table(['time of', 'ratio', 'target'], costs)}"


def arrays() -> str:
    cv2.setNumThreads(2)
    cells = read(MODIS)

    def row(shape: str) -> list[object]:
        runs = [timed(with_opencv, cells, shape) for _ in range(5)]
        assert (richness.focal(cells, 50, shape) == runs[0][1]).all()
        theirs = statistics.median(took for took, _ in runs)
        own = statistics.median(seconds(richness.focal, cells, 50, shape, nprocs=2) for _ in range(5))
        return [shape, f"{theirs:.2f} s", f"{own:.3f} s", judged("times as fast", theirs / own, 10, at_least=True)]

    return table(["window", "OpenCV", "`richness.focal`", "times as fast"], map(row, SHAPES))
