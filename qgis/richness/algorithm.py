"""One Processing algorithm: its parameters become a command line, and its results are styled."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import classes, compat, layers, program, results, styling
from .messages import Wording
from .parameters import SOURCES, Described, define

Values = dict[str, Any]
LAYER_KINDS = ("raster", "rasters", *SOURCES, "new_raster", "new_vector", "new_table")


class Algorithm(QgsProcessingAlgorithm):
    def __init__(self, described: Described, version: str) -> None:
        super().__init__()
        self.described = described
        self.version = version
        self.outputs: dict[str, str] = {}
        self.wording = Wording(described["parameters"])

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

    def tags(self) -> list[str]:
        return list(self.described["tags"])

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(program.FOLDER / "icon.svg")

    def initAlgorithm(self, _config: object = None) -> None:
        for described in self.described["parameters"]:
            self.addParameter(define(described))

    def checkParameterValues(self, values: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        """The program judges the options. Layers are left to the run, as QGIS may first have to export them."""
        is_valid, message = super().checkParameterValues(values, context)
        try:
            path = program.find(self.version)
        except QgsProcessingException:
            return is_valid, message
        if is_valid:
            words = [self.described["module"]]
            try:
                for described in self.given(values, context):
                    is_layer = described["kind"] in LAYER_KINDS
                    words += [f"{described['key']}=layer"] if is_layer else self.words(described, values, context, None)
            except QgsProcessingException as objection:
                return False, str(objection)
            message = self.wording(program.objection(path, words))
        return is_valid and not message, message

    def processAlgorithm(
        self, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        path = program.find(self.version)
        self.outputs = {}
        words = [word for given in self.given(values, context) for word in self.words(given, values, context, feedback)]
        # Several layers, and the user, may each add values to read as null.
        nodata = [word.partition("=")[2] for word in words if word.startswith("nodata=")]
        words = [word for word in words if not word.startswith("nodata=")]
        words += [f"nodata={','.join(nodata)}"] if nodata else []
        chosen = compat.output_format(values.get("OUTPUT"))
        words += [f"format={chosen}"] if chosen and not any(word.startswith("format=") for word in words) else []

        arguments = [self.described["module"], *words, "--overwrite"]
        program.run(path, arguments, self.outputs.values(), feedback, self.wording)
        if feedback.isCanceled():
            return {}
        for described in self.described["parameters"]:
            if described["name"] in self.outputs and described["kind"] != "new_table":
                name, is_raster = described["name"], described["kind"] == "new_raster"
                self.outputs[name] = results.locate(self.outputs[name], is_raster, context)
        self.style(values, context)
        return dict(self.outputs)

    def given(self, values: Values, context: QgsProcessingContext) -> list[Described]:
        """The parameters that have a value, and are not replaced by another."""

        def is_given(described: Described) -> bool:
            value = values.get(described["name"])
            if described["default"] is None and (value is None or value == NULL or value == ""):
                return False
            if described["kind"] == "classes":
                return bool(classes.cells(value))
            # In older models, the raster from points has a radius of 0 where none was chosen.
            is_radius = self.name() == "pointrichnessgrid" and described["name"] == "RADIUS"
            return not is_radius or self.parameterAsDouble(values, "RADIUS", context) != 0

        given = list(filter(is_given, self.described["parameters"]))
        replaced = {key for described in given for key in described["replaces"]}
        if [described["key"] for described in given].count("reclass") > 1:
            raise QgsProcessingException("Give the classes to merge in the table or in a file, but not in both.")
        if {"RESOLUTION", "BAND"} <= {described["name"] for described in given} and self.has_no_window(values, context):
            replaced |= {"radius", "units", "c"}
        return [described for described in given if described["key"] not in replaced]

    def has_no_window(self, values: Values, context: QgsProcessingContext) -> bool:
        """The form always has a radius. Beside a cell size, 0 is none, and so is the window that it starts with."""
        radius = self.parameterAsDouble(values, "RADIUS", context)
        chosen = [self.parameterAsEnum(values, name, context) for name in ("UNITS", "SHAPE")]
        return bool(radius == 0 or (radius == 1 and not any(chosen)))

    def words(
        self, described: Described, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> list[str]:
        """What one parameter adds to the command line. A default adds nothing."""
        key, name, kind = described["key"], described["name"], described["kind"]
        if kind in ("flag", "flag_choice"):
            read = self.parameterAsBoolean if kind == "flag" else self.parameterAsEnum
            return [f"-{key}"] if read(values, name, context) else []
        if kind in ("raster", "rasters"):
            return self.raster_words(described, values, context)
        if kind in SOURCES:
            return self.vector_words(described, values, context, feedback)

        if kind in ("integer", "band"):
            text = str(self.parameterAsInt(values, name, context))
        elif kind == "real":
            text = repr(self.parameterAsDouble(values, name, context)).removesuffix(".0")
        elif kind == "choice" and described["several"]:
            places = self.parameterAsEnums(values, name, context)
            text = ",".join(described["choices"][place]["name"] for place in places)
        elif kind == "classes":
            text = classes.file(values[name], described["label"])
        elif kind == "extent":
            text = self.extent(name, values, context)
        elif kind == "choice":
            text = described["choices"][self.parameterAsEnum(values, name, context)]["name"]
        elif kind == "crs":
            crs = self.parameterAsCrs(values, name, context)
            text = crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.FULL_WKT)
        elif kind.startswith("new_"):
            read = self.parameterAsFileOutput if kind == "new_table" else self.parameterAsOutputLayer
            text = self.outputs[name] = read(values, name, context)
            if text.startswith(QgsProcessingUtils.tempFolder()):
                self.wording.names[text] = described["label"]
            os.makedirs(os.path.dirname(os.path.abspath(text)), exist_ok=True)
        elif isinstance(values.get(name), (list, tuple)):
            text = ",".join(map(str, values[name]))
        else:
            text = self.parameterAsString(values, name, context).strip()
        return [f"{key}={text}"] if text and (text != described["default"] or not described["implied"]) else []

    def extent(self, name: str, values: Values, context: QgsProcessingContext) -> str:
        """In the CRS of the input."""
        is_stack = self.parameterDefinition("BAND") is None
        read = self.parameterAsLayerList if is_stack else lambda *given: [self.parameterAsRasterLayer(*given)]
        known = [self.parameterAsCrs(values, "CRS", context)]
        known += [layer.crs() for layer in read(values, "INPUT", context)[:1] if layer]
        box = self.parameterAsExtent(values, name, context, next((crs for crs in known if crs.isValid()), known[0]))
        return ",".join(map(repr, (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())))

    def raster_words(self, described: Described, values: Values, context: QgsProcessingContext) -> list[str]:
        key, name = described["key"], described["name"]
        if described["kind"] == "rasters":
            rasters = self.parameterAsLayerList(values, name, context)
        else:
            rasters = [self.parameterAsRasterLayer(values, name, context)]
        if not rasters or None in rasters:
            raise QgsProcessingException(self.invalidRasterError(values, name))
        chosen = [self.parameterAsInt(values, "BAND", context)] if self.parameterDefinition("BAND") else None
        opened = []
        for layer in rasters:
            every = list(range(1, layer.bandCount() + 1))
            opened.append(layers.raster(layer, (chosen or every) if key == "input" else [1]))
            self.wording.names[opened[-1][0]] = f"“{layer.name()}”"
        nodata = {extra for _, extra in opened}
        if len(nodata) > 1 or (key == "selection" and any(nodata)):
            raise QgsProcessingException(
                f"{described['label']}: the additional NoData values in the layer's properties cannot be applied "
                "to that layer alone. Save the layer as a new file with its NoData value, and use that."
            )
        return [f"{key}={path}" for path, _ in opened] + [
            f"nodata={extra}" for extra in nodata if extra and key == "input"
        ]

    def vector_words(
        self, described: Described, values: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> list[str]:
        """A plain file is read where it is. QGIS exports any other layer, and a selection, first."""
        key, name = described["key"], described["name"]
        layer = self.parameterAsVectorLayer(values, name, context)
        as_stored = layer is not None and layer.providerType() == "ogr" and not layer.isModified()
        as_stored = (
            as_stored and layer.crs() == layer.dataProvider().crs() and layer.fields() == layer.dataProvider().fields()
        )
        formats = ["gpkg", "shp", "fgb", "geojson"] if as_stored else []
        formats += ["csv", "tsv", "xlsx", "ods"] if as_stored and layers.is_plain_table(layer) else []
        path, table = self.parameterAsCompatibleSourceLayerPathAndLayerName(
            values, name, context, formats, "gpkg", feedback
        )
        if not path:
            raise QgsProcessingException(self.invalidSourceError(values, name))
        self.wording.names[path] = f"“{layer.name() if layer else described['label']}”"
        return [f"{key}={path}"] + ([f"{'layer' if key == 'input' else key + '_layer'}={table}"] if table else [])

    def style(self, values: Values, context: QgsProcessingContext) -> None:
        """Has the rasters that QGIS is about to load named and styled."""
        methods = [described for described in self.described["parameters"] if described["key"] == "method"]
        is_single = methods and not methods[0]["several"]
        method = methods[0]["choices"][self.parameterAsEnum(values, "METHOD", context)] if is_single else None
        for described in self.described["parameters"]:
            path = self.outputs.get(described["name"])
            if path and described["kind"] == "new_raster" and context.willLoadLayerOnCompletion(path):
                styling.prepare(context.layerToLoadOnCompletionDetails(path), path, described["label"], method)
