"""Results on another raster's grid, against moving the cells' centres one by one."""

import numpy as np
import pytest
from helpers import UTM, patches, read, refused, result, run, same, write, write_layer
from osgeo import gdal, osr
from shapes import box, centres

WORLD = (-180, 1, 0, 90, 0, -1)
# The input's transform and CRS, and the reference's with its rows and columns.
GRIDS = {
    "shifted": ((UTM, 32610), ((499_013, 500, 0, 5_400_377, 0, -500), 32610, (14, 25))),
    "degrees": ((UTM, 32610), ((-123.01, 0.007, 0, 48.76, 0, -0.004), 4326, (16, 25))),
    "rotated": ((UTM, 32610), ((501_000.1, 300.3, 100.7, 5_399_000.7, 100.7, -300.3), 32610, (9, 20))),
    "next-zone": ((UTM, 32610), ((58_000, 700, 0, 5_418_000, 0, -700), 32611, (10, 20))),
    "seam": ((WORLD, 4326), ((150.3, 7, 0, 40.2, 0, -6), 4326, (9, 10))),
    "pole": ((WORLD, 4326), ((-3.1e6, 9e5, 0, 3.2e6, 0, -9e5), 3413, (7, 7))),
    "world": ((WORLD, 4326), ((-1.74e7, 1.2e6, 0, 7.3e6, 0, -1.2e6), 6933, (12, 29))),
}


def cells_under(source, target):
    """For each cell of one grid, the row and the column of the other that its centre is in, and if there is one."""
    references = [osr.SpatialReference(), osr.SpatialReference()]
    for reference, grid in zip(references, (source, target), strict=True):
        reference.ImportFromEPSG(grid[1])
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    (t, (rows, columns)), (column, row) = source[::2], centres(source[2], (0, 1, 0, 0, 0, 1))
    points = np.stack([t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]], -1).reshape(-1, 2)
    x, y, _ = np.array(osr.CoordinateTransformation(*references).TransformPoints(points.tolist())).T
    x = (x - target[0][0]) % 360 + target[0][0] if target[1] == 4326 else x
    t = gdal.InvGeoTransform(target[0])
    row, column = (np.floor(t[at] + x * t[at + 1] + y * t[at + 2]).reshape(rows, columns) for at in (3, 0))
    is_on = (row >= 0) & (row < target[2][0]) & (column >= 0) & (column < target[2][1])
    return np.where(is_on, row, 0).astype(int), np.where(is_on, column, 0).astype(int), is_on


def made(name):
    (transform, code), reference = GRIDS[name]
    cells = patches(180, 360, 40)
    write("in.tif", cells, transform=transform, crs=f"EPSG:{code}")
    write("ref.tif", np.zeros(reference[2], "u1"), transform=reference[0], crs=f"EPSG:{reference[1]}")
    return cells, (transform, code, cells.shape), reference


def assert_on_the_reference():
    ours, theirs = gdal.Open("result.tif"), gdal.Open("ref.tif")
    assert ours.GetGeoTransform() == theirs.GetGeoTransform() and ours.GetSpatialRef().IsSame(theirs.GetSpatialRef())


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("words", ["radius=3 -c", "radius=20 -s method=mean,proportion,mesh of=1-9"])
def test_with_a_window_a_cell_gets_the_one_under_its_centre(name, words):
    _, grid, reference = made(name)
    rows, columns, is_on = cells_under(reference, grid)
    expected = np.where(is_on, result("in.tif", *words.split())[..., rows, columns], np.nan)
    same(result("in.tif", "reference=ref.tif", *words.split()), expected)
    assert_on_the_reference()
    assert is_on.sum() > 20


@pytest.mark.parametrize("name", GRIDS)
def test_without_one_it_gets_the_measure_of_the_cells_whose_centres_it_holds(name):
    cells, grid, reference = made(name)
    rows, columns, is_on = cells_under(grid, reference)
    expected = np.full((3, *reference[2]), np.nan)
    for row, column in set(zip(rows[is_on], columns[is_on], strict=True)):
        own = cells[is_on & (rows == row) & (columns == column)]
        expected[:, row, column] = len(own), len(set(own)), own.sum()
    same(result("in.tif", "reference=ref.tif", "-s", "method=count,richness,sum"), expected)
    assert_on_the_reference()


def test_a_large_fine_reference_is_made_in_batches():
    write("in.tif", patches(1500, 1400))
    write("ref.tif", np.zeros((3000, 1400), "u1"), transform=(500_000, 30, 0, 5_400_000, 0, -15))
    expected = result("in.tif", "radius=9", "method=count").repeat(2, 0)
    same(result("in.tif", "radius=9", "method=count", "reference=ref.tif"), expected)


def test_a_study_area_keeps_the_grid_of_the_reference():
    made("shifted")
    write_layer("area.gpkg", [(box(501_000, 5_397_000, 503_000, 5_399_400), {"id": 1})], 32610)
    whole, expected = result("in.tif", "reference=ref.tif"), np.full((14, 25), np.nan)
    expected[2:7, 4:8] = whole[2:7, 4:8]
    same(result("in.tif", "reference=ref.tif", "clip=area.gpkg"), expected)


def test_a_grid_that_is_finer_or_elsewhere_is_reported(cells):
    write("fine.tif", np.zeros((120, 150), "u1"), transform=(500_000, 10, 0, 5_400_000, 0, -10))
    assert "Add a radius" in refused("in.tif", "out=out.tif", "reference=fine.tif")
    write("far.tif", cells, transform=(700_000, 30, 0, 5_400_000, 0, -30))
    assert "does not overlap in.tif" in refused("in.tif", "out=new.tif", "reference=far.tif")
    assert "Leave out resolution=" in refused("in.tif", "out=new.tif", "reference=fine.tif", "resolution=90")
    assert "no GRASS session" in refused("in.tif", "out=new.tif", "-g")
    assert "fine.tif" in refused("in.tif", "out=fine.tif", "reference=fine.tif", "--o")


def test_a_coarser_grid_says_where_it_starts(cells):
    said = run("in.tif", "out=out.tif", "extent=500100,5399000,501000,5399900", "resolution=300")
    assert "starts at 500090, 5399910" in said and "reference=" in said and read("out.tif").shape == (3, 3)
