"""From the values of an algorithm's parameters to the words of a command line."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
)

from . import classes, compat, layers, lengths, secrets, vector_layers
from .messages import Wording
from .parameters import SOURCES, Described

Values = dict[str, Any]
LAYER_KINDS = ("raster", "rasters", *SOURCES, "new_raster", "new_vector", "new_table")
# Options that several fields, or several layers, add to.
LISTS = ("method", "radius", "nodata")


def is_empty(value: object) -> bool:
    return value is None or value == NULL or value == "" or value == []


class CommandLine:
    """Without `feedback` it is only for a check, and no layer is opened or exported."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: Values,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None = None,
    ) -> None:
        self.algorithm, self.values, self.context, self.feedback = algorithm, values, context, feedback
        self.parameters: list[Described] = algorithm.described["parameters"]
        self.wording = Wording(self.parameters)
        self.outputs: dict[str, str] = {}
        """By the parameter's name."""
        self.lists: dict[str, list[str]] = {key: [] for key in LISTS}
        self.words: list[str] = []
        self.extra_nodata: set[str] = set()
        self.credentials: secrets.Credentials = {}
        self.copies_with_secrets: list[str] = []
        """Temporary files that name a raster with its password, and are to be deleted after the run."""
        try:
            for described in self.given():
                self.add(described)
        except ValueError as fault:
            self.__exit__()
            raise QgsProcessingException(f"“{described['label']}”: {fault}") from None
        except QgsProcessingException:
            self.__exit__()
            raise
        self.lists = {key: list(dict.fromkeys(items)) for key, items in self.lists.items()}
        self.words += [
            f"{key}={','.join(items)}" for key, items in self.lists.items() if items not in ([], ["richness"])
        ]
        chosen = compat.output_format(values.get("OUTPUT"))
        self.words += [f"format={chosen}"] if chosen and not self.option("format") else []

    def __enter__(self) -> CommandLine:
        return self

    def __exit__(self, *_: object) -> None:
        for path in self.copies_with_secrets:
            os.remove(path)

    def add(self, described: Described) -> None:
        is_stand_in = self.feedback is None and described["kind"] in LAYER_KINDS
        for word in [f"{described['key']}={described['name'].lower()}"] if is_stand_in else self.words_of(described):
            key, _, text = word.partition("=")
            if key in LISTS:
                self.lists[key] += lengths.radii(text) if key == "radius" else text.split(",")
            else:
                self.words.append(word)

    def option(self, key: str) -> str:
        """Empty if it is not given."""
        return next((word.partition("=")[2] for word in self.words if word.startswith(f"{key}=")), "")

    def is_difference(self, method: Described | None) -> bool:
        """Whether a measure's result is its value in the later map, minus that in the input."""
        return bool(self.option("compare")) and not (method and method["compares"])

    def units(self, method: Described | None) -> str:
        """Those of a measure's output."""
        units: str = method["units"] if method else ""
        return "percentage points" if units == "%" and self.is_difference(method) else units

    def methods(self) -> list[Described]:
        """None for an algorithm that only counts."""
        choices: list[Described] = next((own["choices"] for own in self.parameters if own["key"] == "method"), [])
        return [choice for name in self.lists["method"] for choice in choices if choice["name"] == name]

    def given(self) -> list[Described]:
        """The parameters that have a value, and are not replaced by another."""
        algorithm, values = self.algorithm, self.values

        def is_given(described: Described) -> bool:
            value = values.get(described["name"])
            if (described["default"] is None or described["name"] == "UNITS") and is_empty(value):
                return False
            if described["kind"] == "classes":
                return bool(classes.cells(value))
            # In older models, the raster from points has a radius of 0 where none was chosen.
            is_radius = algorithm.name() == "pointrichnessgrid" and described["name"] == "RADIUS"
            return not is_radius or not self.has_radius(0)

        given = list(filter(is_given, self.parameters))
        replaced = {key for described in given for key in described["replaces"]}
        if [described["key"] for described in given].count("reclass") > 1:
            raise QgsProcessingException("Give the classes to merge in the table or in a file, but not in both.")
        if all(described["key"] != "reclass" for described in given):
            replaced |= {"k", "d"}
        names = {described["name"] for described in given}
        if algorithm.parameterDefinition("BAND") and names & {"RESOLUTION", "REFERENCE"} and self.has_no_window():
            replaced |= {"radius", "c"}
        keys = {own["key"] for own in given if own["key"] not in replaced or own["name"] == "MORE_RADII"}
        if "radius" in replaced and keys.isdisjoint(lengths.IN_RADIUS_UNITS):
            replaced.add("units")
        return [own for own in given if own["key"] not in replaced or own["name"] == "MORE_RADII"]

    def has_no_window(self) -> bool:
        """The form always has a radius. Beside a cell size or a reference, 0 means none, and so does the default."""
        algorithm, values, context = self.algorithm, self.values, self.context
        chosen = [algorithm.parameterAsEnum(values, name, context) for name in ("UNITS", "SHAPE")]
        return is_empty(values.get("MORE_RADII")) and (self.has_radius(0) or (self.has_radius(1) and not any(chosen)))

    def has_radius(self, radius: int) -> bool:
        try:
            return self.number("RADIUS", is_length=True) in (str(radius), f"{radius}m" if radius == 0 else "")
        except ValueError:
            return False

    def number(self, name: str, is_length: bool) -> str:
        """QGIS would read a text that is no number as 0 or as the default."""
        value, default = self.values.get(name), self.algorithm.parameterDefinition(name).defaultValue()
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext(), default)[0]
        value = default if is_empty(value) else value
        return "" if is_empty(value) else lengths.read(str(value), is_length)

    def words_of(self, described: Described) -> list[str]:
        """What one parameter adds to the command line. A default adds nothing."""
        algorithm, values, context = self.algorithm, self.values, self.context
        key, name, kind = described["key"], described["name"], described["kind"]
        if not key:
            # It goes into the value of another field's option.
            return []
        if kind in ("flag", "flag_choice"):
            read = algorithm.parameterAsBoolean if kind == "flag" else algorithm.parameterAsEnum
            letter = key if read(values, name, context) else described.get("when_off")
            return [f"-{letter}"] if letter else []
        if kind in ("raster", "rasters"):
            return self.raster_words(described)
        if kind in SOURCES:
            return self.vector_words(described)

        if kind in ("integer", "band"):
            text = self.number(name, is_length=False) and str(algorithm.parameterAsInt(values, name, context))
        elif kind == "real":
            text = self.number(name, key in lengths.KEYS)
            if algorithm.parameterDefinition(f"{name}_UNITS") and text[-1:].isdigit():
                text += lengths.SIZE_UNITS[algorithm.parameterAsEnum(values, f"{name}_UNITS", context)]
        elif kind == "choice" and described["several"]:
            places = algorithm.parameterAsEnums(values, name, context)
            text = ",".join(described["choices"][place]["name"] for place in places)
        elif kind == "classes":
            text = classes.file(values[name], described["label"])
        elif kind == "extent":
            text = self.extent(name)
        elif kind == "choice":
            text = described["choices"][algorithm.parameterAsEnum(values, name, context)]["name"]
        elif kind == "crs":
            crs = algorithm.parameterAsCrs(values, name, context)
            text = crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.FULL_WKT)
        elif kind.startswith("new_"):
            read = algorithm.parameterAsFileOutput if kind == "new_table" else algorithm.parameterAsOutputLayer
            text = self.outputs[name] = read(values, name, context)
            if text.startswith(QgsProcessingUtils.tempFolder()):
                self.wording.names[text] = described["label"]
            os.makedirs(os.path.dirname(os.path.abspath(text)), exist_ok=True)
        elif isinstance(values.get(name), (list, tuple)):
            text = ",".join(map(str, values[name]))
        else:
            text = algorithm.parameterAsString(values, name, context).strip()
        is_implied = text == described["default"] and described["implied"] and key not in LISTS
        return [f"{key}={text}"] if text and not is_implied else []

    def extent(self, name: str) -> str:
        """In the CRS of the input."""
        algorithm, values, context = self.algorithm, self.values, self.context
        is_stack = algorithm.parameterDefinition("BAND") is None
        read = algorithm.parameterAsLayerList if is_stack else lambda *given: [algorithm.parameterAsRasterLayer(*given)]
        known = [algorithm.parameterAsCrs(values, "CRS", context)]
        known += [layer.crs() for layer in read(values, "INPUT", context)[:1] if layer]
        box = algorithm.parameterAsExtent(
            values, name, context, next((crs for crs in known if crs.isValid()), known[0])
        )
        return ",".join(map(repr, (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())))

    def raster_words(self, described: Described) -> list[str]:
        algorithm, values, context = self.algorithm, self.values, self.context
        key, name = described["key"], described["name"]
        if described["kind"] == "rasters":
            rasters = algorithm.parameterAsLayerList(values, name, context)
        else:
            rasters = [algorithm.parameterAsRasterLayer(values, name, context)]
        if not rasters or None in rasters:
            raise QgsProcessingException(algorithm.invalidRasterError(values, name))
        has_band = algorithm.parameterDefinition("BAND") is not None
        chosen = [algorithm.parameterAsInt(values, "BAND", context) or 1] if has_band else None
        opened = []
        for layer in rasters:
            every = list(range(1, layer.bandCount() + 1))
            opened.append(layers.raster(layer, (chosen or every) if key in ("input", "compare") else [1]))
            path = opened[-1][0]
            self.wording.name_layer(path, layer.name())
            self.credentials.update(layers.credentials(layer))
            self.copies_with_secrets += [path] if layers.is_copy_with_secret(path, layer) else []
        nodata = {extra for _, extra in opened}
        # One option has the NoData values of all rasters that are measured.
        self.extra_nodata |= nodata if key in ("input", "compare") else set()
        if len(self.extra_nodata) > 1 or (key == "selection" and any(nodata)):
            raise QgsProcessingException(
                f"{described['label']}: the additional NoData values in the layer's properties cannot be applied "
                "to one raster alone. Save the layer as a new file with its NoData value, and use that."
            )
        return [f"{key}={path}" for path, _ in opened] + [
            f"nodata={extra}" for extra in nodata if extra and key == "input"
        ]

    def vector_words(self, described: Described) -> list[str]:
        """A plain file is read where it is. Any other layer, and a part of one, is exported first."""
        algorithm, context = self.algorithm, self.context
        key, name = described["key"], described["name"]
        value, is_part = self.values.get(name), False
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            is_part = value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
            value = value.source
        layer = algorithm.parameterAsVectorLayer({name: value}, name, context)
        if key == "input" and algorithm.parameterAsBoolean(self.values, "ALL_FILES", context):
            return [f"{key}={vector_layers.folder(layer, described['label'])}"]
        shown = described["label"] if layer is None else layer.name()
        file = None if layer is None or is_part else vector_layers.plain_file(layer)
        if file is None:
            source = algorithm.parameterAsSource(self.values, name, context)
            if source is None:
                raise QgsProcessingException(algorithm.invalidSourceError(self.values, name))
            file = vector_layers.export(source, name, f"“{shown}”"), ""
        path, table = file
        self.wording.name_layer(path, shown)
        return [f"{key}={path}"] + ([f"{'layer' if key == 'input' else key + '_layer'}={table}"] if table else [])
