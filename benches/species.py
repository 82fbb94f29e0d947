"""A million records on world-wide grids, and endemism beside richness."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from common import MODIS, PROGRAM, WORK, call, judged, median_seconds, read, table

RECORDS, PLACES = 1_000_000, 3000


def species() -> str:
    """As downloads are, the records are on land, and most are near a few places."""
    random, records = np.random.default_rng(0), WORK / "records.csv"
    land = random.permutation(np.argwhere(read(MODIS)[200:2900] > 0))[:PLACES, ::-1] * [0.05, -0.05] + [-180, 80]
    near = (PLACES * random.random(RECORDS) ** 3).astype(int)
    places = (land[near] + 0.5 * random.standard_normal((RECORDS, 2))).clip([-180, -90], [180, 90])
    names = (near + 20_001 ** random.random(RECORDS)).astype(int)
    np.savetxt(records, np.column_stack([places, names]), "%.5f,%.5f,s%d", header="lon,lat,species", comments="")

    def timing(output: str, words: str) -> float:
        def run() -> None:
            (WORK / output).unlink(missing_ok=True)
            call(PROGRAM, "v.richness", records, f"output={WORK / output}", "nprocs=2", "--o", "--q", *words.split())

        return median_seconds(run)

    def rows() -> Iterator[list[object]]:
        plain = timing("cells.tif", "resolution=0.45")
        yield ["richness in cells of 0.45 degrees", f"{plain:.1f} s"]
        took = timing("hexagons.gpkg", "resolution=50km grid=hexagons method=richness,chao1,endemism")
        judged("hexagons, over plain cells", took / plain, 2)
        yield ["richness, Chao1 and endemism in hexagons of 50 km, as a GeoPackage", f"{took:.1f} s"]
        smooth = "resolution=0.1 radius=100km -c"
        richness, endemism = (timing("cells.tif", f"{smooth} method={method}") for method in ("richness", "endemism"))
        judged("endemism with its first pass, over richness", endemism / richness, 3)
        yield ["richness within 100 km, in cells of 0.1 degrees", f"{richness:.1f} s"]
        yield ["endemism in the same windows", f"{endemism:.1f} s"]

    return table(["job", "time"], rows())
