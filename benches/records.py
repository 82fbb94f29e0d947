"""The point index, and v.richness against QGIS."""

from __future__ import annotations

import os
import sqlite3
from pathlib import Path

import numpy as np
from common import PROGRAM, ROOT, WORK, against, call, seconds, table

WINDOWS = 1000


def index() -> str:
    made = call("cargo", "bench", "-q", "--locked", "--no-default-features", "--bench", "points", cwd=ROOT)
    print(made)
    return made


def _layers() -> tuple[Path, Path]:
    """Points like those of points.rs, and octagons that hold about 1% of them."""
    points, windows, text = WORK / "points.gpkg", WORK / "windows.gpkg", WORK / "layer.csv"
    if not windows.exists():
        random = np.random.default_rng(1)
        centres, spreads, cluster = (
            random.random((2000, 2)),
            random.uniform(0.002, 0.022, 2000),
            random.integers(0, 2000, 5_000_000),
        )
        places = 1e6 * (centres[cluster] + spreads[cluster, None] * random.standard_normal((len(cluster), 2)))
        species = (10_001 ** random.random(len(cluster))).astype(int)
        convert = ["ogr2ogr", "-overwrite", "-a_srs", "EPSG:6933", "-gt", "unlimited", "-oo", "KEEP_GEOM_COLUMNS=NO"]
        np.savetxt(text, np.column_stack([places, species]), "%.3f,%.3f,s%d", header="x,y,species", comments="")
        call(*convert, "-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y", points, text)
        corners = 60_000 * np.column_stack([f(np.arange(9) % 8 * np.pi / 4) for f in (np.cos, np.sin)])
        rings = (",".join(f"{x} {y}" for x, y in place + corners) for place in places[:WINDOWS])
        text.write_text("id,WKT\n" + "".join(f'{number},"POLYGON (({ring}))"\n' for number, ring in enumerate(rings)))
        call(*convert, "-nlt", "POLYGON", windows, text)
    return points, windows


def qgis() -> str:
    (points, windows), theirs, own, report = _layers(), WORK / "theirs.gpkg", WORK / "own.gpkg", WORK / "memory.txt"
    theirs.unlink(missing_ok=True)
    values = [f"POINTS={points}", f"POLYGONS={windows}", "CLASSFIELD=species", f"OUTPUT={theirs}"]
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PATH": "/usr/bin:/bin"}
    slow = seconds(call, "qgis_process.bin", "run", "native:countpointsinpolygon", "--", *values, env=environment)
    words = [PROGRAM, "v.richness", points, f"windows={windows}", f"output={own}", "nprocs=2", "--o"]
    fast = seconds(call, "/usr/bin/time", "-f", "%M", "-o", report, *words)
    counts = [
        sqlite3.connect(path).execute(f"SELECT {column} FROM {path.stem} ORDER BY fid").fetchall()
        for path, column in ((theirs, "NUMPOINTS"), (own, "richness"))
    ]
    assert counts[0] == counts[1] and len(counts[0]) == WINDOWS, "QGIS and v.richness disagree"
    row = [
        f"{slow:.0f} s",
        f"{fast:.1f} s",
        against(slow / fast, 20, at_least=True),
        f"{against(int(report.read_text()) / 1024, 2000)} MB",
    ]
    return table(
        ["QGIS, Count points in polygon", "v.richness", "times as fast (target 20)", "peak memory (bound 2,000 MB)"],
        [row],
    )
