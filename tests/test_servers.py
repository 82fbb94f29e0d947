"""Inputs on a server: fetched once, and a failure of the server is never data."""

import gzip
import json
import os
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, features, patches, read, refused, result, richness, run, same, write, write_layer
from osgeo import gdal
from server import serving

CELLS = patches(600, 600)
EXPECTED = richness(CELLS)


@pytest.fixture
def server():
    with serving(".") as server:
        yield server


@pytest.mark.parametrize("prefix", ["", "/vsicurl/"])
def test_a_raster_is_fetched_once_also_for_two_passes_and_within_the_memory(server, prefix):
    size = os.path.getsize(write("big.tif", np.tile(CELLS, (16, 16)).astype("i2"), options=["TILED=YES"]))
    command = [PROGRAM, "r.richness", prefix + server.url("big.tif"), "out=out.tif", "bins=7", "memory=20", "--q"]
    peak = int(subprocess.run(["/usr/bin/time", "-f", "%M", *command], stderr=-1, check=True).stderr) * 1024
    assert size <= server.sent < 1.25 * size and peak < 170 << 20 < size
    same(gdal.Open("out.tif").ReadAsArray(0, 0, 599, 599), EXPECTED[:599, :599])


HABITS = [None, "no ranges", "no size", "no head", "short parts", "parts from 0", "wider parts", "gzip"]


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize(("name", "driver"), [("in.tif", "GTiff"), ("in.asc", "AAIGrid"), ("in.dat", "ENVI")])
def test_any_server_will_do(server, habit, name, driver):
    server.habit = habit
    same(result(server.url(write(name, CELLS, driver=driver))), EXPECTED)
    assert gdal.Open("result.tif").GetSpatialRef().GetUTMZone() == 10


@pytest.mark.parametrize("fault", ["error", "cut", "down"])
@pytest.mark.parametrize(("name", "driver"), [("in.tif", "GTiff"), ("in.dat", "ENVI")])
def test_a_failure_is_tried_again_a_few_times_and_is_then_an_error(server, fault, name, driver):
    write(name, CELLS, driver=driver)
    server.fail(fault, name, times=2)
    same(result(server.url(name)), EXPECTED)
    server.fail(fault, name)
    assert "server failed 4 times" in refused(server.url(name), "out=out.tif")
    assert server.faults > 980


def test_a_failure_behind_a_vrt_is_an_error(server):
    gdal.BuildVRT("in.vrt", [write("in.dat", CELLS, driver="ENVI")])
    member = f'relativeToVRT="0">/vsicurl/{server.url("in.dat")}'
    Path("in.vrt").write_text(Path("in.vrt").read_text().replace('relativeToVRT="1">in.dat', member))
    same(result("in.vrt"), EXPECTED)
    server.fail("cut", "in.dat")
    assert "in.dat" in refused("in.vrt", "out=out.tif")


def write_with_mask():
    dataset = gdal.Open(write("in.tif", CELLS))
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(CELLS == 1, 0, 255))


def test_a_mask_that_the_server_fails_to_give_is_not_taken_to_be_missing(server):
    write_with_mask()
    same(result(server.url("in.tif")), richness(CELLS, CELLS == 1))
    server.fail("down", ".msk")
    assert "in.tif.msk" in refused(server.url("in.tif"), "out=out.tif")


@pytest.mark.parametrize("query", ["", "?token=1"])
def test_sidecars_that_the_server_refuses_bring_one_warning(server, query):
    write_with_mask()
    server.habit, server.target = "no sidecars", "in.tif"
    said = run(server.url("in.tif") + query, "out=out.tif")
    assert "has a .msk or .aux.xml file" in said and said.count("WARNING") == 1
    same(read("out.tif"), EXPECTED)


def test_a_mask_that_a_query_hides_brings_a_warning(server):
    write_with_mask()
    assert "The .msk file" in run(server.url("in.tif?token=1"), "out=out.tif")
    os.remove("in.tif.msk")
    assert "WARNING" not in run(server.url("in.tif?token=1"), "out=out.tif", "--o")


def test_a_gzip_file_that_is_labelled_as_encoded_is_read_as_it_is(server):
    with tarfile.open("in.tar.gz", "w:gz") as archive:
        archive.add(write("in.tif", CELLS))
    server.habit = "labels gzip"
    same(result(server.url("in.tar.gz")), EXPECTED)


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("name", ["in.csv", "in.zip?dl=1", "in.csv.gz?dl=1"])
def test_a_table_comes_from_any_server_also_with_a_query(server, habit, name):
    kinds = np.random.default_rng(0).integers(0, 10**12, 20_000).tolist()
    Path("in.csv").write_text("species,lon,lat\n" + "".join(f"s{kind},1,1\n" for kind in kinds))
    Path("in.csv.gz").write_bytes(gzip.compress(Path("in.csv").read_bytes()))
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("in.csv")
    write_layer("windows.gpkg", [("POLYGON ((0 0, 3 0, 0 3, 0 0))", {"id": 1})])
    server.habit = habit
    run(server.url(name), "windows=windows.gpkg", "output=out.gpkg", module="v.richness")
    assert features("out.gpkg")[0]["richness"] == len(set(kinds))


def test_a_file_that_the_server_lacks_is_named(server):
    assert "no such file" in refused(server.url("none.tif"), "out=out.tif")
    assert "no such file" in refused(server.url("none.csv"), "resolution=1", "out=out.tif", module="v.richness")


@pytest.mark.parametrize("name", ["in.csv", "in.zip", "download", "in.geojsonl"])
def test_records_come_whole_or_not_at_all(server, name):
    kinds = np.random.default_rng(0).integers(0, 10**12, 20_000).tolist()
    text = "species,lon,lat\n" + "".join(f"s{kind},1,1\n" for kind in kinds)
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 1]}}
    lines = "".join(json.dumps({**point, "properties": {"species": f"s{kind}"}}) + "\n" for kind in kinds)
    Path(name).write_text(lines if name.endswith("jsonl") else text)
    if name == "in.zip":
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("in.csv", text)
    write_layer("windows.gpkg", [("POLYGON ((0 0, 3 0, 0 3, 0 0))", {"id": 1})])
    words = [server.url(name), "windows=windows.gpkg", "output=out.gpkg", "--o"]
    run(*words, module="v.richness")
    assert features("out.gpkg")[0]["richness"] == len(set(kinds)) and server.sent < 1.25 * os.path.getsize(name)
    server.fail("cut", name)
    assert "The server failed" in refused(*words, module="v.richness")


def test_a_result_cannot_go_to_a_server(cells):
    assert "a folder on this computer" in refused("in.tif", "output=s3://bucket/out.tif")
