"""Dask on two worker processes against r.richness on two threads."""

from __future__ import annotations

import shutil
import statistics

import rasters
from common import RESULT, SHAPES, WORK, judged, ours, read, seconds, table
from distributed import LocalCluster
from rasterio.windows import Window

import richness

WIDTH, HEIGHT = 43_200, 21_600
GLOBAL_CELLS = 4_320_000 * 2_160_000


def dask() -> str:
    source, folder, across_seams = (
        rasters.repeated_modis(WIDTH, HEIGHT),
        WORK / "tiles",
        Window(6000, 6000, 12_000, 5000),
    )
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:

        def tiles(shape: str) -> float:
            shutil.rmtree(folder, ignore_errors=True)
            return seconds(richness.write_tiles, source, folder, 50, shape=shape, scheduler=cluster.scheduler_address)

        def row(shape: str) -> list[object]:
            pairs = [(tiles(shape), seconds(ours, source, "radius=50", *SHAPES[shape])) for _ in range(3)]
            assert (read(folder / "richness.vrt", window=across_seams) == read(RESULT, window=across_seams)).all()
            by_dask, own = map(statistics.median, zip(*pairs))
            hours = 2 * by_dask / (WIDTH * HEIGHT) * GLOBAL_CELLS / 3600
            return [
                shape,
                f"{by_dask:.1f} s",
                f"{own:.1f} s",
                judged("over r.richness", statistics.median(a / b for a, b in pairs), 2),
                f"{hours:.0f}",
            ]

        return table(
            ["window", "Dask", "r.richness", "ratio", "core-hours for 9.3 trillion cells (an estimate)"],
            map(row, SHAPES),
        )
