"""Inputs on a server: fetched once, and a failure of the server is never data."""

import json
import os
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, features, patches, refused, result, richness, run, same, write, write_layer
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


@pytest.mark.parametrize("habit", [None, "no ranges", "no size", "no head"])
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
    assert "the server failed 4 times" in refused(server.url(name), "out=out.tif")
    assert server.faults > 980


def test_a_failure_behind_a_vrt_is_an_error(server):
    gdal.BuildVRT("in.vrt", [write("in.dat", CELLS, driver="ENVI")])
    member = f'relativeToVRT="0">/vsicurl/{server.url("in.dat")}'
    Path("in.vrt").write_text(Path("in.vrt").read_text().replace('relativeToVRT="1">in.dat', member))
    same(result("in.vrt"), EXPECTED)
    server.fail("cut", "in.dat")
    assert "in.dat" in refused("in.vrt", "out=out.tif")


def test_a_mask_that_the_server_fails_to_give_is_not_taken_to_be_missing(server):
    dataset = gdal.Open(write("in.tif", CELLS))
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(CELLS == 1, 0, 255))
    del dataset
    same(result(server.url("in.tif")), richness(CELLS, CELLS == 1))
    server.fail("down", ".msk")
    assert "in.tif.msk" in refused(server.url("in.tif"), "out=out.tif")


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
    assert "the server failed" in refused(*words, module="v.richness")


def test_a_result_cannot_go_to_a_server(cells):
    assert "a folder on this machine" in refused("in.tif", "output=s3://bucket/out.tif")
