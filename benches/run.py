"""Run benchmarks, and put their tables in docs/performance.md: run.py [NAME ...]."""

import os
import re
import sys
from pathlib import Path

import cliffs
import cluster
import encoder
import experiments
import papers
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


BENCHMARKS = [
    *(machine, cliffs.cliffs, cliffs.avx2, cliffs.unseen, cliffs.together, cliffs.globe, cliffs.rough),
    *(speed.copy, speed.threads, speed.scale, experiments.plots),
    *(pattern.pattern, places.places, peers.peers, peers.grass, peers.measures, records.index, records.qgis, peers.arrays, cluster.dask),
    *(encoder.deflate, structures.structures, structures.shannon, papers.growth, papers.tradeoff, papers.live),
]


def main(names: list[str]) -> None:
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if set(names) - set(known):
        sys.exit(f"The benchmarks are: {' '.join(known)}")
    WORK.mkdir(parents=True, exist_ok=True)
    page = ROOT / "docs/performance.md"
    for name in names or known:
        print(f"\n{name}", flush=True)
        made = known[name]()
        before, start, rest = page.read_text().partition(f"<!-- {name} -->\n")
        page.write_text(f"{before}{start}{made}{rest[rest.index('<!-- end -->') :]}")


if __name__ == "__main__":
    main(sys.argv[1:])
