"""The measures of patches on files, around sites and in polygons."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, features, patches, read, refused, result, run, same, write, write_layer
from shapes import box, place

ZONAL = {"module": "v.rast.richness"}
METHODS = "np,pd,area_mn,area_sd,area_cv,area_am,lpi,mesh,split,division,cohesion,shape_mn,frac_mn,te,lsi,cpland"


def zone(left, top, right, bottom):
    polygon = box(*place(left, bottom), *place(right, top))
    return f"windows={write_layer('zone.gpkg', [(polygon, {'id': 1})], 32610)}"


def measured(*words):
    run("in.tif", "out=out.gpkg", "--o", *words, **ZONAL)
    return [list(row.values())[1:-1] for row in features("out.gpkg")]


def test_a_small_map_has_the_values_that_its_patches_give():
    cells = np.array([[1, 1, 1, 2, 1], [1, 1, 1, 2, 2], [1, 1, 1, 2, 0], [2, 2, 2, 1, 2]], "u1")
    write("in.tif", cells, nodata=0, transform=(0, 100, 0, 0, 0, -100))

    def value(method, *words):
        return result("in.tif", "radius=4", f"method={method}", *words)[..., 0, 0].tolist()

    # Class 1 has a block with one cell at its corner, and a lone cell. Class 2 has three parts that meet at corners.
    assert value("patches", "of=each") == [2, 1] and value("patches", "of=each", "connectivity=4") == [3, 3]
    assert value("patches") == 3 and value("patches", "of=1,2") == 1
    expected = {
        "patch_density": 200 / 19,
        "mean_patch_area": 5.5,
        "patch_area_sd": 4.5,
        "weighted_patch_area": 101 / 11,
        "largest_patch": 1000 / 19,
        "mesh": 101 / 19,
        "splitting": 361 / 101,
        "division": 1 - 101 / 361,
        "cohesion": 100 * (1 - 20 / (16 * 10**0.5 + 4)) / (1 - 19**-0.5),
        "mean_shape": (16 / 14 + 1) / 2,
        "mean_fractal": (2 * np.log(400) / np.log(1e5) + 1) / 2,
        "total_edge": 1100,
        "landscape_shape": 20 / 14,
        "clumpiness": (24 / 30 - 11 / 19) / (1 - 11 / 19),
        "core": 100 / 19,
    }
    assert {method: value(method, "of=1") for method in expected} == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("options", [["TILED=YES"], ["BLOCKYSIZE=1"]], ids=str)
@pytest.mark.parametrize("more", [[], ["of=2-4", "connectivity=4", "edge_depth=60"]], ids=str)
def test_a_window_a_polygon_a_site_and_a_coarse_cell_of_the_same_cells_agree(options, more):
    write("in.tif", patches(900, 1100) - 1, nodata=0, options=options)
    words, outputs = [f"method={METHODS}", *more], [f"{method}.tif" for method in METHODS.split(",")]
    run("in.tif", f"out={','.join(outputs)}", *words, "radius=3000", "units=map", "resolution=6030")
    expected = pytest.approx([read(name)[2, 2] for name in outputs], rel=1e-6)
    run("in.tif", f"out={','.join(outputs)}", *words, "resolution=6030", *(["units=map"] if more else []), "--o")
    assert [read(name)[2, 2] for name in outputs] == expected
    assert measured(zone(402, 402, 603, 603), *words) == [expected]
    write_layer("site.gpkg", [("POINT ({} {})".format(*place(502.5, 502.5)), {"id": 1})], 32610)
    assert measured("windows=site.gpkg", "radius=3000", *words) == [expected]


def test_isolation_is_between_the_centres_of_the_nearest_cells():
    cells = np.full((20, 30), 2, "u1")
    cells[2, 2:5] = cells[6, 7] = cells[18, 7] = 1
    write("in.tif", cells)
    assert measured(zone(0, 0, 30, 20), "method=enn_mn", "of=each") == [[pytest.approx((150 + 150 + 360) / 3), None]]
    assert measured(zone(0, 0, 30, 10), "method=enn_mn") == [[150]]


def test_the_depth_of_the_edge_is_in_the_units_of_the_radius():
    write("in.tif", np.ones((21, 21), "u1"))
    assert result("in.tif", "radius=900", "units=meters", "method=core", "edge_depth=95")[0, 0] == pytest.approx(
        100 * 15**2 / 21**2
    )


def test_threads_and_memory_change_no_bit():
    write("in.tif", patches(500, 700, 4))
    for method in "frac_mn", "area_mn", "mesh":
        words = ["in.tif", "radius=20", "-c", f"method={method}"]
        same(result(*words, "memory=1", "nprocs=1"), result(*words))


@pytest.mark.unix
def test_a_polygon_around_a_billion_cells_stays_within_the_memory():
    # Each stripe is one patch from the top to the bottom, through many chunks.
    write("part.tif", (np.arange(32, dtype="u1") % 2)[None])
    rectangles = (
        '<SrcRect xOff="0" yOff="0" xSize="32" ySize="1"/><DstRect xOff="0" yOff="0" xSize="32000" ySize="32000"/>'
    )
    Path("in.vrt").write_text(
        '<VRTDataset rasterXSize="32000" rasterYSize="32000"><GeoTransform>500000,30,0,5400000,0,-30</GeoTransform>'
        '<SRS>EPSG:32610</SRS><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>part.tif</SourceFilename>{rectangles}</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    words = ["in.vrt", zone(-1, -1, 32001, 32001), "out=out.gpkg", "method=patches,largest_patch", "memory=20"]
    done = subprocess.run(["/usr/bin/time", "-f", "%M", PROGRAM, ZONAL["module"], *words], stderr=-1, check=True)
    [row] = features("out.gpkg")
    assert (row["patches"], row["largest_patch"]) == (32, 100 / 32) and int(done.stderr.split()[-1]) < 170 << 10


@pytest.mark.parametrize("method", ["patches", "mesh", "mean_shape"])
def test_a_class_that_does_not_occur_is_reported(cells, method):
    assert "Class 41 does not occur" in run("in.tif", "out=out.tif", f"method={method}", "of=41")
    assert "WARNING" not in run("in.tif", "out=out.tif", f"method={method}", "of=1", "--o")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("method=clumpiness", "add of="),
        ("method=mean_isolation", "only for sites and polygons"),
        ("method=patches connectivity=6", "connectivity"),
        ("method=core edge_depth=0.5", "edge_depth"),
        ("method=mesh weighting_function=gaussian weighting_factor=2", "weighting_function"),
    ],
)
def test_options_that_cannot_work_together_are_refused(cells, words, cause):
    assert cause in refused("in.tif", "out=out.tif", *words.split())


def test_parts_of_cells_and_records_have_no_patches(cells):
    words = ["out=out.gpkg", zone(0, 0, 9, 9), "method=mesh"]
    assert "whole cells" in refused("in.tif", *words, "coverage=fractions", **ZONAL)
    Path("records.csv").write_text("species,x,y\na,1,1\n")
    assert "not for records" in refused("records.csv", *words, module="v.richness")
