"""From the table editor's classes to a file for reclass=."""

from __future__ import annotations

import csv
import os
from typing import Any

from qgis.core import NULL, QgsProcessingException, QgsProcessingUtils


def cells(value: Any) -> list[str]:
    """The table's cells, row by row; none if it is blank. A script may give rows, or one text with commas."""
    items = value.split(",") if isinstance(value, str) else value
    flat = [cell for item in items for cell in (item if isinstance(item, (list, tuple)) else [item])]
    texts = ["" if cell is None or cell == NULL else str(cell).strip() for cell in flat]
    return texts if any(texts) else []


def file(value: Any, label: str) -> str:
    """A script may also name a file."""
    if isinstance(value, str) and os.path.isfile(value):
        return value
    texts = cells(value)
    if len(texts) % 3:
        raise QgsProcessingException(
            f"“{label}” needs three values in each row: old, new and label, which may be empty."
        )
    path = str(QgsProcessingUtils.generateTempFilename("classes.csv"))
    with open(path, "w", encoding="utf-8", newline="") as table:
        csv.writer(table, delimiter="\t").writerows(texts[at : at + 3] for at in range(0, len(texts), 3))
    return path
