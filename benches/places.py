"""Sites, polygons, coarse grids and ranges, each from file to file against what people use now."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import rasterio
import shapely
from common import (
    COPY,
    MODIS,
    PROGRAM,
    RESULT,
    WORK,
    call,
    judged,
    median_seconds,
    ours,
    read,
    seconds,
    table,
    timed,
    translate,
)
from exactextract import exact_extract

TABLE = WORK / "zonal.gpkg"
CRS = "EPSG:6933"
RADII = 1000, 5000, 15_000
# gdal_rasterize is timed on every so many of the ranges.
SAMPLED = 50


def _land() -> Path:
    """The cells of modis as if they were 300 m wide, in tiles, with the water as NoData."""
    place = ["-a_srs", CRS, "-a_ullr", 0, 3600 * 300, 7200 * 300, 0, "-a_nodata", 0]
    return translate(MODIS, WORK / "land.tif", *place)


def _save(name: str, geometries: Any, crs: str = CRS) -> Path:
    path = WORK / f"{name}.gpkg"
    path.unlink(missing_ok=True)
    geopandas.GeoDataFrame({"species": range(len(geometries))}, geometry=geometries, crs=crs).to_file(path)
    return path


def _blobs(random: np.random.Generator, centres: Any, radii: Any, vertices: int) -> list[Any]:
    """Polygons with ragged outlines."""
    angles, waves = np.linspace(0, 2 * np.pi, vertices, endpoint=False), np.arange(1, vertices // 2 + 1)
    made = []
    for centre, radius in zip(centres, radii, strict=True):
        wiggle = np.fft.irfft([0, *(np.exp(2j * np.pi * random.random(len(waves))) / waves**1.3)], vertices)
        reach = radius * (1 + 0.5 * wiggle / np.abs(wiggle).max())
        made.append(shapely.Polygon(centre + reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])))
    return made


def _zonal(land: Path, windows: Path, *words: str) -> float:
    fixed = [f"windows={windows}", f"output={TABLE}", "method=proportion", "of=each", "nprocs=2", "--o", "--q"]

    def run() -> None:
        TABLE.unlink(missing_ok=True)
        call(PROGRAM, "v.rast.richness", land, *fixed, *words)

    return median_seconds(run)


def _exactextract(land: Path, windows: Path, radius: float | None = None) -> Any:
    """The share of category 10, from those of all categories."""
    layer = geopandas.read_file(windows)
    layer = layer.set_geometry(layer.buffer(radius)) if radius else layer
    found = exact_extract(str(land), layer, ["unique", "frac"], output="pandas")
    found.to_csv(WORK / "theirs.csv")
    return np.array([100 * own.frac[own.unique == 10].sum() for own in found.itertuples()])


def _agree(column: str, theirs: Any, within: float) -> None:
    own = geopandas.read_file(TABLE)[column].fillna(0)
    assert np.abs(own - theirs).max() < within, "exactextract has other shares"


def _rows() -> Iterator[list[object]]:
    def row(job: str, theirs: float, own: float, target: int) -> list[object]:
        return [job, f"{theirs:.2f} s", f"{own:.2f} s", judged(job, theirs / own, target, at_least=True)]

    land, random = _land(), np.random.default_rng(0)
    on_land = random.permutation(np.argwhere(read(land) > 0))[:10_000, ::-1] + random.random((10_000, 2))
    places = np.column_stack([on_land[:, 0], 3600 - on_land[:, 1]]) * 300
    sites = _save("sites", shapely.points(places))
    theirs, shares = timed(lambda: [_exactextract(land, sites, radius) for radius in RADII])
    words = [f"radius={','.join(map(str, RADII))}", "-c"]
    yield row("10,000 sites at 1, 5 and 15 km: exactextract on buffers", theirs, _zonal(land, sites, *words), 20)
    yield row("the same with `coverage=fractions`", theirs, _zonal(land, sites, *words, "coverage=fractions"), 20)
    # A buffer is a polygon of 64 sides.
    _agree("proportion_10_15000", shares[-1], 1)

    polygons = _save("polygons", _blobs(random, places[:30], random.uniform(5e4, 2e5, 30), 5000))
    theirs, shares = timed(_exactextract, land, polygons)
    yield row("30 large polygons, fractions: exactextract", theirs, _zonal(land, polygons, "coverage=fractions"), 3)
    _agree("proportion_10", shares, 1e-3)

    for size, method in (1000, "richness"), (1000, "shannon"), (10_000, "shannon"):
        copy = median_seconds(translate, land, COPY, "-co", "ZLEVEL=1")
        own = median_seconds(ours, land, f"resolution={size}", f"method={method}")
        yield row(f"{method} on a grid of {size // 1000} km: copying the input", copy, own, 1)

    centres = random.uniform((-145, -55), (145, 55), (5000, 2))
    ranges = _save("ranges", _blobs(random, centres, np.exp(random.uniform(0, 3, 5000)), 10_000), "EPSG:4326")
    own, total, theirs = seconds(ours, ranges, f"reference={MODIS}", module="v.richness"), 0, 0.0
    grid = ["-te", -180, -90, 180, 90, "-ts", 7200, 3600, "-ot", "Byte", "-burn", 1, "-q"]
    for species in range(0, 5000, SAMPLED):
        COPY.unlink(missing_ok=True)
        theirs += seconds(call, "gdal_rasterize", *grid, "-where", f"fid = {species + 1}", ranges, COPY)
        total += read(COPY)
    ours(ranges, f"reference={MODIS}", f"categories={','.join(map(str, range(0, 5000, SAMPLED)))}", module="v.richness")
    with rasterio.open(RESULT) as made:
        assert (made.read(1) == total).all(), "gdal_rasterize has other cells"
    ranges.unlink()
    yield row("5,000 ranges of 10,000 vertices: `gdal_rasterize` for each", theirs * SAMPLED, own, 10)


def places() -> str:
    return table(["job, and what it is compared with", "that", "ours", "times as fast"], _rows())
