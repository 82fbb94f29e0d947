"""A folder of tiles. Its layout is format 1, which every later release must be able to resume:

settings.json              the format, the input, the options, and what was learnt from the whole input
NAME/ROW_COLUMN.tif        a tile, named by its first row and column; NAME is a method, with its radius if several
NAME.vrt                   written when all tiles are there
corrected*                 for a job whose results a release has corrected: says that no tile is from before that
"""

from __future__ import annotations

import contextlib
import json
import os
import uuid
import warnings
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ._core import OptionError
from ._job import Cut, Job, Result

FORMAT = 1
# The release whose defaults a folder was begun with. Folders of earlier releases do not have this.
DEFAULTS = {"defaults": "0.4"}
PARTIAL = ".partial-"


def write_whole(path: Path, data: bytes, replace: bool = True) -> None:
    """The file appears complete or not at all. Unless `replace`, one that is there already stays."""
    temporary = path.with_name(f"{PARTIAL}{uuid.uuid4().hex}")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            # Linking fails if the file is there, and on a file system without links.
            with contextlib.suppress(OSError):
                os.link(temporary, path)
        if replace or not path.exists():
            os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def tile_path(name: str, area: Cut) -> str:
    return f"{name}/{area[1]}_{area[0]}.tif"


def first_defaults(folder: Path, options: dict[str, Any]) -> dict[str, Any]:
    """What must be added to `options`, so that a folder of an earlier release is finished as it was begun."""
    path = folder / "settings.json"
    stored: dict[str, Any] = json.loads(path.read_text(encoding="utf-8")) if path.exists() else DEFAULTS
    if "defaults" in stored:
        return {}
    then = {
        "nulls": "ignore",
        "units": "cells",
        "drop_unlisted": bool(options.get("reclass")) and not options.get("keep_unlisted"),
    }
    return {key: stored.get("options", {}).get(key, value) for key, value in then.items() if options.get(key) is None}


def stored_settings(folder: Path, wanted: dict[str, Any]) -> dict[str, Any] | None:
    """What the folder's tiles were made with, or `None` for a new folder. Raises if that is not `wanted`."""
    path = folder / "settings.json"
    if not path.exists():
        if folder.exists() and any(not entry.name.startswith(PARTIAL) for entry in folder.iterdir()):
            raise OptionError(f"{folder} has other files in it. Choose a new or empty folder")
        return None
    stored: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    if stored.get("format") != FORMAT:
        raise OptionError(f"{folder} was made by a later release of richness. Upgrade, or choose another folder")
    for key, value in json.loads(json.dumps(wanted)).items():
        if stored.get(key) != value:
            change = (
                "another input, or one that has changed since"
                if key == "input"
                else f"{key} {stored.get(key)}, not {value}"
            )
            raise OptionError(
                f"The tiles in {folder} were made with {change}. Choose another folder, or remove this one"
            )
    return stored


def store_settings(folder: Path, wanted: dict[str, Any], job: Job) -> None:
    # The range is text because JSON has no infinity, which a raster of nulls gives.
    learnt = {"range": job.value_range and list(map(repr, job.value_range)), "categories": job.categories}
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(
        folder / "settings.json",
        json.dumps({"format": FORMAT, **DEFAULTS, **wanted, **learnt}, indent=1).encode(),
        replace=False,
    )
    # Another run may have been first.
    stored_settings(folder, wanted)


class Correction(NamedTuple):
    """Results that an earlier release had wrong. Its tiles must not be mixed with new ones."""

    marker: str
    names: list[str]
    cause: str


def drop_wrong_tiles(folder: Path, corrections: list[Correction]) -> None:
    for marker, names, cause in corrections:
        if not names or (folder / marker).exists():
            continue
        old = [tile for name in names for tile in (folder / name).glob("*.tif")]
        if old:
            warnings.warn(f"The {len(old)} tiles in {folder} are made again, as {cause}", stacklevel=1)
        for tile in old:
            tile.unlink(missing_ok=True)
        write_whole(folder / marker, b"")


def write_mosaic(folder: Path, name: str, job: Job, result: Result, crs: str | None, areas: list[Cut]) -> Path:
    root = Element("VRTDataset", rasterXSize=str(job.shape[1]), rasterYSize=str(job.shape[0]))
    if crs:
        SubElement(root, "SRS").text = crs
    if job.transform:
        SubElement(root, "GeoTransform").text = ", ".join(map(repr, job.transform))
    kind = "Byte" if result.dtype == "u1" else result.dtype.name.capitalize().replace("Uint", "UInt")
    band = SubElement(root, "VRTRasterBand", dataType=kind, band="1")
    SubElement(band, "Description").text = result.description
    SubElement(band, "NoDataValue").text = str(result.null)
    for area in areas:
        left, top, width, height = map(str, area)
        source = SubElement(band, "SimpleSource")
        SubElement(source, "SourceFilename", relativeToVRT="1").text = tile_path(name, area)
        SubElement(source, "SourceBand").text = "1"
        SubElement(
            source,
            "SourceProperties",
            RasterXSize=width,
            RasterYSize=height,
            DataType=kind,
            BlockXSize="256",
            BlockYSize="256",
        )
        SubElement(source, "SrcRect", xOff="0", yOff="0", xSize=width, ySize=height)
        SubElement(source, "DstRect", xOff=left, yOff=top, xSize=width, ySize=height)
    indent(root)
    write_whole(folder / f"{name}.vrt", tostring(root, "utf-8"))
    # What workers were writing when they were killed.
    for partial in (folder / name).glob(f"{PARTIAL}*"):
        partial.unlink(missing_ok=True)
    return folder / f"{name}.vrt"
