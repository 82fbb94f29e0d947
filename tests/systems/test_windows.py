"""What only Windows has: drive letters, shares, files that are in use, and its own places. Run under Wine."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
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


def slow_run(source, output, *words):
    """Returns once it is at work."""
    slow = [PROGRAM, "r.richness", source, f"output={output}", "method=shannon", "radius=60", "-c", *words]
    process = subprocess.Popen(slow, stderr=subprocess.PIPE, text=True)
    while not list(Path(output).parent.glob(".richness-*/**/*.tif")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


@contextlib.contextmanager
def held_open(name):
    """By GDAL, as in QGIS: others may read and write it, but not replace it."""
    Path("holder").mkdir()
    holder = slow_run(name, "holder/out.tif")
    holder.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        holder.kill()
        holder.communicate()


@pytest.fixture
def slow():
    return write("slow.tif", patches(2000, 2000, 250))


@pytest.mark.parametrize("folder", ["G:\\", "g:/", "G:", "\\\\?\\G:\\", "\\\\server\\share\\", "//server/share/"])
def test_drives_and_shares_are_read_and_written(cells, folder):
    with linked(PREFIX / "dosdevices/g:", "."), linked(PREFIX / "dosdevices/unc/server/share", "."):
        for name in "out.tif", "out.gpkg":
            run(f"input={folder}in.tif", f"output={folder}{name}")
            same(read(name), richness(cells))
        assert "is the input" in refused(f"input={folder}in.tif", "output=IN.TIF", "--overwrite")


@pytest.mark.parametrize("ending", ["tif", "gpkg", "asc", "img"])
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
    run(f"input={table}", f"windows={table}", "radius=100m", f"output={windows('é.gpkg')}", module="v.richness")
    assert features("é.gpkg")[0]["richness"] == 1


def test_a_result_that_another_program_has_open_is_refused_before_the_work(cells, slow):
    with held_open(slow):
        assert "another program has it open" in refused("input=in.tif", f"output={slow}", "--overwrite")
    run("input=in.tif", f"output={slow}", "--overwrite")
    same(read(slow), richness(cells))


def test_a_result_that_is_opened_during_the_run_stays_whole(slow):
    process = slow_run(slow, shutil.copy(slow, "old.tif"), "--overwrite")
    process.send_signal(signal.SIGSTOP)
    with held_open("old.tif"):
        process.send_signal(signal.SIGCONT)
        assert "another program has it open" in process.communicate()[1]
    same(read("old.tif"), read(slow))
    assert process.returncode == 1 and not list(Path().glob(".richness*"))


@pytest.mark.parametrize("words", [[], ["createopt=COMPRESS=LZMA"]], ids=["our own file", "one that GDAL has open"])
def test_ctrl_c_leaves_nothing(slow, words):
    process = slow_run(slow, "out.tif", *words)
    while not list(Path().glob(".richness-*/new/out.tif")):
        assert process.poll() is None
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "interrupted, and nothing was written" in process.communicate()[1]
    assert process.returncode == 1 and os.listdir() == [slow]


def test_the_gdal_of_an_installed_qgis_is_found_with_its_data(cells):
    shutil.copytree(WHEEL / "rasterio.libs", "qgis/bin")
    next(Path("qgis/bin").glob("gdal-*")).rename("qgis/bin/gdal312.dll")
    Path("qgis/bin/gdal314.dll").write_text("left over from a failed update")
    shutil.copytree(WHEEL / "rasterio/proj_data", "qgis/share/proj")
    shutil.copytree(WHEEL / "rasterio/gdal_data", "qgis/apps/gdal/share/gdal")
    error = refused("input=in.tif", "output=out.tif", env=without_gdal())
    assert "C:\\Program Files\\QGIS*\\bin" in error and "Install QGIS or OSGeo4W" in error
    with linked(PREFIX / "drive_c/Program Files/QGIS 3.44.1", "qgis"):
        assert "QGIS 3.44.1\\bin\\gdal312.dll" in attempt("--version", env=without_gdal()).stdout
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


def test_the_release_s_own_trial_passes():
    with zipfile.ZipFile("plugin.zip", "w") as plugin:
        plugin.write(os.environ["RICHNESS_EXE"], "richness/bin/windows-x86_64/richness.exe")
    trial = [sys.executable, ROOT / "scripts/try_release.py", "plugin.zip", "--without-qgis"]
    assert "of program are right" in subprocess.check_output([*trial, "--wine", "/usr/lib/wine/wine64"], text=True)
