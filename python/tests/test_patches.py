"""The measures of patches and of pattern against pylandstats, on the sample."""

import numpy as np
import pylandstats
import pytest
import rasterio

import richness

THEIRS = {
    "patches": "number_of_patches",
    "patch_density": "patch_density",
    "mean_patch_area": "area_mn",
    "patch_area_sd": "area_sd",
    "patch_area_cv": "area_cv",
    "weighted_patch_area": "area_am",
    "largest_patch": "largest_patch_index",
    "mesh": "effective_mesh_size",
    "mean_shape": "shape_index_mn",
    "total_edge": "total_edge",
    "landscape_shape": "landscape_shape_index",
}


@pytest.mark.parametrize("connectivity", [8, 4])
@pytest.mark.parametrize("of", [None, 12])
def test_each_window_is_the_landscape_that_pylandstats_measures(sample, connectivity, of):
    with rasterio.open(sample) as raster:
        cells, nodata, place = raster.read(1), raster.nodata, {"transform": raster.transform, "crs": raster.crs}
    ours = richness.focal(cells, 12, "disk", list(THEIRS), nodata=nodata, of=of, connectivity=connectivity, **place)
    rows, columns = np.nonzero(cells[12:-12, 12:-12] == 12)
    for index in np.random.default_rng(0).choice(len(rows), 15):
        y, x = rows[index], columns[index]
        window = np.where(np.hypot(*np.mgrid[-12:13, -12:13]) <= 12, cells[y : y + 25, x : x + 25], int(nodata))
        size = (place["transform"].a,) * 2
        theirs = pylandstats.Landscape(window, res=size, nodata=int(nodata), neighborhood_rule=str(connectivity))
        for values, name in zip(ours, THEIRS.values(), strict=True):
            assert values[y + 12, x + 12] == pytest.approx(getattr(theirs, name)(class_val=of), rel=1e-5), name
