"""What --overwrite may replace, and what the new file takes over from the old one."""

import os
import stat
from pathlib import Path

import pytest
from helpers import features, layer, needs, refused, run
from osgeo import gdal, ogr
from shapes import box

ZONAL = {"module": "v.rast.richness"}


@pytest.fixture
def words(cells):
    return ["in.tif", f"windows={layer([box(500000, 5399000, 501000, 5400000)])}", "--overwrite"]


@pytest.mark.parametrize(("name", "driver"), [("book.xlsx", "XLSX"), ("book.ods", "ODS"), ("book.sqlite", "SQLite")])
def test_a_file_with_other_sheets_is_not_replaced(words, name, driver):
    needs(driver)
    book = ogr.GetDriverByName(driver).CreateDataSource(name)
    for title in "notes", "budget":
        sheet = book.CreateLayer(title, geom_type=ogr.wkbNone)
        sheet.CreateField(ogr.FieldDefn("amount", ogr.OFTInteger))
        row = ogr.Feature(sheet.GetLayerDefn())
        row["amount"] = 1
        sheet.CreateFeature(row)
    del sheet, book
    for outputs in [f"output={name}"], ["output=out.gpkg", f"report={name}"], ["output=out.gpkg", f"long={name}"]:
        said = refused(*words, *outputs, **ZONAL)
        assert "notes" in said and "budget" in said


@pytest.mark.parametrize(
    "output", ["book.xlsx", "book.ods", "book.sqlite", "book.kml", "book.sqlite createopt=SPATIALITE=YES"]
)
def test_a_file_that_has_only_the_earlier_output_is_replaced(words, output):
    run(*words, *f"output={output}".split(), **ZONAL)
    run(*words, *f"output={output}".split(), "method=count", **ZONAL)
    assert "count" in features(output.split()[0])[0]


def test_a_geopackage_keeps_the_tables_that_it_does_not_list(words):
    run(*words, "output=out.gpkg", **ZONAL)
    gdal.OpenEx("out.gpkg", gdal.OF_UPDATE).ExecuteSQL("CREATE TABLE notes AS SELECT 'mine' AS text")
    run(*words, "output=out.gpkg", **ZONAL)
    assert b"mine" in Path("out.gpkg").read_bytes()


@pytest.mark.unix
@pytest.mark.parametrize("name", ["out.tif", "out.asc", "out.csv", "out.shp", "out.gpkg"])
def test_a_private_output_stays_private_with_all_its_files(words, name):
    is_raster = name in ("out.tif", "out.asc")
    words, module = (["in.tif", "--o"], {}) if is_raster else (words, ZONAL)
    run(*words, f"output={name}", **module)
    for path in Path().glob("out.*"):
        path.chmod(0o600)
    run(*words, f"output={name}", **module, preexec_fn=lambda: os.umask(0o022))
    assert {stat.S_IMODE(path.stat().st_mode) for path in Path().glob("out.*")} == {0o600}
