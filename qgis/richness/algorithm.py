"""One Processing algorithm: its parameters become a command line, and its results are styled."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputMultipleLayers,
)
from qgis.PyQt.QtGui import QIcon

from . import help, program, results, secrets
from .parameters import Described, define
from .words import CommandLine, Values


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, described: Described, version: str) -> None:
        super().__init__()
        self.described = described
        self.version = version

    def createInstance(self) -> Algorithm:
        return Algorithm(self.described, self.version)

    def name(self) -> str:
        return str(self.described["id"])

    def displayName(self) -> str:
        return str(self.described["title"])

    def shortDescription(self) -> str:
        return str(self.described["summary"])

    def shortHelpString(self) -> str:
        return str(self.described["help"])

    def helpUrl(self) -> str:
        return help.page(self.described, self.version)

    def tags(self) -> list[str]:
        return list(self.described["tags"])

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(program.FOLDER / "icon.svg")

    def initAlgorithm(self, _config: object = None) -> None:
        for described in self.described["parameters"]:
            self.addParameter(define(described))
        kinds = {described["name"]: described["kind"] for described in self.described["parameters"]}
        if "MORE_RADII" in kinds and kinds["OUTPUT"] == "new_raster":
            self.addOutput(QgsProcessingOutputMultipleLayers("OUTPUTS", "All results"))

    def checkParameterValues(self, values: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        """The program judges the options. Layers are left to the run, as QGIS may first have to export them."""
        is_valid, message = super().checkParameterValues(values, context)
        try:
            path = program.find(self.version)
        except QgsProcessingException:
            return is_valid, secrets.hide(message)
        if is_valid:
            try:
                line = CommandLine(self, values, context)
            except QgsProcessingException as objection:
                return False, secrets.hide(str(objection))
            message = line.wording(program.ask(path, [self.described["module"], *line.words, "--check"])[1])
        return is_valid and not message, secrets.hide(message)

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        try:
            with CommandLine(self, values, context, feedback) as line:
                return self.run_line(line, feedback)
        except QgsProcessingException as fault:
            raise QgsProcessingException(secrets.hide(str(fault))) from None

    def run_line(self, line: CommandLine, feedback: QgsProcessingFeedback) -> Values:
        try:
            path = program.find(self.version)
            rasters = results.rasters(line)
            more = [f"output={raster.path}" for raster in rasters[1:]]
            arguments = [self.described["module"], *line.words, *more, "--overwrite"]
            said = program.run(path, arguments, line.outputs.values(), feedback, line.wording, line.credentials)
        except QgsProcessingException:
            results.load_none(line)
            raise
        if feedback.isCanceled():
            results.load_none(line)
            return {}
        return results.load_rasters(line, rasters) if rasters else results.load_tables(line, said)
