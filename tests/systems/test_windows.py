"""What only Windows has: drive letters, shares, files that are in use, and its own places. Run under Wine."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import PROGRAM, ROOT, attempt, features, patches, read, refused, result, richness, run, same, write

PREFIX = Path(os.environ["WINEPREFIX"])
WHEEL = Path(os.environ["RICHNESS_GDAL"].removeprefix("Z:")).parent.parent


def windows(path):
    return "Z:" + os.path.abspath(path).replace("/", "\\")


def without_gdal(**variables):
    return {**{name: value for name, value in os.environ.items() if name != "RICHNESS_GDAL"}, **variables}


@contextlib.contextmanager
def linked(link, folder):
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(Path(folder).absolute())
    try:
        yield
    finally:
        link.unlink()


@contextlib.contextmanager
def held_open(name):
    """As GDAL holds a layer's file in QGIS: others may read and write it, but not replace it."""
    holder = subprocess.Popen(["/usr/lib/wine/wine64", "cmd", "/c", f"cmd /k echo ready 2>>{name}"], stdin=-1, stdout=-1)
    assert b"ready" in holder.stdout.readline()
    try:
        yield
    finally:
        holder.communicate(b"exit\r\n", timeout=30)


def slow_run(*words):
    write("slow.tif", patches(2500, 2500, 250))
    slow = [PROGRAM, "r.richness", "slow.tif", "method=shannon", "radius=60", "-c", *words]
    process = subprocess.Popen(slow, stderr=subprocess.PIPE, text=True)
    while not list(Path().glob(".richness-*/**/*.tif")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("folder", ["G:\\", "g:/", "G:", "\\\\?\\G:\\", "\\\\server\\share\\", "//server/share/"])
def test_drives_and_shares_are_read_and_written(cells, folder):
    with linked(PREFIX / "dosdevices/g:", "."), linked(PREFIX / "dosdevices/unc/server/share", "."):
        for name in "out.tif", "out.gpkg":
            run(f"input={folder}in.tif", f"output={folder}{name}")
            same(read(name), richness(cells))
        assert "is the input" in refused(f"input={folder}in.tif", "output=IN.TIF", "--overwrite")


@pytest.mark.parametrize("ending", ["tif", "gpkg", "nc", "asc", "img"])
def test_names_may_be_in_any_script(cells, ending):
    Path("Öl 森林").mkdir()
    first, second = (windows(f"Öl 森林/лес {number}.{ending}") for number in (1, 2))
    run("input=in.tif", f"output={first}", "method=mode", "size=1")
    run(f"input={first}", f"output={second}")
    same(read(f"Öl 森林/лес 2.{ending}"), richness(cells))


def test_archives_and_parts_of_files_are_named_with_drive_letters(cells):
    write("in.nc", cells, driver="netCDF")
    shutil.make_archive("packed", "zip", ".", "in.tif")
    packed = windows("packed.zip")
    for name in packed, f"{packed}\\in.tif".replace("Z:", "/vsizip/Z:"), f'NETCDF:"{windows("in.nc")}":Band1':
        same(result(name), richness(cells))
    table = windows(ROOT / "tests/data/records.csv")
    run(f"input={table}", f"windows={table}", "radius=0.001", f"output={windows('é.gpkg')}", module="v.richness")
    assert min(row["richness"] for row in features("é.gpkg")) == 1


def test_a_result_that_another_program_has_open_is_refused_before_the_work(cells):
    result("in.tif")
    with held_open("result.tif"):
        assert "another program has it open" in refused("input=in.tif", "output=result.tif", "size=5", "--overwrite")
    same(result("in.tif", "size=5"), richness(cells, radius=2))


def test_a_result_that_is_opened_during_the_run_stays_whole(cells):
    result("in.tif")
    process = slow_run("output=result.tif", "--overwrite")
    with held_open("result.tif"):
        assert "another program has it open" in process.communicate()[1]
    same(read("result.tif"), richness(cells))
    assert process.returncode == 1 and not list(Path().glob(".richness*"))


def test_ctrl_c_leaves_nothing():
    process = slow_run("output=out.tif")
    process.send_signal(signal.SIGINT)
    assert "interrupted; nothing was written" in process.communicate()[1]
    assert process.returncode == 1 and os.listdir() == ["slow.tif"]


def test_ctrl_c_leaves_nothing_while_gdal_has_the_result_open():
    process = slow_run("output=out.tif", "createopt=COMPRESS=LZMA")
    while not list(Path().glob(".richness-*/new/out.tif")):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "interrupted; nothing was written" in process.communicate()[1]
    assert os.listdir() == ["slow.tif"]


def test_the_gdal_of_an_installed_qgis_is_found_with_its_data(cells):
    shutil.copytree(WHEEL / "gdal_wheel.libs", "qgis/bin")
    next(Path("qgis/bin").glob("gdal-*")).rename("qgis/bin/gdal313.dll")
    Path("qgis/bin/gdal314.dll").write_text("left over from a failed update")
    shutil.copytree(WHEEL / "osgeo/data/proj", "qgis/share/proj")
    shutil.copytree(WHEEL / "osgeo/data/gdal", "qgis/apps/gdal/share/gdal")
    error = refused("input=in.tif", "output=out.tif", env=without_gdal())
    assert "C:\\Program Files\\QGIS*\\bin" in error and "Install QGIS or OSGeo4W" in error
    with linked(PREFIX / "drive_c/Program Files/QGIS 3.44.1", "qgis"):
        assert "QGIS 3.44.1\\bin\\gdal313.dll" in attempt("--version", env=without_gdal()).stdout
        same(result("in.tif", "radius=60", "units=meters", env=without_gdal()), richness(cells, radius=2))
        Path("postgis").mkdir()
        foreign = without_gdal(PROJ_LIB=windows("postgis"))
        same(result("in.tif", "radius=60", "units=meters", env=foreign), richness(cells, radius=2))


def test_installing_puts_programs_where_qgis_and_grass_look():
    for host in "qgis", "qgis", "grass":
        run("install", host, module=None)
    [data] = PREFIX.glob("drive_c/users/*/AppData/Roaming/GRASS8/..")
    installed = {
        data / "QGIS/QGIS3/profiles/default/python/plugins/richness/bin/richness.exe": "v.richness",
        data / "GRASS8/addons/bin/r3.richness.exe": "window=",
    }
    for program, word in installed.items():
        assert word in attempt("--help", module=None, env={**os.environ, "RICHNESS_EXE": str(program)}).stdout
    for host in "qgis", "grass":
        run("uninstall", host, module=None)
    assert not any(program.exists() for program in installed)


def test_grass_s_modules_are_found_by_their_names_with_dots():
    """No GRASS for Windows is at hand, so our own program takes a module's name: it starts, and then objects."""
    Path("Öl/project/PERMANENT/cellhd").mkdir(parents=True)
    Path("Öl/project/PERMANENT/cellhd/cover").touch()
    Path("gisrc").write_text(f"GISDBASE: {windows('Öl')}\r\nLOCATION_NAME: project\r\nMAPSET: PERMANENT\r\n", "cp1252")
    shutil.copy(os.environ["RICHNESS_EXE"], "g.region.exe")
    session = {**os.environ, "GISBASE": windows("."), "GISRC": windows("gisrc"), "WINEPATH": windows(".")}
    assert "GRASS's g.region failed: unexpected argument" in refused("input=cover", "output=rich", env=session)
