"""Run by QGIS at its start: installs $RICHNESS_ZIP as Plugins > Install from ZIP does, and maps $SAMPLE at once."""

import os
import traceback

try:
    import processing
    import pyplugin_installer

    from qgis import core

    pyplugin_installer.instance().installFromZipFile(os.environ["RICHNESS_ZIP"])
    processing.run("richness:patchrichness", {"INPUT": os.environ["SAMPLE"], "OUTPUT": os.environ["RESULT"]})
    core.QgsSettings().sync()
except BaseException:
    os.write(2, traceback.format_exc().encode())
    os._exit(1)
os._exit(0)
