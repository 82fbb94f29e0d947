"""What differs between QGIS 3.22 and 4. An enum goes by its newest name that exists; Qt 6 has only scoped ones."""

from __future__ import annotations

import functools
from typing import Any

import qgis.core


def first(*names: str) -> Any:
    """Each name begins with its module, which must have been imported."""
    for name in names:
        try:
            return functools.reduce(getattr, name.split("."), qgis)
        except AttributeError:
            continue
    raise ImportError(f"this QGIS has none of {', '.join(names)}")


def output_format(destination: object) -> str:
    """The GDAL driver that QGIS 4's Save dialog chose, where the extension does not tell: COG or GTiff for .tif."""
    is_definition = isinstance(destination, qgis.core.QgsProcessingOutputLayerDefinition)
    return str(getattr(destination, "format", str)() or "") if is_definition else ""


ADVANCED = first("core.Qgis.ProcessingParameterFlag.Advanced", "core.QgsProcessingParameterDefinition.FlagAdvanced")
HIDDEN = first("core.Qgis.ProcessingParameterFlag.Hidden", "core.QgsProcessingParameterDefinition.FlagHidden")
OPTIONAL = first("core.Qgis.ProcessingParameterFlag.Optional", "core.QgsProcessingParameterDefinition.FlagOptional")
INTEGER = first("core.Qgis.ProcessingNumberParameterType.Integer", "core.QgsProcessingParameterNumber.Integer")
DOUBLE = first("core.Qgis.ProcessingNumberParameterType.Double", "core.QgsProcessingParameterNumber.Double")
RASTER = first("core.Qgis.ProcessingSourceType.Raster", "core.QgsProcessing.TypeRaster")
TABLE = first("core.Qgis.ProcessingSourceType.Vector", "core.QgsProcessing.TypeVector")
POLYGONS = first("core.Qgis.ProcessingSourceType.VectorPolygon", "core.QgsProcessing.TypeVectorPolygon")
EXCLUDES_MIN = [first(f"core.QgsRasterRange.BoundsType.{name}") for name in ("IncludeMax", "Exclusive")]
EXCLUDES_MAX = [first(f"core.QgsRasterRange.BoundsType.{name}") for name in ("IncludeMin", "Exclusive")]
FULL_WKT = first("core.Qgis.CrsWktVariant.Preferred", "core.QgsCoordinateReferenceSystem.WKT_PREFERRED")
METRES = first("core.Qgis.DistanceUnit.Meters", "core.QgsUnitTypes.DistanceMeters")
ONLY_IN_MODELS = first(
    "core.Qgis.ProcessingAlgorithmFlag.HideFromToolbox", "core.QgsProcessingAlgorithm.FlagHideFromToolbox"
)
ANY_GEOMETRY = first(
    "core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "core.QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
