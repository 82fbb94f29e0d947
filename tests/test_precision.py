"""Digits are kept: Float64 is used where Float32 would round too much."""

import numpy as np
import pytest
from helpers import features, layer, read, result, run, same, write, zonal
from osgeo import gdal
from shapes import box

WHOLE = box(500000, 5400000 - 30 * 21, 500000 + 30 * 21, 5400000)


def test_a_difference_is_taken_before_anything_is_rounded():
    before = np.full((21, 21), 3_000_001, "i4")
    after = before.copy()
    after[10, 10] += 7
    write("in.tif", before)
    write("later.tif", after)
    sums, means = result("in.tif", "compare=later.tif", "method=sum,average", "radius=10", "-s")
    assert sums[10, 10] == 7 and means[10, 10] == pytest.approx(7 / 441, rel=1e-6)
    assert result("in.tif", "compare=later.tif", "method=sum", "resolution=630")[0, 0] == 7
    assert zonal(layer([WHOLE]), "compare=later.tif", "method=sum")[0][0]["sum"] == 7


def test_a_small_difference_between_large_areas_is_kept():
    before = np.ones((2001, 2001), "u1")
    after = before.copy()
    after[0, 0] = 2
    write("in.tif", before)
    write("later.tif", after)
    change = result("in.tif", "compare=later.tif", "method=mean_patch_area", "of=1", "resolution=60030")
    assert change[0, 0] == pytest.approx(-0.09, rel=1e-5)


@pytest.mark.parametrize("kind", ["i4", "f8"])
def test_sums_means_and_medians_of_large_numbers_keep_their_units(kind):
    cells = (1_700_000_001 + np.arange(25).reshape(5, 5)).astype(kind)
    write("in.tif", cells)
    for stack in [], ["-s"]:
        for method, function in {"sum": np.sum, "average": np.mean, "median": np.median, "minimum": np.min}.items():
            got = result("in.tif", f"method={method}", *stack)
            assert got[2, 2] == function(cells[1:4, 1:4].astype(float)), method


def test_a_stack_keeps_large_class_numbers():
    write("in.tif", np.full((5, 5), 20_000_001, "i4"))
    assert "WARNING" not in run("in.tif", "output=out.tif", "-s", "method=mode,richness")
    same(read("out.tif")[:, 2, 2], [20_000_001, 1])


def test_shares_and_means_of_small_numbers_stay_float32(cells):
    for words in ["method=shannon"], ["method=average"], ["method=shannon,mode,median", "-s"]:
        result("in.tif", *words)
        output = gdal.Open("result.tif")
        assert output.GetRasterBand(1).DataType == gdal.GDT_Float32


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.ods", "out.gpkg", "out.geojson", "out.shp"])
def test_a_table_keeps_a_tiny_value_or_says_that_it_cannot(name):
    write("in.tif", np.full((21, 21), 1.25e-18))
    said = run("in.tif", f"windows={layer([WHOLE])}", f"output={name}", "method=median", module="v.rast.richness")
    if name == "out.shp":
        assert "are rounded, some to 0" in said
    else:
        assert float(features(name)[0]["median"]) == 1.25e-18
