"""Statistics, the region's grid and stacks in a real GRASS project."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLE, read, result, same, write
from test_grass import SMALL, assert_same_maps, export

HEIGHTS = f"{SMALL}; r.mapcalc 'dem = float(cover * 37.3 + sin(row() * 7) * 90 + col())'"
COARSE = "g.region n=3401000 s=2501000 w=3802000 e=4902000 res=100000"


def both(grass, methods, words, theirs=None):
    maps = {who: [f"{who}_{method}" for method in methods] for who in ("ours", "theirs")}
    script = [
        HEIGHTS,
        f"r.richness dem method={','.join(methods)} output={','.join(maps['ours'])} nulls=ignore {words}",
        # r.neighbors 8.2 takes one method at a time with weights.
        *(f"r.neighbors dem method={method} output=theirs_{method} nprocs=1 {theirs or words}" for method in methods),
    ]
    grass("\n".join(script) + export(*maps["ours"], *maps["theirs"]))
    for method in methods:
        np.testing.assert_allclose(read(f"ours_{method}.tif"), read(f"theirs_{method}.tif"), 2e-7, 1e-9, err_msg=method)


@pytest.mark.parametrize("shape", ["", "-c"])
def test_the_statistics_are_those_of_r_neighbors(grass, shape):
    both(grass, ["average", "median", "minimum", "maximum", "range", "stddev", "variance", "sum"], f"size=7 {shape}")


def test_so_are_those_with_weights(grass):
    Path("w.txt").write_text("0.25 1 2\n2 4 0.5\n1 7 3\n")
    methods = ["average", "sum", "stddev", "variance", "median", "quart1", "quart3", "perc90", "maximum"]
    both(grass, methods, "size=3 weighting_function=file weight=w.txt")
    both(grass, ["average", "stddev"], "size=9 weighting_function=gaussian weighting_factor=2")
    both(grass, ["sum"], "size=5 weighting_function=exponential weighting_factor=-0.4")


@pytest.mark.parametrize("words", ["method=shannon", "method=shannon radius=120km -c"])
def test_a_result_can_have_the_region_s_grid_or_a_map_s(grass, words):
    script = f"{COARSE}; r.richness -g cover output=ours {words}; r.mapcalc 'grid = 1'; g.region -d"
    grass(f"{script}; r.richness cover reference=grid output=again {words}" + export("ours", "again"))
    write("ref.tif", np.zeros((9, 11), "u1"), transform=(3_802_000, 1e5, 0, 3_401_000, 0, -1e5), crs="EPSG:3035")
    result(SAMPLE, "reference=ref.tif", *words.split())
    assert_same_maps("ours", "result")
    assert_same_maps("again", "result")


def test_a_coarse_region_is_spoken_of(grass):
    assert "add -g" in grass(f"{COARSE}; r.richness cover output=fine")
    assert "add -g" not in grass(f"{SMALL}; r.richness cover output=fine")
    assert "only one of the map's cells" in grass(f"{COARSE}; r.richness -a cover output=one resolution=100000")
    assert "WARNING" not in grass(f"{COARSE}; r.richness -a cover output=nine")


def test_each_band_of_a_stack_is_a_map(grass):
    script = f"{SMALL}; r.richness -s cover output=all method=richness,shannon radius=1,2; r.richness cover output=one"
    grass(script + export("all_richness_1", "all_shannon_2", "one"))
    same(read("all_richness_1.tif"), read("one.tif"))
