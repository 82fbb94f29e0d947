"""From what a caller gives to plain values for r.richness's options, and from a CRS to its unit."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._core import OptionError

# A range has a step of 1, and an array is a mask.
Value = str | bool | int | float | range | tuple["Value", ...] | NDArray[np.float64]
Settings = tuple[tuple[str, Value], ...]
Transform = tuple[float, float, float, float, float, float]
MOST_RADII = 1000


def is_list(value: object) -> bool:
    return "," in value if isinstance(value, str) else isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def _plain(key: str, value: Any) -> Value:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, range) and key == "radius" and len(value) > MOST_RADII:
        raise OptionError(f"radius= has {len(value)} values, and the limit is {MOST_RADII}. Make several runs")
    if isinstance(value, range) and key in ("nodata", "categories", "of") and value.step == 1 and len(value) > 9:
        return value
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        return tuple(_plain(key, item) for item in value)
    raise TypeError(f"{key}= takes a number, a text or a list of them, not {type(value).__name__}")


def _text(path: str | os.PathLike[str]) -> str:
    data = Path(path).read_bytes()
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _rules(reclass: Any) -> Value:
    if isinstance(reclass, str | os.PathLike):
        return _text(reclass)
    if not isinstance(reclass, Mapping):
        raise TypeError(f"reclass= takes a dict or the name of a file, not {type(reclass).__name__}")
    olds = (written(_plain("categories", old)).replace(",", " ") for old in reclass)
    news = ("NULL" if new is None else written(_plain("reclass", new)) for new in reclass.values())
    return "\n".join(f"{old} = {new}" for old, new in zip(olds, news, strict=True))


def _table(distances: Any) -> Value:
    if isinstance(distances, str | os.PathLike):
        return _text(distances)
    rows = distances.to_dict("index") if hasattr(distances, "to_dict") else distances
    if not isinstance(rows, Mapping) or not all(isinstance(row, Mapping) for row in rows.values()):
        raise TypeError("distances= takes a DataFrame, a dict of dicts or the name of a file")
    names = list(dict.fromkeys([*rows, *(name for row in rows.values() for name in row)]))
    lines = [["", *names], *([name, *(rows.get(name, {}).get(other, "") for other in names)] for name in names)]
    return "\n".join("\t".join(map(str, line)) for line in lines)


def _mask(weight: Any) -> Value:
    if isinstance(weight, str | os.PathLike):
        return _text(weight)
    rows = np.where(np.ma.getmaskarray(weight), 0, np.asarray(weight, float))
    if rows.ndim != 2:
        raise OptionError("weight= takes an array of two dimensions, or the name of a file")
    return rows


def settings(options: dict[str, Any], nodata: Iterable[Any] = ()) -> Settings:
    """`nodata` are the raster's own NoData values, which come before any that the user adds."""
    given = {key: value for key, value in options.items() if value is not None}
    nulls = [_plain("nodata", value) for value in [*nodata, given.pop("nodata", None)] if value is not None]
    if isinstance(given.get("reclass"), Mapping) and not given.get("drop_unlisted"):
        # It is passed on in the form of r.reclass.
        given["keep_unlisted"] = True
    special = {"weight": _mask, "reclass": _rules, "distances": _table}
    values = {key: special[key](value) if key in special else _plain(key, value) for key, value in given.items()}
    if nulls := [value for value in nulls if written(value) != "nan"]:
        values["nodata"] = tuple(nulls)
    return tuple(sorted(values.items()))


def written(value: Value) -> str:
    """As on the command line, and in the settings of a tile folder."""
    if isinstance(value, np.ndarray):
        return "\n".join(" ".join(map(repr, row)) for row in value.tolist())
    if isinstance(value, tuple):
        return ",".join(map(written, value))
    if isinstance(value, range):
        return f"{value[0]}-{value[-1]}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def all_written(settings: Settings) -> dict[str, str]:
    return {key: written(value) for key, value in settings}


def geotransform(transform: Any) -> Transform | None:
    """From an Affine, or from six numbers in GDAL's order."""
    if transform is None:
        return None
    parts = transform.to_gdal() if hasattr(transform, "to_gdal") else tuple(transform)
    if len(parts) != 6:
        raise OptionError("transform= takes an Affine, or the six numbers of a GDAL geotransform")
    left, width, shear_x, top, shear_y, height = map(float, parts)
    if width == 0 and top == 0 and height != 0:
        raise OptionError(
            "transform= has its six numbers in the order of an Affine, but a plain list is read in GDAL's order. Give "
            "the Affine itself"
        )
    return left, width, shear_x, top, shear_y, height


def known_crs(crs: Any) -> Any:
    """As pyproj has it."""
    try:
        import pyproj
    except ImportError:
        raise ImportError("Reading a CRS needs pyproj. Install it with pip install pyproj") from None
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise OptionError(f"'{crs}' is not a CRS that PROJ knows. Write it like EPSG:4326") from None


def is_same_crs(first: Any, second: Any) -> bool:
    return bool(first.equals(second, ignore_axis_order=True))


def plain_crs(crs: Any) -> Any:
    """Without its heights and its datum shift."""
    known = known_crs(crs)
    known = known.sub_crs_list[0] if known.is_compound else known
    return known.source_crs if known.is_bound and known.source_crs else known


def unit(crs: Any) -> tuple[str, float] | None:
    """The kind and the size of a CRS's unit."""
    if not crs:
        return None
    if isinstance(crs, str) and crs == "EPSG:4326":
        # A DataArray with longitudes and latitudes has this, and needs no pyproj.
        return "degrees", 1.0
    known = plain_crs(crs)
    size = known.axis_info[0].unit_conversion_factor
    if known.is_geographic:
        return "degrees", 1.0 if math.isclose(size, math.radians(1), rel_tol=1e-9) else math.degrees(size)
    method = known.coordinate_operation.method_name if known.coordinate_operation else ""
    return "mercator" if method.startswith(("Mercator", "Popular Visualisation")) else "meters", size
