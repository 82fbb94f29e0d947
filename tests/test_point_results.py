"""What v.richness writes: plain cells, and layers in each format."""

import math
import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import contents, features, read, refused, result, run, same, write, write_layer
from osgeo import gdal


def table(points):
    Path("in.csv").write_text("species,lon,lat\n" + "".join(f"s{n},{x},{y}\n" for n, (x, y) in enumerate(points)))
    return "in.csv"


def counts(points, *words):
    return result(table(points), "method=count", *words, module="v.richness")


def test_each_record_is_in_one_plain_cell_which_has_its_west_and_north_edges():
    tenths = np.random.default_rng(0).integers(-30, 30, (2000, 2))
    tenths[~tenths.any(1)] = 1
    expected = np.zeros((60, 60))
    np.add.at(expected, (29 - tenths[:, 1], tenths[:, 0] + 30), 1)
    same(counts(tenths / 10, "resolution=0.1", "-z"), expected)
    assert gdal.Open("result.tif").GetGeoTransform() == pytest.approx((-3, 0.1, 0, 2.9, 0, -0.1))
    write("grid.tif", np.zeros((30, 30), "u1"), transform=(-3, 0.1, 0, 2.9, 0, -0.1), crs="EPSG:4326")
    said = run("in.csv", "reference=grid.tif", "method=count", "-z", "out=out.tif", module="v.richness")
    same(read("out.tif"), expected[:30, :30])
    assert f"{2000 - expected[:30, :30].sum():.0f} records outside" in said


def test_the_poles_and_the_antimeridian_are_in_a_grid_of_the_globe():
    got = counts([(-180, 90), (180, -90), *((x, 1) for x in range(-150, 180, 30))], "resolution=30", "-z")
    assert got.shape == (6, 12) and (got[0, 0], got[5, 0], got.sum()) == (1, 1, 13)


@pytest.mark.parametrize("words", ["", "radius=0.1"])
@pytest.mark.parametrize("points", [[(178.55, -17), (-179.55, -17.5)], [(358.55, 0), (0.45, 1)]])
def test_a_grid_round_points_on_both_sides_of_a_seam_does_not_span_the_globe(points, words):
    got = counts(points, "resolution=0.1", *words.split())
    assert got.shape[1] == 20 and got[:, 0].any() and got[:, -1].any()


def test_a_raster_from_points_has_a_limit_and_a_tiny_radius_brings_a_warning():
    source = table([(1, 0), (50, 50)])
    assert "the limit is 1e11" in refused(source, "resolution=1e-4", "out=out.tif", module="v.richness")
    assert "leave out radius=" in run(source, "resolution=1", "radius=0", "out=out.tif", module="v.richness")


def test_a_star_of_many_vertices_holds_the_right_points():
    angles = np.arange(20_000) * 2 * math.pi / 20_000
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * np.where(np.arange(20_000) % 2, 9, 1)[:, None]
    write_layer("star.gpkg", [(f"POLYGON (({','.join(f'{x} {y}' for x, y in [*ring, ring[0]])}))", {"id": 1})])
    # The spikes' axes are inside, and the notches' outside.
    points = np.concatenate([ring[1::2] / 2, ring[1::2], ring[::2] * 4])
    run(table(points), "windows=star.gpkg", "output=out.gpkg", module="v.richness")
    assert features("out.gpkg")[0]["richness"] == 20_000


@pytest.fixture
def words():
    write_layer("area.gpkg", [("POLYGON ((0 0, 3 0, 0 3, 0 0))", {"=1+1": "a"})])
    return [table([(1, 1), (1, 0)]), "windows=area.gpkg"]


@pytest.mark.parametrize("name", ["-rich.gpkg", "(new).gpkg", "gpkg_1.gpkg", "rich[2019].xlsx", f"{'long' * 9}.xlsx"])
def test_any_file_name_gives_a_legal_layer_or_sheet(words, name):
    run(*words, f"output={name}", module="v.richness")
    assert features(name)[0]["richness"] == 2
    assert name.endswith("gpkg") or len(openpyxl.load_workbook(name).active.title) <= 31


def test_a_heading_is_no_formula(words):
    run(*words, "output=out.csv", module="v.richness")
    assert Path("out.csv").read_text().startswith("WKT,'=1+1,richness\n")


def test_the_report_and_the_matches_may_be_workbooks(words):
    run(*words, "output=out.gpkg", "report=report.xlsx", "matches=matches.xlsx", module="v.richness")
    report, matches = (list(openpyxl.load_workbook(name).active.values) for name in ["report.xlsx", "matches.xlsx"])
    assert report == [("window", "category", "count", "weight"), (1, "s0", 1, 1), (1, "s1", 1, 1)]
    assert matches == [("window", "category", "weight", "record"), (1, "s0", 1, 1), (1, "s1", 1, 2)]


def test_the_same_command_gives_the_same_bytes(words):
    made = []
    for pause in 2.1, 0:
        for extension in "gpkg", "xlsx", "ods", "shp", "fgb", "geojson":
            run(*words, f"output=out.{extension}", "--o", module="v.richness")
        made.append(contents())
        time.sleep(pause)
    assert made[0] == made[1]
