"""What our DEFLATE encoder gains over libdeflate, for a file of the same size."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasters
from common import MODIS, RESULT, ROOT, WORK, against, call, median_seconds, ours, read, table

SIDE = 256
# A file counts as no larger than ours up to this ratio.
SAME_SIZE = 1.05


def _row(name: str, source: Path, radius: int) -> list[object]:
    run = median_seconds(ours, source, f"radius={radius}", threads=1)
    cells = read(RESULT)
    cells = np.pad(cells, [(0, -length % SIDE) for length in cells.shape])
    cells.reshape(-1, SIDE, cells.shape[1] // SIDE, SIDE).swapaxes(1, 2).tofile(WORK / "tiles.raw")
    bench = ["cargo", "bench", "-q", "--locked", "--bench", "deflate", "--", WORK / "tiles.raw", cells.itemsize]
    lines = (line.split() for line in call(*bench, cwd=ROOT).splitlines())
    (_, own_time, own_size), *levels = [(level, float(time), int(size)) for level, time, size in lines]
    level, time, size = next((own for own in levels if own[2] <= own_size * SAME_SIZE), levels[-1])
    gain = (time - own_time) / (run - own_time + time)
    return [name, radius, level, f"{size / own_size:.2f}", against(gain, 0.15, at_least=True)]


def deflate() -> str:
    made = rasters.synthetic()
    sources = {"modis": MODIS, **{name: made[name] for name in ["soils-100", "soils-7639", "peak-100"]}}
    heading = ["raster", "radius", "libdeflate's level", "its size over ours", "share of a run saved"]
    return table(heading, (_row(name, source, radius) for name, source in sources.items() for radius in [1, 5, 50]))
