"""Names for the layers of outputs, such as "Cover of classes 41-43 (%), radius 500 m"."""

from __future__ import annotations

import re
from pathlib import Path

from .lengths import in_units
from .parameters import Described
from .readout import length
from .words import CommandLine

# Longer labels give way to the classes' numbers, as the Layers panel cuts off the end of a name.
LONGEST_LABELS = 24


def raster(line: CommandLine, method: Described | None, radius: str, description: str) -> str:
    """`description` is that of the first band, which has the labels of the chosen classes."""
    labels = description.removeprefix(method["label"] if method else "").rpartition(" in ")[0].partition(" of ")[2]
    return line.option("title") or _name(line, method, labels, _window(line, radius))


def stack(line: CommandLine) -> str:
    """For all outputs in one file."""
    labels = ", ".join(method["label"] for method in line.methods()) or "Richness"
    return line.option("title") or labels + layer(line, "INPUT")


def group(line: CommandLine) -> str:
    """For the layers of one run."""
    return line.option("title") or line.algorithm.displayName() + layer(line, "INPUT")


def vector(line: CommandLine, labels: str) -> str:
    """After the first column, which gives the colours."""
    window = _window(line, line.lists["radius"][0]) if line.lists["radius"] else ""
    window = f"{line.option('grid')} of {_size(line.option('resolution'))}" if line.option("grid") else window
    return _name(line, line.methods()[0], labels, window) + (layer(line, "WINDOWS") or layer(line, "INPUT"))


def layer(line: CommandLine, parameter: str) -> str:
    """An input's name in brackets. If the input is an earlier output, that is the name of its own input."""
    path = line.option(parameter.lower())
    name = line.wording.names.get(path, Path(path).stem).strip("“”")
    titles = [choice["label"] for own in line.parameters if own["name"] == "METHOD" for choice in own["choices"]]
    is_output = parameter == "WINDOWS" and name.startswith((*titles, "Cover of", "Change in"))
    earlier = re.search(r" \(([^()]+)\)+$", name) if is_output else None
    return f" ({earlier[1] if earlier else name})" if path else ""


def _name(line: CommandLine, method: Described | None, labels: str, window: str) -> str:
    name = method["label"] if method else "Richness"
    if method and "of" in method["options"] and line.option("of"):
        name = f"{'Cover' if method['name'] == 'proportion' else name} of {_classes(line.option('of'), labels)}"
    name = f"Change in {name}" if line.is_difference(method) else name
    units = line.units(method)
    return name + (f" ({units})" if units else "") + (f", {window}" if window else "")


def _classes(typed: str, labels: str) -> str:
    if re.search(r"[^\d\s,.-]", labels.replace(" to ", " ")) and len(labels) <= LONGEST_LABELS:
        return labels
    if typed.lower() == "each":
        return labels or "each class"
    if re.search(r"[^\d\s,.-]", typed):
        return typed
    return ("classes " if re.search(r",|\d *-", typed) else "class ") + re.sub(r" *, *", ", ", typed)


def _size(resolution: str) -> str:
    return re.sub(r"(k?m)$", r" \1", resolution) if resolution.endswith("m") else f"{resolution} map units"


def _window(line: CommandLine, radius: str) -> str:
    size, units = in_units(radius or "0", line.option("units"))
    is_disk = "-c" in line.words
    shape = "wedge" if line.option("angles") else "ring" if line.option("hole") else "" if is_disk else "square"
    in_cells = not units and line.algorithm.described["module"] == "r.richness"
    if line.algorithm.parameterDefinition("WINDOW"):
        sides = (line.option("window") or "3,3,3").replace(" ", "").split(",")
        return " x ".join(sides[:2]) + ", all layers" if {"-f", "-p"} & {*line.words} else " x ".join(sides)
    if line.option("weight"):
        return f"window {Path(line.option('weight')).stem}"
    if not radius and not line.option("size"):
        return f"cells of {_size(line.option('resolution'))}" if line.option("resolution") else "per cell"
    if not radius or (in_cells and shape == "square"):
        side = line.option("size") or 2 * int(size) + 1
        return f"{side} x {line.option('height') or side} cells" + ("" if shape == "square" else f", {shape or 'disk'}")
    reach = length(size, 6) if units == "meters" else f"{radius} {'cells' if in_cells else 'map units'}"
    return f"radius {reach}" + (f", {shape}" if shape else "")
