"""From QGIS's vector layers and tables to files that the program can open."""

from __future__ import annotations

import os
import re

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from . import compat

VECTOR_FORMATS = (".gpkg", ".shp", ".fgb", ".geojson")
TABLE_FORMATS = (".csv", ".tsv", ".xlsx", ".ods")


def plain_file(layer: QgsVectorLayer) -> tuple[str, str] | None:
    """The file and the table in it, if the layer has just what they hold. The table's name may be empty."""
    match = re.fullmatch(r"([^|]+)(?:\|layername=([^|]+))?", layer.source())
    if not match or layer.providerType() != "ogr" or not os.path.isfile(match[1]):
        return None
    provider = layer.dataProvider()
    if (
        layer.isModified()
        or layer.subsetString()
        or (layer.crs(), layer.fields()) != (provider.crs(), provider.fields())
    ):
        return None
    formats = VECTOR_FORMATS + (TABLE_FORMATS if _is_plain_table(layer) else ())
    return (match[1], match[2] or "") if match[1].lower().endswith(formats) else None


def _is_plain_table(layer: QgsVectorLayer) -> bool:
    """Whether QGIS adds nothing to a table's file, which the program's own reader then reads with more care."""
    made_up = any(re.fullmatch(r"field_?\d+", name, re.IGNORECASE) for name in layer.fields().names()[1:])
    return layer.dataProvider().encoding() in ("UTF-8", "System", "") and not made_up and not layer.isSpatial()


def export(source: QgsProcessingFeatureSource, name: str, label: str) -> str:
    """Writes every feature into a temporary GeoPackage, and returns its path. `label` names the layer in an error."""
    taken = {field.lower() for field in source.fields().names()}

    def unused(column: str) -> str:
        return unused(f"{column}_") if column in taken else column

    # A field called fid would become the key of the table, and a feature that repeats a value would be left out.
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = [f"FID={unused('fid')}", f"GEOMETRY_NAME={unused('geom')}", "SPATIAL_INDEX=NO"]
    path = str(QgsProcessingUtils.generateTempFilename(f"{name}.gpkg"))
    writer = QgsVectorFileWriter.create(
        path, source.fields(), source.wkbType(), source.sourceCrs(), QgsCoordinateTransformContext(), options
    )
    if not writer.hasError():
        writer.addFeatures(source.getFeatures(QgsFeatureRequest(), compat.ANY_GEOMETRY))
    cause = writer.errorMessage() if writer.hasError() else ""
    # This closes the file.
    del writer
    if cause:
        raise QgsProcessingException(f"{label} cannot be exported for the run: {cause}")
    written, count = QgsVectorLayer(path).featureCount(), source.featureCount()
    if written != count:
        # The count of a database or of a filtered layer may be an estimate.
        count = sum(1 for _ in source.getFeatures(QgsFeatureRequest(), compat.ANY_GEOMETRY))
    if written != count:
        raise QgsProcessingException(
            f"{label} has {count:,} features, but QGIS exported {max(written, 0):,} for the run. "
            "Check that the disk has room, or save the layer as a GeoPackage and use that."
        )
    return path


def folder(layer: QgsVectorLayer | None, label: str) -> str:
    """The folder or the zip file that a layer's file is in."""
    path = layer.source().partition("|")[0] if layer is not None and layer.providerType() == "ogr" else ""
    if packed := re.match(r"(?:/vsizip/)?(.+?\.zip)(?:[/\\]|$)", path, re.IGNORECASE):
        return packed[1]
    if not os.path.exists(path):
        raise QgsProcessingException(f"“{label}” is not a file, so it has no folder. Choose one of the range files.")
    return os.path.abspath(path if os.path.isdir(path) else os.path.dirname(path))
