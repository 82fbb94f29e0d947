"""Layers as overlays, GPS receivers and spreadsheets leave them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, read, refused, run, write, write_layer
from osgeo import gdal, ogr
from shapes import box

WHOLE, HALF = box(500000, 5399700, 500300, 5400000), box(500000, 5399700, 500150, 5400000)
LINE, POINT = "LINESTRING (500150 5400000, 500300 5399700)", "POINT (500285 5399715)"


@pytest.fixture(autouse=True)
def cover():
    write("in.tif", np.ones((10, 10), np.uint8))


def zonal(windows, *words, output="out.gpkg", how=run):
    return how("in.tif", f"windows={windows}", f"output={output}", "--o", *words, module="v.rast.richness")


@pytest.mark.parametrize(
    "members",
    [
        f"{HALF}, {LINE}",
        f"{POINT}, {LINE}, {HALF}",
        f"GEOMETRYCOLLECTION ({LINE}, MULTIPOLYGON ({HALF.removeprefix('POLYGON')})), {POINT}",
        f"{box(500000, 5399700, 500090, 5400000)}, {LINE}, {box(500060, 5399700, 500150, 5400000)}",
    ],
)
def test_a_geometry_collection_counts_by_its_polygons(members):
    rows = [(WHOLE, {"species": "a"}), (f"GEOMETRYCOLLECTION ({members})", {"species": "b"})]
    layer = write_layer("plots.gpkg", rows, 32610)
    for output in "out.gpkg", "out.shp":
        zonal(layer, "method=count", output=output)
        assert [row["count"] for row in features(output)] == [100, 50]
    run(layer, "reference=in.tif", "output=ranges.tif", module="v.richness")
    assert (read("ranges.tif") == [2] * 5 + [1] * 5).all()
    run("in.tif", "clip=" + write_layer("part.gpkg", rows[1:], 32610), "output=clipped.tif")
    assert read("clipped.tif").shape == (10, 5)


@pytest.mark.parametrize("shapes", [[WHOLE, POINT], [POINT, WHOLE]])
def test_a_layer_of_points_and_polygons_gets_one_error_with_and_without_a_radius(shapes):
    layer = write_layer("mixed.geojson", [(shape, {"species": "a"}) for shape in shapes], 32610)
    errors = {zonal(layer, *words, how=refused) for words in ([], ["radius=60"])}
    errors.add(refused(layer, "resolution=30", "output=out.tif", module="v.richness"))
    assert len(errors) == 1 and "has both points (feature" in errors.pop()


def test_a_point_after_many_polygons_is_named():
    layer = write_layer("mixed.gpkg", [(shape, {"n": 1}) for shape in [*[WHOLE] * 4000, POINT]], 32610)
    error = zonal(layer, how=refused)
    assert "(feature 4001)" in error and "both points and polygons" in error


@pytest.mark.parametrize("track", ["", '<trk><trkseg><trkpt lat="1" lon="1"/><trkpt lat="2" lon="2"/></trkseg></trk>'])
def test_a_gpx_file_gives_its_waypoints(track):
    waypoint = '<wpt lat="48.7517" lon="-122.998"><name>001</name></wpt>'
    Path("sites.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="x">{waypoint}{track}</gpx>')
    said = zonal("sites.gpx", "radius=40", "units=meters")
    assert [(row["name"], row["richness"]) for row in features("out.gpkg")] == [("001", 1)]
    assert ("windows_layer=track_points" in said) == bool(track)


def test_the_only_layer_with_features_is_used_and_named():
    layer = write_layer("plots.gpkg", [(WHOLE, {"n": 1})], 32610)
    gdal.OpenEx(layer, gdal.OF_UPDATE).CreateLayer("nothing", geom_type=ogr.wkbPoint)
    assert "Layer layer of plots.gpkg is used" in zonal(layer)


@pytest.mark.parametrize("columns", [1, 2])
def test_a_result_has_one_wkt_column(columns):
    Path("sites.csv").write_text("WKT," * columns + "name\n" + f'"{HALF}",' * columns + "a\n")
    zonal("sites.csv", output="once.csv")
    zonal("once.csv", "prefix=new_", output="twice.csv")
    header, row = Path("twice.csv").read_text().splitlines()
    assert header == "WKT,name,richness,data_percent,new_richness,new_data_percent" and row.count("POLYGON") == 1


def test_records_may_be_a_table_with_wkt():
    Path("in.csv").write_text(f'WKT,species\n"{POINT}",a\n"{POINT}",b\n')
    run("in.csv", "reference=in.tif", "output=out.tif", module="v.richness")
    assert read("out.tif")[9, 9] == 2


def test_an_error_lists_the_columns_of_the_header_and_not_a_record():
    Path("in.csv").write_text('id,note,rank,location,name\n1,,,"(50, 10)",Parus major\nB2,seen,species,here,Pica pica\n')
    error = refused("in.csv", "resolution=1", "output=out.tif", module="v.richness")
    assert error.endswith("id, note, rank, location, name")
