"""v.rast.richness: a raster around sites and in polygons."""

import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, features, layer, patches, refused, result, run, write, zonal
from shapes import box, centres, inside, moved, place, point, shannon, star, stars

MODULE = {"module": "v.rast.richness"}
EARTH = 6_371_008.8


def test_sites_in_a_table_get_every_share_at_several_radii_and_a_report():
    cells = patches(1100, 700, 5)
    cells[500:520] = 0
    names = ["", "Water", "Forest", "", "Town", "Field"]
    options = {"nodata": 0, "options": ["TILED=YES"]}
    write("in.tif", cells, edit=lambda own: own.GetRasterBand(1).SetCategoryNames(names), **options)
    sites = [place(*at) for at in [(511.3, 530.2), (100.7, 20.1), (3.3, 1097.9)]]
    degrees = [moved(point(*site), 32610, 4326)[7:-1].replace(" ", ",") for site in sites]
    Path("sites.csv").write_text("name,lon,lat\n" + "".join(f"s{at},{own}\n" for at, own in enumerate(degrees)))
    words = ["radius=250,1000", "units=meters", "-c", "method=shannon,proportion", "of=each", "label_column=name"]
    rows, said = zonal("sites.csv", *words, "report=report.csv")
    assert "partly outside the raster or on NoData" in said
    report = list(csv.DictReader(Path("report.csv").read_text().splitlines()))
    assert list(report[0]) == ["window", "radius", "category", "label", "count", "area", "proportion"]
    xs, ys = centres((1300, 900), (497000, 30, 0, 5403000, 0, -30))
    for row, (x, y) in zip(rows, sites, strict=True):
        for radius in 250, 1000:
            held = np.pad(cells, 100)[np.hypot(xs - x, ys - y) <= radius]
            counts = np.bincount(held, minlength=6)[1:]
            assert row[f"shannon_{radius}"] == pytest.approx(shannon(counts))
            assert [row[f"proportion_{own}_{radius}"] for own in range(1, 6)] == pytest.approx(
                100 * counts / sum(counts)
            )
            assert row[f"data_percent_{radius}"] == pytest.approx(100 * sum(counts) / len(held))
            lines = [line for line in report if (line["window"], line["radius"]) == (row["name"], str(radius))]
            assert [(line["label"], int(line["count"]), float(line["area"])) for line in lines] == [
                (names[own], count, 900 * count) for own, count in enumerate(counts, 1) if count
            ]


ALL = "richness relative density shannon simpson_evenness dominance hill mode minority interspersion count proportion"


@pytest.mark.parametrize("nulls", ["ignore", "keep", "propagate"])
@pytest.mark.parametrize(
    ("transform", "crs", "radius"),
    [((500000, 30, 0, 5400000, 0, -30), 32610, 150), ((-180, 7.2, 0, 90, 0, -4.5), 4326, 2_000_000)],
)
def test_a_site_on_a_centre_gets_what_that_cell_gets(transform, crs, radius, nulls):
    cells = patches()
    cells[20:22, 10:14] = 0
    write("in.tif", cells, nodata=0, transform=transform, crs=f"EPSG:{crs}")
    at = [(0, 0), (49, 20), (11, 20), (16, 21), (30, 10), (25, 39)]
    words = [f"radius={radius}", "units=meters", "-c", "alpha=3", f"nulls={nulls}"]
    sites = layer([point(*place(x + 0.5, y + 0.5, transform)) for x, y in at], crs)
    rows, _ = zonal(sites, *words, "of=2-4", f"method={ALL.replace(' ', ',')}")
    for method in ALL.split():
        expected = result("in.tif", *words, f"method={method}", *["of=2-4"] * (method == "proportion"))
        got = [np.nan if row[method] is None else row[method] for row in rows]
        # A window that holds a pole is whole, though it reaches the raster's edge.
        chosen = slice(1, 5) if crs == 4326 and nulls == "propagate" else slice(None)
        np.testing.assert_allclose(got[chosen], [expected[y, x] for x, y in at][chosen], rtol=2e-6, err_msg=method)


@pytest.mark.parametrize("crs", [32610, 4326, 3857])
def test_polygons_in_any_crs_hold_the_cells_whose_centres_they_cover(cells, crs):
    polygons = stars(9)
    rows, _ = zonal(layer([moved(wkt, 32610, crs) for wkt in polygons], crs), "method=richness,count,mode")
    for row, wkt in zip(rows, polygons, strict=True):
        counts = np.bincount(cells[inside(wkt, cells.shape)])
        assert (row["richness"], row["count"], row["mode"]) == (np.count_nonzero(counts), sum(counts), counts.argmax())


def test_windows_without_cells_get_null_and_a_warning_that_says_why(cells):
    small = box(*place(3.6, 4.4), *place(4.4, 3.6))
    windows = layer([small, box(0, 0, 9, 9), None, box(*place(-5, 10), *place(5, 0))])
    rows, said = zonal(windows, "method=count")
    assert [(row["count"], row["data_percent"]) for row in rows] == [(None, 0), (None, 0), (None, 0), (50, 50)]
    for words in "0 covers no cell's centre", "1 is outside the raster", "2 has no geometry or no radius":
        assert f"Polygon {words}, so its results are empty (1 of 4 windows)" in said
    assert zonal(windows, "method=count", "coverage=fractions")[0][0]["count"] == pytest.approx(0.64)


def test_columns_whose_digits_are_alike_stay_apart():
    write("in.tif", np.array([[1, 11]], "u1"))
    [row], _ = zonal(layer([point(*place(0.5, 0.5))]), "radius=50,150", "method=proportion", "of=each")
    assert row["proportion_1_150"] == row["proportion_11_50"] == 50


def test_a_radius_of_its_own_and_the_exact_area_of_a_disk(cells):
    sites = layer([point(*place(20.3, 19.1))] * 3, size=[7.5, 333.3, None])
    rows, said = zonal(sites, "radius_column=size", "-c", "coverage=fractions", "method=count")
    assert [row["count"] for row in rows] == pytest.approx([np.pi * 0.25**2, np.pi * 11.11**2, None], rel=1e-9)
    assert "no radius" in said


def test_on_the_globe_polygons_meet_across_180_degrees_and_shares_are_of_the_area():
    cells = np.repeat([[1], [2]], [30, 150], 0).repeat(360, 1).astype("u1")
    write("in.tif", cells, transform=(0, 1, 0, 90, 0, -1), crs="EPSG:4326")
    windows = layer([box(-20, 0, 20, 90)], 4326)
    [row], said = zonal(windows, "method=count,proportion", "of=1", "report=report.csv")
    assert row["count"] == 3600
    assert row["proportion"] == pytest.approx(100 * (1 - np.sin(np.pi / 3))) and "WARNING" not in said
    areas = [float(line["area"]) for line in csv.DictReader(Path("report.csv").read_text().splitlines())]
    assert sum(areas) == pytest.approx(2 * np.pi * EARTH**2 / 9)

    write("in.tif", cells, transform=(-180, 1, 0, 90, 0, -1), crs="EPSG:4326")
    angles = np.linspace(0, 2 * np.pi, 720)
    ring = ", ".join(f"{1_090_000 * np.cos(angle):.0f} {1_090_000 * np.sin(angle):.0f}" for angle in angles)
    assert zonal(layer([f"POLYGON (({ring}))"], 3031), "method=count")[0][0]["count"] == 3600
    assert zonal(layer([moved(box(178, -18, 182, -16), 4326, 3460)], 3460), "method=count")[0][0]["count"] == 8


def test_what_a_change_of_crs_does_is_said(cells):
    shapes = [box(-123.1, 48.7, -122.9, 48.8), box(-35, -3, -30, 3), box(500000, 5399000, 501000, 5400000)]
    rows, said = zonal(layer(shapes, 4326))
    assert [row["richness"] for row in rows] == [
        7,
        None,
        None,
    ] and "1 feature of windows.gpkg cannot be projected" in said
    Path("sites.csv").write_text("x,y\n{},{}\n".format(*moved(point(*place(9, 9)), 32610, 3857)[7:-1].split()))
    assert zonal("sites.csv", "radius=60", "windows_crs=3857", "method=count")[0][0]["count"] == 16


@pytest.mark.parametrize(
    ("windows", "words", "cause"),
    [
        ([point(500100, 5399900)], [], "need a radius="),
        ([box(500000, 5399000, 501000, 5400000)], ["radius=5"], "buffer the polygons"),
        (["LINESTRING (0 0, 1 1)"], [], "are lines (feature 1), so they need a radius="),
        ([point(5, 5)], ["radius=5"], "All windows of windows.gpkg are outside in.tif"),
        ([point(500100, 5399900)], ["radius=50,50"], "has 50 twice"),
        ([point(500100, 5399900)], ["radius=50", "method=proportion"], "or of=each"),
        ([point(500100, 5399900)], ["radius=50", "report=in.tif", "--o"], "in.tif"),
        ([point(500100, 5399900)], ["radius=50", "report=out.gpkg"], "the same name"),
        ([point(500100, 5399900)], ["radius=50", "prefix=1"], "is not legal"),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(cells, windows, words, cause):
    assert cause in refused("in.tif", f"windows={layer(windows)}", "output=out.gpkg", *words, **MODULE)


def test_too_many_categories_are_refused_with_a_remedy():
    write("in.tif", np.arange(640_000, dtype="i4").reshape(800, 800))
    words = ["in.tif", f"windows={layer([box(*place(0, 800), *place(800, 0))])}", "output=out.gpkg"]
    assert "group them with bins=" in refused(*words, "memory=1", **MODULE)
    assert "of=each works for up to 1000" in refused(*words, "method=proportion", "of=each", "memory=900", **MODULE)


def test_threads_and_memory_change_no_bit():
    write("in.tif", np.random.default_rng(0).integers(0, 3000, (900, 1300)).astype("i2"), options=["TILED=YES"])
    words = [layer(stars(400, columns=1300, rows=900, radius=2000)), "coverage=fractions", "method=shannon,count"]
    assert zonal(*words, "memory=1", "nprocs=1")[0] == zonal(*words)[0]


@pytest.mark.unix
def test_a_polygon_of_billions_of_cells_stays_within_the_memory():
    source = f"<SimpleSource><SourceFilename>{write('part.tif', patches())}</SourceFilename></SimpleSource>"
    Path("huge.vrt").write_text(
        '<VRTDataset rasterXSize="70000" rasterYSize="70000"><GeoTransform>500000,30,0,5400000,0,-30</GeoTransform>'
        f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand></VRTDataset>'
    )
    windows = layer([star(np.random.default_rng(0), np.array(place(35000, 35000)), 4e6)])
    command = [PROGRAM, MODULE["module"], "huge.vrt", f"windows={windows}", "out=out.gpkg", "method=count,pr", "mem=20"]
    peak = subprocess.run(["/usr/bin/time", "-f", "%M", *command], stderr=-1, check=True).stderr.split()[-1]
    [row] = features("out.gpkg")
    assert (row["count"], row["richness"]) == (70000**2, 8) and int(peak) < 170 << 10


def test_a_warning_names_the_sites_that_it_is_about():
    cells = patches()
    cells[10, 10] = 0
    write("in.tif", cells, nodata=0)
    rows = ["007,500615,5399385", "012,500615,-5399385", "020,500315,5399685", "021,,"]
    Path("sites.csv").write_text("\n".join(["site,x,y", *rows]))
    words = ["in.tif", "windows=sites.csv", "windows_crs=EPSG:32610", "output=out.csv", "radius=30,60", "nulls=keep"]
    said = run(*words, module="v.rast.richness")
    assert "Site 012 is outside the raster, so its results are empty (2 of 8 windows)" in said
    assert "Site 020 is on a NoData cell" in said and "Site 021 has no geometry" in said and "007" not in said
