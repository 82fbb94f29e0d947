"""Lengths with units."""

from pathlib import Path

import pytest
from helpers import features, patches, read, refused, result, run, same, write

DEGREES = {"transform": (10, 0.01, 0, 50, 0, -0.01), "crs": "EPSG:4326"}
FEET = {"transform": (1e6, 100, 0, 2e5, 0, -100), "crs": "EPSG:2263"}
GAUSSIAN = "method=shannon weighting_function=gaussian"


@pytest.mark.parametrize(
    ("place", "with_units", "bare"),
    [
        ({}, "radius=0.15km units=cells -c", "radius=5 -c"),
        ({}, "radius=1000FT hole=60m", "radius=10 hole=2"),
        ({}, "size=9 hole=60m", "size=9 hole=2"),
        ({}, "radius=4 method=core edge_depth=60m units=cells", "radius=4 method=core edge_depth=2"),
        ({}, "resolution=0.3km", "resolution=300"),
        ({}, f"radius=6 {GAUSSIAN} weighting_factor=60m units=cells", f"radius=6 {GAUSSIAN} weighting_factor=2"),
        (FEET, "radius=0.1mi units=map", "radius=5"),
        (FEET, "resolution=152.4003048006096m", "resolution=500"),
        (DEGREES, "radius=4km hole=1500m method=shannon", "radius=4000 hole=1500 units=meters method=shannon"),
    ],
)
def test_a_length_with_a_unit_is_on_the_ground(place, with_units, bare):
    write("in.tif", patches(), **place)
    assert "WARNING" not in run("in.tif", "out=out.tif", *with_units.split())
    same(read("out.tif"), result("in.tif", *bare.split()))


def test_names_have_metres_and_a_bare_number_beside_a_unit_is_in_the_given_units(cells):
    run("in.tif", "out=out.tif", "radius=0.11 km,2", "units=cells")
    same(read("out_richness_110.tif"), result("in.tif", "radius=3"))
    same(read("out_richness_2.tif"), result("in.tif", "radius=2"))


@pytest.mark.parametrize(
    ("place", "words", "cause"),
    [
        ({}, "radius=5parsecs", "500m or 1km"),
        ({}, "radius=-5m", "above 0"),
        ({}, "radius=90m method=shannon weighting_function=exponential weighting_factor=-1m", "need a negative number"),
        ({"crs": None}, "radius=90m", "needs a CRS"),
        (DEGREES, "radius=4km hole=1 units=cells", "Write a unit after every length"),
        (DEGREES, "resolution=5km", "reference="),
    ],
)
def test_a_length_that_cannot_be_used_is_refused(place, words, cause):
    write("in.tif", patches(), **place)
    assert cause in refused("in.tif", "out=out.tif", *words.split())


def test_records_are_counted_within_lengths_with_units():
    Path("records.csv").write_text("species,lon,lat\na,10,50\nb,10,50.005\nc,10,50.05\n")
    Path("site.csv").write_text("lon,lat\n10,50\n")
    words = ["records.csv", "windows=site.csv", "out=out.gpkg"]
    assert "Give each a unit" in refused(*words, "radius=500m,2", module="v.richness")
    run(*words, "radius=500m,1km,10km", module="v.richness")
    assert [features("out.gpkg")[0][f"richness_{meters}"] for meters in (500, 1000, 10000)] == [1, 2, 3]


@pytest.mark.parametrize(
    "words", ["size=9 hole=60", f"size=9 {GAUSSIAN} weighting_factor=60", "size=9 method=core edge_depth=60"]
)
def test_units_are_those_of_the_other_lengths_beside_a_width_in_cells(cells, words):
    assert "WARNING" not in run("in.tif", "out=out.tif", *words.split(), "units=meters")
    same(read("out.tif"), result("in.tif", *words.replace("60", "2").split()))
