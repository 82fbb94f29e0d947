"""The plugin's own fields. They use only QGIS's public widget wrappers, so they work in every kind of dialog."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingParameterWidgetFactoryInterface
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QHBoxLayout, QLineEdit, QWidget

from . import compat, form
from .lengths import number
from .measure_lists import MeasureBox, MeasureTicks
from .parameters import Described
from .words import is_empty

STANDARD_DIALOG = compat.first("core.Qgis.ProcessingMode.Standard", "gui.QgsProcessingGui.WidgetType.Standard")
BATCH_DIALOG = compat.first("core.Qgis.ProcessingMode.Batch", "gui.QgsProcessingGui.WidgetType.Batch")
EXAMPLES = {"RADIUS": "250, 500, 1000", "MORE_RADII": "250, 500, 1000", "OF": "12, or 1-5, or each"}


class Field(QgsAbstractProcessingParameterWidgetWrapper):
    TYPE = ""
    MODEL_SOURCES: tuple[list[str], list[str]] = ([], [])
    """In a model: the types of the inputs and of the earlier outputs that may give the value."""

    def described(self) -> Described:
        parameter = self.parameterDefinition()
        return next(own for own in parameter.algorithm().described["parameters"] if own["name"] == parameter.name())

    def row(self, editor: QWidget) -> QWidget:
        """QGIS takes the Python half from the widget that a wrapper gives it. So it gets a plain one around ours."""
        row = QWidget()
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(editor)
        row.setToolTip(self.parameterDefinition().toolTip())
        return row

    def changed(self, *_: object) -> None:
        self.widgetValueHasChanged.emit(self)

    def postInitialize(self, wrappers: list[Any]) -> None:
        """The last of these fields sets up the form, when the others have their values."""
        super().postInitialize(wrappers)
        ours = [wrapper for wrapper in wrappers if isinstance(wrapper, Field)]
        if self.type() == STANDARD_DIALOG and ours[-1:] == [self]:
            form.attach(self.parameterDefinition().algorithm(), wrappers)


class TextField(Field):
    """A line with an example in it. The form may put a button beside it."""

    TYPE = "richness_text"
    MODEL_SOURCES = (
        ["string", "number", "distance", "duration", "scale", "file", "field", "expression"],
        ["outputString", "outputNumber", "outputFile", "outputVariant"],
    )

    def createWidget(self) -> QWidget:
        self.line = QLineEdit()
        self.line.textChanged.connect(self.changed)
        if example := EXAMPLES.get(self.parameterDefinition().name()):
            self.line.setPlaceholderText(f"Such as {example}")
        return self.row(self.line)

    def setWidgetValue(self, value: object, context: QgsProcessingContext) -> None:
        value = ",".join(map(str, value)) if isinstance(value, (list, tuple)) else value
        self.line.setText(QgsProcessingParameters.parameterAsString(self.parameterDefinition(), value, context))

    def widgetValue(self) -> object:
        return self.line.text()


class NumberField(Field):
    """It shows 500, where QGIS's own field shows 500.000000. A length may have a unit."""

    TYPE = "richness_real"
    MODEL_SOURCES = (
        ["string", "number", "distance", "duration", "scale"],
        ["outputNumber", "outputString", "outputVariant"],
    )

    def createWidget(self) -> QWidget:
        self.line = QLineEdit()
        self.line.setPlaceholderText("Not set")
        self.line.textChanged.connect(self.changed)
        return self.row(self.line)

    def setWidgetValue(self, value: object, context: QgsProcessingContext) -> None:
        if not isinstance(value, str) and not is_empty(value):
            value = number(QgsProcessingParameters.parameterAsDouble(self.parameterDefinition(), value, context))
        self.line.setText("" if is_empty(value) else str(value).replace(".", QLocale().decimalPoint()))

    def widgetValue(self) -> object:
        """Any text but a plain number stays a text, which the run reads or refuses. With a default, empty is 0."""
        text = self.line.text().strip()
        if not text:
            return None if is_empty(self.parameterDefinition().defaultValue()) else 0.0
        if QLocale().decimalPoint() == ",":
            # There 2.000 may mean two thousand, so it is refused as 2,000 is elsewhere.
            is_grouped = re.match(r"[-+]?[1-9]\d{0,2}\.\d{3}(?!\d)", text)
            text = text.replace(".", ",") if is_grouped else text.replace(",", ".")
        return float(text) if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+", text) else text


class MeasureField(Field):
    TYPE = "richness_measure"
    MODEL_SOURCES = (["enum", "string", "number"], ["outputString", "outputNumber", "outputVariant"])

    def createWidget(self) -> QWidget:
        described = self.described()
        self.measures = (MeasureTicks if described["several"] else MeasureBox)(described["choices"], self.changed)
        return self.row(self.measures)

    def setWidgetValue(self, value: object, context: QgsProcessingContext) -> None:
        read = QgsProcessingParameters.parameterAsEnums
        self.measures.choose([] if is_empty(value) else read(self.parameterDefinition(), value, context))

    def widgetValue(self) -> object:
        return self.measures.value()


class FieldFactory(QgsProcessingParameterWidgetFactoryInterface):
    def __init__(self, field: type[Field]) -> None:
        super().__init__()
        self.field = field

    def parameterType(self) -> str:
        return self.field.TYPE

    def createWidgetWrapper(self, parameter: QgsProcessingParameterDefinition, dialog: object) -> Field:
        return self.field(parameter, dialog)

    def compatibleParameterTypes(self) -> list[str]:
        return self.field.MODEL_SOURCES[0]

    def compatibleOutputTypes(self) -> list[str]:
        return self.field.MODEL_SOURCES[1]

    def metadata(self) -> dict[str, str]:
        """QGIS 3.22 ignores a widget type, and 3.40 takes the Python half from our wrapper. A trial tells."""
        metadata, trial = {"widget_type": self.field.TYPE}, QgsProcessingParameterString("trial")
        trial.setMetadata({"widget_wrapper": metadata})
        made = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(trial, STANDARD_DIALOG)
        return metadata if isinstance(made, Field) else {**metadata, "class": f"{__name__}.FieldForOlderQgis"}

    def unregister(self) -> None:
        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self)


FIELDS = {field.TYPE: field for field in (TextField, NumberField, MeasureField)}


class FieldForOlderQgis:
    """An older QGIS calls a class that the metadata names."""

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: Any, *_: int, widget_type: str) -> Any:
        kind, registry = type(dialog).__name__, QgsGui.processingGuiRegistry()
        if kind == "ModelerParametersDialog":
            wrapper = registry.createModelerParameterWidget(dialog.model, dialog.childId, parameter, dialog.context)
        else:
            wrapper = FIELDS[widget_type](parameter, BATCH_DIALOG if "Batch" in kind else STANDARD_DIALOG)
        wrapper.setDialog(dialog)
        return wrapper


def register() -> list[FieldFactory]:
    factories = [FieldFactory(field) for field in FIELDS.values()]
    return [own for own in factories if QgsGui.processingGuiRegistry().addParameterWidgetFactory(own)]
