"""Arrays get the defaults and the checks of the modules."""

import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray

import richness

CELLS = np.random.default_rng(0).integers(1, 9, (60, 70)).astype("i2")


@pytest.mark.parametrize("kind", [np.asarray, lambda cells: da.from_array(cells, 20)])
def test_an_untagged_marker_stops_statistics(kind):
    cells = np.where(CELLS == 1, -9999, CELLS)
    with pytest.raises(richness.OptionError, match="nodata=-9999"):
        np.asarray(richness.focal(kind(cells), 1, method="mean"))
    np.testing.assert_array_equal(np.isnan(richness.focal(kind(cells), 1, method="mean", nodata=-9999)), CELLS == 1)


def test_an_array_that_cannot_have_nodata_gives_a_plain_one():
    assert type(richness.focal(CELLS, 1)) is np.ndarray
    np.testing.assert_array_equal(richness.focal(CELLS, 1, nodata=1).mask, CELLS == 1)


def test_valid_limits_among_the_attributes_apply():
    labelled = xarray.DataArray(CELLS, dims=("y", "x"), attrs={"valid_range": np.array([2, 7])})
    np.testing.assert_array_equal(np.isnan(richness.focal(labelled, 1, method="mean")), np.isin(CELLS, [1, 8]))


def test_a_scale_is_not_applied_twice():
    scaled = xarray.DataArray(CELLS / 10, dims=("y", "x"), attrs={"scale_factor": 0.1})
    with pytest.raises(richness.OptionError, match="scale=1"):
        richness.focal(scaled, 1, method="mean")
    assert richness.focal(scaled, 1, method="maximum", scale=1).max() == pytest.approx(0.8)


def test_a_transform_in_the_wrong_order_is_refused():
    with pytest.raises(richness.OptionError, match="order of an Affine"):
        richness.focal(CELLS, "90m", transform=(30, 0, 5e5, 0, -30, 5e6), crs="EPSG:32633")


@pytest.mark.parametrize("crs", ["EPSG:3857", "+proj=sinu +R=6371007.181"])
def test_metres_on_a_distorted_projection_are_the_modules(crs, equals_module):
    place = {"transform": rasterio.Affine(3000, 0, 8e6, 0, -3000, 6e6), "crs": crs}
    with rasterio.open("in.tif", "w", width=70, height=60, count=1, dtype="int16", **place) as raster:
        raster.write(CELLS, 1)
    options = {"radius": "14km", "shape": "disk", "method": "count"}
    for cells in CELLS, da.from_array(CELLS, 25):
        equals_module(np.asarray(richness.focal(cells, **options, **place)), "in.tif", options)
