"""The measures of pattern, Rao's Q, rarefied richness and weights, on files, at sites and for records."""

from math import comb
from pathlib import Path

import numpy as np
import pytest
from helpers import features, layer, patches, read, refused, result, run, same, write, write_layer, zonal
from shapes import box, centres, place, shannon

PATTERN = ["edge_density", "like_adjacencies", "aggregation", "contagion", "juxtaposition"]
ZONAL = {"module": "v.rast.richness"}


def sites(places, crs=32610):
    return f"windows={write_layer('sites.gpkg', [(f'POINT ({x} {y})', {'id': 1}) for x, y in places], crs)}"


def test_a_small_map_has_the_values_that_its_pairs_give():
    write("in.tif", np.array([[1, 1, 2], [1, 1, 2], [3, 0, 2]], "u1"), nodata=0, transform=(0, 10, 0, 0, 0, -20))
    # Like pairs: 4 of 1, 2 of 2. Unlike: 1-2 twice along 20 m, and 1-3 once along 10 m.
    q = np.array([4 / 8 * 8 / 11, 4 / 8 * 2 / 11, 4 / 8 / 11, 3 / 8 * 4 / 6, 3 / 8 * 2 / 6, 1 / 8])
    expected = [
        50 / 0.16,
        100 * 12 / 32,
        100 * 7 / 8,
        100 + 50 * (q * np.log(q)).sum() / np.log(3),
        100 * shannon([2, 1]) / np.log(3),
    ]
    assert [result("in.tif", "size=5", f"method={method}")[0, 0] for method in PATTERN] == pytest.approx(expected)
    assert result("in.tif", "size=5", "method=ed", "of=each")[:, 0, 0] == pytest.approx(np.array([50, 40, 10]) / 0.16)
    assert result("in.tif", "size=5", "method=ai", "of=1,3")[0, 0] == 100
    assert np.isnan([result("in.tif", f"method={method}")[0, 0] for method in PATTERN[3:]]).all()


@pytest.mark.parametrize("options", [["TILED=YES"], ["BLOCKYSIZE=1"], ["BLOCKYSIZE=900"]], ids=str)
@pytest.mark.parametrize("of", [[], ["of=2-3"]], ids=str)
def test_a_window_a_polygon_and_a_coarse_cell_of_the_same_cells_agree(options, of):
    write("in.tif", patches(900, 1100) - 1, nodata=0, options=options)
    words = [f"method={','.join(PATTERN)},rao,rarefied", "sample=9", *of]
    outputs = [f"{method}.tif" for method in [*PATTERN, "rao", "rarefied"]]
    run("in.tif", f"out={','.join(outputs)}", *words, "size=201", "resolution=6030")
    expected = [read(name)[2, 2] for name in outputs]
    run("in.tif", f"out={','.join(outputs)}", *words, "resolution=6030", "--o")
    assert [read(name)[2, 2] for name in outputs] == pytest.approx(expected, rel=1e-6)
    write_layer("zone.gpkg", [(box(*place(402, 603), *place(603, 402)), {"id": 1})], 32610)
    run("in.tif", "windows=zone.gpkg", "out=out.gpkg", *words, **ZONAL)
    assert list(features("out.gpkg")[0].values())[1:-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("options", [["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"], []], ids=str)
def test_sites_on_the_globe_get_what_their_cells_get_also_at_180_degrees_and_a_pole(options):
    transform, at = (-180, 7.2, 0, 90, 0, -4.5), [(0, 20), (49, 9), (20, 1), (30, 30)]
    write("in.tif", patches(), transform=transform, crs="EPSG:4326", options=options)
    words = ["radius=2000000", "units=meters", "-c", "weighting_function=exponential", "weighting_factor=-2e-6"]
    windows, methods = sites([place(x + 0.5, y + 0.5, transform) for x, y in at], 4326), [*PATTERN, "shannon", "rao"]
    run("in.tif", windows, "out=out.gpkg", f"method={','.join(methods)}", *words, **ZONAL)
    run("in.tif", f"out={','.join(f'{method}.tif' for method in methods)}", f"method={','.join(methods)}", *words)
    for method in methods:
        expected = [read(f"{method}.tif")[y, x] for x, y in at]
        assert [row[method] for row in features("out.gpkg")] == pytest.approx(expected, rel=1e-5), method


def test_weights_fall_from_a_site_s_exact_position(cells):
    x, y = place(20.3, 17.9)
    words = ["radius=300", "method=proportion", "of=2", "weighting_function=gaussian", "weighting_factor=100"]
    run("in.tif", sites([(x, y)]), "out=out.gpkg", *words, **ZONAL)
    xs, ys = centres(cells.shape)
    weights = np.exp(-((xs - x) ** 2 + (ys - y) ** 2) / 2e4) * (np.maximum(abs(xs - x), abs(ys - y)) <= 300)
    assert features("out.gpkg")[0]["proportion"] == pytest.approx(100 * weights[cells == 2].sum() / weights.sum())


def test_threads_and_memory_change_no_bit_of_a_weighted_result():
    write("in.tif", patches(500, 700, 12))
    words = ["in.tif", "radius=60", "-c", "method=shannon", "weighting_function=gaussian", "weighting_factor=11"]
    same(result(*words, "memory=1", "nprocs=1"), result(*words))


def test_rao_takes_fractions_without_a_warning_and_warns_of_codes():
    cells = np.random.default_rng(0).random((9, 9)).astype("f4")
    assert "WARNING" not in run(write("ndvi.tif", cells), "out=out.tif", "method=rao", "size=5")
    own = cells[2:7, 2:7].ravel()
    assert read("out.tif")[4, 4] == pytest.approx(np.abs(own[:, None] - own).mean())
    write("in.tif", patches(), edit=lambda own: own.GetRasterBand(1).SetCategoryNames(["", "Water"]))
    assert "For classes, add distances=" in run("in.tif", "out=codes.tif", "method=rao")


def test_records_have_rao_with_distances_and_rarefied_richness():
    counts = {"Pongo": 5, "Sus barbatus": 2, "Rusa": 1}
    Path("records.csv").write_text(
        "species,x,y\n" + "".join(f"{name},1,1\n" * count for name, count in counts.items()) + "Rusa,15,1\n"
    )
    Path("traits.csv").write_text(",Rusa,Pongo,Sus barbatus\nRusa,0\nPongo,0.9,0\nSus barbatus,0.3,0.8,0\n")
    words, module = ["records.csv", "resolution=10"], {"module": "v.richness"}
    assert result(*words, "method=rao", "distances=traits.csv", **module)[0] == pytest.approx(
        [2 * (4.5 + 0.6 + 8) / 64, 0]
    )
    expected = sum(1 - comb(8 - count, 3) / comb(8, 3) for count in counts.values())
    np.testing.assert_allclose(result(*words, "method=rarefied", "sample=3", **module), [[expected, np.nan]], 1e-6)
    assert "needs distances=" in refused(*words, "out=out.tif", "method=rao", **module)
    assert "not for records" in refused(*words, "out=out.tif", "method=contagion", **module)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("method=rarefied", "add sample="),
        ("method=rao distances=two.csv", "distances= lacks the class"),
        ("method=rao distances=two.csv resolution=90", "distances= lacks the class"),
        ("method=shannon weighting_function=gaussian", "needs weighting_factor="),
        ("method=shannon weighting_factor=2", "needs weighting_function="),
        ("method=shannon weighting_function=gaussian weighting_factor=0", "must be above 0"),
        ("weighting_function=gaussian weighting_factor=2", "not for method=richness"),
        ("method=mode weighting_function=gaussian weighting_factor=2 resolution=90", "needs a moving window"),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(cells, words, cause):
    Path("two.csv").write_text(",1,2\n1,0,1\n2,1,0\n")
    assert cause in refused("in.tif", "out=out.tif", *words.split())


def test_what_is_likely_a_slip_is_said(cells):
    words = ["in.tif", "out=out.tif", "--o", "method=shannon", "radius=9"]
    assert "is in the units of the radius" in run(*words, "weighting_function=gaussian", "weighting_factor=0.1")
    assert "as many cells as sample=" in run(*words[:3], "method=rarefied", "sample=10")
    assert "edge_density needs the area" in refused(write("bare.tif", cells, crs=None), "out=e.tif", "method=ed")
    zone = ["in.tif", sites([place(9, 9)]), "radius=90", "out=out.gpkg", "method=contagion", "coverage=fractions"]
    assert "needs coverage=centers" in refused(*zone, **ZONAL)


def test_a_class_of_one_cell_has_no_aggregation():
    cells = np.ones((5, 5), "u1")
    cells[2, 2] = 2
    write("in.tif", cells)
    [row], _ = zonal(layer([box(500000, 5399850, 500150, 5400000)]), "method=aggregation", "of=each")
    assert row["aggregation_2"] is None and row["aggregation_1"] > 90
    for window in "radius=2", "resolution=150":
        assert np.isnan(result("in.tif", "method=aggregation", "of=2", window)).all()
