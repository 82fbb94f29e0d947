"""Inputs and outputs lie where they belong: datums, grids of shifts, formats without a CRS, and 180 degrees."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import attempt, features, layer, needs, patches, refused, run, write, write_layer, zonal
from osgeo import gdal, ogr
from server import serving
from shapes import moved

POINTS = {"module": "v.richness"}


def test_two_datums_on_one_ellipsoid_are_two_crss():
    """ED50 and Datum 73 both use the ellipsoid of 1924, and are about 300 m apart in Portugal."""
    cells = np.arange(200 * 200, dtype="u2").reshape(200, 200)
    write("in.tif", cells, transform=(500000, 10, 0, 4401000, 0, -10), crs="EPSG:23029")
    site = "POINT (501005 4399995)"
    there = moved(site, 23029, 27429)
    assert ogr.CreateGeometryFromWkt(site).Distance(ogr.CreateGeometryFromWkt(there)) > 100
    assert zonal(layer([there], 27429), "radius=6", "method=maximum")[0][0]["maximum"] == cells[100, 100]


@pytest.mark.unix
def test_a_grid_of_shifts_that_cannot_be_fetched_ends_the_run(tmp_path_factory):
    write("in.tif", patches(), transform=(400000, 100, 0, 300000, 0, -100), crs="EPSG:27700")
    records = write_layer("records.gpkg", [("POINT (-1.97 52.58)", {"species": "a"})], 4258)
    folder = tmp_path_factory.mktemp("proj")
    with serving(folder) as server:
        variables = {"PROJ_NETWORK_ENDPOINT": server.url(""), "PROJ_USER_WRITABLE_DIRECTORY": str(folder)}
        for module, words in {
            "v.richness": [records, "reference=in.tif", "output=out.tif"],
            "v.rast.richness": ["in.tif", f"windows={records}", "radius=200m", "output=out.gpkg"],
        }.items():
            said = refused(*words, module=module, env={**os.environ, **variables, "PROJ_NETWORK": "ON"})
            assert "grid of datum shifts" in said and server.requests
            assert "WARNING" not in run(*words, module=module, env={**os.environ, "PROJ_NETWORK": "OFF"})


def records(places):
    Path("records.csv").write_text("species,lon,lat\n" + "".join(f"a,{x},{y}\n" for x, y in places))
    return "records.csv"


def shapes_of(path):
    dataset = ogr.Open(path)
    return [feature.geometry().Clone() for feature in dataset.GetLayer(0)]


@pytest.mark.parametrize("name", ["cells.geojson", "cells.kml", "cells.gml"])
def test_cells_in_a_crs_without_a_code_are_written_in_longitude_and_latitude(name):
    places = [(10.2, 50.1), (12, 51)]
    run(records(places), "resolution=50km", "grid=hexagons", f"output={name}", **POINTS)
    cells = shapes_of(name)
    assert [sum(cell.Contains(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})")) for cell in cells) for x, y in places] == [
        1,
        1,
    ]


@pytest.mark.parametrize("grid", ["squares", "hexagons"])
@pytest.mark.parametrize("crs", ["EPSG:6933", "+proj=moll", "+proj=laea +lat_0=-90", "+proj=cea +lon_0=100"])
def test_cells_of_the_whole_world_are_valid_and_have_their_records(grid, crs):
    """So they are split at 180 degrees, closed round the poles, and cut at the rim of their map."""
    random = np.random.default_rng(0)
    places = random.uniform([-180, -89.9], [180, 80 if "laea" in crs else 89.9], (3000, 2))
    run(records(places), "resolution=2000km", f"grid={grid}", f"grid_crs={crs}", "method=count", "out=o.kml", **POINTS)
    cells, counts = shapes_of("o.kml"), [int(row["count"]) for row in features("o.kml")]
    assert all(cell.IsValid() and max(map(abs, cell.GetEnvelope())) <= 180 for cell in cells)
    all_records = ogr.CreateGeometryFromWkt(f"MULTIPOINT ({', '.join(f'{x} {y}' for x, y in places)})")
    held = [cell.Intersection(all_records) for cell in cells]
    held = [own.GetGeometryCount() or int(not own.IsEmpty()) for own in held]
    # A side is drawn as a few straight lines, so a record beside it may fall into the next cell.
    assert np.abs(np.subtract(held, counts)).sum() < 0.03 * len(places)


def test_sites_in_a_crs_without_a_code_are_written_to_geojson_in_longitude_and_latitude():
    crs = "+proj=laea +lat_0=51 +lon_0=11 +datum=WGS84"
    write("in.tif", patches(), transform=(-500, 30, 0, 500, 0, -30), crs=crs)
    Path("sites.csv").write_text("x,y\n0,0\n")
    run("in.tif", "windows=sites.csv", f"windows_crs={crs}", "radius=60", "out=out.geojson", module="v.rast.richness")
    assert shapes_of("out.geojson")[0].GetPoint_2D() == pytest.approx((11, 51))


def test_a_raster_format_that_would_lose_the_crs_is_refused():
    needs("RST")
    write("in.tif", patches(), transform=(-500, 30, 0, 500, 0, -30), crs="+proj=eqearth +lon_0=11 +datum=WGS84")
    done = attempt("in.tif", "output=out.rst")
    if done.returncode == 0:
        assert "+proj=eqearth" in gdal.Open("out.rst").GetSpatialRef().ExportToProj4()
    else:
        assert "CRS" in done.stderr and not Path("out.rst").exists()


def test_control_points_are_copied():
    points = [gdal.GCP(10, 50, 0, 0, 0), gdal.GCP(11, 50, 0, 50, 0), gdal.GCP(10, 49, 0, 0, 40)]
    wkt = gdal.Open(str(write("crs.tif", patches(), crs="EPSG:4326"))).GetProjection()
    write("in.tif", patches(), transform=None, crs=None, edit=lambda own: own.SetGCPs(points, wkt))
    assert "WARNING" not in run("in.tif", "output=out.tif")
    output = gdal.Open("out.tif")
    assert [(own.GCPX, own.GCPY, own.GCPPixel, own.GCPLine) for own in output.GetGCPs()] == [
        (10, 50, 0, 0),
        (11, 50, 50, 0),
        (10, 49, 0, 40),
    ]
    assert output.GetGCPSpatialRef().GetAuthorityCode(None) == "4326"


@pytest.mark.parametrize("nulls", ["ignore", "propagate"])
def test_a_feature_with_parts_on_both_sides_of_180_degrees_has_all_its_data(nulls):
    write("in.tif", patches(180, 360), transform=(-180, 1, 0, 90, 0, -1), crs="EPSG:4326")
    whole = ["LINESTRING (172 -20, 188 -20)", "MULTIPOINT (179.5 40, 181 40)"]
    split = ["MULTILINESTRING ((172 -20, 180 -20), (-180 -20, -172 -20))", "MULTIPOINT (179.5 40, -179 40)"]
    rows, said = zonal(layer(whole + split, 4326), "radius=400km", "-c", "method=count", f"nulls={nulls}")
    assert [row["count"] for row in rows[:2]] == [row["count"] for row in rows[2:]] and rows[0]["count"] > 100
    assert {row["data_percent"] for row in rows} == {100} and "WARNING" not in said
