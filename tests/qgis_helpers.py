"""What the tests in a real QGIS share."""

from helpers import ROOT, SAMPLE

from qgis import core

SITES = str(ROOT / "sample_data/sites.csv")


def algorithm(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"richness:{name}")


def load(processing, name, **values):
    core.QgsProject.instance().clear()
    processing.runAndLoadResults(f"richness:{name}", {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT", **values})
    return {layer.name(): layer for layer in core.QgsProject.instance().mapLayers().values()}
