"""Where QGIS finds a result, and how it is loaded."""

from __future__ import annotations

import contextlib
import sqlite3
from pathlib import Path

from qgis.core import QgsProcessingContext


def locate(path: str, is_raster: bool, context: QgsProcessingContext) -> str:
    """The source of the layer that was written to `path`. In a GeoPackage that may be one of many, the last."""
    if not path.lower().endswith(".gpkg"):
        return path
    try:
        with contextlib.closing(sqlite3.connect(Path(path).resolve())) as package:
            tables = [row[0] for row in package.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")]
    except sqlite3.DatabaseError:
        # Another format was asked for, whatever the extension.
        return path
    if len(tables) < 2:
        return path
    source = f"{path}|{'option:TABLE' if is_raster else 'layername'}={tables[-1]}"
    if context.willLoadLayerOnCompletion(path):
        loaded = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({source if key == path else key: loaded[key] for key in loaded})
    return source
