"""What the tests of the program share."""

import csv
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, gdal_array, ogr, osr

gdal.UseExceptions()
ROOT = Path(__file__).resolve().parent.parent
PROGRAM = Path(os.environ.get("RICHNESS", ROOT / "target/release/richness"))
SAMPLE = ROOT / "sample_data/landcover.tif"
UTM = (500000, 30, 0, 5400000, 0, -30)
PROFILE = "QGIS/QGIS3/profiles/default"
IN_WINE = "RICHNESS_EXE" in os.environ


def attempt(*words, module="r.richness", **options):
    command = [PROGRAM, *([module] if module else []), *map(str, words)]
    for _ in range(6):
        done = subprocess.run(command, **{"capture_output": True, "text": True, "timeout": 120, **options})
        # If a thread starts or ends just as a program exits, Wine may complain, or give Linux 0 for its status.
        said = str(done.stderr)
        if not (IN_WINE and ("wine client error" in said or (done.returncode == 0 and "ERROR: " in said))):
            break
        if "ERROR: " not in said:
            done.stderr = re.sub("wine client error.*\n", "", said)
            break
    needs(*re.findall(r"(?:lacks the |format=)(\w+) (?:driver|is not a format)", str(done.stderr)))
    return done


def needs(*drivers):
    """Skips a test on a build of GDAL that scripts/systems/test knows to lack a driver or a feature."""
    for driver in set(drivers) & set(os.environ.get("RICHNESS_LACKS", "").split()):
        pytest.skip(f"this GDAL lacks {driver}")


def run(*words, **options):
    """Runs a module that must succeed, and returns its messages."""
    done = attempt(*words, **options)
    assert done.returncode == 0, done.stderr
    return done.stderr


def refused(*words, **options):
    """Runs a module that must fail with one error and leave the folder as it was, and returns the error."""
    before = contents()
    done = attempt(*words, **options)
    errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR: ")]
    assert done.returncode == 1 and errors == done.stderr.splitlines()[-1:] != [], done.stderr
    assert contents() == before
    return errors[0]


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def patches(rows=40, columns=50, categories=7, seed=0):
    """Values from 1, in small patches with specks."""
    random = np.random.default_rng(seed)
    cells = random.integers(1, categories + 1, (rows // 4 + 1, columns // 4 + 1)).repeat(4, 0).repeat(4, 1)
    specks = random.integers(1, categories + 1, (rows, columns))
    return np.where(random.random((rows, columns)) < 0.05, specks, cells[:rows, :columns]).astype(np.uint8)


def write(path, cells, nodata=None, driver="GTiff", options=(), transform=UTM, crs="EPSG:32610", edit=None):
    needs(driver)
    cells = cells.reshape(-1, *cells.shape[-2:])
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(cells.dtype)
    dataset = gdal.GetDriverByName("MEM").Create("", cells.shape[2], cells.shape[1], len(cells), kind)
    if transform:
        dataset.SetGeoTransform(transform)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    for number, layer in enumerate(cells, 1):
        dataset.GetRasterBand(number).WriteArray(layer)
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
    if edit:
        edit(dataset)
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=list(options))
    return path


def write_layer(path, rows, crs=4326):
    """`rows` has each feature's WKT and its fields."""
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(crs)
    dataset = ogr.GetDriverByName("GeoJSON" if str(path).endswith("json") else "GPKG").CreateDataSource(str(path))
    kinds = {ogr.CreateGeometryFromWkt(wkt).GetGeometryType() for wkt, _ in rows if wkt}
    layer = dataset.CreateLayer("layer", reference, kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown)
    for name, value in rows[0][1].items():
        layer.CreateField(
            ogr.FieldDefn(name, {str: ogr.OFTString, int: ogr.OFTInteger, float: ogr.OFTReal}[type(value)])
        )
    layer.StartTransaction()
    for wkt, fields in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(wkt and ogr.CreateGeometryFromWkt(wkt))
        for name, value in fields.items():
            feature[name] = value
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path


def features(path):
    dataset = ogr.Open(str(path))
    return [feature.items() for feature in dataset.GetLayer(0)]


def layer(wkts, crs=32610, name="windows.gpkg", **columns):
    rows = [(wkt, {"id": at, **{key: own[at] for key, own in columns.items()}}) for at, wkt in enumerate(wkts)]
    Path(name).unlink(missing_ok=True)
    return write_layer(name, rows, crs)


def zonal(windows, *words, source="in.tif"):
    """The rows that v.rast.richness writes, and its messages."""
    said = run(f"input={source}", f"windows={windows}", "output=out.gpkg", "--o", *words, module="v.rast.richness")
    return features("out.gpkg"), said


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def read(path):
    """The cells as doubles, with NaN for null."""
    dataset = gdal.Open(str(path))
    cells = dataset.ReadAsArray().astype(float)
    cells[cells == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    return cells


def result(source, *words, **options):
    run(f"input={source}", "output=result.tif", "--overwrite", *words, **options)
    return read("result.tif")


def richness(cells, null=None, radius=1, inside=lambda dx, dy: True, keeps_nodata=True):
    """The reference: for each category, whether any cell of the window has it."""
    valid = np.ones(cells.shape, bool) if null is None else ~null
    counts = np.zeros(cells.shape)
    offsets = [(dx, dy) for dx in range(-radius, radius + 1) for dy in range(-radius, radius + 1) if inside(dx, dy)]
    for value in np.unique(cells[valid]):
        padded = np.pad(valid & (cells == value), radius)
        shifted = (padded[radius + dy :, radius + dx :][: cells.shape[0], : cells.shape[1]] for dx, dy in offsets)
        counts += np.any(list(shifted), axis=0)
    return np.where(valid | (not keeps_nodata), counts, np.nan)


def same(got, expected):
    np.testing.assert_array_equal(got, expected)


def user_environment(home):
    """A QGIS from conda-forge needs the variables of its environment."""
    prefix = os.environ.get("QGIS_PREFIX_PATH")
    path = f"{prefix}/bin:" * bool(prefix) + "/usr/bin:/bin"
    return {
        **{key: value for key, value in os.environ.items() if prefix and prefix in value},
        "HOME": str(home),
        "XDG_DATA_HOME": str(home),
        "QT_QPA_PLATFORM": "offscreen",
        "PATH": path,
        "LANG": "C.UTF-8",
    }


def qgis_process(home, *words):
    """Debian's qgis_process is a script that drops some arguments."""
    name = "qgis_process" if "QGIS_PREFIX_PATH" in os.environ else "qgis_process.bin"
    done = subprocess.run([name, *words], env=user_environment(home), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def install_zip(home, path):
    """Has the real QGIS install the plugin, and make home/first.tif without a restart."""
    files = {"RICHNESS_ZIP": str(path), "SAMPLE": str(SAMPLE), "RESULT": str(home / "first.tif")}
    command = ["xvfb-run", "-a", "qgis.bin", "--nologo", "--noversioncheck", "--code", ROOT / "tests/qgis_install.py"]
    done = subprocess.run(
        command, env={**user_environment(home), **files, "QT_QPA_PLATFORM": "xcb"}, capture_output=True, timeout=180
    )
    assert done.returncode == 0, done.stderr.decode()
