"""What the plugin adds to QGIS: the provider, the fields of its forms, and a menu."""

from __future__ import annotations

import functools
from typing import Any

import processing
from qgis.core import QgsApplication

from . import parameters
from .provider import Provider


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.factories: list[Any] = []
        self.menu: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            # The models find their steps only in a provider that is registered.
            self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        try:
            from . import fields

            self.factories = fields.register()
            parameters.FIELD_TYPES.update({own.parameterType(): own.metadata() for own in self.factories})
        except Exception:
            parameters.log_fallback()
        self.initProcessing()
        if self.iface is not None and self.provider is not None:
            self.menu = self.iface.rasterMenu().addMenu(self.provider.icon(), "&Richness")
            for described in self.provider.descriptor["algorithms"]:
                action = self.menu.addAction(f"{described['title']}…")
                action.triggered.connect(functools.partial(_open, f"richness:{described['id']}"))

    def unload(self) -> None:
        if self.menu is not None:
            self.iface.rasterMenu().removeAction(self.menu.menuAction())
            self.menu.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        for factory in self.factories:
            factory.unregister()
        parameters.FIELD_TYPES.clear()
        self.provider, self.factories, self.menu = None, [], None


def _open(algorithm: str, _checked: bool = False) -> None:
    processing.execAlgorithmDialog(algorithm)
