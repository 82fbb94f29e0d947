"""A run keeps within memory=, or is refused at once with an amount that is enough. So is a table that is too long."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, layer, patches, refused, run, write
from shapes import box

ZONAL = {"module": "v.rast.richness"}
ALLOWANCE = 150


def peak_megabytes(module, *words):
    done = subprocess.run(["/usr/bin/time", "-f", "%M", PROGRAM, module, *words], stderr=-1, text=True)
    return int(done.stderr.split()[-1]) / 1024, done.stderr


@pytest.mark.parametrize(
    ("module", "words", "classes"),
    [
        ("r.richness", "method=median resolution=90000 output=out.tif", 0),
        ("r.richness", "method=richness resolution=45000 output=out.tif", 0),
        ("v.rast.richness", "method=median windows=windows.gpkg output=out.csv", 0),
        ("v.rast.richness", "method=mean_isolation windows=windows.gpkg output=out.csv", 3),
    ],
)
def test_a_zone_of_many_values_is_refused_with_an_amount_that_is_enough(module, words, classes):
    random = np.random.default_rng(0)
    side = 2000 if classes else 3000
    cells = random.integers(0, classes, (side, side), "u1") if classes else random.random((side, side), "f4")
    write("in.tif", cells, options=["TILED=YES"])
    layer([box(500000, 5310000, 590000, 5400000)])
    peak, said = peak_megabytes(module, "in.tif", *words.split(), "memory=30")
    needed = int(re.search(r"ERROR: .* Use memory=(\d+) or more", said)[1])
    assert peak < 30 + ALLOWANCE
    peak, said = peak_megabytes(module, "in.tif", *words.split(), f"memory={needed}")
    assert "ERROR" not in said and needed / 3 < peak < needed + ALLOWANCE


def sites(count):
    places = np.random.default_rng(0).uniform([500000, 5398800], [501500, 5400000], (count, 2))
    Path("sites.csv").write_text(
        "name,x,y\n" + "".join(f"site {at},{x:.1f},{y:.1f}\n" for at, (x, y) in enumerate(places))
    )
    return ["windows=sites.csv", "windows_crs=EPSG:32610", "radius=30"]


def test_a_million_sites_keep_within_the_memory(cells):
    peak, said = peak_megabytes(
        ZONAL["module"], "in.tif", *sites(1_000_000), "method=shannon", "out=o.csv", "memory=30"
    )
    assert "1000000 features" in said and peak < 30 + ALLOWANCE


def test_a_long_table_that_no_sheet_can_hold_is_refused_before_it_is_written():
    write("in.tif", np.arange(2000, dtype="u2").reshape(40, 50))
    words = ["in.tif", *sites(3000), "method=proportion", "of=each"]
    assert "a sheet has room for only" in refused(*words, "long=long.xlsx", **ZONAL)


def test_more_sites_than_a_sheet_has_rows_are_refused_before_they_are_measured():
    write("in.tif", patches())
    said = refused("in.tif", *sites(1 << 20), "output=out.xlsx", **ZONAL)
    assert "at least 1048576 rows" in said


def test_a_row_of_too_many_values_names_the_limit():
    Path("wide.csv").write_text("lon,lat" + "".join(f",s{at}" for at in range(100_001)) + "\n1,2" + ",1" * 100_001)
    assert "100000" in refused("wide.csv", "first_species=3", "resolution=1", "out=out.tif", module="v.richness")


def test_a_window_that_covers_the_raster_only_from_its_middle_says_no_more(cells):
    said = run("in.tif", "output=out.tif", "method=count", "-c", "radius=33")
    assert "from its middle" in said and "same value" not in said
