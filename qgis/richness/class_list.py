"""The classes of the input raster, to tick for a field such as "Classes of interest"."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsPalettedRasterRenderer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox

from . import program, ticks
from .words import CommandLine, Values

# The fields that decide which classes there are.
REGROUPING = ["RECLASS", "RECLASS_FILE", "BINS", "STEP", "BREAKS"]
FIELDS = ["INPUT", "BAND", "LABELS", "NODATA", "DROP_UNLISTED", "SCALE", "OFFSET", *REGROUPING]
NUMBER = r"-?\d+(?:\.\d+)?"


def offer(line: QLineEdit, algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext) -> None:
    """`values` are those of FIELDS. The classes that the user ticks are written into `line`."""
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        classes, is_sample = _classes(algorithm, values, context)
    except QgsProcessingException as fault:
        QApplication.restoreOverrideCursor()
        box = QMessageBox(QMessageBox.Icon.Warning, "Classes", str(fault), parent=line)
        box.open()
        return
    QApplication.restoreOverrideCursor()
    is_typed = _typed(line.text())
    rows = [
        ticks.TickRow([own["value"], own["label"] or ""], is_typed(float(own["value"])), colour=own["colour"])
        for own in classes
    ]
    note = "The raster is large, so only parts of it were read. You can also type a class that is missing here."

    def accept(ticked: list[int]) -> None:
        chosen = [classes[place]["value"] for place in ticked]
        line.setText(_as_ranges(chosen) if all(own["value"].isdigit() for own in classes) else ",".join(chosen))

    ticks.ask(line, ["Classes", "Class", "Label"], rows, accept, note if is_sample else "")


def _classes(
    algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext
) -> tuple[list[dict[str, Any]], bool]:
    """With the labels and colours of the Layers panel, or else those of the file."""
    layer = next(iter(algorithm.parameterAsLayerList(values, "INPUT", context)), None)
    if layer is None:
        raise QgsProcessingException("Choose the input raster first.")
    with CommandLine(algorithm, values, context, QgsProcessingFeedback()) as line:
        keys = {own["key"] for own in line.parameters if own["name"] in FIELDS} - {"input"}
        words = [word for word in line.words if word.lstrip("-").partition("=")[0] in keys]
        arguments = ["r.richness", f"input={line.option('input')}", *words, "output=none", "--classes"]
        answer, fault = program.ask(program.find(algorithm.version), arguments, line.credentials)
    if fault or not answer:
        raise QgsProcessingException(line.wording(fault) or f"The classes of “{layer.name()}” cannot be read.")
    found = json.loads(answer)
    is_styled = isinstance(layer.renderer(), QgsPalettedRasterRenderer)
    is_regrouped = any(line.option(name.lower()) for name in REGROUPING)
    style = {own.value: own for own in layer.renderer().classes()} if is_styled and not is_regrouped else {}
    for own in found["classes"]:
        own["colour"] = own["colour"] and QColor(*own["colour"][:3])
        if entry := style.get(float(own["value"])):
            has_label = entry.label not in ("", own["value"]) and not line.option("labels")
            own.update(colour=entry.color, label=entry.label if has_label else own["label"])
    return found["classes"], found["is_sample"]


def _typed(text: str) -> Callable[[float], bool]:
    """Whether a class is in a list such as 1,4-7."""
    ranges = [(float(low), float(high or low)) for low, high in re.findall(rf"({NUMBER})(?: *- *({NUMBER}))?", text)]
    return lambda value: any(low <= value <= high for low, high in ranges)


def _as_ranges(values: list[str]) -> str:
    """Three or more whole numbers in a row become a range."""
    runs = itertools.groupby(enumerate(values), lambda own: int(own[1]) - own[0])
    lists = ([value for _, value in run] for _, run in runs)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in lists)
