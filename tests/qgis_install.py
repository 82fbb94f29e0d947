"""Run by QGIS at its start: installs the plugin as the plugin manager does, and maps $SAMPLE at once.

$RICHNESS_ZIP is the plugin's ZIP, or the address of a plugins.xml.
"""

import os
import traceback

try:
    import processing
    import pyplugin_installer
    from pyplugin_installer.installer_data import plugins, reposGroup, repositories
    from qgis.PyQt.QtWidgets import QLabel

    from qgis import core, utils

    source, manager = os.environ["RICHNESS_ZIP"], pyplugin_installer.instance()
    if source.endswith(".xml"):
        core.QgsSettings().setValue(f"{reposGroup}/Ours/url", source)
        repositories.load()
        for name in repositories.all():
            core.QgsSettings().setValue(f"{reposGroup}/{name}/enabled", name == "Ours")
        manager.fetchAvailablePlugins(True)
        assert plugins.all()["richness"]["tracker"].endswith("/issues")
        manager.installPlugin("richness")
    else:
        manager.installFromZipFile(source)
    processing.run("richness:patchrichness", {"INPUT": os.environ["SAMPLE"], "OUTPUT": os.environ["RESULT"]})

    utils.reloadPlugin("richness")
    [menu] = [action.menu() for action in utils.iface.rasterMenu().actions() if action.text() == "&Richness"]
    assert "Fragmentation…" in [action.text() for action in menu.actions()]
    assert processing.createAlgorithmDialog("richness:patches").findChild(QLabel, "window")
    core.QgsSettings().sync()
except BaseException:
    os.write(2, traceback.format_exc().encode())
    os._exit(1)
os._exit(0)
