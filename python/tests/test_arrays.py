import doctest
import pickle
import signal
import sys
import threading
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import rasterio
import rioxarray
import xarray

import richness

OPTIONS = [
    {"radius": 3},
    {"radius": 40, "shape": "disk", "nulls": "keep"},
    {"radius": 2, "nulls": "propagate", "method": "shannon", "hole": 0, "angles": (30, 200)},
    {"size": 9, "height": 3, "method": "mode", "wrap": True},
    {"radius": 4, "method": "relative", "bins": 30, "categories": [1, 5, 6, 7]},
    {"radius": 2, "method": "proportion", "of": [0, 2], "breaks": [5, 20.5]},
    {"radius": 5, "method": "contagion", "wrap": True},
    {"radius": 1_500_000, "units": "meters", "shape": "disk", "method": "edge_density", "of": [3, 4]},
    {"radius": 6, "method": "patches", "shape": "disk", "connectivity": 4, "wrap": True},
    {"radius": 1_200_000, "units": "meters", "method": "mesh", "of": [3, 4, 5, 6, 7, 8, 9]},
    {"radius": 4, "method": "core", "edge_depth": 2, "step": 20},
    {"radius": 3, "method": "rarefied", "sample": 20},
    {"radius": 12, "method": "rao", "weighting_function": "gaussian", "weighting_factor": 4},
    {"radius": 900_000, "units": "meters", "shape": "disk"},
    {"radius": 700_000, "units": "meters", "method": "hill", "alpha": 0.5, "step": 3},
]
CELLS = np.random.default_rng(1).integers(0, 2, (30, 40))


def test_the_wheel_is_what_is_tested_and_its_examples_hold():
    assert Path(richness.__file__).is_relative_to(sys.prefix)
    for module in richness._focal, richness._points:
        assert doctest.testmod(module)[0] == 0


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("chunks", [None, (7, 50), ((1, 80, 9), (100, 1, 79))])
def test_numpy_and_dask_arrays_give_the_modules_cells(globe, equals_module, options, chunks):
    with rasterio.open(globe) as raster:
        cells, place = raster.read(1, masked=True), {"transform": raster.transform, "crs": raster.crs}
    got = richness.focal(da.from_array(cells, chunks) if chunks else cells, **options, **place)
    if chunks:
        assert isinstance(got, da.Array) and got.blocks[0, 0].compute().dtype == got.dtype
    equals_module(got.compute() if chunks else got, globe, options)


def test_a_dask_result_computes_nothing_until_it_is_asked_to():
    def fail(_):
        raise AssertionError("computed")

    array = da.from_array(CELLS, 10).map_blocks(fail, meta=CELLS[:0, :0])
    assert richness.focal(array, 25, method="relative", bins=4).chunks == array.chunks


@pytest.mark.parametrize("opening", [{}, {"masked": True}, {"chunks": 300}])
def test_a_data_array_keeps_its_coordinates_and_lends_its_nodata_and_crs(sample, equals_module, opening):
    cover = rioxarray.open_rasterio(sample, **opening)
    options = {"radius": 20_000, "units": "meters", "shape": "disk", "nulls": "keep"}
    got = richness.focal(cover, **options)
    assert (
        got.coords.equals(cover.coords) and got.rio.crs == cover.rio.crs and bool(got.chunks) == ("chunks" in opening)
    )
    equals_module(got.where(got != got.rio.nodata).to_numpy()[0], sample, options)


def test_a_data_arrays_dimensions_are_found_by_name(globe):
    cover = rioxarray.open_rasterio(globe)[0].drop_vars("spatial_ref").rename(x="lon", y="lat")
    north = {"radius": 900_000, "units": "meters", "angles": (44, 136)}
    turned = richness.focal(cover.T.sortby("lat"), **north)
    xarray.testing.assert_equal(turned.T.sortby("lat", ascending=False), richness.focal(cover, **north))


@pytest.mark.parametrize("dtype", [*"?bBhHiIlLefdg", ">i2", ">f8"])
def test_any_dtype_and_any_view_will_do(dtype):
    expected = richness.focal(CELLS.astype("u1"), 1, "disk")
    view = np.asfortranarray(CELLS.repeat(2, 1)[::-1].astype(dtype))[::-1, ::2]
    np.testing.assert_array_equal(richness.focal(view, 1, "disk"), expected)


def test_lists_give_a_list_and_more_dimensions_give_more_rasters():
    got = richness.focal(np.stack([CELLS, CELLS * 0]), [1, 20], method=["count", "richness"])
    assert [each.max(axis=(1, 2)).tolist() for each in got] == [[9, 9], [1200, 1200], [2, 1], [2, 1]]


def test_lists_may_be_ranges_and_hold_nan():
    assert len(richness.focal(CELLS, range(1, 11))) == 10
    groups = richness.focal([range(12)], size=1, method="mode", breaks=range(10), nodata=[np.nan, 11])
    assert groups.tolist() == [[*range(1, 11), 10, None]]
    with pytest.raises(ValueError, match="the limit is 1000"):
        richness.focal(CELLS, range(1, 10**9))


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_a_step_is_the_decimal_that_was_typed(dtype):
    cells = (np.arange(101) / 100).astype(dtype)[None]
    assert richness.focal(cells, size=1, method="mode", step=0.01).tolist() == [list(range(101))]


def test_a_mask_may_be_an_array():
    np.testing.assert_array_equal(richness.focal(CELLS, weight=[[0, 0, 1]], method="mode")[:, :-1], CELLS[:, 1:])


@pytest.mark.parametrize(
    ("array", "options", "error", "message"),
    [
        (CELLS, {"size": 4}, ValueError, "size=4 is even; use size=3 or size=5"),
        (CELLS, {"radius": float("nan")}, ValueError, "radius=nan is not a finite number"),
        (CELLS, {"radius": 5, "units": "meters"}, ValueError, "not georeferenced"),
        (da.from_array(CELLS), {"method": "hill"}, richness.OptionError, "add alpha="),
        (CELLS[0], {}, richness.InputError, "rows and columns"),
        (CELLS[:0], {}, ValueError, "no cells"),
        (CELLS, {"radius": object()}, TypeError, "radius= takes a number"),
        (CELLS, {"radios": 1}, TypeError, "unexpected keyword argument 'radios'"),
        (CELLS, {"radius": [2, 0.0]}, richness.OptionError, "radius=0 must be above 0"),
        (CELLS, {"weight": [[np.inf]]}, richness.OptionError, "infinite"),
        (np.array([[-1e308, 1e308]]), {"bins": 2}, richness.InputError, "too wide a range for bins="),
        (np.broadcast_to(np.uint8(1), (9000, 9000)), {"radius": 4000, "memory": 1}, richness.ResourceError, "memory=1"),
        (CELLS * 1j, {}, TypeError, "complex"),
        (CELLS.astype(str), {}, TypeError, "integer or float"),
    ],
)
def test_bad_input_raises_with_the_modules_message(array, options, error, message):
    with pytest.raises(error, match=message):
        richness.focal(array, **options)


def test_the_modules_warnings_are_pythons():
    with pytest.warns(UserWarning, match="bins="):
        richness.focal(CELLS / 3, 1)


def test_other_threads_run_meanwhile_and_ctrl_c_is_answered():
    # This would take many minutes, and the timer's thread needs the GIL.
    noise = np.random.default_rng(0).integers(0, 60_000, (3000, 3000))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        richness.focal(noise, 100, "disk", "shannon")


@pytest.mark.parametrize("dimensions", [2, 3])
def test_point_queries_match_a_scan(dimensions):
    random = np.random.default_rng(0)
    points, kinds, weights = (
        random.integers(0, 12, (900, dimensions)),
        random.choice(list("abcdefghijk"), 900),
        random.integers(1, 5, 900),
    )
    centres = random.integers(0, 12, (20, dimensions))
    boxes = np.hstack([centres - 1, centres + 1])
    index, inside = richness.PointIndex(points, kinds, weights), (np.abs(points - centres[:, None]) <= 1).all(-1)
    assert (
        index.richness(boxes).tolist()
        == index.richness_around(centres, 1).tolist()
        == [len(set(kinds[row])) for row in inside]
    )
    expected = [
        (box, kind, (row & (kinds == kind)).sum(), weights[row & (kinds == kind)].sum())
        for box, row in enumerate(inside)
        for kind in np.unique(kinds[row])
    ]
    assert list(zip(*index.totals(boxes), strict=False)) == expected
    assert (
        index.points(boxes[0], ["a", "b", "z"]).tolist()
        == np.flatnonzero(inside[0] & np.isin(kinds, ["a", "b"])).tolist()
    )


def test_an_error_comes_back_from_a_worker_as_a_value_error_of_its_kind():
    with pytest.raises(ValueError, match="size=4 is even") as raised:
        richness.focal(CELLS, size=4)
    assert type(pickle.loads(pickle.dumps(raised.value))) is richness.OptionError


SMALL = [[1, 1, 2], [1, 3, 2]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"radius": "1", "shape": "d", "nulls": "k"}, [[1, 3, 2], [2, 3, 2]]),
        ({"radius": np.array(1.0), "hole": 0, "angles": "0,90"}, [[1, 1, 0], [2, 2, 1]]),
        ({"size": 3.0, "height": np.int8(1), "wrap": "false"}, [[1, 2, 2], [2, 3, 2]]),
        ({"weight": [[0, 0, 1]], "wrap": np.True_, "method": "majority"}, [[1, 2, 1], [3, 2, 1]]),
        ({"size": 1, "method": "mode", "breaks": {3, 2}}, [[0, 0, 1], [0, 2, 1]]),
        ({"categories": "1-2", "nodata": [2, "7-9"]}, [[1, 1, None], [1, None, None]]),
        ({"categories": range(2, 10**12), "nodata": float("nan")}, [[None, None, 2], [None, 2, 2]]),
        ({"size": 1, "method": "pland", "of": (value for value in [1, 3])}, [[100, 100, 0], [100, 100, 0]]),
    ],
)
def test_values_may_be_given_in_many_ways(options, expected):
    assert richness.focal(SMALL, **options).tolist() == expected


def test_lists_as_text_give_lists_and_errors_keep_their_types():
    assert len(richness.focal(SMALL, "1,2", "square", ["richness,count", "mode"])) == 6
    for options, error in ({"size": 4}, ValueError), ({"radius": True}, ValueError), ({"radius": {1: 2}}, TypeError):
        with pytest.raises(error):
            richness.focal(SMALL, **options)
    assert richness.PointIndex([[0, 0]], ["a"]).totals([[0, 0, 1, 1]])._fields == (
        "box",
        "category",
        "points",
        "weight",
    )
