"""Extents, coarse grids, merged classes, a layer for each category, and presence."""

import subprocess
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import rasterio
import rioxarray
from conftest import PROGRAM

import richness


def filled(cells):
    return np.ma.filled(np.ma.asarray(cells.compute() if hasattr(cells, "compute") else cells).astype(float), np.nan)


def from_module(*words):
    subprocess.run([PROGRAM, *map(str, words), "output=module.tif", "--o", "--q"], check=True)
    with rasterio.open("module.tif") as raster:
        return filled(raster.read(masked=True)), raster.transform


@pytest.mark.parametrize(
    "options",
    [
        {"extent": (-180, -20.5, 33, 61), "radius": 900_000, "units": "meters"},
        {"resolution": 7.1},
        {"resolution": 51, "method": "density", "extent": (-100, -80, 170, 90)},
        {"resolution": 9, "radius": 2, "method": "shannon", "nulls": "propagate"},
        {"radius": 3, "method": "proportion", "of": "each", "bins": 4},
        {"resolution": 12, "method": "proportion", "of": "each", "extent": (0, 0, 20, 20)},
    ],
    ids=str,
)
def test_every_kind_of_array_gives_the_module_s_cells_on_its_grid(globe, options):
    words = [f"{key}={','.join(map(str, np.ravel(value)))}" for key, value in options.items()]
    expected, transform = from_module("r.richness", globe, *words)
    labelled = rioxarray.open_rasterio(globe).squeeze("band", drop=True)
    place = {"transform": labelled.rio.transform(), "crs": "EPSG:4326", "nodata": 0}
    for array in labelled.values, da.from_array(labelled.values, (31, (3, 100, 76, 1))):
        got = filled(richness.focal(array, **options, **place))
        np.testing.assert_array_equal(got, expected if "of" in options else expected[0])
    made = richness.focal(labelled.chunk(40), **options)
    np.testing.assert_array_equal(made.where(made != made.rio.nodata).values.reshape(expected.shape), expected)
    assert made.rio.transform().almost_equals(transform) and made.rio.crs == labelled.rio.crs
    assert "of" not in options or (made.dims[0] == "category" and len(made.category) == len(expected))


def test_classes_are_merged_by_a_dict_or_a_file(globe, equals_module):
    Path("rules.txt").write_text("1 thru 19 = 1\n20 22 = 2\n21 = NULL\n* = *")
    cells = rioxarray.open_rasterio(globe).values[0]
    for rules in {range(1, 20): 1, (20, 22): 2, 21: None, "*": "*"}, "rules.txt":
        got = richness.focal(cells, 2, method="mode", nodata=0, reclass=rules, wrap=True)
        equals_module(got, globe, {"radius": 2, "method": "mode", "reclass": "rules.txt"})
    with pytest.raises(richness.OptionError, match="new value is not a whole number"):
        richness.focal(cells, reclass={1: "forest"})


@pytest.mark.parametrize("nulls", ["ignore", "keep", "propagate"])
def test_presence_gives_what_r3_richness_gives(nulls):
    stack = np.random.default_rng(0).choice([-9, 0, 1, 7], (4, 30, 40), p=[0.002, 0.958, 0.02, 0.02]).astype("i2")
    stack[:, :4] = -9
    place = {"transform": rasterio.Affine(1, 0, 0, 0, -1, 30), "nodata": -9, "dtype": "int16"}
    with rasterio.open("stack.tif", "w", width=40, height=30, count=4, **place) as raster:
        raster.write(stack)
    [expected], _ = from_module("r3.richness", "stack.tif", "-p", "window=5,5,1", f"nulls={nulls}")
    for array in stack, da.from_array(stack, 13):
        np.testing.assert_array_equal(filled(richness.focal(array, 2, nodata=-9, nulls=nulls, presence=True)), expected)
    made = richness.focal(rioxarray.open_rasterio("stack.tif"), 2, nulls=nulls, presence=True)
    np.testing.assert_array_equal(made.where(made != made.rio.nodata), expected)


def test_tiles_refuse_another_grid(globe):
    with pytest.raises(richness.OptionError, match="use focal"):
        richness.write_tiles(globe, "tiles", resolution=10)


def test_distances_come_from_a_dict():
    cells, distances = [[1, 2, 2, 5]], {1: {2: 0.5, 5: 4}, 2: {5: 1}}
    assert richness.focal(cells, size=7, method="rao", distances=distances)[0, 0] == 2 * (1 + 4 + 2) / 16


def test_measures_of_pattern_on_a_coarse_grid_work_with_dask():
    cells = np.random.default_rng(0).integers(1, 4, (40, 40))
    options = {"method": "contagion", "resolution": 7, "transform": (0, 1, 0, 0, 0, -1)}
    lazy = richness.focal(da.from_array(cells, 13), **options)
    np.testing.assert_array_equal(lazy.compute(), richness.focal(cells, **options))
