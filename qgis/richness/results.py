"""The results of a run: their files, and how QGIS is to load them."""

from __future__ import annotations

import contextlib
import os
import re
import sqlite3
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingUtils

from . import layer_tree, naming, styling, vector_styling
from .lengths import in_units
from .parameters import Described
from .words import CommandLine, Values

TABLES = ("REPORT", "LONG")
CLASSES = re.compile(r"Classes of ([\w, ]+): (.+)")


class Raster(NamedTuple):
    path: str
    method: Described | None
    radius: str


def is_result(source: str) -> bool:
    return "richness " in styling.metadata(source, "COMMAND")


def rasters(line: CommandLine) -> list[Raster]:
    """In the program's order. The first is the output, and the others are named after it."""
    if line.algorithm.parameterDefinition("OUTPUT").type() != "rasterDestination":
        return []
    output, radii = line.outputs["OUTPUT"], line.lists["radius"] or [""]
    stem, extension = os.path.splitext(output)
    found: list[Raster] = []
    methods: list[Described | None] = [*line.methods()] or [None]
    for method in methods:
        for radius in radii:
            ending = (method["name"] if method else "richness") + (f"_{radius.removesuffix('m')}" if radii[1:] else "")
            found.append(Raster(f"{stem}_{ending.replace('.', '_')}{extension}" if found else output, method, radius))
    found = found[:1] if "-s" in line.words else found
    for raster in found[1:]:
        if output in line.wording.names:
            line.wording.names[raster.path] = line.wording.names[output]
        if os.path.exists(raster.path) and not _are_of_one_run(output, raster.path):
            raise QgsProcessingException(
                f"One of the outputs would replace {raster.path}, which was not made together with "
                f"{os.path.basename(output)}. Choose another name for the output, or move that file."
            )
    return found


def _are_of_one_run(output: str, sibling: str) -> bool:
    """The user agreed to replace the output. That covers only the files that were made with it."""
    # In a GeoPackage with several rasters, the output is the table that has the file's name.
    sources = [output, f"{output}|option:TABLE={Path(output).stem}"][: 1 + output.lower().endswith(".gpkg")]
    commands = [styling.metadata(source, "COMMAND") for source in sources if os.path.exists(output)]
    return is_result(sibling) and styling.metadata(sibling, "COMMAND") in commands


def _rank(line: CommandLine, raster: Raster) -> tuple[int, float]:
    """By measure as they were chosen, and then from the smallest radius to the largest."""
    place = line.methods().index(raster.method) if raster.method else 0
    return place, in_units(raster.radius or "0", "")[0]


def _own_name(path: str) -> str:
    """The name that the user gave a file. It is empty for a temporary one."""
    return "" if path.startswith(QgsProcessingUtils.tempFolder()) else Path(path).stem


def load_rasters(line: CommandLine, rasters: list[Raster]) -> Values:
    context = line.context
    sources = [locate(raster.path, True, context) for raster in rasters]
    if context.willLoadLayerOnCompletion(sources[0]):
        is_stack = "-s" in line.words
        own_name = _own_name(line.outputs["OUTPUT"])
        run = layer_tree.Run(own_name or naming.group(line)) if rasters[1:] else None
        order = sorted(rasters, key=lambda own: _rank(line, own))
        for place, (source, raster) in enumerate(zip(sources, rasters)):
            name = naming.raster(line, raster.method, raster.radius, styling.description(source))
            details = _load_too(source, sources[0], context) if place else _details(source, context)
            _name(details, naming.stack(line) if is_stack else name, line, is_forced=run is not None)
            styler = styling.Styler(styling.colouring(line, raster.method), line.units(raster.method), is_stack)
            styler.run, styler.rank = run, order.index(raster)
            styling.attach(details, styler)
        _load_lists(line, sources[0], naming.layer(line, "INPUT"))
    every = {"OUTPUTS": sources} if line.algorithm.outputDefinition("OUTPUTS") else {}
    return {**line.outputs, "OUTPUT": sources[0], **every}


def load_tables(line: CommandLine, said: list[str]) -> Values:
    """`said` has the program's messages."""
    context = line.context
    outputs = {name: path if name in TABLES else locate(path, False, context) for name, path in line.outputs.items()}
    if context.willLoadLayerOnCompletion(outputs["OUTPUT"]):
        matches = filter(None, map(CLASSES.fullmatch, said))
        classes = {column: match[2] for match in matches for column in match[1].split(", ")}
        styler = vector_styling.Styler(line, classes)
        _name(_details(outputs["OUTPUT"], context), naming.vector(line, styler.first_classes()), line, is_forced=False)
        styling.attach(_details(outputs["OUTPUT"], context), styler)
        _load_lists(line, outputs["OUTPUT"], naming.layer(line, "WINDOWS") or naming.layer(line, "INPUT"))
    return dict(outputs)


def _load_lists(line: CommandLine, first: str, of: str) -> None:
    """The tables that were asked for, beside the `first` result. `of` ends their names."""
    kind = "Species" if line.algorithm.described["module"] == "v.richness" else "Class"
    kinds = {"REPORT": "Transition" if line.option("compare") else kind, "LONG": "Long"}
    for name in filter(line.outputs.__contains__, TABLES):
        path = line.outputs[name]
        details = _load_too(
            path + ("|option:AUTODETECT_TYPE=YES" if path.lower().endswith(".csv") else ""), first, line.context
        )
        details.name = _own_name(path) or f"{kinds[name]} table{of}"
        details.layerTypeHint = QgsProcessingUtils.LayerHint.Vector


def load_none(line: CommandLine) -> None:
    """After a failed run, QGIS would complain of the missing files, or load older ones as its results."""
    loaded = line.context.layersToLoadOnCompletion()
    line.context.setLayersToLoadOnCompletion({key: loaded[key] for key in loaded if key not in line.outputs.values()})


def _details(source: str, context: QgsProcessingContext) -> QgsProcessingContext.LayerDetails:
    return context.layerToLoadOnCompletionDetails(source)


def _load_too(source: str, first: str, context: QgsProcessingContext) -> QgsProcessingContext.LayerDetails:
    details = QgsProcessingContext.LayerDetails("", _details(first, context).project, "OUTPUT")
    details.forceName = True
    context.addLayerToLoadOnCompletion(source, details)
    return _details(source, context)


def _name(details: QgsProcessingContext.LayerDetails, name: str, line: CommandLine, is_forced: bool) -> None:
    """A name from a model is kept. So is that of the user's file, unless the layer is one of a group with that name."""
    if details.name in (line.algorithm.parameterDefinition("OUTPUT").description(), "OUTPUT", ""):
        details.name = name if is_forced else _own_name(line.outputs["OUTPUT"]) or name
        details.forceName = details.forceName or is_forced


def locate(path: str, is_raster: bool, context: QgsProcessingContext) -> str:
    """The source of the layer that was written to `path`. In a GeoPackage that may be one of many, the last."""
    if not path.lower().endswith(".gpkg"):
        return path
    try:
        with contextlib.closing(sqlite3.connect(Path(path).resolve())) as package:
            tables = [row[0] for row in package.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")]
    except sqlite3.DatabaseError:
        # Another format was asked for, whatever the extension.
        return path
    if len(tables) < 2:
        return path
    source = f"{path}|{'option:TABLE' if is_raster else 'layername'}={tables[-1]}"
    if context.willLoadLayerOnCompletion(path):
        loaded = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({source if key == path else key: loaded[key] for key in loaded})
    return source
