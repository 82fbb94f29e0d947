"""All that reaches into the Processing plugin's dialog, whose classes are no stable part of QGIS."""

from __future__ import annotations

import importlib
import traceback
from typing import Any

from qgis.core import QgsMessageLog, QgsProcessingAlgorithm

# From QGIS 4.2 on, and before that.
CLASSES = [("algorithm_widget", "AlgorithmWidget"), ("AlgorithmDialog", "AlgorithmDialog")]


def _dialog_class() -> Any:
    for module, name in CLASSES:
        try:
            return getattr(importlib.import_module(f"processing.gui.{module}"), name)
        except ImportError:
            continue
    raise ImportError("this QGIS has no dialog that the plugin knows")


def _wrappers(algorithm: QgsProcessingAlgorithm, panel: Any) -> dict[str, Any]:
    """By the parameter's name. From QGIS 4.4 on, `wrappers` is a method."""
    if isinstance(panel.wrappers, dict):
        return panel.wrappers
    found = {own.name(): panel.wrapper(own.name()) for own in algorithm.parameterDefinitions()}
    return {name: wrapper for name, wrapper in found.items() if wrapper is not None}


def create(algorithm: QgsProcessingAlgorithm, parent: object) -> Any:
    """QGIS's dialog with our form's help. After any fault it is None, and QGIS then makes its plain one."""
    dialog = None
    try:
        from .form import Form

        dialog = _dialog_class()(algorithm, False, parent)
        Form(dialog.algorithm(), dialog.mainWidget(), _wrappers(dialog.algorithm(), dialog.mainWidget()))
    except Exception:
        QgsMessageLog.logMessage(f"The plain form is shown, because of this:\n{traceback.format_exc()}", "Richness")
        if dialog is not None:
            dialog.deleteLater()
        return None
    return dialog
