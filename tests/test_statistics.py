"""Statistics of values on files, around sites and in polygons."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, patches, read, refused, result, run, same, write, write_layer
from numpy.lib.stride_tricks import sliding_window_view
from osgeo import gdal
from shapes import box, place

ZONAL = {"module": "v.rast.richness"}
BY_NUMPY = {
    "average": np.nanmean,
    "median": np.nanmedian,
    "minimum": np.nanmin,
    "maximum": np.nanmax,
    "range": lambda cells, axis: np.nanmax(cells, axis) - np.nanmin(cells, axis),
    "stddev": np.nanstd,
    "variance": np.nanvar,
    "sum": np.nansum,
    "quart1": lambda cells, axis: np.nanquantile(cells, 0.25, axis),
    "quart3": lambda cells, axis: np.nanquantile(cells, 0.75, axis),
    "perc90": lambda cells, axis: np.nanquantile(cells, 0.9, axis),
    "quantile": lambda cells, axis: np.nanquantile(cells, 0.07, axis),
}
ALL = [f"method={','.join(BY_NUMPY)}", "quantile=0.07"]


def windows(values, radius):
    padded = np.pad(values.astype(float), radius, constant_values=np.nan)
    return sliding_window_view(padded, (2 * radius + 1,) * 2).reshape(*values.shape, -1)


def heights(kind, rows=40, columns=50):
    """Near 8,000 m, and centimetres apart."""
    return (8000 + np.random.default_rng(0).integers(0, 9, (rows, columns)) / 100).astype(kind)


@pytest.mark.parametrize("kind", ["f4", "f8", "i2", "u1", "i4"])
def test_every_statistic_is_numpy_s_and_brings_no_warning(kind):
    cells = heights(kind) if kind[0] == "f" else (patches() * 30).astype(kind) + (2**30 + 1 if kind == "i4" else 0)
    cells = np.where(patches(seed=1) == 1, 0, cells).astype(kind)
    write("in.tif", cells, nodata=0)
    assert "WARNING" not in run("in.tif", "out=out.tif", "radius=5", "nulls=ignore", *ALL)
    own = windows(np.where(cells == 0, np.nan, cells), 5)
    for method, expected in BY_NUMPY.items():
        exact = method in ("minimum", "maximum")
        np.testing.assert_allclose(read(f"out_{method}.tif"), expected(own, -1), rtol=0 if exact else 1e-7)


def test_values_are_scaled_and_are_not_grouped():
    def scale(dataset):
        dataset.GetRasterBand(1).SetScale(-0.5)
        dataset.GetRasterBand(1).SetOffset(100)

    write("in.tif", patches(), edit=scale)
    own = windows(100 - 0.5 * patches(), 1)
    run("in.tif", "out=out.tif", f"{ALL[0]},richness", ALL[1], "step=2")
    for method, expected in BY_NUMPY.items():
        np.testing.assert_allclose(read(f"out_{method}.tif"), expected(own, -1), rtol=1e-7)
    same(read("out_richness.tif"), result("in.tif", "step=2"))
    assert "do not change them" in run("in.tif", "out=mean.tif", "method=mean", "step=2")


def test_merged_classes_have_their_new_values(cells):
    Path("rules.txt").write_text("1 thru 3 = 10\n* = 70\n")
    expected = np.nanmean(windows(np.where(cells <= 3, 10, 70), 1), -1)
    np.testing.assert_allclose(result("in.tif", "method=mean", "reclass=rules.txt"), expected, rtol=1e-7)


def test_infinities_are_values():
    write("in.tif", np.array([[1, 2, np.inf, 3, -np.inf, np.nan, np.nan, np.nan]], "f4"))
    inf, nan = np.inf, np.nan
    expected = {
        "mean": [1.5, inf, inf, nan, -inf, -inf, nan, nan],
        "sd": [0.5, nan, nan, nan, nan, nan, nan, nan],
        "median": [1.5, 2, 3, 3, -inf, -inf, nan, nan],
        "minimum": [1, 1, 2, -inf, -inf, -inf, nan, nan],
        "range": [1, inf, inf, inf, inf, nan, nan, nan],
    }
    for method, values in expected.items():
        same(result("in.tif", f"method={method}", "nulls=ignore")[0], values)


def test_threads_and_memory_change_no_bit():
    random = np.random.default_rng(0)
    write("in.tif", (random.standard_normal((700, 900)).cumsum(0) * 10.0 ** np.linspace(-3, 3, 900)).astype("f4"))
    words = ["radius=70", "-c", "-s", "method=mean,sd,range,median"]
    same(result("in.tif", *words, "memory=1", "nprocs=1"), result("in.tif", *words))


def test_the_numbers_of_a_weight_file_are_weights_only_for_statistics(cells):
    Path("w.txt").write_text("0 1 0\n2 4 0.5\n0 0 3\n")
    own, weights = windows(cells, 1), np.array([0, 1, 0, 2, 4, 0.5, 0, 0, 3])
    assert "WARNING" not in run("in.tif", "out=out.tif", "weight=w.txt", "method=sum,mean,variance")
    total, mean = np.nansum(own * weights, -1), read("out_average.tif")
    np.testing.assert_allclose(read("out_sum.tif"), total, rtol=1e-7)
    np.testing.assert_allclose(mean, total / (~np.isnan(own) @ weights), rtol=1e-7)
    assert "For method=count, the numbers" in run("in.tif", "out=more.tif", "weight=w.txt", "method=count,sum")
    assert read("more_count.tif").max() == 5
    Path("w.txt").write_text("-1 0 1\n")
    same(result("in.tif", "weight=w.txt", "method=sum")[:, 1:-1], cells[:, 2:] - cells[:, :-2].astype(float))
    assert "negative numbers" in refused("in.tif", "out=sd.tif", "weight=w.txt", "method=sd")


@pytest.mark.parametrize("options", [["TILED=YES"], ["BLOCKYSIZE=1"]], ids=str)
def test_a_polygon_a_site_and_a_coarse_cell_have_the_statistics_of_their_cells(options):
    cells = np.where(patches(900, 1100) == 1, np.nan, heights("f4", 900, 1100))
    write("in.tif", cells, options=options)
    own = cells[402:603, 402:603].astype(float).ravel()
    expected = [function(own, 0) for function in BY_NUMPY.values()]
    assert list(result("in.tif", "-s", *ALL, "resolution=6030")[:, 2, 2]) == pytest.approx(expected, rel=1e-7)
    write_layer("zone.gpkg", [(box(*place(402, 603), *place(603, 402)), {"id": 1})], 32610)
    write_layer("site.gpkg", [("POINT ({} {})".format(*place(502.5, 502.5)), {"id": 1})], 32610)
    for words in ["windows=zone.gpkg"], ["windows=site.gpkg", "radius=3km"]:
        run("in.tif", "out=out.gpkg", "--o", *ALL, *words, **ZONAL)
        assert [features("out.gpkg")[0][method] for method in BY_NUMPY] == pytest.approx(expected, rel=1e-9)


def test_a_site_has_the_weighted_statistics_of_the_window_at_its_cell():
    write("in.tif", heights("f4"))
    write_layer("site.gpkg", [("POINT ({} {})".format(*place(20.5, 10.5)), {"id": 1})], 32610)
    words = ["method=mean,sum,sd", "radius=400m", "-c", "weighting_function=gaussian", "weighting_factor=150m"]
    run("in.tif", "out=out.gpkg", "windows=site.gpkg", *words, **ZONAL)
    expected = pytest.approx(list(result("in.tif", "-s", *words)[:, 10, 20]), rel=1e-7)
    assert list(features("out.gpkg")[0].values())[1:4] == expected


def test_a_mean_of_labelled_classes_brings_a_warning():
    write("in.tif", patches(), edit=lambda own: own.GetRasterBand(1).SetCategoryNames(["", "water", "forest"]))
    assert "codes of classes, such as 1 for water" in run("in.tif", "out=out.tif", "method=mean")


@pytest.mark.parametrize(("short", "means"), [("min", "minimum"), ("max", "maximum"), ("var", "variance")])
def test_the_usual_short_names_are_those_of_the_statistics(cells, short, means):
    assert "WARNING" not in run("in.tif", "out=out.tif", f"method={short}")
    same(read("out.tif"), result("in.tif", f"method={means}"))


@pytest.mark.parametrize("short", ["mi", "ma", "co"])
def test_an_abbreviation_of_several_measures_is_refused(cells, short):
    assert "could mean several things" in refused("in.tif", "out=out.tif", f"method={short}")


@pytest.mark.parametrize(("words", "cause"), [("", "add quantile="), ("quantile=95", "from 0 to 1")])
def test_a_quantile_needs_its_share(cells, words, cause):
    assert cause in refused("in.tif", "out=out.tif", "method=quantile", *words.split())


def test_one_file_has_a_named_band_for_each_column_of_a_site(cells):
    words = ["method=shannon,proportion,mode,mean", "of=each", "radius=90m,0.15km"]
    write_layer("site.gpkg", [("POINT ({} {})".format(*place(20.5, 10.5)), {"id": 1})], 32610)
    run("in.tif", "out=out.gpkg", "windows=site.gpkg", *words, **ZONAL)
    bands, dataset = result("in.tif", "-s", *words), gdal.Open("result.tif")
    names = [dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount)]
    [row] = features("out.gpkg")
    assert names[:4] == ["shannon_90", "shannon_150", "proportion_1_90", "proportion_1_150"] and len(names) == 20
    assert [name for name in names if name in row] == list(row)[1:-2]
    assert list(bands[:, 10, 20]) == pytest.approx([row.get(name, 0) for name in names], rel=1e-6)
    assert dataset.GetRasterBand(17).DataType == gdal.GDT_Float32
    assert dataset.GetRasterBand(17).GetMaximum() == 7


def test_one_file_is_whole_when_a_run_starts_again_with_wider_types():
    cells = np.zeros((600, 600), "u4")
    cells[300:] = 2**24 + np.arange(180_000).reshape(300, 600)
    write("in.tif", cells)
    methods = ["count", "richness", "mode"]
    run("in.tif", "out=out.tif", "-s", f"method={','.join(methods)}", "radius=9", "memory=60")
    same(read("out.tif"), [result("in.tif", "radius=9", f"method={method}") for method in methods])


def test_several_quantiles_give_a_map_each(cells):
    for method in "quantile", "quantile,quantile":
        run("in.tif", "output=a.tif,b.tif", f"method={method}", "quantile=0.25,0.75", "--o")
        same([read("a.tif"), read("b.tif")], result("in.tif", "method=quart1,quart3", "-s"))
