"""Damage is an error, also behind a VRT or in an archive, and nothing that GDAL or PROJ reports is dropped."""

import gzip
import os
import sqlite3
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import IN_WINE, needs, patches, read, refused, result, richness, run, same, write
from osgeo import gdal

CELLS = patches(300, 300, 200)


def behind_a_vrt(name):
    Path("deep").mkdir(exist_ok=True)
    # On Windows, netCDF's library takes /tmp for a folder of MSYS.
    is_absolute = os.path.exists(name) and not (IN_WINE and name.endswith(".nc"))
    gdal.BuildVRT("deep/inner.vrt", [os.path.abspath(name) if is_absolute else name])
    gdal.BuildVRT("outer.vrt", ["deep/inner.vrt"])
    return "outer.vrt"


def zipped(name):
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in Path().glob("in.*"):
            archive.write(path)
    return "all.zip"


def tarred(name):
    with tarfile.open("all.tgz", "w:gz") as archive:
        for path in Path().glob("in.*"):
            archive.add(path)
    return "all.tgz"


def cut(name):
    Path(name).write_bytes(Path(name).read_bytes()[:-9000])


def change_a_checksum(name):
    dataset, data = gdal.Open(name), bytearray(Path(name).read_bytes())
    offset, size = (
        int(dataset.GetRasterBand(1).GetMetadataItem(f"BLOCK_{key}_0_0", "TIFF")) for key in ["OFFSET", "SIZE"]
    )
    # A block that unpacks to more than its size is what GDAL lets through.
    block = zlib.compress(bytes(300 * 3000))[:-1] + b"x"
    data[offset : offset + size] = block.ljust(size)
    Path(name).write_bytes(data)


def add_a_word(name):
    head, _, tail = Path(name).read_text().rpartition(" 7 ")
    Path(name).write_text(f"{head} oops {tail}")


@pytest.mark.parametrize("wrap", [behind_a_vrt, zipped, tarred])
@pytest.mark.parametrize(
    ("name", "driver", "options", "damage", "cause"),
    [
        ("in.dat", "ENVI", [], cut, "truncated"),
        ("in.nc", "netCDF", ["FORMAT=NC"], cut, "truncated"),
        ("in.tif", "GTiff", ["COMPRESS=DEFLATE", "TILED=YES"], change_a_checksum, "checksum"),
        ("in.asc", "AAIGrid", [], add_a_word, "'oops'"),
    ],
)
def test_the_checks_reach_through_vrts_and_archives(wrap, name, driver, options, damage, cause):
    write(name, CELLS.astype("i2"), driver=driver, options=options)
    source = wrap(name)
    if (driver, wrap is behind_a_vrt) != ("netCDF", False):
        same(result(source), richness(CELLS))
    damage(name)
    error = refused(source if wrap is behind_a_vrt else wrap(name), "out=out.tif")
    # GDAL reads netCDF in an archive on some systems only.
    assert cause in error or (driver == "netCDF" and "no readable raster" in error)


@pytest.mark.parametrize("wrap", [str, behind_a_vrt, zipped])
@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("in.pix", "PCIDSK", []),
        ("in.pix", "PCIDSK", ["INTERLEAVING=PIXEL"]),
        ("in.pix", "PCIDSK", ["INTERLEAVING=TILED"]),
        ("in.map", "PCRaster", ["PCRASTER_VALUESCALE=VS_NOMINAL"]),
    ],
)
def test_a_truncated_pcidsk_or_pcraster_file_is_an_error(wrap, name, driver, options):
    needs(driver)
    source = wrap(write(name, CELLS.astype("i2" if driver == "PCIDSK" else "i4"), driver=driver, options=options))
    if (driver, wrap) != ("PCRaster", zipped):
        same(result(source), richness(CELLS))
    os.truncate(name, os.path.getsize(name) * 7 // 10)
    error = refused(wrap(name) if wrap is zipped else source, "out=out.tif")
    # GDAL reads PCRaster in an archive on some systems only.
    assert ("truncated" in error or "no readable raster" in error) and (name in error or source in error)


def test_a_pcidsk_file_without_a_stored_tile_is_whole():
    needs("PCIDSK")
    write("in.pix", CELLS * 0, driver="PCIDSK", options=["INTERLEAVING=TILED"])
    assert (result("in.pix") == 1).all()


def test_a_raw_file_that_is_shorter_than_its_vrt_says_is_an_error():
    CELLS[:-1].tofile("in.raw")
    source = "<SourceFilename>in.raw</SourceFilename>"
    band = f'<VRTRasterBand dataType="Byte" subClass="VRTRawRasterBand">{source}</VRTRasterBand>'
    Path("in.vrt").write_text(f'<VRTDataset rasterXSize="300" rasterYSize="300">{band}</VRTDataset>')
    assert "89700 bytes of 90000" in refused("in.vrt", "out=out.tif")


def test_a_vrt_that_leads_back_to_itself_is_an_error():
    gdal.BuildVRT("in.vrt", [write("in.tif", CELLS)])
    Path("in.vrt").write_text(Path("in.vrt").read_text().replace("in.tif", "in.vrt"))
    assert "in.vrt" in refused("in.vrt", "out=out.tif")


@pytest.mark.parametrize("name", ["all.zip", "/vsizip/all.zip/in.tif", "outer.vrt", "in.tif.gz"])
def test_an_archive_s_own_checksum_is_verified(name):
    Path("in.tif.gz").write_bytes(gzip.compress(Path(write("in.tif", CELLS)).read_bytes(), 0))
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.write("in.tif")
    behind_a_vrt("/vsizip/all.zip/in.tif")
    for path in Path("all.zip"), Path("in.tif.gz"):
        data = bytearray(path.read_bytes())
        data[30_000] ^= 1
        path.write_bytes(data)
    assert "damaged" in refused(name, "out=out.tif")


@pytest.mark.parametrize("wrap", [zipped, tarred])
@pytest.mark.parametrize(("name", "driver"), [("in.bil", "EHdr"), ("in.dat", "ENVI")])
def test_an_archive_beside_a_header_of_its_name_is_not_read_as_cells(wrap, name, driver):
    source = wrap(write(name, CELLS, driver=driver))
    Path("all.hdr").write_bytes(Path("in.hdr").read_bytes())
    same(result(source), richness(CELLS))
    Path("all.7z").write_bytes(b"7z\xbc\xaf\x27\x1c" + bytes(CELLS.size))
    assert "archive" in refused("all.7z", "out=out.tif")


@pytest.mark.parametrize("is_foreign", [False, True])
def test_another_program_s_proj_db_is_passed_over_with_a_warning(is_foreign):
    if is_foreign:
        sqlite3.connect("proj.db").execute("CREATE TABLE metadata (key, value)")
    else:
        # A PROJ with its database built in needs no file.
        needs("proj.db")
    words = [write("in.tif", CELLS, transform=(0, 100, 0, 0, 0, -100), crs="EPSG:2227"), "radius=61", "units=meters"]
    said = run(*words, "out=out.tif", env={**os.environ, "PROJ_LIB": ".", "PROJ_DATA": "."})
    assert "PROJ_LIB=." in said
    same(read("out.tif"), richness(CELLS, radius=2))
    assert gdal.Open("out.tif").GetSpatialRef().GetAuthorityCode(None) == "2227"


def test_gdal_s_own_warnings_are_shown_once():
    data = Path(write("in.tif", np.tile(CELLS, (4, 4)))).read_bytes()
    # The tag that says how the values are to be shown gets a number that is out of order.
    Path("in.tif").write_bytes(data.replace(b"\x06\x01\x03\x00\x01\x00", b"\x06\xf1\x03\x00\x01\x00", 1))
    assert run("in.tif", "out=out.tif").count("WARNING: GDAL says: in.tif: TIFFReadDirectory") == 1
