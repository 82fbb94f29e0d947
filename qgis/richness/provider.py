"""The provider, whose algorithms come from descriptor.json, and its example models."""

from __future__ import annotations

import html

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .descriptor import DESCRIPTOR
from .pick import PickResult
from .program import FOLDER, SETTING


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.descriptor = DESCRIPTOR

    def id(self) -> str:
        return "richness"

    def name(self) -> str:
        return "Richness"

    def versionInfo(self) -> str:
        return str(self.descriptor["version"])

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(FOLDER / "icon.svg")

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "The richness program (leave empty for the one in the plugin)"
        ProcessingConfig.addSetting(Setting(self.name(), SETTING, label, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for described in self.descriptor["algorithms"]:
            self.addAlgorithm(Algorithm(described, self.versionInfo()))
        self.addAlgorithm(PickResult(self.descriptor))
        for path in sorted((FOLDER / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                model.setGroup("Example models")
                model.setSourceFilePath(str(path))
                # QGIS offers Edit Model only for its own provider's.
                advice = f"To change it, open a copy of this file in the model builder: {html.escape(str(path))}"
                model.setHelpContent({"ALG_DESC": f"<p>{model.helpContent()['ALG_DESC']}</p><p>{advice}</p>"})
                self.addAlgorithm(model)
