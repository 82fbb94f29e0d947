"""Rasters as people have them give the same result as a clean one, or a message that names the cause."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import needs, patches, read, refused, result, richness, run, same, write
from osgeo import gdal

CELLS = patches()
NULL = patches(seed=1) == 1


@pytest.mark.parametrize(
    ("kind", "first"),
    [
        ("uint16", 65528),
        ("int16", -32768),
        ("uint32", 2**32 - 8),
        ("int32", -(2**24) - 20),
        ("uint64", 2**64 - 8),
        ("int64", -(2**53) - 20),
        ("float32", -3),
        ("float64", 2**52),
    ],
)
def test_neighbouring_codes_stay_apart_in_every_cell_type(kind, first):
    if kind in ("uint32", "uint64", "int64"):
        needs("Int64")
    codes = np.array([first + step for step in range(8)], kind)
    same(result(write("in.tif", codes[CELLS])), richness(CELLS))
    run("in.tif", "out=mode.tif", "size=1", "method=mode", *(["nodata=0"] * (kind == "uint64")))
    same(gdal.Open("mode.tif").ReadAsArray(), codes[CELLS])


def test_signed_bytes_have_their_sign():
    signed = CELLS.astype(np.int8) - 4
    write("in.tif", signed.view(np.uint8), nodata=-3, options=["PIXELTYPE=SIGNEDBYTE"])
    same(result("in.tif", "breaks=0"), richness(signed >= 0, signed == -3))


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_cells_of_a_few_bits_are_read(bits):
    same(result(write("in.tif", CELLS % 2**bits, options=[f"NBITS={bits}"])), richness(CELLS % 2**bits))


def test_complex_cells_are_refused():
    assert "complex" in refused(write("in.tif", CELLS.astype(np.complex64)), "out=out.tif")


def test_zero_is_a_class_unless_it_is_nodata():
    same(result(write("in.tif", CELLS - 1)), richness(CELLS))
    same(result(write("in.tif", CELLS - 1, nodata=0)), richness(CELLS, CELLS == 1))
    same(result("in.tif", "nodata=1"), richness(CELLS, CELLS <= 2))


@pytest.mark.parametrize(
    ("marker", "declared"),
    [(np.nan, None), (np.finfo("f4").min, -3.40282e38), (-9999.9, -9999.9), (np.finfo("f4").min, -3.4e38)],
)
def test_float_nulls_are_recognised(marker, declared):
    write("in.img", np.where(NULL, marker, CELLS).astype("f4"), nodata=declared, driver="HFA")
    same(result("in.img"), richness(CELLS, NULL))


@pytest.mark.parametrize("nodata", [-9999, 257, 1.5])
def test_a_nodata_value_that_no_cell_can_have_hides_none(nodata):
    write("in.tif", CELLS)
    gdal.Translate("in.vrt", "in.tif")
    Path("in.vrt").write_text(
        Path("in.vrt").read_text().replace("<ColorInterp>", f"<NoDataValue>{nodata}</NoDataValue><ColorInterp>")
    )
    same(result("in.vrt"), richness(CELLS))


def test_an_alpha_band_and_nodata_both_apply():
    write("in.tif", np.stack([CELLS, np.where(NULL, 0, 255).astype("u1")]), nodata=2, options=["ALPHA=YES"])
    same(result("in.tif"), richness(CELLS, NULL | (CELLS == 2)))


def test_a_mask_file_applies():
    dataset = gdal.Open(write("in.tif", CELLS))
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(NULL, 0, 255))
    del dataset
    assert Path("in.tif.msk").exists()
    same(result("in.tif"), richness(CELLS, NULL))


def test_infinities_are_categories_but_no_part_of_the_range():
    values = np.array([0, -np.inf, np.inf, -0.0, 0.0, 1, 2, 3])[CELLS]
    same(result(write("in.tif", values)), richness(values))
    assert "infinite" in run("in.tif", "out=bins.tif", "bins=2")
    same(read("bins.tif"), richness(values >= 2))


def test_a_raster_of_nulls_and_a_constant_one_are_binned():
    assert (result(write("in.tif", CELLS * 0, nodata=0), "bins=4", "nulls=ignore") == 0).all()
    assert np.isnan(result("in.tif", "method=shannon")).all()
    assert (result(write("in.tif", CELLS * 0 + 9), "bins=4") == 1).all()


def test_binning_uses_real_values_and_not_stored_statistics():
    def mislead(dataset):
        dataset.GetRasterBand(1).SetScale(-0.5)
        dataset.GetRasterBand(1).SetOffset(10)
        dataset.GetRasterBand(1).SetStatistics(0, 1000, 5, 5)

    real = CELLS * -0.5 + 10
    same(result(write("in.tif", CELLS, edit=mislead), "breaks=8"), richness(real >= 8))
    same(result("in.tif", "bins=2"), richness(real >= 8))


def test_fractional_values_bring_a_warning():
    assert "bins=" in run(write("in.tif", CELLS / 3), "out=a.tif")
    assert "WARNING" not in run(write("in.tif", CELLS * 1.0), "out=b.tif")


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("strips.tif", "GTiff", "BLOCKYSIZE=7 COMPRESS=LZW PREDICTOR=2"),
        ("strip.tif", "GTiff", "BLOCKYSIZE=700 COMPRESS=DEFLATE"),
        ("tiles.tif", "GTiff", "TILED=YES BLOCKXSIZE=48 BLOCKYSIZE=80 SPARSE_OK=YES"),
        ("cog.tif", "COG", "BLOCKSIZE=128"),
        ("in.img", "HFA", "COMPRESSED=YES"),
        ("in.nc", "netCDF", ""),
        ("in.gpkg", "GPKG", ""),
        ("in.asc", "AAIGrid", ""),
        ("in.dat", "ENVI", ""),
    ],
)
def test_every_layout_gives_the_same_result(name, driver, options):
    cells = patches(700, 600).astype("i2")
    cells[100:400, 100:400] = -1
    write(name, cells, nodata=-1, driver=driver, options=options.split())
    same(result(name, "radius=2"), richness(cells, cells == -1, 2))


def test_a_strip_larger_than_the_memory_is_named_as_the_cause():
    write("in.tif", np.zeros((4000, 4000), "f8"), options=["BLOCKYSIZE=4000", "COMPRESS=DEFLATE"])
    assert "strips of 4000 x 4000" in refused("in.tif", "out=out.tif", "memory=20")


def test_a_file_with_several_rasters_lists_them():
    for table in "soil", "cover":
        write("in.gpkg", CELLS.astype("i2"), driver="GPKG", options=[f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"])
    assert "'GPKG:in.gpkg:soil', 'GPKG:in.gpkg:cover'" in refused("in.gpkg", "out=out.tif")
    same(result("GPKG:in.gpkg:cover"), richness(CELLS))
    assert ":Band2" in refused(write("in.nc", np.stack([CELLS, CELLS]), driver="netCDF"), "out=out.tif")


def mosaic():
    write("west.tif", CELLS[:, :20])
    write("east.tif", CELLS[:, 20:], transform=(500600, 30, 0, 5400000, 0, -30))
    gdal.BuildVRT("in.vrt", ["west.tif", "east.tif"])
    return "in.vrt"


def test_a_mosaic_has_no_seam_and_a_missing_member_is_an_error():
    same(result(mosaic()), richness(CELLS))
    Path("east.tif").unlink()
    assert "east.tif" in refused("in.vrt", "out=out.tif")


def test_threads_do_not_share_the_file_behind_a_raw_vrt():
    cells = patches(3000, 1000)
    cells.tofile("in.raw")
    source = "<SourceFilename>in.raw</SourceFilename>"
    band = f'<VRTRasterBand dataType="Byte" subClass="VRTRawRasterBand">{source}</VRTRasterBand>'
    Path("in.vrt").write_text(f'<VRTDataset rasterXSize="1000" rasterYSize="3000">{band}</VRTDataset>')
    for _ in range(10):
        same(result("in.vrt", "size=1", "method=mode"), cells)


def test_a_raster_is_found_in_an_archive():
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(write("in.tif", CELLS), "data/in.tif")
        archive.writestr("readme.txt", "About this map")
    Path("in.tif.gz").write_bytes(gzip.compress(Path("in.tif").read_bytes()))
    for name in "in.zip", "/vsizip/in.zip/data/in.tif", "in.tif.gz":
        same(result(name), richness(CELLS))


def ascii_grid(cells):
    header = "NCOLS 50\nNROWS 40\nXLLCORNER 0.5\nYLLCORNER 0\nCELLSIZE 2.5\nNODATA_value -9999\n"
    return header + "".join(" ".join(map(str, row)) + "\n" for row in np.where(NULL, -9999, cells))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(".", ",").replace(" ", "\t").encode(),
        lambda text: ("\n" + text.replace(" ", ";")).encode(),
    ],
)
@pytest.mark.parametrize("values", [CELLS / 4, CELLS.astype(int) + 2**32])
def test_an_ascii_grid_is_read_as_people_save_it(save, values):
    Path("in.asc").write_bytes(save(ascii_grid(values)))
    same(result("in.asc"), richness(CELLS, NULL))
    assert gdal.Open("result.tif").GetGeoTransform() == (0.5, 2.5, 0, 100, 0, -2.5)


@pytest.mark.parametrize(
    ("damage", "cause"), [(lambda t: t[:-40], "header says"), (lambda t: t.replace(" 7", " n/a", 1), "'n/a'")]
)
def test_a_damaged_ascii_grid_is_refused(damage, cause):
    Path("in.asc").write_text(damage(ascii_grid(CELLS.astype(int))))
    assert cause in refused("in.asc", "out=out.tif")


@pytest.mark.parametrize(
    ("transform", "crs", "radius"),
    [
        ((0, 30, 0, 0, 0, 30), "EPSG:32610", "60 units=meters"),
        ((0, 24, 18, 0, 18, -24), "EPSG:32610", "60 units=meters"),
        ((0, 100, 0, 0, 0, -100), "EPSG:2227", "61 units=meters"),
        (None, None, "2"),
    ],
    ids=["south-up", "rotated", "feet", "not georeferenced"],
)
def test_any_grid_is_kept_and_measured_rightly(transform, crs, radius):
    got = result(write("in.tif", CELLS, transform=transform, crs=crs), "-c", *f"radius={radius}".split())
    same(got, richness(CELLS, radius=2, inside=lambda dx, dy: dx * dx + dy * dy <= 4))
    assert gdal.Open("result.tif").GetGeoTransform(can_return_null=True) == transform


def test_cells_that_are_not_square_give_an_ellipse():
    got = result(write("in.tif", CELLS, transform=(0, 10, 0, 0, 0, -25)), "-c", "radius=50", "units=map")
    same(got, richness(CELLS, radius=5, inside=lambda dx, dy: (10 * dx) ** 2 + (25 * dy) ** 2 <= 2500))


def test_metres_need_a_crs():
    words = ["in.tif", "out=out.tif", "radius=90", "units=meters"]
    write("in.tif", CELLS, crs=None)
    assert "needs a CRS" in refused(*words)


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("in.tif", "GTiff", ""),
        ("in.tif", "GTiff", "TILED=YES COMPRESS=DEFLATE"),
        ("in.img", "HFA", ""),
        ("in.dat", "ENVI", ""),
        ("in.bil", "EHdr", ""),
        ("in.nc", "netCDF", "FORMAT=NC"),
        ("in.nc", "netCDF", "FORMAT=NC4"),
        ("in.png", "PNG", ""),
        ("in.gpkg", "GPKG", ""),
    ],
)
def test_a_truncated_file_is_an_error_that_names_it(name, driver, options):
    whole = Path(write(name, patches(900, 900, 200), driver=driver, options=options.split())).read_bytes()
    Path(name).write_bytes(whole[: len(whole) * 4 // 5])
    assert name in refused(name, "out=out.tif")


@pytest.mark.parametrize(
    ("name", "driver", "options"), [("in.tif", "GTiff", ["COMPRESS=DEFLATE"]), ("in.gpkg", "GPKG", [])]
)
def test_a_corrupt_block_is_an_error_that_names_the_file(name, driver, options):
    data = bytearray(
        Path(write(name, patches(900, 900, 200).astype("i2"), driver=driver, options=options)).read_bytes()
    )
    middle = data.rindex(b"IDAT") + 40 if driver == "GPKG" else len(data) // 2
    data[middle : middle + 300] = bytes(300)
    Path(name).write_bytes(data)
    assert name in refused(name, "out=out.tif")


def test_a_stack_is_the_bands_of_a_file_or_a_list_of_files():
    layers = np.stack([patches(seed=seed, categories=20) for seed in range(4)])
    names = [write(f"year, {index}.tif", layer.astype(kind)) for index, (layer, kind) in enumerate(zip(layers, "BhfB"))]
    padded = np.pad(layers, ((1, 1), (0, 0), (2, 2)))
    boxes = np.lib.stride_tricks.sliding_window_view(padded, (3, 1, 5)).reshape(*layers.shape, -1)
    expected = sum((boxes == value).any(-1) for value in range(1, 21))
    for source in write("bands.tif", layers), ",".join(names):
        same(result(source, "window=5,1,3", module="r3.richness"), expected)
    same(
        result("bands.tif", "window=1,1,1", "-f", module="r3.richness"), sum((layers == v).any(0) for v in range(1, 21))
    )


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        ({"cells": CELLS[1:]}, "sizes are 50 x 40 and 50 x 39"),
        ({"transform": (500030, 30, 0, 5400000, 0, -30)}, "origins"),
        ({"transform": (500000, 31, 0, 5400000, 0, -31)}, "cell sizes are 30 x 30 and 31 x 31"),
        ({"crs": "EPSG:32611"}, "UTM zone 10N and WGS 84 / UTM zone 11N"),
    ],
)
def test_layers_on_different_grids_are_refused_with_the_difference(other, difference):
    write("a.tif", CELLS)
    write("b.tif", **{"cells": CELLS, **other})
    assert difference in refused("a.tif,b.tif", "out=out.tif", module="r3.richness")
