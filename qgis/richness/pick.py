"""The step by which a model passes on one of a run's several rasters."""

from __future__ import annotations

import os
import re

from osgeo import gdal
from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterEnum,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsRasterFileWriter,
)
from qgis.PyQt.QtGui import QIcon

from . import compat, program, styling
from .parameters import Described
from .words import Values


class PickResult(QgsProcessingAlgorithm):
    def __init__(self, descriptor: Described) -> None:
        super().__init__()
        self.descriptor = descriptor
        self.measures: list[Described] = descriptor["measures"]

    def createInstance(self) -> PickResult:
        return PickResult(self.descriptor)

    def name(self) -> str:
        return "pickresult"

    def displayName(self) -> str:
        return "Take one of several results"

    def icon(self) -> QIcon:
        return QIcon(str(program.FOLDER / "icon.svg"))

    def flags(self) -> object:
        return super().flags() | compat.ONLY_IN_MODELS

    def shortHelpString(self) -> str:
        return (
            "<p>A step with <b>More measures</b> or <b>More radii</b> makes several rasters. Give its output "
            "<b>All results</b> to this step, and choose the one that the next step needs.</p>"
        )

    def initAlgorithm(self, _config: object = None) -> None:
        labels = [measure["label"] for measure in self.measures]
        self.addParameter(QgsProcessingParameterMultipleLayers("INPUT", "All results of a step", compat.RASTER))
        self.addParameter(QgsProcessingParameterEnum("METHOD", "Measure", labels, defaultValue=0))
        label = "Which radius (1 is the first that the step was given)"
        self.addParameter(QgsProcessingParameterNumber("NUMBER", label, compat.INTEGER, 1, minValue=1))
        self.addParameter(QgsProcessingParameterRasterDestination("OUTPUT", "Output"))

    def processAlgorithm(self, values: Values, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        measure = self.measures[self.parameterAsEnum(values, "METHOD", context)]
        sources = [layer.source() for layer in self.parameterAsLayerList(values, "INPUT", context)]
        source, command = _pick(sources, measure, self.parameterAsInt(values, "NUMBER", context))
        output = self.parameterAsOutputLayer(values, "OUTPUT", context)
        driver = QgsRasterFileWriter.driverForExtension(os.path.splitext(output)[1]) or "GTiff"
        options = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"] if driver == "GTiff" else []
        if not gdal.Translate(output, source, format=driver, creationOptions=options):
            raise QgsProcessingException(f"Cannot write {output}: {gdal.GetLastErrorMsg()}")
        if context.willLoadLayerOnCompletion(output):
            is_difference = " compare=" in command and not measure["compares"]
            styler = styling.Styler("difference" if is_difference else measure["colouring"], measure["units"])
            styling.attach(context.layerToLoadOnCompletionDetails(output), styler)
        return {"OUTPUT": output}


def _pick(sources: list[str], measure: Described, number: int) -> tuple[str, str]:
    """The raster, and the command that made it. A step's rasters go by measure, and within a measure by radius."""
    commands = {styling.metadata(source, "COMMAND") for source in sources}
    command = commands.pop() if len(commands) == 1 else ""
    names = [*re.findall(r" method=([\w,]+)", command), "richness"][0].split(",")
    radii = [*re.findall(r" radius=(\S+)", command), ""][0].count(",") + 1
    if not command or len(sources) != len(names) * radii:
        raise QgsProcessingException("Give the output “All results” of one step, with each result in its own raster.")
    if measure["name"] not in names:
        raise QgsProcessingException(f"“{measure['label']}” is not among the results. Add it to the earlier step.")
    if number > radii:
        raise QgsProcessingException(f"There is no radius number {number}, because the earlier step has only {radii}.")
    return sources[names.index(measure["name"]) * radii + number - 1], command
