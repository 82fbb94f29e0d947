"""The QGIS plugin: a Processing provider that runs the richness program."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plugin import Plugin


def classFactory(iface: object) -> Plugin:
    from .plugin import Plugin

    return Plugin(iface)
