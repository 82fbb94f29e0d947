"""The QGIS plugin: a Processing provider that runs the richness program."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .provider import Plugin


def classFactory(_iface: object) -> Plugin:
    from .provider import Plugin

    return Plugin()
