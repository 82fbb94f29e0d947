"""On a real cluster of two worker processes."""

import json
import os
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
from distributed import Client, LocalCluster
from server import serving_apart

import richness


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster


def states(folder):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path(folder).rglob("*.tif")}


@pytest.mark.parametrize(
    "options",
    [
        {"radius": 900_000, "units": "meters", "shape": "disk"},
        {"radius": 45, "method": "relative", "bins": 9},
        {"size": 5, "method": "mode"},
    ],
)
def test_tiles_have_the_modules_cells(cluster, globe, equals_module, options):
    [mosaic] = richness.write_tiles(globe, "tiles", scheduler=cluster.scheduler_address, tile=32, **options)
    equals_module(mosaic, globe, options)


def test_a_worker_that_is_killed_midway_loses_nothing(cluster, sample, equals_module):
    with Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
    killed_at = []

    def kill_one(done, total):
        if done == 3:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(len(states("tiles")) / total)

    options = {"radius": 25, "shape": "disk", "method": "shannon"}
    [mosaic] = richness.write_tiles(
        sample, "tiles", scheduler=cluster.scheduler_address, tile=50, progress=kill_one, **options
    )
    assert killed_at[0] < 1 and not list(Path().rglob(".partial*"))
    equals_module(mosaic, sample, options)


def test_a_second_run_makes_only_the_missing_tiles(cluster, sample, equals_module):
    options = {"radius": 9, "bins": 5}
    [mosaic] = richness.write_tiles(sample, "tiles", scheduler=cluster.scheduler_address, tile=200, **options)
    lost = sorted(states("tiles"))[::3]
    for path in [*lost, mosaic]:
        path.unlink()
    kept = states("tiles")
    richness.write_tiles(sample, "tiles", scheduler=cluster.scheduler_address, tile=200, memory=99, **options)
    assert kept.items() < states("tiles").items() and len(states("tiles")) == len(kept) + len(lost)
    equals_module(mosaic, sample, options)


def test_tiles_from_other_settings_or_another_input_are_never_mixed_in(cluster, globe):
    def run(radius=1, tile=64, folder="tiles"):
        richness.write_tiles(globe, folder, radius, scheduler=cluster.scheduler_address, tile=tile)

    run()
    assert set(json.loads(Path("tiles/settings.json").read_text())) == {
        "format",
        "defaults",
        "input",
        "band",
        "tile",
        "options",
        "range",
        "categories",
    }
    for change, cause in [
        ({"radius": 2}, "made with options"),
        ({"tile": 32}, "tile 64, not 32"),
        ({"folder": "."}, "other files"),
    ]:
        with pytest.raises(ValueError, match=cause):
            run(**change)
    os.utime(globe, (0, 0))
    with pytest.raises(ValueError, match="has changed since"):
        run()


def test_the_command_starts_a_cluster_of_its_own(sample, equals_module):
    command = [Path(sys.executable).with_name("richness-tiles"), f"input={sample}", "output=tiles", "-c", "tile=500"]
    mosaics = subprocess.run([*command, "radius=2,30"], stdout=subprocess.PIPE, text=True, check=True).stdout.split()
    for mosaic, radius in zip(mosaics, (2, 30), strict=True):
        equals_module(Path(mosaic), sample, {"radius": radius, "shape": "disk"})
    refused = subprocess.run([*command, "size=4"], capture_output=True, text=True)
    assert (refused.returncode, refused.stderr) == (1, "ERROR: size=4 is even; use size=3 or size=5\n")


@pytest.mark.parametrize("folder", ["s3://bucket/tiles", "/vsis3/bucket/tiles", Path("gs://bucket/tiles")])
def test_tiles_cannot_go_to_cloud_storage(globe, folder):
    with pytest.raises(ValueError, match="is not a folder"):
        richness.write_tiles(globe, folder, 1)
    assert os.listdir() == ["globe.tif"]


@pytest.mark.parametrize(("name", "driver"), [("in.tif", "GTiff"), ("in.dat", "ENVI")])
def test_a_url_is_fetched_once_and_a_failure_is_never_data(cluster, sample, equals_module, name, driver):
    rasterio.shutil.copy(sample, name, driver=driver)
    options = {"radius": 5, "scheduler": cluster.scheduler_address, "tile": 200}
    with serving_apart(".") as server:
        [mosaic] = richness.write_tiles(server.url(name), "tiles", **options)
        assert server.bytes_sent() < 1.25 * os.path.getsize(name) and not list(Path("tiles").glob(".partial*"))
        server.fail("cut", name, times=2)
        [again] = richness.write_tiles(server.url(name), "again", **options)
        for fault in "cut", "error":
            server.fail(fault, name)
            with pytest.raises(OSError, match="server failed 4 times"):
                richness.write_tiles(server.url(name), "never", **options)
    for made in mosaic, again:
        equals_module(made, sample, {"radius": 5})


def test_a_fourth_band_of_codes_hides_no_cell(cluster, equals_module):
    cells = np.random.default_rng(0).integers(0, 5, (4, 40, 40), "u1")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 0, 0, -1, 40)}
    with rasterio.open("years.tif", "w", width=40, height=40, count=4, dtype="uint8", **place) as raster:
        raster.write(cells)
    [mosaic] = richness.write_tiles("years.tif", "tiles", 1, scheduler=cluster.scheduler_address)
    equals_module(mosaic, "years.tif", {"radius": 1})


def test_tiles_from_before_a_correction_are_not_mixed_with_new_ones(cluster, globe):
    options = {"radius": 1, "step": 0.7, "tile": 64, "scheduler": cluster.scheduler_address}
    richness.write_tiles(globe, "tiles", **options)
    first = states("tiles")
    richness.write_tiles(globe, "tiles", **options)
    assert states("tiles") == first
    Path("tiles/corrected").unlink()
    with pytest.warns(UserWarning, match="are made again"):
        richness.write_tiles(globe, "tiles", **options)
    assert states("tiles").keys() == first.keys() and not states("tiles").items() & first.items()


def test_an_error_has_no_token():
    Path("notes.tif").write_text("This is no raster.")
    with serving_apart(".") as server, pytest.raises(OSError, match="notes") as fault:
        richness.write_tiles(server.url("notes.tif") + "?token=S3CRET", "tiles", 1)
    assert "S3CRET" not in "".join(traceback.format_exception(fault.value, limit=0))


def test_each_quantile_has_its_tiles(cluster, globe, equals_module):
    options = {"method": "quantile", "radius": 2}
    mosaics = richness.write_tiles(globe, "tiles", quantile=[0.2, 0.7], scheduler=cluster.scheduler_address, **options)
    for mosaic, share in zip(mosaics, [0.2, 0.7], strict=True):
        equals_module(mosaic, globe, {**options, "quantile": share})
