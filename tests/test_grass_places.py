"""Sites, study areas, coarse grids, merged classes and ranges in a real GRASS project."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLE, features, read, result, run, same, write_layer
from shapes import box
from test_grass import SMALL, assert_same_maps, export

AREAS = [box(3.9e6, 2.6e6, 4.2e6, 2.9e6), box(4.1e6, 2.7e6, 4.6e6, 3.1e6)]


@pytest.fixture
def areas(grass):
    write_layer("areas.gpkg", [(wkt, {"species": name}) for wkt, name in zip(AREAS, "ab", strict=True)], 3035)
    grass("v.in.ogr -o --q areas.gpkg output=areas")
    yield
    grass("g.remove -f type=vector pattern='areas*'")


def test_overlapping_areas_get_the_columns_that_the_files_give(grass, areas):
    words = "method=richness,proportion of=each coverage=fractions"
    table = grass(f"v.rast.richness cover windows=areas output=areas_rich {words} --q; v.db.select areas_rich")
    run(SAMPLE, "windows=areas.gpkg", "output=out.gpkg", *words.split(), module="v.rast.richness")
    heading, *rows = [line.split("|") for line in table.splitlines() if "|" in line]
    expected = features("out.gpkg")
    assert heading[1:] == list(expected[0])
    np.testing.assert_allclose(np.array(rows)[:, 2:].astype(float), [list(row.values())[1:] for row in expected], 1e-6)


def test_areas_are_ranges_and_study_areas(grass, areas):
    script = "v.richness areas output=species; r.richness cover output=part size=9 clip=areas resolution=20000"
    grass(script + export("species", "part"))
    same(read("species.tif"), result("areas.gpkg", f"reference={SAMPLE}", module="v.richness"))
    result(SAMPLE, "size=9", "clip=areas.gpkg", "resolution=20000")
    assert_same_maps("part", "result")
    assert np.nanmax(read("species.tif")) == 2


def test_rules_mean_what_they_mean_to_r_reclass(grass):
    Path("rules.txt").write_text("1 thru 9 = 1 woody\n3 12 14 = 2 other\n10 = NULL\n* = *\nend\n")
    script = "r.reclass cover output=theirs rules=rules.txt"
    script += "; r.richness cover output=ours reclass=rules.txt method=mode size=1"
    assert "2\tother" in grass(f"{script}; r.category ours" + export("theirs", "ours"))
    assert_same_maps("ours", "theirs")


def test_a_coarse_grid_equals_r_resamp_stats_and_each_class_is_a_map(grass):
    script = """
    r.richness cover output=mode,share method=mode,proportion of=each resolution=25000
    g.region raster=mode; r.resamp.stats --q cover output=theirs method=mode; r.info -e share_12"""
    assert "proportion_12" in grass(script + export("mode", "theirs", "share_12"))
    assert_same_maps("mode", "theirs")
    same(read("share_12.tif"), result(SAMPLE, "method=proportion", "of=12", "resolution=25000"))


def test_cells_outside_the_mask_are_null(grass):
    script = f"""{SMALL}; r.mapcalc 'MASK = if(row() > 50, 1, 0)'
    r.richness cover output=plain size=9 nulls=ignore; r.richness -m cover output=masked size=9 nulls=ignore
    r.richness cover output=usual size=9"""
    grass(script + export("plain", "masked", "usual"))
    assert np.isnan(read("usual.tif")[:50]).all()
    same(read("masked.tif")[50:], read("plain.tif")[50:])
    assert np.isnan(read("masked.tif")[:50]).all() and not np.isnan(read("plain.tif")).any()


def test_presence_maps_give_one_map(grass):
    script = f"""{SMALL}; for k in 5 10 12; do r.mapcalc "s$k = cover >= $k"; done
    r3.richness -p s5,s10,s12 output=ours window=1,1,1; r.series s5,s10,s12 output=theirs method=sum"""
    grass(script + export("ours", "theirs"))
    assert_same_maps("ours", "theirs")


@pytest.mark.parametrize("weights", ["gaussian weighting_factor=2.5", "exponential weighting_factor=-0.4"])
def test_weights_are_those_of_r_neighbors(grass, weights):
    window = f"size=13 weighting_function={weights}"
    script = f"""{SMALL}; r.mapcalc 'field = 100.0 * (cover == 12)'
    r.neighbors field output=their_share {window}; r.neighbors cover output=their_mode method=mode {window}
    r.richness cover output=share,mode method=proportion,mode of=12 nulls=ignore {window}"""
    grass(script + export("their_share", "their_mode", "share", "mode"))
    np.testing.assert_allclose(read("share.tif"), read("their_share.tif"), atol=1e-4)
    # Where two categories tie, r.neighbors's rounding decides.
    assert np.mean(np.nan_to_num(read("mode.tif")) != np.nan_to_num(read("their_mode.tif"))) < 1e-4


def test_records_in_degrees_get_hexagons_as_a_map_and_an_equal_area_raster_as_a_file(grass):
    Path("in.csv").write_text("species,lon,lat\na,10,45\nb,10.01,45\nb,14,47\n")
    said = grass(
        "v.richness in.csv output=cells resolution=50km grid=hexagons grid_crs=EPSG:6933 method=richness,endemism\n"
        "v.db.select -c cells columns=richness,endemism\n"
        "v.to.db -p cells option=area units=kilometers --q; g.remove -f --q type=vector name=cells\n"
        "v.richness in.csv output=grid.tif resolution=50km -n\n"
        "v.richness in.csv output=grid resolution=50km\n"
        "v.richness in.csv output=grid resolution=50km grid_crs=EPSG:6933 || true"
    )
    assert "1|0.5\n2|1.5\n" in said and "must be in the project's CRS" in said.replace("\n", " ")
    assert [float(area) for area in re.findall(r"(?m)^\d\|(\d{4}.*)", said)] == pytest.approx([2500] * 2, rel=1e-3)
    assert "The grid is in the project's CRS" in said and np.nansum(read("grid.tif")) == 3


def test_a_table_of_hundreds_of_columns_is_filled(grass, areas):
    script = "r.mapcalc --q 'many = (row() * 7 + col()) % 400'; v.rast.richness many windows=areas output=areas_wide"
    table = grass(f"{script} method=proportion of=each --q; v.db.select areas_wide")
    heading, *rows = [line.split("|") for line in table.splitlines() if "|" in line]
    shares = [at for at, name in enumerate(heading) if name.startswith("proportion_")]
    assert len(shares) == 400 and np.array(rows)[:, shares].astype(float).sum(1) == pytest.approx([100, 100])


def test_names_that_are_not_ascii_become_readable_ones(grass, areas):
    write_layer("plants.gpkg", [("POINT (4000000 2700000)", {"species": name}) for name in ("Isoëtes", "Волк")], 3035)
    words = "v.richness plants.gpkg method=proportion of=each"
    printed = grass(f"{words} windows=areas output=areas_named; v.db.select areas_named; {words} output=plant")
    assert "proportion_Isoetes|proportion_Volk" in printed and "proportion_Volk is proportion_Волк" in printed
    assert grass("g.list raster pattern='plant_*'").split() == ["plant_Isoetes", "plant_Volk"]


def test_a_file_in_another_crs_does_not_become_a_map(grass, cells):
    printed = grass("r.richness in.tif output=elsewhere || true; g.list raster pattern=elsewhere")
    assert "ERROR" in printed and "r.import" in printed and "elsewhere" not in printed.splitlines()


def test_a_site_outside_the_region_is_said_to_be_so(grass):
    site = "echo '4500000|2300000' | v.in.ascii --q input=- output=far"
    assert "region" in grass(f"{SMALL}; {site}; v.rast.richness cover windows=far radius=9000 output=far_rich || true")
