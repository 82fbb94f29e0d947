"""From QGIS's raster layers to names that the program can open, with what the layers' properties add."""

from __future__ import annotations

import math
import os
import re
from xml.etree import ElementTree

from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingUtils, QgsRasterLayer

from . import compat, secrets

# What QGIS adds to GDAL's name of a raster.
ADDITION = re.compile(r"\|(option|credential):([^|]*)")


def _source(layer: QgsRasterLayer) -> tuple[str, list[str], dict[str, str]]:
    """GDAL's name with the stored login in it, the open options, and the options for cloud storage."""
    source = layer.source()
    additions = ADDITION.findall(source)
    name = ADDITION.sub("", layer.dataProvider().dataSourceUri(True) if "authcfg=" in source else source)
    credentials = dict(text.partition("=")[::2] for kind, text in additions if kind == "credential")
    return name, [text for kind, text in additions if kind == "option"], credentials


def credentials(layer: QgsRasterLayer) -> secrets.Credentials:
    name, _, options = _source(layer)
    # The raster may be a variable of a file in the cloud, or a member of an archive there.
    found = re.search(r"(/vsi(?!zip|gzip|tar|7z|rar)\w+/[^\"}]*)/", name)
    # Without a slash at its end, the folder's name also fits the request that lists its files.
    folder = found and re.sub(r"(?i)/[^/]*\.(zip|tar|tgz|7z|rar)(/.*)?$", "", found[1])
    return {folder: options} if options and folder else {}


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
    name, open_options, _ = _source(layer)
    name = os.path.abspath(name) if os.path.exists(name) else name

    own_crs = layer.crs().isValid() and layer.crs() != provider.crs()
    unmasked = [b for b in bands if provider.sourceHasNoDataValue(b) and not provider.useSourceNoDataValue(b)]
    nodata = {_nodata(layer, band) for band in bands}
    if len(nodata) > 1:
        raise QgsProcessingException(f"Give every band of '{layer.name()}' the same additional NoData values.")
    if own_crs or unmasked or open_options:
        copy = QgsProcessingUtils.generateTempFilename(re.sub(r"\W", "_", secrets.hide(layer.name()))[:60] + ".vrt")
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


def is_copy_with_secret(path: str, layer: QgsRasterLayer) -> bool:
    """Whether `path`, the name to read for the layer, is a temporary VRT that holds a password or a token."""
    name = _source(layer)[0]
    return path not in (name, os.path.abspath(name)) and secrets.hide(name) != name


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
