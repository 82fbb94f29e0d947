"""Every measure and window against the cost of the files alone."""

from __future__ import annotations

import os
import statistics
from collections.abc import Iterator, Sequence
from math import cos, radians
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasters
from common import (
    HAS_AVX512,
    MODIS,
    RESULT,
    WORK,
    against,
    call,
    command,
    floor,
    read,
    seconds,
    table,
    translate,
)

# For radii up to 50, and from there on for each of the three rasters. None is the time of shannon in that shape.
Targets = tuple[float, Sequence[float] | None]
SQUARE: Targets = 1.5, (2, 2, 4)
DISK: Targets = 2, (3, 5, 8)


class Job(NamedTuple):
    words: str
    targets: Targets


MAIN = [
    Job("-c", (1, (1, 1, 1.5))),
    Job("method=shannon", SQUARE),
    Job("-c method=shannon", DISK),
    Job("-c method=proportion of=1", (1.5, (2, 2, 2))),
    Job("-c method=mode", (4, None)),
    Job("-c angles=0,90", (1.5, (3, 3, 3))),
    Job("-c hole=r/2", (2, None)),
]
OTHERS = [
    Job("", MAIN[0].targets),
    Job("method=proportion of=1", MAIN[3].targets),
    Job("method=mode", MAIN[4].targets),
    Job("-c method=minority", MAIN[4].targets),
    Job("method=simpson_evenness", SQUARE),
    Job("method=hill alpha=0.5", SQUARE),
]


def _seconds(source: Path, words: Sequence[object], level: str = "") -> float:
    """The median of three runs, or one run if that takes long."""
    environment = {**os.environ, "RICHNESS_SIMD": level}
    first = seconds(call, *command(source, *words), env=environment)
    more = (seconds(call, *command(source, *words), env=environment) for _ in range(2 if first < 1 else 0))
    return statistics.median([first, *more])


def _ratios(sources: list[Path], jobs: list[Job], radii: list[int], level: str = "") -> str:
    leeway = 1 if HAS_AVX512 and not level else 1.5
    shannon: dict[tuple[Path, int, bool], float] = {}

    def cell(job: Job, radius: int) -> str:
        words = [f"radius={radius}", *job.words.replace("r/2", str(radius // 2)).split()]
        small, large = job.targets
        figures = []
        for place, source in enumerate(sources):
            took, key = _seconds(source, words, level), (source, radius, "-c" in words)
            if "method=shannon" in words:
                shannon[key] = took
            if radius > 50 and large is None:
                figures.append(against(took / shannon[key], 1))
            else:
                target = large[place] if large and radius > 50 else small
                figures.append(against(took / floor(source), target * leeway))
        return " / ".join(figures)

    def rows() -> Iterator[list[object]]:
        for job in jobs:
            small, large = job.targets
            target = " / ".join(f"{each * leeway:g}" for each in large) if large else "1 of shannon's time"
            cells = [cell(job, radius) for radius in radii]
            yield [f"`{job.words}`" if job.words else "none", *cells[:-1], f"{small * leeway:g}", cells[-1], target]

    columns = [f"r = {radius}" for radius in radii]
    note = "" if HAS_AVX512 else "This processor lacks AVX-512, so the targets are those for AVX2.\n\n"
    return note + table(["options", *columns[:-1], "target", columns[-1], "target"], rows())


def _tuned_on() -> list[Path]:
    return [MODIS, rasters.synthetic()["soils-100"], rasters.synthetic()["soils-7639"]]


def cliffs() -> str:
    return _ratios(_tuned_on(), MAIN + OTHERS, [5, 50, 500])


def avx2() -> str:
    if HAS_AVX512:
        return _ratios(_tuned_on(), MAIN, [50, 500], "avx2")
    return ""


def unseen() -> str:
    turned = rasters.save(WORK / "case.tif", read(MODIS)[300:3000].T.copy())
    soils = rasters.synthetic(4700, seed=7)
    return _ratios([turned, soils["soils-100"], soils["soils-7639"]], MAIN, [30, 420])


def globe() -> str:
    soils, step = rasters.synthetic()["soils-100"], 1 / 12_000
    # The raster in lon/lat, the radius in metres, the same cells on a plane, and the side of a cell of that area.
    cases = {"modis, 2,500 km": (MODIS, 2_500_000, MODIS, 111_195 * 0.05)}
    for latitude in 0, 60, 80:
        corners = 10, latitude + 2750 * step, 10 + 5500 * step, latitude - 2750 * step
        placed = translate(soils, WORK / f"latitude-{latitude}.tif", "-a_srs", "EPSG:4326", "-a_ullr", *corners)
        for meters in 500, 5000:
            side = 111_195 * step * cos(radians(latitude)) ** 0.5
            cases[f"latitude {latitude}, {meters:,} m"] = placed, meters, soils, side
    jobs = ["", "-c", "-c angles=0,90", "method=shannon"]

    def rows() -> Iterator[list[object]]:
        for name, (source, meters, plane, side) in cases.items():
            pairs = (
                _seconds(source, [f"radius={meters}", "units=meters", *job.split()])
                / _seconds(plane, [f"radius={round(meters / side)}", *job.split()])
                for job in jobs
            )
            yield [name, *(against(ratio, 2) for ratio in pairs)]

    return table(["window", "richness, square", "richness, disk", "richness, wedge", "shannon, square"], rows())


def projections() -> str:
    soils, side = rasters.synthetic()["soils-100"], 5500 * 463
    corners = {
        "Mercator": ("EPSG:3857", 12e6, 7e6),
        "plate carrée": ("EPSG:4087", 12e6, 6.6e6),
        "EASE-Grid": ("EPSG:6933", 11e6, 6.2e6),
        "sinusoidal": ("+proj=sinu +R=6371007.181", 6.6e6, 6.6e6),
        "Mollweide": ("+proj=moll +datum=WGS84", 7e6, 6.9e6),
    }
    radii = ["2km", "10km", "50km"]

    def times(crs: str, left: float, top: float, side: float) -> list[float]:
        placed = translate(soils, WORK / "placed.tif", "-a_srs", crs, "-a_ullr", left, top, left + side, top - side)
        return [_seconds(placed, ["-c", f"radius={radius}"]) for radius in radii]

    def rows() -> Iterator[list[object]]:
        in_degrees = times("EPSG:4326", 110, 60, 5500 / 240)
        for name, corner in corners.items():
            pairs = zip(times(*corner, side), in_degrees, strict=True)
            yield [name, *(against(projected / base, 2) for projected, base in pairs)]

    return table(["projection", *radii], rows())


def together() -> str:
    source, methods = rasters.synthetic()["soils-100"], ["shannon", "simpson", "dominance"]
    outputs = ",".join(str(WORK / f"{method}.tif") for method in methods)
    words = [word for word in command(source, "-c", "radius=500") if word != f"output={RESULT}"]
    one = seconds(call, *words, f"output={RESULT}", "method=shannon")
    three = seconds(call, *words, f"output={outputs}", f"method={','.join(methods)}")
    return (
        f"In a disk of radius 500 on soils-100, `method={','.join(methods)}` takes {three / one:.2f} times as long as\n"
        "`method=shannon`, with the writing of two more files.\n"
    )


def rough() -> str:
    cells = np.random.default_rng(0).permutation(2000 * 2000).astype(np.uint32).reshape(2000, 2000)
    cases: list[tuple[str, Path, list[str]]] = [
        ("peak-3259, disk", rasters.synthetic()["peak-3259"], ["-c"]),
        ("2,000 x 2,000 distinct cells, square", rasters.save(WORK / "case.tif", cells), []),
    ]

    def rows() -> Iterator[list[object]]:
        for name, source, flags in cases:
            own, doubled = (_seconds(source, [f"radius={radius}", *flags, "method=shannon"]) for radius in (50, 100))
            yield [name, f"{own:.1f} s", f"{doubled / own:.2f}"]

    return table(["raster", "time", "r = 100 over r = 50"], rows())
