"""The three experiments in section 4 of de Berg, Tsirogiannis and Wilkinson, as plots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import rasters
from common import ROOT, SHAPES, WORK, call, ours, read, seconds

COLOURS = {"soils": "#0072b2", "peak": "#d55e00"}
LINES = {"square": "-o", "disk": "--s"}


def _naive(side: int, radius: int, shape: str) -> float:
    read(rasters.synthetic()["soils-100"])[:side, :side].tofile(WORK / "cells.raw")
    bench = ["cargo", "bench", "-q", "--locked", "--no-default-features", "--bench", "naive", "--"]
    return float(call(*bench, WORK / "cells.raw", side, radius, shape, cwd=ROOT))


def _plot(
    name: str,
    label: str,
    xs: Sequence[float],
    case: Callable[[str, int], tuple[Path, int]],
    naive: dict[float, tuple[int, int]],
) -> str:
    """`case` gives the raster and radius for a kind of map at each of `xs`; `naive`, the side and radius at some x."""
    plt.switch_backend("Agg")
    figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
    for kind, colour in COLOURS.items():
        times: dict[str, list[float]] = {shape: [] for shape in SHAPES}
        for index in range(len(xs)):
            source, radius = case(kind, index)
            for shape, flags in SHAPES.items():
                times[shape].append(min(seconds(ours, source, f"radius={radius}", *flags) for _ in range(2)))
        for shape, line in LINES.items():
            axes.plot(xs, times[shape], line, color=colour, markersize=4, label=f"{kind}, {shape}")
            print(name, kind, shape, [round(time, 2) for time in times[shape]], flush=True)
    for shape, line in LINES.items() if naive else ():
        axes.plot(
            list(naive),
            [_naive(*run, shape) for run in naive.values()],
            line,
            color="grey",
            markersize=4,
            label=f"naive, {shape}",
        )
    axes.set(xlabel=label, ylabel="seconds", **({"yscale": "log"} if naive else {"ylim": 0}))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(ROOT / f"docs/images/time-{name}.png", dpi=100)
    return f"![Seconds against {label}](images/time-{name}.png)\n"


def plots() -> str:
    sides, radii = [500, 1000, 2500, 4000, 5500, 7500, 9500, 11_000], [10, 25, 110, 310, 610, 1010, 1510, 2010, 2610]
    counts, large, usual = [100, 300, 600, 1000, 1500, 2000, 2600, 3259], rasters.synthetic(11_000), rasters.synthetic()
    whole = {"soils": read(usual["soils-7639"]), "peak": read(usual["peak-3259"])}

    def by_size(kind: str, index: int) -> tuple[Path, int]:
        return rasters.save(WORK / "case.tif", read(large[f"{kind}-100"])[: sides[index], : sides[index]]), 50

    def by_categories(kind: str, index: int) -> tuple[Path, int]:
        return rasters.save(WORK / "case.tif", rasters.binned(whole[kind], counts[index])), 50

    return "\n".join(
        [
            _plot(
                "cells",
                "millions of cells (r = 50, K = 100)",
                [s * s / 1e6 for s in sides],
                by_size,
                {s * s / 1e6: (s, 50) for s in sides[:3]},
            ),
            _plot(
                "radius",
                "radius in cells (5,500 x 5,500 cells, K = 100)",
                radii,
                lambda kind, at: (usual[f"{kind}-100"], radii[at]),
                {r: (5500, r) for r in radii[:2]},
            ),
            _plot("categories", "categories (5,500 x 5,500 cells, r = 50)", counts, by_categories, {}),
        ]
    )
