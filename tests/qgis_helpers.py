"""What the tests in a real QGIS share."""

from helpers import ROOT, SAMPLE
from qgis.PyQt.QtWidgets import QApplication, QDialog, QGroupBox, QLabel, QPushButton, QTreeWidget

from qgis import core

SITES = str(ROOT / "sample_data/sites.csv")


def algorithm(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"richness:{name}")


def load(processing, name, **values):
    core.QgsProject.instance().clear()
    processing.runAndLoadResults(f"richness:{name}", {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT", **values})
    return {layer.name(): layer for layer in core.QgsProject.instance().mapLayers().values()}


def objection(name, **values):
    values = {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT", **values}
    return algorithm(name).checkParameterValues(values, core.QgsProcessingContext())[1]


class Form:
    def __init__(self, name, source=SAMPLE):
        from processing.gui.AlgorithmDialog import AlgorithmDialog

        core.QgsProject.instance().clear()
        core.QgsProject.instance().addMapLayer(core.QgsRasterLayer(str(source), "cover"))
        self.dialog = AlgorithmDialog(algorithm(name))
        self.wrappers = self.dialog.mainWidget().wrappers

    def set(self, **values):
        for name, value in values.items():
            self.wrappers[name].setParameterValue(value, core.QgsProcessingContext())
        return "RADIUS" in self.wrappers and self.dialog.findChild(QLabel, "window").text()

    def values(self, *names):
        return [self.wrappers[name].parameterValue() for name in names]

    def choose(self, name):
        """Presses a field's button, and gives the list that opens."""
        self.wrappers[name].wrappedWidget().findChild(QPushButton).click()
        return self.wrappers[name].wrappedWidget().findChildren(QDialog)[-1].findChild(QTreeWidget)

    def open_advanced(self):
        self.dialog.show()
        box = self.dialog.findChild(QGroupBox)
        for is_collapsed in True, False:
            box.setProperty("collapsed", is_collapsed)
            QApplication.processEvents()
        return box

    def shown(self):
        names = "ALPHA", "OF", "CLASSES", "SAMPLE", "DISTANCES", "WEIGHTING_FUNCTION", "WEIGHTING_FACTOR"
        return [name for name in names if not self.wrappers[name].wrappedWidget().isHidden()]
