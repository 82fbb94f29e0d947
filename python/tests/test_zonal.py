"""`zonal`, and `focal` with a later map, against the modules."""

import os
import subprocess
import sys

import dask.array as da
import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import shapely
from conftest import PROGRAM
from server import serving

import richness

PLACE = {"crs": "EPSG:32610", "transform": rasterio.Affine(30, 0, 500000, 0, -30, 5400000)}
SITES = np.array([[500400.0, 5399500], [515380, 5384630], [400000, 5399500]])
SHAPES = {
    "sites": shapely.points(SITES),
    "lines": [shapely.LineString(SITES[:2]), shapely.MultiLineString([SITES[:2] + 500, SITES[1:]]), None],
    "multipoints": [shapely.MultiPoint(SITES), shapely.Point(*SITES[0], 7), shapely.Point()],
    "polygons": [shapely.Point(site).buffer(9000).difference(shapely.Point(site).buffer(200)) for site in SITES],
}


@pytest.fixture
def maps():
    made = []
    for name, kind, nodata in ("in.tif", "uint8", 0), ("later.tif", "int16", 1):
        cells = np.random.default_rng(nodata).integers(0, 6, (200, 200), kind).repeat(3, 0).repeat(3, 1)
        with rasterio.open(name, "w", width=600, height=600, count=1, dtype=kind, nodata=nodata, **PLACE) as raster:
            raster.write(cells, 1)
        made.append(rioxarray.open_rasterio(name))
    return made


def module(windows, options, source="in.tif"):
    windows.to_file("windows.gpkg")
    words = [
        f"{key}={','.join(map(str, np.ravel(value)))}".replace("shape=disk", "-c") for key, value in options.items()
    ]
    subprocess.run(
        [PROGRAM, "v.rast.richness", source, "windows=windows.gpkg", "output=out.gpkg", "--q", *words], check=True
    )
    return pd.DataFrame(geopandas.read_file("out.gpkg").drop(columns=windows.columns))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("crs", [32610, 4326])
@pytest.mark.parametrize("kind", SHAPES)
def test_every_kind_of_window_in_any_crs_gets_the_module_s_columns(maps, kind, crs):
    windows = geopandas.GeoDataFrame(geometry=list(SHAPES[kind]), crs=32610).to_crs(crs)
    options = {"method": ["richness", "proportion", "mesh", "mode", "median"], "of": "each"}
    options |= {} if kind == "polygons" else {"radius": ["300m", "1km"], "hole": "100m", "shape": "disk"}
    got = richness.zonal(maps[0], windows, **options)
    pd.testing.assert_frame_equal(got, module(windows, options), check_dtype=False)
    pd.testing.assert_frame_equal(richness.zonal(maps[0].chunk(250), windows, **options), got)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_polygon_round_the_pole_goes_the_module_s_way(globe):
    windows = geopandas.GeoDataFrame(geometry=[shapely.box(-3e6, -2e6, 2e6, 3e6)], crs=3031)
    options = {"method": ["count", "shannon"], "units": "meters", "coverage": "fractions"}
    got = richness.zonal(rioxarray.open_rasterio(globe), windows, **options)
    pd.testing.assert_frame_equal(got, module(windows, options, globe))


def test_plain_arrays_and_coordinates_need_no_geopandas(maps):
    got = richness.zonal(maps[0].values[0], SITES[:2], 30, method=["count", "richness"], **PLACE)
    assert list(got) == ["count", "richness", "data_percent"] and got["count"].tolist() == [4, 4]
    windows = geopandas.GeoDataFrame({"size": [30, 60]}, ["a", "b"], geometry=SHAPES["sites"][:2], crs=32610)
    got = richness.zonal(maps[0].values[0], windows, radius_column="size", method="count", **PLACE)
    assert got["count"].to_dict() == {"a": 4, "b": 16}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_maps_with_their_own_nodata_are_compared_as_in_the_modules(maps, equals_module):
    windows = geopandas.GeoDataFrame(geometry=SHAPES["polygons"], crs=32610)
    options = {"method": ["change", "loss", "shannon"], "of": "each"}
    expected = module(windows, {**options, "compare": "later.tif"})
    pd.testing.assert_frame_equal(richness.zonal(maps[0], windows, compare=maps[1], **options), expected)
    for options in {"method": "bray_curtis"}, {"method": "loss", "of": 2}, {"method": "relative", "bins": 3}:
        for earlier, later in maps, [own.chunk(250) for own in maps]:
            got = richness.focal(earlier, 4, compare=later, **options)
            equals_module(got.values[0], "in.tif", {"radius": 4, "compare": "later.tif", **options})
    lazy = richness.focal(da.from_array([[1, 2]]), 1, method="gain", of="each", compare=np.array([[1, 3]]))
    assert lazy.compute().tolist() == [[[0, 0]], [[0, 0]], [[50, 50]]]


def test_bad_input_is_named(maps):
    moved = maps[1].assign_coords(x=maps[1].x + 30)
    for error, cause, call in [
        (richness.InputError, "their origins are", lambda: richness.focal(maps[0], compare=moved)),
        (richness.InputError, "their shapes are", lambda: richness.zonal(maps[0], SITES, 9, compare=np.ones((2, 2)))),
        (richness.OptionError, "compare=", lambda: richness.focal(maps[0], method="change")),
        (richness.InputError, "need a radius=", lambda: richness.zonal(maps[0], SITES)),
        (richness.InputError, "transform=", lambda: richness.zonal(np.ones((2, 2)), SITES, 9)),
        (richness.InputError, "x and y", lambda: richness.zonal(maps[0], [1, 2, 3], 9)),
        (TypeError, "'size'", lambda: richness.zonal(maps[0], SITES, size=3)),
        (
            ZeroDivisionError,
            "",
            lambda: richness.zonal(da.ones((9, 9)).map_blocks(lambda _: 1 // 0, meta=np.ones(0)), SITES, 900, **PLACE),
        ),
    ]:
        with pytest.raises(error, match=cause or None):
            call()


def test_a_grid_of_shifts_that_cannot_be_fetched_is_an_error(tmp_path):
    script = """
import geopandas, numpy, richness
sites = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([-1.97], [52.58]), crs=4258)
richness.zonal(numpy.ones((40, 50)), sites, radius=200, transform=(400000, 100, 0, 300000, 0, -100), crs=27700)"""
    with serving(".") as server:
        variables = {"PROJ_NETWORK_ENDPOINT": server.url(""), "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
        environment = {**os.environ, **variables, "PROJ_NETWORK": "ON"}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "InputError: Coordinates cannot be transformed" in done.stderr
