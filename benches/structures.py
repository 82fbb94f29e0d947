"""The papers' structures for points against a plain k-d tree, and what v.richness gains."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from common import ROOT, WORK, against, call, median_seconds, ours, table

CLOUDS = ["uniform", "clustered", "ranges"]
# By the start of a case's name.
TARGETS = {
    "points": 50,
    "boxes": 20,
    "bands": 10,
    "orthants": 4,
    "three": 4,
    "n cubes": 10,
    "n squares": 5,
    "small": 0.9,
}
Times = dict[str, dict[str, dict[str, tuple[float, float, str]]]]


def _times() -> Times:
    """By case, way and cloud: the seconds before queries run at full speed, a query's µs, and a checksum."""
    times: Times = defaultdict(lambda: defaultdict(dict))
    for line in call("cargo", "bench", "-q", "--no-default-features", "--bench", "structures", cwd=ROOT).splitlines():
        case, cloud, way, before, each, checksum = line.split("\t")
        times[case][way][cloud] = float(before), float(each), checksum
        assert checksum == times[case]["tree"][cloud][2], f"{line} differs from the tree's answer"
    return times


def structures() -> str:
    times, rows = _times(), []
    for case, ways in times.items():
        target = next((figure for start, figure in TARGETS.items() if case.startswith(start)), 5)
        for way in [way for way in ways if way != "tree"]:
            gains = (ways["tree"][cloud][1] / ways[way][cloud][1] for cloud in CLOUDS)
            before = max(own[0] for own in ways[way].values())
            name = case if way == "auto" else f"the same, `{way}` forced"
            built = "included" if case.startswith("n ") else f"{before:.1f} s"
            rows.append([name, target, *(against(gain, target, at_least=True) for gain in gains), built])
    return table(["query", "target", *CLOUDS, "building"], rows)


def shannon() -> str:
    random, count, path = np.random.default_rng(1), 1_000_000, WORK / "globe.csv"
    species = (10_001 ** random.random(count)).astype(int)
    anywhere = random.uniform([-180, -60], [180, 75], (count, 2))
    clouds = {
        "uniform": anywhere,
        "clustered": anywhere[random.integers(2000, size=count)] + random.normal(0, 1, (count, 2)),
    }
    rows = []
    for name, points in clouds.items():
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
        np.savetxt(path, np.column_stack([points, species]), "%.7g", ",", header="lon,lat,species", comments="")
        window = ["resolution=0.1", "radius=500000", "units=meters", "-c"]
        plain, full = (
            median_seconds(ours, path, *window, f"method={own}", module="v.richness") for own in ["pr", "shdi"]
        )
        rows.append([name, f"{plain:.1f} s", f"{full:.1f} s", against(full / plain, 5)])
    return table(["points", "richness", "Shannon", "ratio (target 5)"], rows)
