"""The tests run against the installed wheel, in a folder outside the checkout, and compare with the program."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("RICHNESS", ROOT / "target/release/richness")
sys.path.append(str(ROOT / "tests"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    with rasterio.open(path) as raster:
        return raster.read(1, masked=True).astype(float).filled(np.nan)


@pytest.fixture
def sample():
    return ROOT / "sample_data/landcover.tif"


@pytest.fixture
def globe():
    """A lon/lat raster of the whole Earth, with 0 for NoData."""
    cells = np.random.default_rng(0).integers(0, 40, (30, 60), "u1").repeat(3, 0).repeat(3, 1)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(2, 0, -180, 0, -2, 90)}
    with rasterio.open("globe.tif", "w", width=180, height=90, count=1, dtype="uint8", nodata=0, **place) as raster:
        raster.write(cells, 1)
    return Path("globe.tif").resolve()


@pytest.fixture
def equals_module():
    """Asserts that an array or a file has the cells that r.richness gives."""

    def check(got, source, options):
        words = [f"{key}={','.join(map(str, np.ravel(value)))}" for key, value in options.items()]
        words = [{"shape=disk": "-c", "wrap=True": "-w"}.get(word, word) for word in words]
        subprocess.run([PROGRAM, "r.richness", source, "output=module.tif", "--o", "--q", *words], check=True)
        got = read(got) if isinstance(got, Path) else np.ma.filled(got.astype(float), np.nan)
        np.testing.assert_array_equal(got, read("module.tif"))

    return check
