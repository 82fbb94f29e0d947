"""What differs between QGIS 3.22 and 4. An enum goes by its newest name that exists; Qt 6 has only scoped ones."""

from __future__ import annotations

import functools
from typing import Any

import qgis.core


def _first(*names: str) -> Any:
    for name in names:
        try:
            return functools.reduce(getattr, name.split("."), qgis.core)
        except AttributeError:
            continue
    raise ImportError(f"this QGIS has none of {', '.join(names)}")


def output_format(destination: object) -> str:
    """The GDAL driver that QGIS 4's Save dialog chose, where the extension does not tell: COG or GTiff for .tif."""
    is_definition = isinstance(destination, qgis.core.QgsProcessingOutputLayerDefinition)
    return str(getattr(destination, "format", str)() or "") if is_definition else ""


ADVANCED = _first("Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced")
OPTIONAL = _first("Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.FlagOptional")
INTEGER = _first("Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer")
DOUBLE = _first("Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
RASTER = _first("Qgis.ProcessingSourceType.Raster", "QgsProcessing.TypeRaster")
TABLE = _first("Qgis.ProcessingSourceType.Vector", "QgsProcessing.TypeVector")
POLYGONS = _first("Qgis.ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
EXCLUDES_MIN = [_first(f"QgsRasterRange.BoundsType.{name}") for name in ("IncludeMax", "Exclusive")]
EXCLUDES_MAX = [_first(f"QgsRasterRange.BoundsType.{name}") for name in ("IncludeMin", "Exclusive")]
FULL_WKT = _first("Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WKT_PREFERRED")
METRES = _first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceMeters")
