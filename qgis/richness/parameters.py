"""A QGIS parameter for each kind of option in the descriptor."""

from __future__ import annotations

import traceback
from typing import Any

import qgis.core as core

from . import compat

Described = dict[str, Any]
SOURCES = {
    "points": [compat.TABLE],
    # Beside a type of geometry, the picker would leave out tables.
    "vector": [compat.TABLE],
    "polygons": [compat.POLYGONS],
}
FIELD_TYPES: dict[str, dict[str, str]] = {}
"""The metadata for each of the plugin's own fields, once QGIS has them. Otherwise QGIS uses its usual ones."""


def log_fallback() -> None:
    """Tells the current exception."""
    core.QgsMessageLog.logMessage(f"The plain form is shown, because of this:\n{traceback.format_exc()}", "Richness")


class Real(core.QgsProcessingParameterNumber):
    """It may also be a text, such as 2 km. The algorithm's check says if that cannot be read."""

    def checkValueIsAcceptable(self, value: object, context: object = None) -> bool:
        return (isinstance(value, str) and value != "") or bool(super().checkValueIsAcceptable(value, context))

    def valueAsPythonString(self, value: object, context: object) -> str:
        return repr(value) if isinstance(value, str) else str(super().valueAsPythonString(value, context))


def define(described: Described) -> core.QgsProcessingParameterDefinition:
    name, label, kind, default = (described[key] for key in ("name", "label", "kind", "default"))
    optional = not described["required"] and default is None
    if kind in ("integer", "real"):
        number = int if kind == "integer" else float
        parameter = (core.QgsProcessingParameterNumber if kind == "integer" else Real)(
            name, label, compat.INTEGER if kind == "integer" else compat.DOUBLE, default and number(default), optional
        )
        if described["least"] is not None:
            parameter.setMinimum(described["least"])
    elif kind == "choice":
        names = [choice["name"] for choice in described["choices"]]
        labels = [choice["label"] for choice in described["choices"]]
        first = default and names.index(default)
        several = described["several"]
        parameter = core.QgsProcessingParameterEnum(
            name, label, labels, several, [first] if several and default else first, optional
        )
    elif kind == "flag_choice":
        parameter = core.QgsProcessingParameterEnum(name, label, described["labels"], defaultValue=0)
    elif kind == "flag":
        is_shown = "when_off" not in described
        parameter = core.QgsProcessingParameterBoolean(name, label, defaultValue=False if is_shown else None)
        parameter.setFlags(parameter.flags() if is_shown else parameter.flags() | compat.HIDDEN)
    elif kind == "band":
        parameter = core.QgsProcessingParameterBand(name, label, None, described["parent"], optional=True)
    elif kind == "column":
        parameter = core.QgsProcessingParameterField(name, label, None, described["parent"], optional=optional)
    elif kind == "rasters":
        parameter = core.QgsProcessingParameterMultipleLayers(name, label, compat.RASTER, optional=optional)
    elif kind in SOURCES:
        parameter = core.QgsProcessingParameterFeatureSource(name, label, SOURCES[kind], optional=optional)
    elif kind == "classes":
        parameter = core.QgsProcessingParameterMatrix(name, label, 1, False, ["Old", "New", "Label"], optional=True)
    elif kind == "new_table":
        formats = "CSV files (*.csv);;Excel workbooks (*.xlsx);;GeoPackages (*.gpkg)"
        parameter = core.QgsProcessingParameterFileDestination(name, label, formats, optional=optional)
    else:
        plain = {
            "text": core.QgsProcessingParameterString,
            "raster": core.QgsProcessingParameterRasterLayer,
            "file": core.QgsProcessingParameterFile,
            "extent": core.QgsProcessingParameterExtent,
            "crs": core.QgsProcessingParameterCrs,
            "new_raster": core.QgsProcessingParameterRasterDestination,
            "new_vector": core.QgsProcessingParameterVectorDestination,
        }
        parameter = plain[kind](name, label, defaultValue=default, optional=optional)

    if described["advanced"] and not described["required"]:
        # A saved model stays valid when such a parameter is added.
        parameter.setFlags(parameter.flags() | compat.OPTIONAL)
    if described["suggestion"]:
        parameter.setGuiDefaultValueOverride(_starting_value(described))
    field = "richness_" + ("measure" if described["key"] == "method" else kind)
    if field in FIELD_TYPES:
        parameter.setMetadata({"widget_wrapper": FIELD_TYPES[field]})
    parameter.setHelp(described["help"])
    if parameter.isDestination():
        parameter.setCreateByDefault(not optional)
    elif described["advanced"]:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return parameter


def _starting_value(described: Described) -> object:
    """A form starts with it. Scripts and saved models get the default instead."""
    value, kind = described["suggestion"], described["kind"]
    if kind == "choice":
        return [choice["name"] for choice in described["choices"]].index(value)
    return float(value) if kind == "real" else value
