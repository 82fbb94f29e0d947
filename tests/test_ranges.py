"""v.richness with polygons as its input, against GEOS; and of=each for records."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, read, refused, result, run, same, write, write_layer
from osgeo import gdal, ogr
from shapes import box, by_cell, centres, inside, moved, place, shannon, stars

MODULE = {"module": "v.richness"}
RANGES = stars(8, 3)
SPECIES = ["Sus barbatus", "Pongo", "Sus barbatus", "Nasalis", "Tragulus", "Pongo", "Manis", "Rusa"]
SHAPES = [ogr.CreateGeometryFromWkt(wkt) for wkt in RANGES]


def ranges(crs=32610):
    fields = [{"species": name, "size": at + 0.5, "year": 2000 + at} for at, name in enumerate(SPECIES)]
    return write_layer(
        "ranges.gpkg", [(moved(wkt, 32610, crs), own) for wkt, own in zip(RANGES, fields, strict=True)], crs
    )


def species(present):
    """From where each range counts."""
    return sum(
        np.any([own for own, name in zip(present, SPECIES, strict=True) if name == one], 0) for one in set(SPECIES)
    )


@pytest.mark.parametrize(
    ("words", "counts"),
    [
        ([], lambda shape, centre, _: shape.Contains(centre)),
        (["coverage=touched"], lambda shape, _, cell: shape.Intersects(cell)),
        (["radius=70", "-c"], lambda shape, centre, _: shape.Distance(centre) <= 70),
        (["radius=45"], lambda shape, _, cell: shape.Intersects(grown(cell, 30))),
    ],
    ids=["centers", "touched", "disk", "square"],
)
def test_a_range_counts_in_the_cells_and_windows_that_it_meets(cells, words, counts):
    present = [by_cell(lambda *own, shape=shape: counts(shape, *own), cells.shape) for shape in SHAPES]
    run(
        ranges(4326),
        "reference=in.tif",
        "out=r.tif,n.tif,h.tif",
        "method=pr,count,shannon",
        "weight_column=size",
        *words,
        **MODULE,
    )
    same(read("r.tif"), species(present))
    same(read("n.tif"), sum(present))
    y, x = np.unravel_index(sum(present).argmax(), cells.shape)
    amounts = [sum((at + 0.5) * present[at][y, x] for at in range(8) if SPECIES[at] == one) for one in set(SPECIES)]
    assert read("h.tif")[y, x] == pytest.approx(shannon(amounts))


def grown(cell, by):
    west, east, south, north = cell.GetEnvelope()
    return ogr.CreateGeometryFromWkt(box(west - by, south - by, east + by, north + by))


def test_a_grid_just_covers_the_ranges_and_a_small_one_counts_in_the_cell_that_it_touches():
    rows = [(box(-170, -10, 100, 30), {"species": "a"}), (box(1, 1, 2, 2), {"species": "b"})]
    said = run(write_layer("ranges.gpkg", rows), "resolution=10", "out=out.tif", **MODULE)
    assert gdal.Open("out.tif").GetGeoTransform() == (-170, 10, 0, 30, 0, -10)
    expected = np.ones((4, 27))
    expected[2, 17] = 2
    same(read("out.tif"), expected)
    assert "WARNING" not in said


def test_metres_on_the_globe_reach_across_180_degrees_and_over_a_pole():
    transform = (-180, 5, 0, 90, 0, -5)
    write("in.tif", np.zeros((36, 72), "u1"), transform=transform, crs="EPSG:4326")
    wkt = "POLYGON ((150 20, 178 45, 160 78, 150 20))"
    write_layer("ranges.gpkg", [(wkt, {"species": "a"})])
    outline = ogr.CreateGeometryFromWkt(wkt)
    outline.Segmentize(0.02)
    lon, lat = np.radians(outline.GetGeometryRef(0).GetPoints()).T
    xs, ys = (np.radians(own)[..., None] for own in centres((36, 72), transform))
    cosines = np.sin(ys) * np.sin(lat) + np.cos(ys) * np.cos(lat) * np.cos(xs - lon)
    expected = (np.arccos(cosines.max(-1)) * 6_371_008.8 <= 2e6) | inside(wkt, (36, 72), transform)
    words = ["radius=2000000", "units=meters", "-c"]
    same(result("ranges.gpkg", "reference=in.tif", *words, **MODULE), expected)
    sites = [
        (f"POINT ({x} {y})", {"id": 1})
        for x, y in zip(*(own.flat for own in centres((36, 72), transform)), strict=True)
    ]
    run("ranges.gpkg", f"windows={write_layer('sites.gpkg', sites)}", "out=out.gpkg", *words, **MODULE)
    same([row["richness"] for row in features("out.gpkg")], expected.ravel())


def test_little_memory_changes_no_cell():
    rows = [(wkt, {"species": str(at % 90)}) for at, wkt in enumerate(stars(200, 1, 1500, 1500, 9000))]
    words = [write_layer("ranges.gpkg", rows, 32610), "resolution=30", "method=simpson"]
    same(result(*words, "memory=1", **MODULE), result(*words, **MODULE))


def test_a_range_counts_in_the_polygons_and_around_the_sites_that_it_meets():
    windows = [*stars(30, 9, radius=90), box(*place(-99, 99), *place(99, -99)), None]
    write_layer("windows.gpkg", [(wkt, {"since": 2002}) for wkt in windows], 32610)
    period = ["time_column=year", "start_column=since", "where=species <> 'Rusa'", "report=report.csv"]
    run(ranges(3857), "windows=windows.gpkg", "out=out.gpkg", "method=count", *period, **MODULE)
    met = [wkt and sum(ogr.CreateGeometryFromWkt(wkt).Intersects(own) for own in SHAPES[2:7]) for wkt in windows]
    assert [row["count"] for row in features("out.gpkg")] == met and {0, 1, 5} < set(met)
    assert "31,Sus barbatus,1,1\n" in Path("report.csv").read_text()


def test_each_category_of_records_gets_a_column_or_a_band():
    Path("records.csv").write_text("species,x,y\nSus barbatus,1,1\nSus barbatus,2,2\nPongo,3,3\nPongo,15,5\n")
    Path("sites.csv").write_text("x,y\n2,2\n")
    words = ["records.csv", "method=proportion,richness", "of=each"]
    run(*words, "windows=sites.csv", "radius=0.5,4", "out=out.gpkg", **MODULE)
    assert list(features("out.gpkg")[0].items())[2:] == [
        ("proportion_Pongo_0_5", 0),
        ("proportion_Pongo_4", pytest.approx(100 / 3)),
        ("proportion_Sus_barbatus_0_5", 100),
        ("proportion_Sus_barbatus_4", pytest.approx(200 / 3)),
        ("richness_0_5", 1),
        ("richness_4", 2),
    ]
    run(*words, "resolution=10", "out=p.tif,r.tif", **MODULE)
    np.testing.assert_allclose(read("p.tif"), [[[100 / 3, 100]], [[200 / 3, 0]]], rtol=1e-6)


def test_bad_input_gets_one_error_and_changes_nothing():
    write_layer("mixed.gpkg", [(RANGES[0], {"species": "a"}), ("POINT (1 1)", {"species": "b"})], 32610)
    assert "both points (feature 2) and polygons" in refused("mixed.gpkg", "resolution=9", "out=out.tif", **MODULE)
    words = [ranges(), "windows=ranges.gpkg", "out=out.gpkg"]
    assert "matches= lists points" in refused(*words, "matches=m.gpkg", **MODULE)
    assert "cannot be used together" in refused(*words, "coverage=touched", **MODULE)
