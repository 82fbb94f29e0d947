"""extent=, clip= and resolution=: results on a part of the raster, or on a coarser grid."""

import os

import numpy as np
import pytest
from helpers import UTM, patches, read, refused, result, richness, run, same, write, write_layer
from osgeo import gdal
from server import serving
from shapes import box, inside, moved, place, shannon, stars


def transform():
    return gdal.Open("result.tif").GetGeoTransform()


def area(polygons, crs=32610):
    return f"clip={write_layer('area.gpkg', [(wkt, {'id': 1}) for wkt in polygons], crs)}"


@pytest.mark.parametrize("words", [["radius=4", "-c"], ["method=mode", "size=5", "bins=3", "nulls=propagate"]])
def test_an_extent_is_a_crop_of_the_whole_result(cells, words):
    whole = result("in.tif", *words)
    same(result("in.tif", *words, "extent={},{},{},{}".format(*place(10.6, 99), *place(30.5, 4.2))), whole[4:, 11:31])
    assert transform() == (500330, 30, 0, 5399880, 0, -30)


def test_an_extent_of_a_stack_and_in_western_longitudes():
    write("in.tif", np.stack([patches(), patches(seed=1)]), transform=(0, 7.2, 0, 90, 0, -4.5), crs="EPSG:4326")
    whole = result("in.tif", "-w", module="r3.richness")
    same(result("in.tif", "-w", "extent=-36,0,0,90", module="r3.richness"), whole[:, :20, 45:])


@pytest.mark.parametrize("crs", [32610, 4326])
def test_a_clip_covers_the_box_and_is_null_outside_the_polygons(crs):
    write("in.tif", cells := patches(60, 300))
    polygons = stars(3, 5, 300, 60)
    held = np.any([inside(wkt, cells.shape) for wkt in polygons], axis=0)
    got = result("in.tif", "size=7", area([moved(wkt, 32610, crs) for wkt in polygons], crs))
    left, top = round((transform()[0] - UTM[0]) / 30), round((UTM[3] - transform()[3]) / 30)
    same(got, np.where(held, richness(cells, radius=3), np.nan)[top:, left:][: got.shape[0], : got.shape[1]])
    assert np.isfinite(got).sum() == held.sum() and got.size < cells.size
    assert gdal.Open("result.tif").ReadAsArray().max() == 255
    dataset = gdal.Open("result.tif")
    assert dataset.GetRasterBand(1).GetStatistics(0, 0)[:3] == pytest.approx(
        [f(got) for f in (np.nanmin, np.nanmax, np.nanmean)]
    )


@pytest.mark.parametrize("module", ["r.richness", "v.rast.richness"])
def test_of_a_remote_raster_only_the_needed_tiles_are_fetched(module):
    cells = np.random.default_rng(0).integers(1, 9, (6000, 6000), dtype="u1")
    size = os.path.getsize(write("big.tif", cells, options=["TILED=YES"]))
    clip = area([box(*place(3000, 3100), *place(3100, 3000))])
    words = [clip, "out=out.tif"] if module == "r.richness" else ["windows=area.gpkg", "out=out.gpkg"]
    with serving(".") as server:
        run(server.url("big.tif"), *words, module=module)
        assert 0 < server.sent < size / 8


@pytest.mark.parametrize(("resolution", "options"), [(90, []), (100, ["TILED=YES"]), (20000, ["TILED=YES"])])
def test_a_coarse_cell_measures_the_cells_whose_centres_are_in_it(resolution, options):
    cells = patches(560, 1030, 9)
    cells[:40, :50] = 0
    write("in.tif", cells, nodata=0, options=options)
    rows, columns = (((np.arange(size) + 0.5) * 30 // resolution).astype(int) for size in cells.shape)
    counts = np.zeros((-(-560 * 30 // resolution), -(-1030 * 30 // resolution), 10))
    np.add.at(counts, (rows[:, None], columns, cells), 1)
    own, words = counts[..., 1:], ["in.tif", f"resolution={resolution}"]
    same(result(*words, "nulls=ignore"), (own > 0).sum(-1))
    assert transform() == (500000, resolution, 0, 5400000, 0, -resolution)
    same(result(*words, "method=count"), np.where(own.any(-1), own.sum(-1), np.nan))
    same(result(*words, "method=mode"), np.where(own.any(-1), own.argmax(-1) + 1, np.nan))
    np.testing.assert_allclose(result(*words, "method=shannon")[-1], [shannon(cell) for cell in own[-1]], atol=1e-6)
    with np.errstate(invalid="ignore"):
        shares = np.moveaxis(100 * own / own.sum(-1, keepdims=True), -1, 0)
    np.testing.assert_allclose(result(*words, "method=proportion", "of=each", "memory=1"), shares, rtol=1e-6)


def test_with_a_window_a_coarse_cell_gets_that_of_the_cell_under_its_centre():
    write("in.tif", patches(700, 610, 30))
    whole = result("in.tif", "radius=6", "-c", "method=shannon")
    rows, columns = (
        np.minimum((np.arange(count) * 70 + 35) // 30, size - 1) for count, size in [(300, 700), (262, 610)]
    )
    same(result("in.tif", "radius=6", "-c", "method=shannon", "resolution=70"), whole[rows][:, columns])


def test_a_coarse_grid_begins_at_the_corner_of_a_study_area(cells):
    triangle = "POLYGON (({} {}, {} {}, {} {}, {} {}))".format(
        *place(10, 5), *place(31, 5), *place(10, 26), *place(10, 5)
    )
    run("in.tif", "out=result.tif", "resolution=300", "method=count", area([triangle]))
    same(read("result.tif"), [[100, 100, np.nan], [100, np.nan, np.nan], [np.nan] * 3])
    assert transform()[::3] == place(10, 5)


def test_a_selection_says_that_it_is_no_study_area(cells):
    assert "NoData outside a study area, use clip=" in run("in.tif", "out=out.tif", "selection=in.tif")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            ["extent=-123,48,-122,49"],
            "contains no cell centre of the raster. The raster's west, south, east and north are 500000,",
        ),
        (["extent=5400000,5399000,501000,500000"], "must be west, south, east and north"),
        (["extent=1,2,3"], "must be west, south, east and north"),
        (["resolution=0.01"], "finer than the input's cells of 30 x 30"),
        (["resolution=90", "selection=in.tif"], "selection= and -m need a moving"),
        (["clip=far.gpkg"], "far.gpkg covers no cell centre of in.tif"),
        (["clip=sites.gpkg"], "needs polygons"),
        (["clip=missing.gpkg"], "missing.gpkg"),
        (["-m"], "For a file, use clip="),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(cells, words, cause):
    write_layer("far.gpkg", [(box(0, 0, 9, 9), {"id": 1})], 32610)
    write_layer("sites.gpkg", [("POINT (500100 5399900)", {"id": 1})], 32610)
    assert cause in refused("in.tif", "out=out.tif", *words)


def test_a_resolution_in_metres_is_refused_on_a_raster_in_degrees():
    write("in.tif", patches(), transform=(0, 0.01, 0, 50, 0, -0.01), crs="EPSG:4326")
    assert "is in degrees" in refused("in.tif", "out=out.tif", "resolution=1000")


@pytest.mark.parametrize("words", [["method=shannon", "-c"], ["method=contagion"], ["nulls=propagate", "hole=2"]])
def test_a_very_coarse_grid_has_the_windows_of_the_full_map(words):
    write("in.tif", patches(600, 900), nodata=7 if "hole=2" not in words else 99)
    same(
        result("in.tif", "radius=9", "resolution=9000", *words),
        result("in.tif", "radius=9", *words)[150::300, 150::300],
    )


def test_the_memory_that_a_refusal_names_is_enough_for_a_coarse_grid():
    words = [
        "in.tif",
        "output=out.tif",
        "method=aggregation,hill,count,edge_density,dominance,mode,rao,contag,mesh",
        "alpha=3",
    ]
    words += ["nulls=propagate", "resolution=75", "radius=75,3600", "units=map", "-c", "nprocs=1"]
    write("in.tif", patches(400, 500))
    run(*words, "memory=" + refused(*words, "memory=1").split("Use memory=")[1].split()[0])
