"""Run benchmarks, and put their tables in their pages in docs/: run.py [PAGE or BENCHMARK ...]."""

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path

import cliffs
import cluster
import encoder
import experiments
import papers
import patches
import pattern
import peers
import places
import records
import speed
import structures
from common import HAS_AVX512, ROOT, WORK, call


def machine() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[:1] or ["unknown"]
    vectors = "with" if HAS_AVX512 else "without"
    gdal = call("gdalinfo", "--version").split(",")[0]
    return f"Measured on {os.cpu_count()} cores ({processor[0]}, {vectors} AVX-512), with {gdal}.\n"


PAGES: dict[str, list[Callable[[], str]]] = {
    "performance": [
        *(machine, cliffs.cliffs, pattern.pattern, patches.patches, places.places, peers.peers, peers.grass),
        *(speed.threads, speed.scale, peers.arrays, cluster.dask),
    ],
    "experiments": [
        *(cliffs.together, cliffs.avx2, cliffs.unseen, cliffs.globe, cliffs.rough, speed.copy, peers.measures),
        *(encoder.deflate, experiments.plots, records.index, records.qgis, structures.structures, structures.shannon),
        *(papers.growth, papers.tradeoff, papers.live),
    ],
}


def main(names: list[str]) -> None:
    known = [(page, benchmark.__name__, benchmark) for page, benchmarks in PAGES.items() for benchmark in benchmarks]
    choices = [*PAGES, *(name for _, name, _ in known)]
    if set(names) - set(choices):
        sys.exit(f"The pages and benchmarks are: {' '.join(choices)}")
    WORK.mkdir(parents=True, exist_ok=True)
    for page, name, benchmark in known:
        if {page, name} & set(names or ["performance"]):
            print(f"\n{name}", flush=True)
            made, path = benchmark(), ROOT / f"docs/{page}.md"
            before, start, rest = path.read_text().partition(f"<!-- {name} -->\n")
            path.write_text(f"{before}{start}{made}{rest[rest.index('<!-- end -->') :]}")


if __name__ == "__main__":
    main(sys.argv[1:])
