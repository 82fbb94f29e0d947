"""Calls written against releases 0.1.0 and 0.2.0, and a tile folder that the first left half finished."""

import inspect
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import richness

RELEASE = ROOT / "tests/promises/0.1.0"
CELLS = [[1, 1, 2], [1, 3, 2]]


@pytest.mark.parametrize(
    ("function", "positional", "keywords"),
    [
        (
            richness.focal,
            "array radius shape method nulls nodata",
            "units size height hole angles weight wrap alpha classes of categories bins step breaks nprocs memory "
            "transform crs sample distances weighting_function weighting_factor reclass extent resolution presence",
        ),
        (richness.write_tiles, "source folder radius", "scheduler tile band progress"),
        (richness.PointIndex, "points categories weights", "memory nprocs"),
        (richness.PointIndex.richness, "self boxes", ""),
        (richness.PointIndex.richness_around, "self centres radius", ""),
        (richness.PointIndex.totals, "self boxes", ""),
        (richness.PointIndex.points, "self box categories", ""),
    ],
)
def test_parameters_keep_their_names_and_places(function, positional, keywords):
    names = list(inspect.signature(function).parameters)
    assert names[: len(positional.split())] == positional.split() and set(keywords.split()) <= set(names)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"radius": "1", "shape": "d", "nulls": "k"}, [[1, 3, 2], [2, 3, 2]]),
        ({"radius": np.array(1.0), "hole": 0, "angles": "0,90"}, [[1, 1, 0], [2, 2, 1]]),
        ({"size": 3.0, "height": np.int8(1), "wrap": "false"}, [[1, 2, 2], [2, 3, 2]]),
        ({"weight": [[0, 0, 1]], "wrap": np.True_, "method": "majority"}, [[1, 2, 1], [3, 2, 1]]),
        ({"size": 1, "method": "mode", "breaks": {3, 2}}, [[0, 0, 1], [0, 2, 1]]),
        ({"categories": "1-2", "nodata": [2, "7-9"]}, [[1, 1, 1], [1, 1, 1]]),
        ({"categories": range(2, 10**12), "nodata": float("nan")}, [[1, 2, 2], [1, 2, 2]]),
        ({"size": 1, "method": "pland", "of": (value for value in [1, 3])}, [[100, 100, 0], [100, 100, 0]]),
    ],
)
def test_values_may_be_given_in_the_released_ways(options, expected):
    assert richness.focal(CELLS, **options).tolist() == expected


def test_lists_as_text_give_lists_and_errors_keep_their_types():
    assert len(richness.focal(CELLS, "1,2", "square", ["richness,count", "mode"])) == 6
    for options, error in ({"size": 4}, ValueError), ({"radius": True}, ValueError), ({"radius": {1: 2}}, TypeError):
        with pytest.raises(error):
            richness.focal(CELLS, **options)
    assert richness.PointIndex([[0, 0]], ["a"]).totals([[0, 0, 1, 1]])._fields == (
        "box",
        "category",
        "points",
        "weight",
    )


def test_a_half_finished_tile_folder_of_format_1_is_finished(equals_module):
    shutil.copytree(RELEASE / "tiles", "tiles")
    source = shutil.copy(RELEASE / "cover.tif", ".")
    # The folder knows its input by the time of its last change, too.
    os.utime(source, (1e9, 1e9))
    old = {path: (path.stat().st_ino, path.read_bytes()) for path in Path("tiles").rglob("*.*") if path.is_file()}
    assert json.loads(Path("tiles/settings.json").read_text())["format"] == 1
    options = {"shape": "disk", "method": "relative", "bins": 5, "categories": range(20), "nodata": 3.0}
    mosaics = richness.write_tiles(source, "tiles", [2, 3.5], tile=16, **options)
    assert {path: (path.stat().st_ino, path.read_bytes()) for path in old} == old
    assert [mosaic.name for mosaic in mosaics] == ["relative_2.vrt", "relative_3.5.vrt"]
    for mosaic, radius in zip(mosaics, [2, 3.5], strict=True):
        equals_module(mosaic, source, {**options, "radius": radius})
