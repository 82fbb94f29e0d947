"""What the fields of an open dialog hold."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProject,
)

from . import readout
from .words import is_empty


class Entries:
    def __init__(self, algorithm: QgsProcessingAlgorithm, wrappers: list[Any]) -> None:
        self.algorithm = algorithm
        self.wrappers = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}
        self.described = {own["name"]: own for own in algorithm.described["parameters"] if "when_off" not in own}
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())

    def has(self, name: str) -> bool:
        return name in self.wrappers

    def value(self, name: str) -> Any:
        value = self.wrappers[name].parameterValue() if self.has(name) else None
        return None if is_empty(value) else value

    def set(self, name: str, value: object) -> None:
        self.wrappers[name].setParameterValue(value, self.context)

    def read(self, kind: str, name: str) -> Any:
        value = self.value(name)
        read = getattr(self.algorithm, f"parameterAs{kind}")
        return None if value is None else read({name: value}, name, self.context)

    def choice(self, name: str) -> str:
        return str(self.described[name]["choices"][self.read("Enum", name) or 0]["name"])

    def is_coarse(self) -> bool:
        """Whether a raster's output is to have another grid."""
        return self.has("BAND") and (self.value("RESOLUTION"), self.value("REFERENCE")) != (None, None)

    def ground(self) -> readout.Ground | None:
        """The layer whose units are the map units, with the cells of the raster."""
        for name in ["INPUT"] if self.has("BAND") else ["REFERENCE", "INPUT"]:
            if self.described.get(name, {}).get("kind") == "raster" and (raster := self.read("RasterLayer", name)):
                cell = raster.rasterUnitsPerPixelX(), raster.rasterUnitsPerPixelY()
                return readout.Ground(self.crs(name, raster), raster.extent(), cell)
        if self.described["INPUT"]["kind"] != "points":
            return None
        name = "WINDOWS" if self.has("WINDOWS") else "INPUT"
        layer, size = self.read("VectorLayer", name), self.value("RESOLUTION")
        if layer is None:
            return None
        crs, extent = self.crs(name, layer), layer.extent()
        if not layer.isSpatial():
            y = self.value("Y") if name == "INPUT" else None
            crs, extent = readout.of_table(crs, [y] if y else layer.fields().names())
        size = size if isinstance(size, float) and not self.read("Enum", "RESOLUTION_UNITS") else None
        return readout.Ground(crs, extent, (size, size) if size else None) if crs.isValid() else None

    def crs(self, name: str, layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
        """The field for a CRS overrules that of the input."""
        given = self.read("Crs", "CRS") if name == "INPUT" else None
        return given if given is not None and given.isValid() else layer.crs()
