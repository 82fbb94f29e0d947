"""Numbers and lengths as people type them into a field. A ValueError says what is wrong with a text."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from .descriptor import DESCRIPTOR

# The options whose values may have a unit. Without one, all but the cell size are in the units of the radius.
IN_RADIUS_UNITS = ("radius", "hole", "edge_depth", "weighting_factor")
KEYS = (*IN_RADIUS_UNITS, "resolution")
SIZE_UNITS = ("", "m", "km")
"""What each choice of RESOLUTION_UNITS stands for."""
TYPED = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([a-z]*)", re.ASCII)


def number(value: float) -> str:
    return repr(value).removesuffix(".0")


def read(text: str, is_length: bool = True) -> str:
    """The text as `number` writes it. A length with a unit is given in metres, such as 2000m."""
    match = TYPED.fullmatch(" ".join(text.lower().split()))
    units = {"": 1, **(DESCRIPTOR["length_units"] if is_length else {})}
    # By way of decimals, 1.1 km is exactly 1,100 m.
    value = float(Decimal(match[1]) * Decimal(str(units[match[2]]))) if match and match[2] in units else math.nan
    if not match or not math.isfinite(value):
        examples = "2000, 0.5, 500 m or 2 km" if is_length else "2000 or 0.5"
        raise ValueError(f"'{text}' is not a number. Write it like {examples}, without a mark for thousands.")
    return number(value) + ("m" if match[2] else "")


def radii(text: str) -> list[str]:
    """A list of lengths."""
    if grouped := re.search(r"\d+,0\d+", text):
        raise ValueError(f"A comma separates radii, so write {grouped[0]} without one.")
    return [read(item) for item in re.split(r"\s*[,;]\s*", text.strip()) if item]


def in_units(length: str, units: str) -> tuple[float, str]:
    """A result of `read` as a number and a value of units=."""
    return float(length.removesuffix("m")), "meters" if length.endswith("m") else units
