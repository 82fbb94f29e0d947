"""Fills QGIS's batch dialog with radii 1 and 2 for a raster, and runs it into 0.tif and 1.tif.

It has a process of its own because QGIS 3.22 cannot shut down after a batch without its main window.
"""

import os
import sys

from qgis.PyQt.QtWidgets import QTextEdit

from qgis import core

application = core.QgsApplication([], True)
application.initQgis()
sys.path.append(f"{application.pkgDataPath()}/python/plugins")

from processing.core.Processing import Processing  # noqa: E402
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog  # noqa: E402

import richness  # noqa: E402

Processing.initialize()
plugin = richness.classFactory(None)
plugin.initGui()
dialog = BatchAlgorithmDialog(application.processingRegistry().createAlgorithmById("richness:patchrichness"))
panel, context = dialog.mainWidget(), core.QgsProcessingContext()
panel.addRow()
for row, wrappers in enumerate(panel.wrappers):
    wrappers[panel.parameter_to_column["INPUT"]].setParameterValue(sys.argv[1], context)
    wrappers[panel.parameter_to_column["RADIUS"]].setParameterValue(row + 1, context)
    wrappers[panel.parameter_to_column["UNITS"]].setParameterValue(0, context)
    output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
    output.setValue(os.path.abspath(f"{row}.tif"))
    # In QGIS 3.44 a row's output is temporary, whatever its name, until a file is picked.
    if hasattr(output, "setTemporaryOutput"):
        output.setTemporaryOutput(False)
dialog.show()
dialog.runAlgorithm()
# QGIS 3.44 runs the rows as tasks, each started from the event loop.
while not any("Batch execution completed" in log.toPlainText() for log in dialog.findChildren(QTextEdit)):
    application.processEvents()
os._exit(0)
