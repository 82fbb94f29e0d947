"""The colours with which a raster result is loaded."""

from __future__ import annotations

import contextlib
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayer,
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
    def __init__(self, colouring: str, is_first: bool, is_stack: bool = False) -> None:
        super().__init__()
        self.is_stack = is_stack
        """Whether the bands have different measures."""
        self.is_first = is_first
        """Of a run's rasters. The others would show through its transparent cells, as if they were one map."""
        self.colouring = colouring

    def postProcessLayer(self, layer: QgsRasterLayer, context: QgsProcessingContext, _feedback: object) -> None:
        if self.colouring == "classes":
            renderer = _categories(layer)
        elif self.colouring == "difference":
            most = max(map(abs, _range(layer, 1 if self.is_stack else layer.bandCount()))) or 1
            renderer = _shaded(layer, QgsColorRampShader(-most, most, ramp(DIVERGING)))
        else:
            low, high = _range(layer, 1 if self.is_stack else layer.bandCount())
            listed = self.colouring == "steps" and high - max(low, 1) < LONGEST_LIST and low >= 0
            is_count = self.colouring in ("steps", "counts")
            renderer = (
                _counts(layer, max(int(low), 1), int(high)) if listed else _quantities(layer, low, high, is_count)
            )
        layer.setRenderer(renderer)
        show(layer, context, self.is_first)


def show(layer: QgsMapLayer, context: QgsProcessingContext, is_shown: bool = True) -> None:
    """With its legend, or else unticked."""
    layer.triggerRepaint()
    node = context.project() and context.project().layerTreeRoot().findLayer(layer.id())
    if node is not None:
        # In QGIS 3.22 the panel may show it closed while the node counts as open.
        node.setExpanded(False)
        node.setExpanded(is_shown)
        if not is_shown:
            node.setItemVisibilityChecked(False)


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


def _quantities(layer: QgsRasterLayer, low: float, high: float, is_count: bool) -> QgsRasterRenderer:
    """A count of 0 stays transparent, as it would look like 1."""
    hides_0 = is_count and low == 0
    low = 1 if hides_0 else low
    high = high if high > low else low + 1
    colours = QgsColorRampShader(low, high, viridis())
    colours.setClip(hides_0)
    return _shaded(layer, colours)


def _shaded(layer: QgsRasterLayer, colours: QgsColorRampShader) -> QgsRasterRenderer:
    low, high = colours.minimumValue(), colours.maximumValue()
    colours.classifyColorRamp()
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
