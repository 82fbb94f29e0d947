"""Run benchmarks, and put their tables in their pages in docs/: run.py [PAGE or BENCHMARK ...].

Those listed under `targets` have no page. They print each figure beside its target, and in bold if it misses that.
"""

import sys
from collections.abc import Callable

import cliffs
import cluster
import cover
import encoder
import experiments
import papers
import patches
import pattern
import peers
import places
import records
import species
import speed
import structures
import values
from common import ROOT, WORK

PAGES: dict[str, list[Callable[[], str]]] = {
    "performance": [
        *(cover.cover, peers.peers, patches.patches, cover.change, values.statistics, places.places, species.species),
        *(peers.grass, speed.scale, peers.arrays, cluster.dask),
    ],
    "targets": [cliffs.cliffs, cliffs.avx2, cliffs.unseen, pattern.pattern],
    "experiments": [
        *(speed.threads, cliffs.together, cliffs.globe, cliffs.projections, cliffs.rough, speed.copy, peers.measures),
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
            if page == "targets":
                continue
            before, start, rest = path.read_text().partition(f"<!-- {name} -->\n")
            path.write_text(f"{before}{start}{made}{rest[rest.index('<!-- end -->') :]}")


if __name__ == "__main__":
    main(sys.argv[1:])
