"""A field study in one run: several rasters, the long table, rings, lines and multipoints."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, layer, patches, refused, run, table, write, write_layer, zonal
from osgeo import ogr
from shapes import box, by_cell, centres, moved, place, point

MODULE = {"module": "v.rast.richness"}
RIVER = "LINESTRING (500110 5399900, 500700 5399520, 500400 5399300, 500800 5399700, 501700 5399710)"


@pytest.fixture
def sites(cells):
    write("2015 map.tif", patches(90, 90, 4, seed=1), transform=(-123.004, 3e-4, 0, 48.756, 0, -2e-4), crs="EPSG:4326")
    return layer([point(*place(20.3, 19.1)), point(*place(31.0, 8.6))], name="sites.gpkg", site=["A", "B"])


def test_rasters_on_other_grids_get_the_columns_that_each_gets_alone(sites):
    words = ["radius=100m,0.2km", "-c", "method=richness,proportion", "of=each"]
    alone = [zonal(sites, *words, source=name)[0] for name in ("in.tif", "2015 map.tif")]
    for names, starts in ([], ["in", "2015_map"]), (["names=old,new"], ["old", "new"]):
        rows, _ = zonal(sites, *words, *names, source="in.tif,2015 map.tif")
        for at, row in enumerate(rows):
            new = [
                (f"{start}_{key}", value) for start, own in zip(starts, alone) for key, value in [*own[at].items()][2:]
            ]
            assert [*row.items()][2:] == new
    assert "only_richness" in zonal(sites, "radius=100", "names=only")[0][0]


@pytest.mark.parametrize("name", ["long.csv", "long.xlsx", "long.gpkg"])
def test_the_long_table_has_every_value_of_the_wide_one(sites, name):
    Path("legend.csv").write_text("value,label\n1,Water\n2,Forest\n")
    words = ["radius=100m,200m", "method=shannon,proportion", "of=each", "label_column=site", "labels=legend.csv"]
    wide, _ = zonal(sites, *words, f"long={name}", "names=a,b", source="in.tif,2015 map.tif")
    rows = table(name) if name.endswith("csv") else features(name)
    assert list(rows[0]) == ["window", "raster", "radius", "measure", "category", "label", "value", "data_percent"]
    for row in rows:
        own, category = wide["AB".index(row["window"])], f"_{row['category']}" if row["category"] else ""
        radius = int(float(row["radius"]))
        assert float(row["value"]) == pytest.approx(own[f"{row['raster']}_{row['measure']}{category}_{radius}"])
        assert float(row["data_percent"]) == pytest.approx(own[f"{row['raster']}_data_percent_{radius}"])
        assert (row["label"] or None) == {"_1": "Water", "_2": "Forest"}.get(category)
    assert len(rows) == 2 * (len(wide[0]) - 2 - 4)


def test_the_long_table_has_no_limit_on_classes_or_radii():
    write("in.tif", np.arange(2500, dtype="i2").reshape(50, 50))
    words = ["in.tif", f"windows={layer([point(*place(25, 25))])}", "long=long.csv", "--o"]
    run(*words, "radius=900", "method=proportion", "of=each", **MODULE)
    assert [float(row["value"]) for row in table("long.csv")] == pytest.approx([0.04] * 2500)
    run(*words, f"radius={','.join(map(str, range(20, 320)))}", **MODULE)
    assert [row["radius"] for row in table("long.csv")] == list(map(str, range(20, 320)))
    assert "Use long=" in refused(*words, "radius=900", "method=proportion", "of=each", "output=o.gpkg", **MODULE)


def test_records_get_a_long_table_too():
    write_layer("in.gpkg", [(point(x, 0), {"species": name}) for x, name in enumerate("aabc")], 32610)
    words = ["in.gpkg", f"windows={layer([point(0, 0)])}", "radius=1,3", "method=richness,mode,proportion", "of=each"]
    run(*words, "long=long.csv", module="v.richness")
    assert Path("long.csv").read_text().splitlines()[:5] == [
        "window,radius,measure,category,label,value",
        "1,1,richness,,,1",
        "1,1,mode,,a,",
        "1,1,proportion,a,,100",
        "1,1,proportion,b,,0",
    ]


def test_tiles_are_told_to_become_a_vrt(cells):
    write("east.tif", cells, transform=(501500, 30, 0, 5400000, 0, -30))
    write("same.tif", cells)
    site = layer([point(*place(50, 20))])
    assert "gdalbuildvrt all.vrt in.tif east.tif" in zonal(site, "radius=90", source="in.tif,east.tif")[1]
    assert "VRT" not in zonal(site, "radius=90", source="in.tif,same.tif")[1]


@pytest.mark.parametrize("coverage", ["centers", "fractions"])
@pytest.mark.parametrize("shape", [[], ["-c"]])
def test_a_ring_is_its_window_without_the_hole(sites, coverage, shape):
    words = [f"coverage={coverage}", *shape, "method=count,sum"]
    [whole, _], [ring, _] = (
        zonal(sites, *words, "radius=100,250")[0],
        zonal(sites, *words, "radius=250", "hole=100m")[0],
    )
    for method in "count", "sum":
        assert ring[method] == pytest.approx(whole[f"{method}_250"] - whole[f"{method}_100"])


@pytest.mark.parametrize("wkt", [RIVER, "MULTIPOINT (500300 5399500, 500410 5399555, 501480 5399000)"])
def test_a_line_or_a_multipoint_has_the_cells_within_the_radius(cells, wkt):
    shape = ogr.CreateGeometryFromWkt(wkt)
    near, buffer = by_cell(lambda centre, _: shape.Distance(centre), cells.shape) <= 101, shape.Buffer(101, 400)
    words = ["radius=101", "-c", "method=count,sum"]
    [row], _ = zonal(layer([wkt]), *words)
    assert (row["count"], row["sum"]) == (near.sum(), cells[near].sum()) and 50 < row["data_percent"] < 100
    shares = by_cell(lambda _, cell: buffer.Intersection(cell).Area() / 900, cells.shape)
    [row], _ = zonal(layer([wkt]), *words, "coverage=fractions")
    expected = shares.sum(), (shares * cells).sum(), 100 * 900 * shares.sum() / buffer.Area()
    assert (row["count"], row["sum"], row["data_percent"]) == pytest.approx(expected, rel=1e-5)


def test_a_line_is_straight_in_its_own_crs_and_does_not_jump_across_a_map():
    transform = (200000, 1000, 0, 5500000, 0, -1000)
    write("in.tif", np.ones((200, 600), "u1"), transform=transform)
    parallel = ogr.CreateGeometryFromWkt("LINESTRING (-130 48.9, -116 48.9)")
    parallel.Segmentize(0.01)
    followed = ogr.CreateGeometryFromWkt(moved(parallel.ExportToWkt(), 4326, 32610))
    expected = zonal(layer([followed.ExportToWkt()]), "radius=5km", "method=count")[0][0]["count"]
    assert zonal(layer(["LINESTRING (-130 48.9, -116 48.9)"], 4326), "radius=5km", "method=count")[0][0][
        "count"
    ] == pytest.approx(expected, abs=3)

    transform = (-2e7, 1e5, 0, 5e5, 0, -1e5)
    write("in.tif", np.ones((10, 400), "u1"), transform=transform, crs="EPSG:3857")
    [row], _ = zonal(layer(["LINESTRING (175 0, 185 0)"], 4326), "radius=60000", "method=count")
    assert row["count"] == 2 * np.count_nonzero(np.abs(centres((1, 400), transform)[0]) > 19.4e6)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["input=in.tif,in.tif"], "names="),
        (["input=in.tif", "names=a,b"], "2 names, but input= has 1"),
        (["input=in.tif,2015 map.tif"], "such as radius=500m"),
        (["input=in.tif,missing.tif"], "missing.tif"),
        (["input=in.tif,2015 map.tif", "compare=in.tif"], "compare= is for one raster"),
        (["input=in.tif", "hole=90"], "Make the hole smaller"),
        (["input=in.tif", "long=out.gpkg"], "the same name"),
        (["input=in.tif", "long=in.tif", "--o"], "in.tif"),
        (["input=in.tif", "method=shannon", "weighting_function=gaussian", "weighting_factor=9"], "is a line"),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(sites, words, cause):
    assert cause in refused(*words, f"windows={layer([RIVER])}", "radius=90", "output=out.gpkg", **MODULE)


def test_a_hole_is_not_for_polygons(cells):
    windows = layer([box(*place(0, 9), *place(9, 0))])
    assert "not for polygons" in refused("in.tif", f"windows={windows}", "hole=9", "output=out.gpkg", **MODULE)
