"""Names for the layers of results. What tells one from another comes first, as the Layers panel cuts off the rest."""

from __future__ import annotations

from pathlib import Path

from .parameters import Described
from .readout import length
from .words import CommandLine, in_units

# A longer list of classes goes after the window.
LONGEST_CLASSES = 16


def raster(line: CommandLine, method: Described | None, radius: str, description: str) -> str:
    """`description` is that of the first band, which has the labels of the chosen classes."""
    classes = description.rpartition(" in ")[0].partition(" of ")[2]
    classes = "each class" if line.option("of").lower() == "each" else classes or line.option("of")
    return line.option("title") or _name(line, method, classes, _window(line, radius)) + layer(line, "INPUT")


def stack(line: CommandLine) -> str:
    """For all results in one file."""
    labels = ", ".join(method["label"] for method in line.methods()) or "Richness"
    return line.option("title") or labels + layer(line, "INPUT")


def vector(line: CommandLine, classes: str) -> str:
    """After the first column, which gives the colours."""
    window = _window(line, line.lists["radius"][0]) if line.lists["radius"] else ""
    window = f"{line.option('resolution')} {line.option('grid')}" if line.option("grid") else window
    return _name(line, line.methods()[0], classes or line.option("of"), window) + (
        layer(line, "WINDOWS") or layer(line, "INPUT")
    )


def layer(line: CommandLine, parameter: str) -> str:
    """An input's name in brackets."""
    path = line.option(parameter.lower())
    return f" ({line.wording.names.get(path, Path(path).stem).strip('“”')})" if path else ""


def _name(line: CommandLine, method: Described | None, classes: str, window: str) -> str:
    return ("Change in " if line.is_difference(method) else "") + _measure(method, classes, window)


def _measure(method: Described | None, classes: str, window: str) -> str:
    label = method["label"] if method else "Richness"
    if method is None or "of" not in method["options"] or not classes:
        return f"{label} {window}".strip()
    if len(classes) > LONGEST_CLASSES:
        return f"{label} {window}".strip() + f": {classes}"
    is_share = method["name"] == "proportion"
    return f"{'%' if is_share else label + ' of'} {classes} {window}".strip()


def _window(line: CommandLine, radius: str) -> str:
    is_disk, units = "-c" in line.words, in_units(radius or "0", line.option("units"))[1]
    radius = radius.removesuffix("m")
    shape = "wedge" if line.option("angles") else "ring" if line.option("hole") else "disk" if is_disk else "square"
    in_cells = not units and line.algorithm.described["module"] == "r.richness"
    if line.algorithm.parameterDefinition("WINDOW"):
        sides = (line.option("window") or "3,3,3").replace(" ", "").split(",")
        return " x ".join(sides[:2]) + ", all layers" if {"-f", "-p"} & {*line.words} else " x ".join(sides)
    if line.option("weight"):
        return f"in {Path(line.option('weight')).stem}"
    if not radius and not line.option("size"):
        return f"{line.option('resolution')} grid" if line.option("resolution") else "per cell"
    if not radius or (in_cells and shape == "square"):
        side = line.option("size") or 2 * int(float(radius)) + 1
        return f"{side} x {line.option('height') or side}" + ("" if shape == "square" else f" {shape}")
    return f"{length(float(radius), 6) if units == 'meters' else radius + ('-cell' if in_cells else '')} {shape}"
