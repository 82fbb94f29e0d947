"""The colours with which sites and polygons are loaded, and their columns' aliases."""

from __future__ import annotations

import math
import re

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsClassificationPrettyBreaks,
    QgsExpression,
    QgsFeatureRenderer,
    QgsGraduatedSymbolRenderer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRandomColorRamp,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFontMetrics
from qgis.PyQt.QtWidgets import QApplication

from .layer_tree import show
from .styling import DIVERGING, colouring, ramp, viridis
from .words import CommandLine, is_empty

# For a window with nothing in it.
GREY = "#d9d9d9"
LONGEST_LIST = 12
LONGEST_ALIAS = 40
CLASSES = 6
# Of a column in the attribute table, in pixels.
USUAL_WIDTH = 100


class Styler(QgsProcessingLayerPostProcessorInterface):
    """By the first new column. `classes` has, for the columns that are about some, their labels."""

    def __init__(self, line: CommandLine, classes: dict[str, str]) -> None:
        super().__init__()
        self.classes, self.method = classes, line.methods()[0]
        has_windows = line.algorithm.parameterDefinition("WINDOWS") is not None
        windows = line.algorithm.parameterAsSource(line.values, "WINDOWS", line.context) if has_windows else None
        self.old = windows.fields().names() if windows is not None else []
        self.colouring, self.units = colouring(line, self.method), line.units(self.method)
        # A raster's name may stand before the measure's.
        names = "|".join([self.method["name"], *self.method["aliases"][:1]])
        self.stem = re.compile(rf"{re.escape(line.option('prefix'))}(\w+_)?({names})")

    def first_classes(self) -> str:
        return next((label for column, label in self.classes.items() if self.stem.match(column)), "")

    def postProcessLayer(self, layer: QgsVectorLayer, context: QgsProcessingContext, _feedback: object) -> None:
        names = layer.fields().names()
        for column in set(self.classes) & set(names):
            label = self.classes[column]
            label = label if len(label) <= LONGEST_ALIAS else label[:LONGEST_ALIAS].rstrip(", ") + "…"
            layer.setFieldAlias(names.index(column), f"{column} ({label})")
        new = [name for name in names if name not in self.old]
        _widen(layer, new)
        column = next((name for name in new if self.stem.match(name)), "")
        if column and layer.isSpatial():
            layer.setRenderer(self.renderer(layer, column))
            show(layer, context)

    def renderer(self, layer: QgsVectorLayer, column: str) -> QgsFeatureRenderer:
        found = layer.uniqueValues(layer.fields().indexOf(column))
        values = [value for value in found if not is_empty(value)]
        is_count = self.colouring in ("steps", "counts")
        if self.colouring == "classes" or not values or any(isinstance(value, str) for value in values):
            mixed = QgsRandomColorRamp()
            mixed.setTotalColorCount(len(values))
            colours = {
                value: mixed.color(place / max(len(values) - 1, 1)) for place, value in enumerate(sorted(values))
            }
        elif is_count and max(values) <= LONGEST_LIST and all(value == int(value) for value in values):
            colours = {value: viridis().color((value - 1) / max(max(values) - 1, 1)) for value in sorted(values)}
            colours |= {0: QColor(GREY)} if 0 in colours else {}
        else:
            return _graduated(layer, column, values, self.colouring, self.units, len(values) < len(found))
        classes = [QgsRendererCategory(value, _symbol(layer, colour), str(value)) for value, colour in colours.items()]
        if len(values) < len(found):
            classes.append(QgsRendererCategory("", _symbol(layer, QColor("white")), "No value"))
        return QgsCategorizedSymbolRenderer(column, classes)


def _widen(layer: QgsVectorLayer, names: list[str]) -> None:
    """The attribute table shows only the middle of a heading that does not fit."""
    if not isinstance(QApplication.instance(), QApplication):
        return
    metrics, table = QFontMetrics(QApplication.font()), layer.attributeTableConfig()
    columns = table.columns()
    for column in columns:
        if column.name in names:
            width = metrics.horizontalAdvance(layer.fields().field(column.name).displayName() + "MM")
            column.width = width if width > USUAL_WIDTH else -1
    table.setColumns(columns)
    layer.setAttributeTableConfig(table)


def _symbol(layer: QgsVectorLayer, colour: QColor) -> QgsSymbol:
    symbol = QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(colour)
    if hasattr(symbol, "setSize"):
        symbol.setSize(3)
    return symbol


def _graduated(
    layer: QgsVectorLayer, column: str, values: list[float], colouring: str, units: str, has_nulls: bool
) -> QgsFeatureRenderer:
    """QGIS does not draw a null, so a value below all others stands for it."""
    ranges, is_count = [], colouring in ("steps", "counts")
    colours = ramp(DIVERGING) if colouring == "difference" else viridis()
    if is_count and 0 in values:
        ranges.append(QgsRendererRange(0, 0, _symbol(layer, QColor(GREY)), "0"))
        values = [value for value in values if value]
    low, high = min(values), max(values)
    spans = QgsClassificationPrettyBreaks().classes(low, high, CLASSES) if high > low else []
    ends = [low, *(span.upperBound() for span in spans[:-1]), high]
    if colouring == "difference":
        # As many classes on each side of 0, and one around it.
        high = max(-low, high) or 1
        low, ends = -high, [-high, *(high * step / 7 for step in range(-5, 6, 2)), high]
    is_whole = is_count and all(value == int(value) for value in values)
    if is_whole:
        ends = [low, *sorted({math.floor(end) for end in ends[1:]})]
    for place, (lower, upper) in enumerate(zip(ends, ends[1:])):
        symbol = _symbol(layer, colours.color(place / max(len(ends) - 2, 1)))
        # Only the first range includes its lower end.
        shown = dict.fromkeys([lower + 1 if is_whole and place else lower, upper])
        label = (" to " if low < 0 else " - ").join(f"{end:.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in shown)
        ranges.append(QgsRendererRange(lower, upper, symbol, f"{label} {units}".rstrip()))
    if has_nulls:
        below = 2 * math.floor(min(low, -1))
        ranges.append(QgsRendererRange(below, below, _symbol(layer, QColor("white")), "No value"))
        column = f"coalesce({QgsExpression.quotedColumnRef(column)}, {below})"
    renderer = QgsGraduatedSymbolRenderer(column, ranges)
    renderer.setSourceColorRamp(colours)
    return renderer
