"""From QGIS's layers to names that the program can open, with what the layers' properties add."""

from __future__ import annotations

import math
import os
import re
from xml.etree import ElementTree

from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingUtils, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer

from . import compat


def raster(layer: QgsRasterLayer, bands: list[int]) -> tuple[str, str]:
    """The name to read for a layer, and the value of nodata= that it needs, which is often empty.

    A CRS or NoData value that is set only in QGIS goes into a temporary VRT.
    """
    if layer.providerType() != "gdal":
        raise QgsProcessingException(
            f"'{layer.name()}' is a {layer.providerType().upper()} layer, whose cell values cannot be read. "
            "A web map is only a picture. Use a raster file with the class codes."
        )
    provider = layer.dataProvider()
    parts = QgsProviderRegistry.instance().decodeUri("gdal", layer.source())
    open_options = parts.get("openOptions") or []
    name = layer.source().split("|option:")[0]
    name = os.path.abspath(name) if os.path.exists(name) else name

    own_crs = layer.crs().isValid() and layer.crs() != provider.crs()
    unmasked = [b for b in bands if provider.sourceHasNoDataValue(b) and not provider.useSourceNoDataValue(b)]
    nodata = {_nodata(layer, band) for band in bands}
    if len(nodata) > 1:
        raise QgsProcessingException(f"Give every band of '{layer.name()}' the same additional NoData values.")
    if own_crs or unmasked or open_options:
        copy = QgsProcessingUtils.generateTempFilename(re.sub(r"\W", "_", layer.name())[:60] + ".vrt")
        source = gdal.OpenEx(name, gdal.OF_RASTER, open_options=open_options)
        crs = layer.crs().toWkt(compat.FULL_WKT) if own_crs else None
        dataset = source and gdal.Translate(copy, source, format="VRT", outputSRS=crs)
        if not dataset:
            raise QgsProcessingException(f"GDAL cannot read '{layer.name()}': {gdal.GetLastErrorMsg()}")
        for band in unmasked:
            dataset.GetRasterBand(band).DeleteNoDataValue()
        del dataset
        _drop_source_nodata(copy, unmasked)
        name = copy
    return name, nodata.pop()


def folder(layer: QgsVectorLayer | None, label: str) -> str:
    """The folder or the zip file that a layer's file is in."""
    path = layer.source().partition("|")[0] if layer is not None and layer.providerType() == "ogr" else ""
    if packed := re.match(r"(?:/vsizip/)?(.+?\.zip)(?:[/\\]|$)", path, re.IGNORECASE):
        return packed[1]
    if not os.path.exists(path):
        raise QgsProcessingException(f"“{label}” is not a file, so it has no folder. Choose one of the range files.")
    return os.path.abspath(path if os.path.isdir(path) else os.path.dirname(path))


def is_plain_table(layer: QgsVectorLayer) -> bool:
    """Whether QGIS adds nothing to a table's file, which the program's own reader then reads with more care."""
    made_up = any(re.fullmatch(r"field_?\d+", name, re.IGNORECASE) for name in layer.fields().names()[1:])
    usual = layer.dataProvider().encoding() in ("UTF-8", "System", "")
    return usual and not made_up and not layer.isSpatial() and "|option:" not in layer.source()


def _drop_source_nodata(path: str, bands: list[int]) -> None:
    """A VRT also skips its source's NoData cells, which would turn them into zeros."""
    tree = ElementTree.parse(path)
    for band in bands:
        for source in tree.findall(f"VRTRasterBand[@band='{band}']/*[NODATA]"):
            source.remove(source.findall("NODATA")[0])
    tree.write(path, encoding="utf-8")


def _nodata(layer: QgsRasterLayer, band: int) -> str:
    """The layer's additional NoData values as stored ones. QGIS has them with scale and offset applied."""
    provider = layer.dataProvider()
    scale, offset = provider.bandScale(band) or 1.0, provider.bandOffset(band)
    items = []
    for values in provider.userNoDataValues(band):
        low = -math.inf if math.isnan(values.min()) else values.min()
        high = math.inf if math.isnan(values.max()) else values.max()
        low += _hair(low) if values.bounds() in compat.EXCLUDES_MIN else 0
        high -= _hair(high) if values.bounds() in compat.EXCLUDES_MAX else 0
        if (scale, offset) != (1, 0):
            low, high = sorted(round((end - offset) / scale, 9) for end in (low, high))
        items.append(repr(low) if low == high else f"{low!r}-{high!r}")
    return ",".join(items)


def _hair(value: float) -> float:
    """A step that Float32 cells notice too."""
    return max(abs(value) * 2.0**-23, 1e-37) if math.isfinite(value) else 0.0
