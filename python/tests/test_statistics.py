"""Statistics, lengths with units and Datasets."""

import subprocess

import dask.array as da
import numpy as np
import pytest
import rasterio
import rioxarray
from conftest import PROGRAM

import richness


@pytest.mark.parametrize("kind", ["f4", "f8", "i4"])
def test_dask_has_no_seams(kind):
    cells = (np.random.default_rng(0).standard_normal((150, 170)).cumsum(0) * 10.0 ** np.linspace(0, 7, 170)).astype(
        kind
    )
    methods = ["mean", "sd", "minimum", "median"]
    for options in {"radius": 12, "shape": "disk"}, {"resolution": 7, "transform": (0, 1, 0, 0, 0, -1)}:
        whole = richness.focal(cells, method=methods, **options)
        lazy = richness.focal(da.from_array(cells, (40, 23)), method=methods, **options)
        for ours, expected in zip(lazy, whole, strict=True):
            np.testing.assert_array_equal(ours.compute(), expected)
    assert whole[2][0, -1] == cells[:7, 168:].min()


@pytest.mark.parametrize("chunks", [None, 40])
def test_a_saved_dataset_is_the_file_of_the_module(globe, chunks):
    words = ["method=richness,proportion,median", "of=each", "radius=500km,900km", "categories=1-3"]
    subprocess.run([PROGRAM, "r.richness", globe, "output=module.tif", "-s", "--q", *words], check=True)
    cover = rioxarray.open_rasterio(globe, chunks=chunks).squeeze("band", drop=True)
    richness.focal(cover, dataset=True, **dict(word.split("=") for word in words)).rio.to_raster("ours.tif")
    with rasterio.open("ours.tif") as ours, rasterio.open("module.tif") as theirs:
        assert ours.descriptions == theirs.descriptions and ours.descriptions[3] == "proportion_1_900000"
        assert ours.crs == theirs.crs and ours.transform == theirs.transform
        np.testing.assert_array_equal(ours.read(), theirs.read())
    with pytest.raises(richness.OptionError, match="needs an xarray"):
        richness.focal(cover.values, dataset=True)


def test_the_layers_of_each_class_keep_their_names_in_a_file(globe):
    cover = rioxarray.open_rasterio(globe).squeeze("band", drop=True)
    richness.focal(cover, 2, method="proportion", of="each", categories=[3, 11]).rio.to_raster("ours.tif")
    with rasterio.open("ours.tif") as ours:
        assert ours.descriptions == ("proportion_3", "proportion_11")


def test_large_numbers_and_their_differences_keep_their_digits():
    cells = np.full((5, 5), 1_700_000_001, "i4")
    later = cells + np.eye(5, dtype="i4")
    for array in cells, da.from_array(cells, 3):
        assert np.asarray(richness.focal(array, 1, method="sum"))[2, 2] == 9 * 1_700_000_001
    assert richness.focal(cells, 1, method="sum", compare=later)[2, 2] == 3
