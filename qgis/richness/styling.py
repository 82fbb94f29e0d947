"""The colours with which a raster result is loaded."""

from __future__ import annotations

import contextlib
import math
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsBasicNumericFormat,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsPalettedRasterRenderer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRandomColorRamp,
    QgsRasterLayer,
    QgsRasterRenderer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from . import layer_tree
from .parameters import Described
from .words import CommandLine

# Colour-blind readers can follow viridis. It is spelled out, as a user's style library may lack it.
VIRIDIS = ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"]
# From a decrease in brown, through no change, to an increase in green. Colour-blind readers can tell the ends apart.
DIVERGING = ["#8c510a", "#d8b365", "#f5f5f5", "#5ab4ac", "#01665e"]
# With more values of richness than this, the legend is a bar instead of a list.
LONGEST_LIST = 30


def colouring(line: CommandLine, method: Described | None) -> str:
    return "difference" if line.is_difference(method) else method["colouring"] if method else "steps"


class Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, colouring: str, units: str, is_stack: bool = False) -> None:
        super().__init__()
        self.colouring, self.units = colouring, units
        self.is_stack = is_stack
        """Whether the bands have different measures."""
        self.run: layer_tree.Run | None = None
        self.rank = 0
        """Among a run's rasters. Only the first is shown, as the others would show through its transparent cells."""

    def postProcessLayer(self, layer: QgsRasterLayer, context: QgsProcessingContext, _feedback: object) -> None:
        low, high = _range(layer, 1 if self.is_stack else layer.bandCount())
        if self.colouring == "classes":
            renderer = _categories(layer)
        elif self.colouring == "difference":
            most = max(abs(low), abs(high)) or 1
            renderer = _shaded(layer, QgsColorRampShader(-most, most, ramp(DIVERGING)), self.units)
        elif self.colouring == "steps" and high - max(low, 1) < LONGEST_LIST and low >= 0:
            renderer = _counts(layer, max(int(low), 1), int(high))
        else:
            renderer = _shaded(layer, _quantities(low, high, self.colouring in ("steps", "counts")), self.units)
        layer.setRenderer(renderer)
        if self.run:
            self.run.place(layer, self.rank, context)
        layer_tree.show(layer, context, self.rank == 0)


# QGIS keeps only the C++ half of a post-processor alive.
_stylers: list[QgsProcessingLayerPostProcessorInterface] = []


def attach(details: QgsProcessingContext.LayerDetails, styler: QgsProcessingLayerPostProcessorInterface) -> None:
    _stylers.append(styler)
    details.setPostProcessor(styler)


def metadata(source: str, key: str) -> str:
    """Empty if the raster lacks it, or is none."""
    dataset = _open(source)
    return str((dataset and dataset.GetMetadataItem(key)) or "")


def description(source: str) -> str:
    dataset = _open(source)
    return str(dataset.GetRasterBand(1).GetDescription()) if dataset and dataset.RasterCount else ""


def _open(source: str) -> Any:
    path, *options = source.split("|option:")
    with contextlib.suppress(RuntimeError):
        return gdal.OpenEx(path, gdal.OF_RASTER, open_options=options)
    return None


def ramp(colours: list[str]) -> QgsGradientColorRamp:
    stops = [QgsGradientStop(index / (len(colours) - 1), QColor(colour)) for index, colour in enumerate(colours)]
    return QgsGradientColorRamp(QColor(colours[0]), QColor(colours[-1]), False, stops[1:-1])


def viridis() -> QgsGradientColorRamp:
    return ramp(VIRIDIS)


def _range(layer: QgsRasterLayer, count: int) -> tuple[float, float]:
    """Over so many bands, so that one legend serves them all. It comes from the statistics in the file."""
    dataset = _open(layer.source())
    bands = [dataset.GetRasterBand(number) for number in range(1, count + 1)]
    known = [band for band in bands if band.GetMinimum() is not None]
    return min((band.GetMinimum() for band in known), default=0), max((band.GetMaximum() for band in known), default=1)


def _counts(layer: QgsRasterLayer, least: int, most: int) -> QgsRasterRenderer:
    """0, which only a window of nulls has, stays transparent."""
    colours = viridis()
    classes = [
        QgsPalettedRasterRenderer.Class(count, colours.color((count - least) / max(most - least, 1)), str(count))
        for count in range(least, max(most, least) + 1)
    ]
    return QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)


def _quantities(low: float, high: float, is_count: bool) -> QgsColorRampShader:
    """A count of 0 stays transparent, as it would look like 1."""
    hides_0 = is_count and low == 0
    low = 1 if hides_0 else low
    colours = QgsColorRampShader(low, high if high > low else low + 1, viridis())
    colours.setClip(hides_0)
    return colours


def _shaded(layer: QgsRasterLayer, colours: QgsColorRampShader, units: str) -> QgsRasterRenderer:
    """The legend has the units, and three digits of the range."""
    low, high = colours.minimumValue(), colours.maximumValue()
    decimals = min(max(2 - math.floor(math.log10(high - low)), 0), 12) if math.isfinite(high - low) else 0
    numbers, legend = QgsBasicNumericFormat(), QgsColorRampLegendNodeSettings()
    numbers.setNumberDecimalPlaces(decimals)
    numbers.setShowTrailingZeros(True)
    legend.setNumericFormat(numbers)
    legend.setSuffix(f" {units}".rstrip())
    colours.setLegendSettings(legend)
    colours.setLabelPrecision(decimals)
    colours.classifyColorRamp()
    steps = colours.colorRampItemList()
    for step in steps:
        step.label = f"{step.value:.{decimals}f} {units}".rstrip()
    colours.setColorRampItemList(steps)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    return renderer


def _categories(layer: QgsRasterLayer) -> QgsRasterRenderer:
    """Those that occur, with the input's colours and labels. A GeoTIFF's palette is padded with black."""
    classes = QgsPalettedRasterRenderer.classDataFromRaster(layer.dataProvider(), 1, QgsRandomColorRamp())
    dataset = _open(layer.source())
    band = dataset.GetRasterBand(1)
    # In this order: asking a GeoTIFF for its labels does not make GDAL read the .aux.xml file.
    palette, labels = band.GetColorTable(), dict(enumerate(band.GetCategoryNames() or []))
    for entry in classes:
        entry.label = labels.get(entry.value) or entry.label
        if palette is not None and 0 <= entry.value < palette.GetCount():
            entry.color = QColor(*palette.GetColorEntry(int(entry.value)))
    return QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
