"""Rasters whose form takes a guess: each is read right, and a guess that matters is reported."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import needs, patches, read, refused, result, richness, run, same, write
from osgeo import gdal

CELLS = patches()
NULL = patches(seed=1) == 1
# What GDAL gives a new file of four bands of bytes.
RGBA = ["PHOTOMETRIC=RGB", "ALPHA=YES"]


def values(source, *words):
    return result(source, "size=1", "method=mode", *words)


@pytest.mark.parametrize("fourth", [CELLS - 1, CELLS * 0, np.where(NULL, 255, CELLS)])
def test_four_bands_are_four_layers(fourth):
    layers = np.stack([CELLS + 10, CELLS + 20, CELLS + 30, fourth]).astype("u1")
    assert "WARNING" not in run(
        write("in.tif", layers, options=RGBA), "out=out.tif", "window=1,1,1", "-f", module="r3.richness"
    )
    assert (read("out.tif") == 4).all()
    same(result("in.tif"), richness(CELLS))


def test_the_transparency_of_a_picture_hides_cells():
    write("in.tif", np.stack([CELLS, CELLS, CELLS, np.where(NULL, 0, 255).astype("u1")]), options=RGBA)
    assert "Band 4 of in.tif is read as transparency" in run("in.tif", "out=out.tif", "band=1")
    same(read("out.tif"), richness(CELLS, NULL))


@pytest.mark.parametrize(
    "make",
    [
        lambda: gdal.BuildVRT("maps/in.vrt", ["maps/in.tif"]),
        lambda: gdal.BuildVRT("maps/in.vrt", ["maps/in.tif"], bandList=[1]),
        lambda: gdal.Warp("maps/in.vrt", "maps/in.tif", format="VRT"),
    ],
)
def test_the_cells_that_a_vrt_leaves_out_are_null_and_not_0(make):
    Path("maps").mkdir()
    write("maps/in.tif", np.stack([CELLS - 1, CELLS, CELLS, np.where(NULL, 0, CELLS)]), options=RGBA)
    make()
    run("maps/in.vrt", "out=out.tif", "size=1", "method=mode")
    same(read("out.tif"), np.where(NULL, np.nan, CELLS - 1))


@pytest.mark.parametrize("options", ["COMPRESS=LZW", "COMPRESS=DEFLATE", "COMPRESS=ZSTD", "COMPRESS=CCITTFAX4 NBITS=1"])
def test_a_tiff_of_one_strip_is_read(options):
    needs(options.removeprefix("COMPRESS="))
    cells = patches(2500, 70) % 2
    gdal.BuildVRT("in.vrt", [write("in.tif", cells, options=["BLOCKYSIZE=2500", *options.split()])])
    for source in "in.tif", "in.vrt":
        same(result(source, "bins=2"), richness(cells))


def test_our_own_ascii_grid_reads_back_also_if_it_starts_with_a_null():
    write("in.tif", np.where(NULL | (np.indices(NULL.shape).sum(0) < 3), 0, CELLS), nodata=0)
    for name in "h.tif", "h.asc":
        run("in.tif", f"out={name}", "method=shannon", "nulls=keep")
    same(values("h.asc"), read("h.tif"))
    assert gdal.Open("result.tif").GetSpatialRef().GetUTMZone() == 10


@pytest.mark.parametrize(
    "text",
    [
        " ncols 3\n nrows 2\n xllcenter 11\n yllcorner 20\n cellsize 2\n NODATA_value -1\n0 -1 2\n3 4 5\n",
        "north: 24\nsouth: 20\neast: 16\nwest: 10\nrows: 2\ncols: 3\n0 * 2\n3 4 5\n",
        "north: 24N\nsouth: 20:00N\neast: 16E\nwest: 10E\nrows: 2\ncols: 3\nnull: *\nmultiplier: 0.5\n0 * 4\n6 8 10\n",
    ],
)
def test_ascii_grids_of_both_kinds_are_read_also_from_an_archive(text):
    Path("in.txt").write_text(text)
    Path("in.txt.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.write("in.txt")
    for source in "in.txt", "in.txt.gz", "in.zip":
        same(values(source), [[0, np.nan, 2], [3, 4, 5]])
        assert gdal.Open("result.tif").GetGeoTransform() == (10, 2, 0, 24, 0, -2)


@pytest.mark.parametrize(
    ("marker", "cell", "is_null"),
    [
        ("-9999.900390625", "-9999.9", True),
        ("-99.9", "-99.900002", True),
        ("1e20", "1.00000002004e+20", True),
        ("-99.9", "-99.900001", False),
        ("99999999", "100000000", False),
    ],
)
def test_an_ascii_grid_s_marker_may_have_other_digits_than_its_cells(marker, cell, is_null):
    Path("in.asc").write_text(
        f"ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value {marker}\n{cell} 1 2"
    )
    same(values("in.asc"), [[np.nan if is_null else float(cell), 1, 2]])


def test_an_ascii_grid_that_gdal_would_misread_behind_a_vrt_is_refused():
    needs("GRASSASCIIGrid")
    Path("in.txt").write_text("north: 1\nsouth: 0\neast: 3\nwest: 0\nrows: 1\ncols: 3\n0 * 2\n")
    gdal.BuildVRT("in.vrt", ["in.txt"])
    assert "GDAL misreads" in refused("in.vrt", "out=out.tif")


def netcdf(name, cells, attributes, order=1):
    """A classic file with CF's axes, and no CRS."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(name, [], ["FORMAT=NC"])
    group, text, axes = dataset.GetRootGroup(), gdal.ExtendedDataType.CreateString(), []
    double, short = (gdal.ExtendedDataType.Create(kind) for kind in (gdal.GDT_Float64, gdal.GDT_Int16))
    for axis, unit, centres in [("lat", "north", 0.01 * np.arange(40)[::-1]), ("lon", "east", 0.01 * np.arange(50))]:
        axes.append(group.CreateDimension(axis, None, None, len(centres)))
        array = group.CreateMDArray(axis, axes[-1:], double)
        array.CreateAttribute("units", [], text).Write(f"degrees_{unit}")
        array.WriteArray(np.ascontiguousarray(centres))
    array = group.CreateMDArray("cover", axes[::order], short)
    array.WriteArray(cells)
    for key, value in attributes.items():
        array.CreateAttribute(key, [], text if isinstance(value, str) else short).Write(value)
    return name


def test_a_netcdf_file_with_axes_in_degrees_is_in_longitude_and_latitude():
    same(result(netcdf("in.nc", CELLS.astype("i2"), {}), "radius=2300", "units=meters"), richness(CELLS, radius=2))
    assert gdal.Open("result.tif").GetSpatialRef().GetAuthorityCode(None) == "4326"


def test_a_netcdf_file_that_is_stored_as_longitude_and_latitude_gives_the_same_map():
    assert "WARNING" not in run(netcdf("in.nc", CELLS.T.astype("i2", order="C"), {}, -1), "out=out.tif")
    same(read("out.tif"), result(netcdf("usual.nc", CELLS.astype("i2"), {})))
    swapped, usual = gdal.Open("out.tif"), gdal.Open("result.tif")
    assert swapped.GetGeoTransform() == pytest.approx(usual.GetGeoTransform())
    assert swapped.GetSpatialRef().GetAuthorityCode(None) == "4326"


@pytest.mark.parametrize(
    ("attributes", "nulls"),
    [
        ({"_FillValue": 1, "missing_value": 3}, [1, 3]),
        ({"valid_min": 2, "valid_max": 5}, [1, 6, 7]),
        ({"valid_max": 6}, [7]),
    ],
)
def test_netcdf_cells_that_are_missing_or_not_valid_are_null(attributes, nulls):
    same(values(netcdf("in.nc", CELLS.astype("i2"), attributes)), np.where(np.isin(CELLS, nulls), np.nan, CELLS))
    gdal.BuildVRT("in.vrt", ["in.nc"])
    same(values("in.vrt"), values("in.nc"))


def test_unsigned_netcdf_cells_are_read_within_their_valid_range():
    cells = CELLS.astype("u2") * 9000
    netcdf("in.nc", cells.view("i2"), {"_Unsigned": "true", "valid_min": 1, "valid_max": 60000 - 65536})
    same(values("in.nc"), np.where(cells > 60000, np.nan, cells))


@pytest.mark.parametrize("own", [None, "EPSG:4326"])
def test_crs_gives_a_raster_one_or_overrules_its_own(own):
    write("in.tif", CELLS, transform=(0, 100, 0, 0, 0, -100), crs=own)
    same(result("in.tif", "crs=EPSG:2227", "radius=61", "units=meters"), richness(CELLS, radius=2))
    for module in "r.richness", "r3.richness":
        run("in.tif", "out=out.tif", "crs=2227", "cre=COMPRESS=LZW", "--o", module=module)
        assert gdal.Open("out.tif").GetSpatialRef().GetAuthorityCode(None) == "2227"


@pytest.mark.parametrize(("kind", "scale"), [("f4", 1), ("f8", 1), ("i2", 0.0001), ("i2", float(np.float32(0.01)))])
def test_a_step_and_breaks_are_the_decimals_that_were_typed(kind, scale):
    hundredths = np.arange(-100, 101)[None]
    cells = (hundredths / 100 if scale == 1 else hundredths * round(0.01 / scale)).astype(kind)
    write("in.tif", cells, edit=lambda dataset: dataset.GetRasterBand(1).SetScale(scale))
    same(values("in.tif", "step=0.01"), hundredths)
    same(values("in.tif", "breaks=-0.3,0.1,0.7,0.9"), np.digitize(hundredths, [-30, 10, 70, 90]))


def hills():
    y, x = np.indices((200, 300))
    return 1500 + 400 * np.sin(x / 40) * np.cos(y / 30) + np.random.default_rng(0).normal(0, 2, x.shape)


@pytest.mark.parametrize(
    ("cells", "nodata", "words", "doubt"),
    [
        (CELLS * 0, 0, "", "Every cell of the raster is NoData"),
        (CELLS, None, "nodata=1-7", "Every cell of the raster is NoData"),
        (hills().astype("i2"), None, "", "change gradually, as heights do"),
        (hills()[::12, ::12].astype("i2"), None, "", "change gradually, as heights do"),
        (hills().round().astype("f4"), None, "", "change gradually, as heights do"),
        (CELLS, None, "radius=1000 -c", "covers the whole raster"),
        (CELLS, None, "radius=25", "covers the whole raster"),
    ],
)
def test_a_likely_slip_in_the_input_brings_one_warning(cells, nodata, words, doubt):
    said = run(write("in.tif", cells, nodata=nodata), "out=out.tif", *words.split())
    assert doubt in said and said.count("WARNING") == 1


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (hills().astype("i2"), "step=50"),
        (patches(200, 300, 250), ""),
        (np.random.default_rng(0).choice([*range(1, 50), 255], (40, 50)).astype("u1"), ""),
        (np.arange(1500, dtype="i2").reshape(30, 50).repeat(8, 0).repeat(8, 1) * 7919 % 1500, ""),
        (CELLS, "radius=25 -c"),
    ],
)
def test_codes_and_windows_that_fit_bring_none(cells, words):
    assert "WARNING" not in run(write("in.tif", cells), "out=out.tif", *words.split())


def test_a_list_of_radii_has_a_limit(cells):
    radii = [str(1 + number / 100) for number in range(1001)]
    assert "the limit is 1000" in refused("in.tif", "out=out.tif", f"radius={','.join(radii)}")
    outputs = ",".join(f"{radius}.tif" for radius in radii[1:])
    # Wine reads the whole folder for each name that is not in it, so a thousand results take it minutes.
    run("in.tif", f"radius={','.join(radii[1:])}", f"output={outputs}", timeout=1500)
    same(read("11.0.tif"), richness(cells, radius=11))


def test_the_value_that_a_signed_nodata_becomes_in_unsigned_cells_is_asked_about():
    assert "WARNING" not in run(write("fine.tif", CELLS, nodata=-128), "out=out.tif")
    assert "nodata=128" in refused(write("in.tif", np.where(NULL, 128, CELLS).astype("u1"), nodata=-128), "out=new.tif")
