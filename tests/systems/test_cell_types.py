"""Cell types that came with later releases of GDAL go by the one that is loaded."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import attempt, patches, read, result, richness, same


def loaded():
    return tuple(map(int, re.search(r"GDAL (\d+)\.(\d+)", attempt("--version").stdout).groups()))


def write_tiff(cells, nodata):
    """By hand, as the GDAL of these tests may lack the type."""
    rows, columns = cells.shape
    text, kind = f"{nodata:<7}\0".encode(), "uif".index(cells.dtype.kind) + 1
    tags = {256: columns, 257: rows, 258: 8 * cells.itemsize, 262: 1, 273: 8, 278: rows, 279: cells.nbytes, 339: kind}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    entries += struct.pack("<HHII", 42113, 2, len(text), 8 + cells.nbytes)
    start = b"II*\0" + struct.pack("<I", 8 + cells.nbytes + len(text))
    Path("in.tif").write_bytes(start + cells.tobytes() + text + struct.pack("<H", len(tags) + 1) + entries + bytes(4))


@pytest.mark.parametrize(("kind", "step"), [("i1", -17), ("f2", 0.125)])
def test_signed_bytes_and_half_floats_keep_their_values(kind, step):
    cells = (patches().astype(float) * step).astype(kind)
    write_tiff(cells, 3 * step)
    same(result("in.tif"), richness(cells, cells == 3 * step))
    same(result("in.tif", "method=mode", "size=1"), np.where(cells == 3 * step, np.nan, cells))


@pytest.mark.parametrize(("kind", "least"), [("i8", -(2**62)), ("u8", 2**63)])
def test_integers_that_doubles_cannot_tell_apart_are_exact_or_refused(kind, least):
    cells = patches().astype(kind) + np.dtype(kind).type(least)
    write_tiff(cells, least + 3)
    done = attempt("input=in.tif", "output=out.tif")
    if loaded() < (3, 5):
        assert done.returncode == 1 and "ERROR: Cannot read in.tif" in done.stderr
    else:
        same(read("out.tif"), richness(cells, patches() == 3))
