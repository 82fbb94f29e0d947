"""Formats and sidecars, and faults that must lose nothing."""

import contextlib
import functools
import os
import resource
import signal
import sqlite3
import subprocess
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, SAMPLE, contents, needs, patches, read, refused, richness, run, same, write
from osgeo import gdal
from shapes import shannon


@pytest.mark.parametrize(
    ("words", "driver", "sidecars"),
    [
        ("out.tif format=COG", "GTiff", []),
        ("out.tif createopt=COMPRESS=LZW,PREDICTOR=2", "GTiff", []),
        ("out.png", "PNG", ["out.png.aux.xml"]),
        ("out.asc", "AAIGrid", ["out.prj"]),
        ("out.img", "HFA", []),
        ("out.nc", "netCDF", []),
        ("out.gpkg", "GPKG", []),
        ("forest,2019.tif", "GTiff", []),
    ],
)
def test_the_format_follows_the_name_or_the_option(cells, words, driver, sidecars):
    name, *rest = words.split()
    run("in.tif", f"output={name}", *rest)
    same(read(name), richness(cells))
    assert gdal.Open(name).GetDriver().ShortName == driver
    assert gdal.Open(name).GetGeoTransform() == gdal.Open("in.tif").GetGeoTransform()
    assert {name, *sidecars} <= set(os.listdir()) <= {"in.tif", name, f"{name}.aux.xml", *sidecars}


@pytest.mark.parametrize("words", ["output=out.png method=shannon", "output=out.jpg"])
def test_a_format_that_would_change_the_values_is_refused(cells, words):
    assert "did not keep" in refused("in.tif", *words.split())


@pytest.mark.parametrize(
    ("transform", "name"), [((0, 24, 18, 0, 18, -24), "out.asc"), ((0, 30, 0, 0, 0, 30), "out.rst")]
)
def test_a_format_that_would_misplace_the_cells_is_refused(transform, name):
    assert "did not keep" in refused(write("in.tif", patches(), transform=transform), f"out={name}")


def test_a_format_may_turn_a_south_up_raster_over():
    needs("south-up")
    run(write("in.tif", patches(), transform=(0, 30, 0, 0, 0, 30)), "out=out.asc")
    same(read("out.asc")[::-1], richness(patches()))


def test_the_sidecar_of_another_file_is_never_replaced(cells):
    Path("site.prj").write_text("a Shapefile's")
    assert "site.prj" in refused("in.tif", "out=site.asc", "--o")


def test_the_commonest_category_keeps_its_colours_and_labels():
    run(SAMPLE, "out=mode.tif", "method=mode")
    datasets = [gdal.Open(str(path)) for path in (SAMPLE, "mode.tif")]
    source, band = (dataset.GetRasterBand(1) for dataset in datasets)
    labels = [gdal.Info(dataset, format="json")["bands"][0]["categories"] for dataset in datasets]
    assert labels[0] == labels[1]
    assert band.GetColorTable().GetColorEntry(12) == source.GetColorTable().GetColorEntry(12)


def test_overwriting_removes_what_was_cached_about_the_old_file(cells):
    run("in.tif", "out=out.tif", "size=9")
    old = gdal.Open("out.tif")
    old.BuildOverviews("NEAREST", [2])
    old.GetRasterBand(1).GetDefaultHistogram(force=True)
    del old
    assert {"out.tif.ovr", "out.tif.aux.xml"} <= set(os.listdir())
    run("in.tif", "out=out.tif", "--o")
    assert sorted(os.listdir()) == ["in.tif", "out.tif"]


def test_overwriting_a_geopackage_spares_its_other_layers(cells):
    Path("plots.csv").write_text("id,name\n1,oak\n")
    gdal.VectorTranslate("out.gpkg", "plots.csv")
    write("out.gpkg", cells.astype("i2"), driver="GPKG", options=["RASTER_TABLE=soil", "APPEND_SUBDATASET=YES"])
    for size in 9, 3:
        run("in.tif", "out=out.gpkg", f"size={size}", "--o")
    same(read("GPKG:out.gpkg:out"), richness(cells))
    same(read("GPKG:out.gpkg:soil"), cells)
    package = gdal.OpenEx("out.gpkg", gdal.OF_VECTOR)
    assert package.GetLayer("plots").GetFeatureCount() == 1


def test_a_sidecar_of_the_input_is_never_replaced():
    write("map.bil", patches(), driver="EHdr")
    Path("map.prj").write_text(Path("map.prj").read_text() + "\n")
    assert "map.prj" in refused("map.bil", "out=map.asc", "--o")


@pytest.mark.parametrize("name", ["out.tif", "out.asc", "out.img"])
@pytest.mark.parametrize("short_by", [1, 20_000])
@pytest.mark.unix
def test_a_full_disk_leaves_the_old_result(name, short_by):
    write("in.tif", patches(600, 600))
    run("in.tif", f"out={name}")
    room = os.path.getsize(name) - short_by
    full = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    assert f"Cannot write {name}" in refused("in.tif", f"out={name}", "--o", preexec_fn=full)


def test_no_result_is_put_in_place_unless_all_are_complete(cells):
    Path("a.tif").write_text("old")
    refused("in.tif", "method=richness,shannon", "output=a.tif,b.png", "--o")


@pytest.mark.unix
def test_a_read_only_folder_is_refused(cells):
    Path("locked").mkdir(0o555)
    # Root may write anywhere, unless it gives that right up.
    launcher = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    done = subprocess.run([*launcher, PROGRAM, "r.richness", "in.tif", "out=locked/out.tif"], stderr=-1, text=True)
    assert done.returncode == 1 and "Cannot write locked/out.tif: permission denied" in done.stderr


def start_slow_run():
    write("in.tif", patches(3000, 3000, 250))
    Path("out.tif").write_text("old")
    before = contents()
    process = subprocess.Popen(
        [PROGRAM, "r.richness", "in.tif", "out=out.tif", "method=shannon", "radius=60", "-c", "--o"],
        # The tests themselves may be running under nohup.
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    while not list(Path().glob(".richness-*/new/out.tif")):
        assert process.poll() is None
        time.sleep(0.01)
    return process, before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.unix
def test_a_signal_leaves_the_old_result_and_nothing_else(number):
    process, before = start_slow_run()
    process.send_signal(number)
    assert process.wait(timeout=10) == -number
    assert contents() == before


def test_a_kill_leaves_the_old_result():
    process, _ = start_slow_run()
    process.kill()
    process.wait()
    assert Path("out.tif").read_text() == "old"


def test_a_closed_stderr_does_not_stop_a_run(cells):
    reader, writer = os.pipe()
    os.close(reader)
    for words, status in (["--v"], 0), (["size=2"], 1):
        assert (
            subprocess.run([PROGRAM, "r.richness", "in.tif", "out=out.tif", *words], stderr=writer).returncode == status
        )
    same(read("out.tif"), richness(cells))


@pytest.mark.parametrize(("flags", "statuses"), [(["--o"], [0, 0]), ([], [0, 1])])
def test_two_runs_into_one_name_leave_one_whole_result(flags, statuses):
    cells = patches(1200, 1200)
    write("in.tif", cells)
    runs = [subprocess.Popen([PROGRAM, "r.richness", "in.tif", "out=out.tif", f"radius={r}", *flags]) for r in (1, 2)]
    assert sorted(process.wait() for process in runs) == statuses
    assert any((read("out.tif") == richness(cells, radius=radius)).all() for radius in (1, 2))
    assert sorted(os.listdir()) == ["in.tif", "out.tif"]


def test_no_file_of_any_input_is_overwritten(cells):
    write("far.dat", cells, driver="ENVI")
    gdal.BuildVRT("inner.vrt", ["in.tif", "far.dat"], separate=True)
    gdal.BuildVRT("outer.vrt", ["inner.vrt"])
    gdal.BuildVRT("named.vrt", [f'NETCDF:"{write("in.nc", cells, driver="netCDF")}":Band1'])
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.write("in.tif")
    Path("mask.asc").write_text("1")
    write("grid.asc", cells, driver="AAIGrid")
    for words in [
        "outer.vrt out=in.tif",
        "outer.vrt out=far.hdr format=GTiff",
        "named.vrt out=in.nc",
        "/vsizip/in.zip/in.tif out=in.zip format=GTiff",
        "in.tif weight=mask.asc out=mask.asc",
        "far.dat selection=outer.vrt out=in.tif",
        "grid.asc out=grid.prj format=GTiff",
    ]:
        assert "is the input" in refused(*words.split(), "--o"), words


def test_two_runs_into_one_geopackage_both_land_or_one_fails():
    write("in.tif", patches(500, 500))
    words = [PROGRAM, "r.richness", "in.tif", "out=out.gpkg", "--o", "--q"]
    for attempt in range(4):
        runs = {
            table: subprocess.Popen([*words, f"createopt=RASTER_TABLE={table}"])
            for table in [f"a{attempt}", f"b{attempt}"]
        }
        landed = {table for table, process in runs.items() if process.wait() == 0}
        with contextlib.closing(sqlite3.connect("out.gpkg")) as package:
            assert landed and landed <= {row[0] for row in package.execute("SELECT table_name FROM gpkg_contents")}


@pytest.mark.parametrize("method", ["shannon", "mode"])
def test_nulls_go_into_a_geopackage_with_values_of_any_type(method):
    cells = patches(300, 600).astype("i4") - 10_000
    cells[:, 250:] = 2**31 - 1
    for name in "out.tif", "out.gpkg":
        run(write("in.tif", cells, nodata=2**31 - 1), f"out={name}", f"method={method}", "nulls=keep")
    same(read("out.gpkg"), read("out.tif"))


@pytest.mark.parametrize("name", ["out.tif", "out.img", "out.asc", "out.gpkg", "out.nc"])
def test_labels_are_kept_or_bring_a_warning(name):
    said, dataset = run(SAMPLE, f"out={name}", "method=mode"), gdal.Open(name)
    band = dataset.GetRasterBand(1)
    assert bool(band.GetCategoryNames() or band.GetDefaultRAT()) != ("cannot store the labels" in said)
    assert "Cropland" in gdal.Info(name) and "Commonest class" in gdal.Info(name)


@pytest.mark.parametrize(
    "name", ["out.tif", "out.tif format=COG", "out.gpkg", "out.nc", "out.img", "out.dat format=ENVI"]
)
def test_the_same_command_gives_the_same_bytes(name):
    # Before GDAL 3.5, a netCDF file always has the time at which it was made.
    needs("netCDF" if name == "out.nc" else "")
    write("in.tif", patches(1300, 1300, 30))
    made = []
    for cores in {min(os.sched_getaffinity(0))}, os.sched_getaffinity(0), os.sched_getaffinity(0):
        on_cores = functools.partial(os.sched_setaffinity, 0, cores)
        run("in.tif", *f"out={name}".split(), "method=shannon", "--o", preexec_fn=on_cores)
        made.append(contents())
        time.sleep(0.5)
    assert made[0] == made[1] == made[2]


def test_a_bigtiff_can_be_asked_for_and_read(cells):
    run("in.tif", "out=big.tif", "createopt=BIGTIFF=YES")
    assert Path("big.tif").read_bytes()[:4] == b"II+\0"
    run("big.tif", "out=out.tif", "size=1", "method=mode")
    same(read("out.tif"), richness(cells))


@pytest.mark.parametrize(
    ("method", "radius", "predictor"), [("shannon", 1, "1"), ("shannon", 30, "3"), ("pland", 60, "2")]
)
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_real_numbers_get_the_predictor_that_suits_them(method, radius, predictor, driver):
    cells = patches(600, 700)
    words = [f"method={method}", f"radius={radius}", f"format={driver}", *["of=1"] * (method == "pland")]
    run(write("in.tif", cells), "output=out.tif", *words)
    assert (gdal.Open("out.tif").GetMetadataItem("PREDICTOR", "IMAGE_STRUCTURE") or "1") == predictor
    got = read("out.tif")
    for y, x in (70, 255), (300, 256), (530, 600):
        window = cells[y - radius : y + radius + 1, x - radius : x + radius + 1]
        counts = np.unique(window, return_counts=True)[1]
        assert got[y, x] == pytest.approx(shannon(counts) if method == "shannon" else 100 * (window == 1).mean())
