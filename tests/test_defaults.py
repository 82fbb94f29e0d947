"""With no option but the job's own, a raster gives the right result, or an error that names the words that choose."""

from pathlib import Path

import numpy as np
import pytest
from helpers import layer, patches, refused, result, run, same, write, zonal
from osgeo import gdal

ALL = "POLYGON ((500000 5398800, 501500 5398800, 501500 5400000, 500000 5400000, 500000 5398800))"
ONE_CELL = "size=1", "method=average"


def labelled(*names):
    return lambda dataset: dataset.GetRasterBand(1).SetCategoryNames(names)


def stopped(*words, source="in.tif", **options):
    return refused(f"input={source}", "output=new.tif", *words, **options)


def test_the_sea_stays_nodata_and_a_polygon_in_it_gets_no_richness():
    cells = patches()
    cells[:, 25:] = 0
    write("in.tif", cells, nodata=0)
    same(np.isnan(result("in.tif", "size=11")), cells == 0)
    sea = "POLYGON ((500900 5399000, 501200 5399000, 501200 5399900, 500900 5399000))"
    (row,), _ = zonal(layer([sea]), "method=richness,patches,count")
    assert (row["richness"], row["patches"], row["count"]) == (None, None, 0)
    (row,), _ = zonal(layer(["POINT (500800 5399500)"]), "radius=150")
    assert row["richness"] > 0


def test_a_legend_makes_a_class_nodata_or_asks():
    cells = patches() - 1
    write("fill.tif", cells, edit=labelled("No Data", "Forest"))
    same(np.isnan(result("fill.tif")), cells == 0)
    assert not np.isnan(result("fill.tif", "nodata=none")).any()
    write("in.tif", cells, edit=labelled("Background", "Forest"))
    assert "nodata=0" in stopped()
    same(result("in.tif", "nodata=0"), result("fill.tif"))
    same(result("in.tif", "nodata=none"), result("fill.tif", "nodata=none"))
    write("in.tif", cells + 1, edit=labelled("Background", "Forest"))
    assert "WARNING" not in run("input=in.tif", "output=out.tif")


@pytest.mark.parametrize(
    ("marker", "kind"), [(-9999, "i2"), (-32768, "i4"), (-9999, "f4"), (-3.4e38, "f4"), (1e36, "f8")]
)
def test_statistics_ask_about_an_untagged_marker(marker, kind):
    cells = np.full((9, 9), 500, kind)
    cells[4, 4] = marker
    write("in.tif", cells)
    advice = stopped("method=average").split("add ")[1].split(". ")[0]
    assert np.nanmin(result("in.tif", "method=average", advice)) == 500
    assert result("in.tif", *ONE_CELL, "nodata=none")[4, 4] == pytest.approx(marker)


@pytest.mark.parametrize(
    "item", [("valid_range", "0, 100"), ("valid_max", "100"), ("_FillValue", "254"), ("missing_value", "254")]
)
def test_metadata_mark_nodata_also_behind_two_vrts(item):
    cells = patches()
    cells[:5] = 254
    write("in.tif", cells, edit=lambda dataset: dataset.SetMetadataItem(*item))
    gdal.BuildVRT("one.vrt", ["in.tif"]).FlushCache()
    gdal.BuildVRT("two.vrt", ["one.vrt"]).FlushCache()
    for source in "in.tif", "two.vrt":
        same(np.isnan(result(source)), cells == 254)


def test_the_gaps_of_a_mosaic_are_nodata_at_any_depth():
    Path("a & b").mkdir()
    for number in 0, 2:
        write(f"a & b/{number}.tif", patches(10, 10) - 1, transform=(5e5 + 300 * number, 30, 0, 54e5, 0, -30))
    gdal.BuildVRT("a & b/one.vrt", ["a & b/0.tif", "a & b/2.tif"]).FlushCache()
    gdal.BuildVRT("two.vrt", ["a & b/one.vrt"]).FlushCache()
    for source in "a & b/one.vrt", "two.vrt":
        same(
            result(source, *ONE_CELL), np.hstack([patches(10, 10) - 1, np.full((10, 10), np.nan), patches(10, 10) - 1])
        )


def test_the_nodata_of_one_map_applies_to_the_other():
    earlier, later = patches(), patches()
    later[:9] = 255
    write("in.tif", earlier, nodata=255)
    write("later.tif", later)
    assert zonal(layer([ALL]), "compare=later.tif", "method=change")[0][0]["change"] == 0


def test_maps_whose_legends_disagree_need_one_legend():
    write("in.tif", patches(), edit=labelled("", "Forest", "Water"))
    write("later.tif", patches(), edit=labelled("", "Water", "Forest"))
    assert "labels=" in stopped("compare=later.tif", "method=change")
    assert "labels=" in stopped(source="in.tif,later.tif", module="r3.richness")
    Path("legend.csv").write_text("1,Forest\n2,Water\n")
    assert result("in.tif", "compare=later.tif", "method=change", "labels=legend.csv").max() == 0


def test_merging_keeps_the_other_classes_or_asks():
    cells = patches()
    write("in.tif", cells)
    merged = np.where(cells < 3, 10, cells)
    for rules, words, expected in [
        ("1-2,10", [], merged),
        ("1 2 = 10\n* = *", [], merged),
        ("1 2 = 10", ["-k"], merged),
        ("1-2,10", ["-d"], np.where(cells < 3, 10, np.nan)),
        ("1 2 = 10\n* = NULL", [], np.where(cells < 3, 10, np.nan)),
        ("NULL = 0\n* = *", ["nodata=7"], np.where(cells == 7, 0, cells)),
    ]:
        Path("rules.txt").write_text(rules)
        same(result("in.tif", *ONE_CELL, "reclass=rules.txt", *words), expected)
    for rules, cause in [("1 2 = 10", "* = *"), ("1-2,3", "already has the class 3")]:
        Path("rules.txt").write_text(rules)
        assert cause in stopped("reclass=rules.txt")


def test_a_map_of_habitat_alone_brings_a_warning():
    write("in.tif", (patches() == 1).astype("u1"), nodata=0)
    assert "NULL = 0" in run("input=in.tif", "output=out.tif", "method=proportion", "of=1")


def test_a_scale_that_may_be_a_divisor_must_be_given():
    write("in.tif", np.full((5, 5), 6000, "i2"), edit=lambda dataset: dataset.GetRasterBand(1).SetScale(10000))
    assert "scale=0.0001" in stopped("method=average")
    assert result("in.tif", "method=average", "scale=0.0001", "offset=1") == pytest.approx(1.6)


def test_a_picture_and_a_doubtful_fourth_band_need_their_bands_named():
    write("in.tif", np.stack([patches()] * 3), options=["PHOTOMETRIC=RGB"])
    assert "band=1" in stopped()
    write("in.tif", np.full((4, 5, 5), 255, "u1"), options=["PHOTOMETRIC=RGB", "ALPHA=YES"])
    assert "bands=1,2,3,4" in stopped("-p", module="r3.richness")
    assert (result("in.tif", "-p", "bands=1,2,3,4", module="r3.richness") == 4).all()


def test_species_are_counted_in_each_cell_and_probabilities_need_a_threshold():
    layers = np.random.default_rng(0).random((5, 8, 8))
    write("in.tif", layers)
    assert "breaks=0.5" in stopped("-p", module="r3.richness")
    same(result("in.tif", "-p", "breaks=0.5", module="r3.richness"), (layers >= 0.5).sum(0))


def test_cells_in_degrees_count_by_their_area():
    latitudes = np.arange(79, 0, -2.0)[:, None].repeat(20, 1)
    areas, north = np.cos(np.radians(latitudes)), latitudes > 40
    grid = {"transform": (0, 2, 0, 80, 0, -2), "crs": "EPSG:4326"}
    write("in.tif", latitudes, **grid)
    mean = np.average(latitudes, weights=areas)
    spread = np.average((latitudes - mean) ** 2, weights=areas) ** 0.5
    whole = layer(["POLYGON ((0 0, 40 0, 40 80, 0 80, 0 0))"], 4326)
    (row,), said = zonal(whole, "method=average,stddev,sum,median")
    assert [row[key] for key in ("average", "stddev", "sum")] == pytest.approx([mean, spread, latitudes.sum()])
    assert row["median"] == 29 and "WARNING" not in said
    moving = result("in.tif", "-s", "-c", "radius=12000km", "method=average,stddev,sum")[:, 20, 10]
    assert moving == pytest.approx([mean, spread, latitudes.sum()], rel=1e-5)
    write("in.tif", north.astype("u1"), **grid)
    share = pytest.approx(100 * np.average(north, weights=areas))
    assert zonal(whole, "method=proportion", "of=1")[0][0]["proportion"] == share
    assert result("in.tif", "resolution=80", "method=proportion", "of=1")[0, 0] == share


def test_a_median_counts_parts_of_cells():
    write("in.tif", np.array([[1, 100, 100]] * 3, "u1"))
    sliver = "POLYGON ((500000 5399910, 500032 5399910, 500032 5400000, 500000 5400000, 500000 5399910))"
    assert zonal(layer([sliver]), "method=median", "coverage=fractions")[0][0]["median"] == 1


def test_a_raster_of_the_globe_has_no_east_and_west_edges():
    write("in.tif", patches(18, 36), transform=(-180, 10, 0, 90, 0, -10), crs="EPSG:4326")
    same(result("in.tif"), result("in.tif", "-w"))


@pytest.mark.parametrize("cell", [99.995, 100.005])
def test_a_length_that_is_nearly_whole_cells_is_that_number(cell):
    write("in.tif", patches(), transform=(5e5, cell, 0, 54e5, 0, -cell))
    same(result("in.tif", "radius=500m", "-c"), result("in.tif", "radius=5", "-c"))
    same(*(result("in.tif", "size=9", "method=core", depth) for depth in ["edge_depth=100m", "edge_depth=1"]))


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("radius=50,1km", "units=meters"),
        ("radius=300m method=shannon weighting_function=gaussian weighting_factor=3", "units=cells"),
        ("radius=3 method=shannon weighting_function=exponential weighting_factor=1", "weighting_factor=-1"),
        ("method=shannon weight=weights.txt", "only 0 and 1"),
        ("method=shannon of=1", "categories="),
        ("method=relative classes=2 size=9", "classes="),
    ],
)
def test_options_with_two_readings_are_refused(words, advice):
    write("in.tif", patches())
    Path("weights.txt").write_text("1 1 1\n1 9 1\n1 1 1")
    assert advice in stopped(*words.split())
