"""Tile folders that earlier releases left half finished."""

import json
import os
import shutil
from pathlib import Path

import pytest
from conftest import ROOT

import richness

RELEASE = ROOT / "tests/promises/0.1.0"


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
        equals_module(mosaic, source, {**options, "radius": radius, "nulls": "ignore"})


def test_tiles_that_release_0_3_rounded_are_made_again_once(equals_module):
    shutil.copytree(RELEASE.with_name("0.3.0") / "tiles", "tiles")
    source = shutil.copy(RELEASE / "cover.tif", ".")
    os.utime(source, (1e9, 1e9))
    options = {"tile": 16, "method": ["richness", "aggregation", "sum"]}
    with pytest.warns(UserWarning, match="made again"):
        richness.write_tiles(source, "tiles", 2, **options)
    made = {path: path.stat().st_mtime_ns for path in Path("tiles").rglob("*.tif")}
    mosaics = richness.write_tiles(source, "tiles", 2, **options)
    assert {path: path.stat().st_mtime_ns for path in made} == made
    for mosaic in mosaics:
        equals_module(mosaic, source, {"method": mosaic.stem, "radius": 2, "nulls": "ignore"})
