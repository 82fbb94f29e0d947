"""The measures of patches on fine-grained land cover: against the floor, r.li and pylandstats."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import geopandas
import numpy as np
import pylandstats
import rasters
import shapely
from common import PROGRAM, RESULT, WORK, against, call, floor, in_grass, ours, read, seconds, table, timed

SIDE, CROP = 2500, 300
# The options, and for each radius the target in time over the floor.
JOBS = {
    "method=patches": {50: 3, 500: 3},
    **{f"method={method}": {50: 3, 500: 3} for method in ("mean_patch_area", "core", "landscape_shape")},
    **{f"-c method={method}": {50: 3, 500: 6} for method in ("mean_patch_area", "core", "landscape_shape")},
    "-c method=clumpiness of=1-3": {50: 3, 500: 6},
    "-c method=mesh": {17: 6, 50: 15, 167: 50},
    "-c method=mesh of=1-3": {17: 6, 50: 15, 167: 50},
    "-c method=cohesion": {17: 12, 50: 30, 167: 100},
}
RADII = 17, 50, 167, 500
# Ours, and the names of pylandstats.
METHODS = {
    "patches": "number_of_patches",
    "patch_density": "patch_density",
    "mean_patch_area": "area_mn",
    "patch_area_sd": "area_sd",
    "patch_area_cv": "area_cv",
    "weighted_patch_area": "area_am",
    "largest_patch": "largest_patch_index",
    "mesh": "effective_mesh_size",
    "mean_shape": "shape_index_mn",
    "mean_fractal": "fractal_dimension_mn",
    "total_edge": "total_edge",
    "landscape_shape": "landscape_shape_index",
    "mean_isolation": "euclidean_nearest_neighbor_mn",
}
OTHERS = "splitting,division,cohesion,core"
SITES, SAMPLED, METERS = 10_000, 20, (250, 500, 1000)


def _windows(source: Path) -> Iterator[list[object]]:
    for job, targets in JOBS.items():
        times = {}
        for radius, target in targets.items():
            times[radius] = seconds(ours, source, f"radius={radius}", *job.split())
            print(f"  r = {radius}: {against(times[radius] / floor(source), target)} of the floor; target {target}")
        yield [f"`{job}`", *(f"{times[radius]:.1f} s" if radius in times else "" for radius in RADII)]


def _r_li(source: Path) -> Iterator[list[object]]:
    crop, theirs = rasters.save(WORK / "crop.tif", read(source)[:CROP, :CROP]), WORK / "theirs.tif"
    configuration, share = WORK / "home/.grass8/r.li/window", 35 / CROP
    configuration.parent.mkdir(parents=True, exist_ok=True)
    configuration.write_text(f"SAMPLINGFRAME 0|0|1|1\nSAMPLEAREA -1|-1|{share}|{share}\nMOVINGWINDOW\n")
    for index, method in ("patchnum", "patches"), ("mps", "mean_patch_area"):
        steps = [f"r.li.{index} input=m config=window output=n", f"r.out.gdal -c -f n output={theirs}"]
        took = in_grass(crop, steps, env={**os.environ, "HOME": str(WORK / "home")})[0]
        own = seconds(ours, crop, "radius=17", f"method={method}", "connectivity=4")
        np.testing.assert_allclose(read(RESULT)[17:-17, 17:-17], read(theirs)[17:-17, 17:-17], rtol=1e-6)
        job = f"`{method}` in a square of radius 17, on {CROP} x {CROP} cells"
        yield [job, f"r.li.{index}", f"{took:.1f} s", f"{own:.2f} s"]


def _sites(source: Path) -> list[object]:
    cells, sites, made = read(source), WORK / "sites.gpkg", WORK / "zonal.gpkg"
    places = np.random.default_rng(0).integers(40, SIDE - 40, (SITES, 2))
    points = shapely.points([500_015, 5_399_985] + places * [30, -30])
    for path in sites, made:
        path.unlink(missing_ok=True)
    geopandas.GeoDataFrame(geometry=points, crs="EPSG:32610").to_file(sites)
    words = [f"radius={','.join(map(str, METERS))}", "-c", f"method={','.join(METHODS)},{OTHERS}", "nprocs=2", "--q"]
    own = seconds(call, PROGRAM, "v.rast.richness", source, f"windows={sites}", f"output={made}", *words)

    def theirs(x: int, y: int, meters: int) -> list[float]:
        reach = meters // 30
        is_inside = 30 * np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= meters
        window = cells[y - reach : y + reach + 1, x - reach : x + reach + 1] * is_inside
        landscape = pylandstats.Landscape(window, res=(30, 30), nodata=0)
        return [getattr(landscape, name)() for name in METHODS.values()]

    took, values = timed(lambda: [[theirs(x, y, meters) for meters in METERS] for x, y in places[:SAMPLED]])
    got = geopandas.read_file(made)[[f"{method}_{METERS[-1]}" for method in METHODS]][:SAMPLED]
    np.testing.assert_allclose(got, np.array(values)[:, -1], rtol=1e-5)
    took *= SITES / SAMPLED
    print(f"  {against(took / own, 100, at_least=True)} times as fast; target 100")
    job = f"{SITES:,} sites at 250, 500 and 1,000 m: {len(METHODS)} measures there, and 4 more here"
    return [job, f"pylandstats, from {SAMPLED} sites", f"{took:.0f} s", f"{own:.2f} s"]


def patches() -> str:
    source = rasters.cover(SIDE)
    windows = table(["options", *(f"r = {radius}" for radius in RADII)], _windows(source))
    return f"{windows}\n{table(['job', 'program', 'its time', 'ours'], [*_r_li(source), _sites(source)])}"
