"""Layers as overlays, GPS receivers and spreadsheets leave them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, needs, read, refused, run, write, write_layer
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
    assert "(feature 4001)" in error and "several kinds of geometry" in error


@pytest.mark.parametrize("track", ["", '<trk><trkseg><trkpt lat="1" lon="1"/><trkpt lat="2" lon="2"/></trkseg></trk>'])
def test_a_gpx_file_gives_its_waypoints(track):
    waypoint = '<wpt lat="48.7517" lon="-122.998"><name>001</name></wpt>'
    Path("sites.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="x">{waypoint}{track}</gpx>')
    said = zonal("sites.gpx", "radius=40", "units=meters")
    assert [(row["name"], row["richness"]) for row in features("out.gpkg")] == [("001", 1)]
    assert ("windows_layer=track_points" in said) == bool(track)


def test_the_only_layer_with_features_is_used():
    layer = write_layer("plots.gpkg", [(WHOLE, {"n": 1})], 32610)
    gdal.OpenEx(layer, gdal.OF_UPDATE).CreateLayer("nothing", geom_type=ogr.wkbPoint)
    assert "for 1 feature" in zonal(layer)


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
    Path("in.csv").write_text(
        'id,note,rank,location,name\n1,,,"(50, 10)",Parus major\nB2,seen,species,here,Pica pica\n'
    )
    error = refused("in.csv", "resolution=1", "output=out.tif", module="v.richness")
    assert error.endswith("id, note, rank, location, name.")


@pytest.mark.parametrize("output", ["out.gpkg", "out.sqlite", "out.csv", "out.shp"])
def test_columns_named_like_the_geometry_are_kept(output):
    needs("SQLite")
    fields = {"geom": "a", "geometry": "b", "WKT": "c", "Name": "d", "name": "e"}
    text = ", ".join(f'"{name}": "{value}"' for name, value in fields.items())
    shape = ogr.CreateGeometryFromWkt(HALF).ExportToJson()
    crs = '"crs": {"type": "name", "properties": {"name": "EPSG:32610"}}'
    feature = f'{{"type": "Feature", "properties": {{{text}}}, "geometry": {shape}}}'
    Path("plots.geojson").write_text(f'{{"type": "FeatureCollection", {crs}, "features": [{feature}]}}')
    zonal("plots.geojson", "method=count", output=output)
    (row,) = features(output)
    assert set("abcde") <= set(row.values()) and int(row["count"]) == 50


def test_long_names_are_shortened_for_a_shapefile_and_listed():
    write("in.tif", np.arange(100).reshape(10, 10).astype("u1") % 2 + 41)
    layer = write_layer("sites.gpkg", [("POINT (500150 5399850)", {"n": 1})], 32610)
    said = zonal(layer, "radius=100,1000", "method=proportion,interspersion", "of=each", output="out.shp")
    (row,) = features("out.shp")
    assert "pla41_1000 is pland_41_1000" in said and row["pla41_1000"] == 50 and len(row) == 9


def test_the_limit_on_columns_counts_the_layers_own():
    layer = write_layer("wide.geojson", [(POINT, {f"c{at}": 1 for at in range(1900)})], 32610)
    radii = ",".join(map(str, range(50, 110)))
    assert "120 new columns, plus the 1900" in zonal(layer, f"radius={radii}", how=refused)


def test_a_large_table_of_sites_gives_the_same_result_from_disk_and_one_run_of_progress(monkeypatch):
    rows = "".join(f"s{at},{500000 + at % 300},{5399700 + at % 290 if at % 999 else ''},{at}\n" for at in range(70000))
    Path("sites.csv").write_text("fid,x,y,geom\n" + rows)
    monkeypatch.setenv("GRASS_MESSAGE_FORMAT", "gui")
    said = zonal("sites.csv", "radius=40", "memory=1", "method=count", output="small.csv")
    zonal("sites.csv", "radius=40", "method=count", output="large.csv")
    assert Path("small.csv").read_text() == Path("large.csv").read_text()
    percents = [int(line.split()[1]) for line in said.splitlines() if "PERCENT" in line]
    assert percents == sorted(set(percents)) and percents[-1] == 100 and len(percents) > 40


def test_a_raster_with_several_passes_and_a_conversion_has_one_run_of_progress(monkeypatch):
    monkeypatch.setenv("GRASS_MESSAGE_FORMAT", "gui")
    write("in.tif", np.arange(600 * 600).reshape(600, 600).astype("u1"))
    said = run("in.tif", "output=out.img", "bins=5", "method=relative")
    percents = [int(line.split()[1]) for line in said.splitlines() if "PERCENT" in line]
    assert percents == sorted(set(percents)) and percents[-1] == 100 and any(60 < own < 99 for own in percents)
