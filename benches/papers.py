"""Each paper's claim: time and bytes against n, beside the tree and a scan."""

from __future__ import annotations

import functools
import json
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from common import ROOT, against, call, table

ROOM = 8 << 30
RECTANGLES = ["kaplan", "gao_he", "gao_he_small", "gao_he_smallest"]
Figures = dict[str, float]


class Family(NamedTuple):
    key: str
    title: str
    # For each way, the paper's exponents of n for a query's time and for the space, without logarithms.
    claims: dict[str, tuple[str, str]]
    baselines: tuple[str, ...] = ("tree", "scan")


POLYLOG = "0", "1"
FAMILIES = [
    Family("rasters", "a raster's cell, window 1/20 across", {"square": POLYLOG, "disk": POLYLOG}, ("scan",)),
    Family("rectangles", "rectangles", dict.fromkeys(RECTANGLES, ("0.5", "1")) | {"kaplan_batch": ("0.41", "")}),
    Family("6d", "boxes in 6D, K = 100", {"buckets": POLYLOG}),
    Family("bands", "bands", {"band": POLYLOG}),
    Family("orthants", "orthants", {"orthants": POLYLOG}),
    Family("three", "three sides", {"orthants": POLYLOG}),
    Family("cubes", "n cubes of one size", {"cubes": POLYLOG}),
    Family("squares", "n squares of any sizes", {"squares": POLYLOG}),
    Family("totals", "totals, K = 100", {"strips": POLYLOG}),
    Family("points", "points of 10 categories, K = n/200", {"concurrent": POLYLOG}),
    Family("empty", "emptiness", dict.fromkeys(["OpenRanges", "GrowingRanges", "Staircase"], POLYLOG)),
    Family("minimum", "range minimum", dict.fromkeys(["RangeMinimum", "FallingMinimum"], POLYLOG), ("scan",)),
]


@functools.cache
def _program() -> str:
    build = ["cargo", "bench", "--locked", "--no-default-features", "--no-run", "--bench", "papers"]
    made = map(json.loads, call(*build, "--message-format=json", cwd=ROOT).splitlines())
    return next(str(own["executable"]) for own in made if own.get("executable"))


def _measure(*words: object) -> Figures:
    return {name: float(number) for name, number in map(str.split, call(_program(), *words).splitlines())}


def _series(family: str, way: str) -> dict[int, Figures]:
    """For n from 2^12 by factors of 4, while the next is expected to fit, and up to 2^26."""
    series, peaks, count = {}, [0.0], 1 << 12
    while count <= 1 << 26 and (len(peaks) < 3 or peaks[-1] * max(4, peaks[-1] / peaks[-2]) <= ROOM):
        series[count] = _measure(family, way, count)
        peaks.append(series[count]["peak"])
        count *= 4
    return {count: figures for count, figures in series.items() if figures["peak"] <= ROOM}


def _exponent(series: dict[int, Figures], name: str) -> str:
    if name not in series[1 << 12]:
        return ""
    slope = np.polyfit(np.log(list(series)), np.log([figures[name] for figures in series.values()]), 1)[0]
    return f"{round(slope, 2) + 0:.2f}"


def _short(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 or number < 1e-3 else f"{number:.2g}"


def _plot(measured: list[dict[str, dict[int, Figures]]], name: str, label: str, file: str) -> str:
    figure, panels = plt.subplots(4, 3, figsize=(11, 12), layout="constrained", sharex=True)
    for family, ways, panel in zip(FAMILIES, measured, panels.flat, strict=True):
        for way, series in ways.items():
            style = {"scan": "k:", "tree": "k--"}.get(way, ".-")
            values = [figures[name] / (count if name == "bytes" else 1) for count, figures in series.items()]
            panel.loglog(list(series), values, style, label=way)
        panel.set_title(family.title, fontsize=10)
        panel.legend(fontsize=8)
    figure.supxlabel("n")
    figure.supylabel(label)
    figure.savefig(ROOT / "docs/images" / file, dpi=80)
    return f"\n![{label} against n, for each kind of query](images/{file})\n"


def growth() -> str:
    measured, rows = [], []
    for family in FAMILIES:
        ways = {way: _series(family.key, way) for way in [*family.claims, *family.baselines]}
        measured.append(ways)
        for way, (time, space) in family.claims.items():
            series, last = ways[way], max(ways[way])
            for count in series.keys() & ways["scan"].keys():
                assert series[count].get("check") == ways["scan"][count].get("check"), f"{way} differs from a scan"
            own, tree = series[last], ways.get("tree", {}).get(last)
            exponents = [f"{_exponent(series, 'each')} ({time})", f"{_exponent(series, 'bytes')} ({space or '-'})"]
            times = [_short(own["each"]), _short(tree["each"]) if tree else "", _short(own["bytes"] / last)]
            update = f"{_short(own['update'])} µs, exponent {_exponent(series, 'update')}" if "update" in own else ""
            rows.append([family.title, f"`{way}`", *exponents, f"2^{last.bit_length() - 1}", *times, update])
            print(rows[-1], flush=True)
    heading = [
        "query",
        "structure",
        "time's exponent",
        "space's",
        "largest n",
        "µs there",
        "the tree's",
        "bytes a point",
    ]
    pictures = _plot(measured, "each", "µs a query", "papers-time.png")
    return (
        table([*heading, "an update"], rows) + pictures + _plot(measured, "bytes", "Bytes a point", "papers-bytes.png")
    )


def tradeoff() -> str:
    def cell(way: str, x: int) -> str:
        figures = _measure("rectangles", way, 1 << 15, x)
        return f"{figures['each']:.0f} µs, {figures['bytes'] / 2**20:,.0f} MB"

    rows = ([x, *(cell(way, x) for way in RECTANGLES)] for x in [32, 128, 512, 2048])
    return table(["X", *(f"`{way}`" for way in RECTANGLES)], rows)


def live() -> str:
    def row(cloud: str, kinds: int) -> list[str]:
        own = _measure("live", cloud, 2_000_000, kinds)
        slowest = [
            max(own[name] for name in own if name.startswith(query)) for query in ["richness", "totals", "points"]
        ]
        updates = against(1 / own["update"], 10_000, at_least=True)
        memory = f"{own['bytes']:.0f}, {own['bytes_left']:.0f}"
        return [f"{cloud}, K = {kinds:,}", updates, *(against(ratio, 4) for ratio in slowest), memory]

    cases = [("uniform", 100), ("clustered", 10_000), ("ranges", 1000), ("uniform", 200_000), ("sorted", 1000)]
    heading = [
        "points",
        "updates for a rebuild (target 10,000)",
        "richness (target 4)",
        "totals",
        "points",
        "bytes a point",
    ]
    changing = table(heading, (row(*case) for case in cases))
    scan, boxes = (_measure("6d", way, 2_000_000)["each"] for way in ["scan", "buckets"])
    ratio = against(scan / boxes, 100, at_least=True)
    return f"{changing}\nIn 6D with K = 100, `buckets` answers a box {ratio} times as fast as a scan (target 100).\n"
