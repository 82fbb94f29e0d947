"""Follow the tutorial in a real QGIS, and save its pictures: photograph_qgis.py PLUGIN.zip FOLDER.

It starts QGIS with a new profile on a virtual screen, where QGIS runs this file again.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def launch(plugin: str, folder: str) -> None:
    script = Path(__file__).resolve()
    given = {"PLUGIN": Path(plugin), "PICTURES": Path(folder), "SAMPLES": script.parent.parent / "sample_data"}
    with tempfile.TemporaryDirectory() as home:
        environment = {"HOME": home, "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
        environment |= {f"RICHNESS_{name}": str(path.resolve()) for name, path in given.items()}
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
        command = [*screen, "qgis.bin", "--nologo", "--noversioncheck", "--code", str(script)]
        subprocess.run(command, env=environment, check=True, timeout=300)


def tutorial(iface: Any) -> Iterator[None]:
    """QGIS gets a moment at each yield."""
    import processing
    import pyplugin_installer
    from qgis.core import QgsProject, QgsRectangle, QgsSettings
    from qgis.PyQt.QtCore import QPoint
    from qgis.PyQt.QtGui import QPainter
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

    samples, pictures = (Path(os.environ[f"RICHNESS_{name}"]) for name in ("SAMPLES", "PICTURES"))
    window, project = iface.mainWindow(), QgsProject.instance()
    QgsSettings().setValue("app/projections/promptWhenMultipleTransformsExist", False)
    pyplugin_installer.instance().installFromZipFile(os.environ["RICHNESS_PLUGIN"])
    for part in [*window.findChildren(QToolBar), *window.findChildren(QDockWidget)]:
        part.setVisible(part.objectName() == "Layers")
    window.statusBar().hide()
    window.setFixedSize(1000, 760)
    cover = iface.addRasterLayer(str(samples / "landcover.tif"), "landcover")
    yield
    alps = iface.addVectorLayer(str(samples / "alps.geojson"), "alps", "ogr")
    sites = iface.addVectorLayer(str(samples / "sites.csv"), "sites", "ogr")
    project.layerTreeRoot().findLayer(alps.id()).setItemVisibilityChecked(False)

    iface.setActiveLayer(cover)
    cover.renderer().setOpacity(0.4)

    def run(algorithm: str, values: dict[str, Any], picture: str) -> Iterator[None]:
        """The form is beside the map."""
        dialog = processing.createAlgorithmDialog(algorithm)
        dialog.setParameters(values)
        dialog.resize(800, window.height())
        dialog.show()
        yield
        form, layers = dialog.grab(), len(project.mapLayers())
        dialog.runButton().click()
        while len(project.mapLayers()) == layers:
            yield
        dialog.close()
        iface.layerTreeView().collapse(iface.layerTreeView().node2index(project.layerTreeRoot().findLayer(cover)))
        iface.messageBar().clearWidgets()
        iface.mapCanvas().setExtent(QgsRectangle(3_900_000, 2_250_000, 4_850_000, 2_880_000))
        iface.mapCanvas().refresh()
        yield
        both = form.scaled(form.width() + window.width(), window.height())
        painter = QPainter(both)
        painter.drawPixmap(QPoint(0, 0), form)
        painter.drawPixmap(QPoint(form.width(), 0), window.grab())
        painter.end()
        both.save(str(pictures / picture))

    disk = {"INPUT": cover.id(), "SHAPE": 1}
    area = {"RADIUS": 25000, "UNITS": 2, "CLIP": alps.id()}
    yield from run("richness:patchrichness", disk | area, "qgis.png")
    for node in project.layerTreeRoot().findLayers():
        node.setExpanded(False)
        node.setItemVisibilityChecked(node.layerId() == cover.id())
    table = {"WINDOWS": sites.id(), "RADIUS": "25000, 50000", "UNITS": 1, "METHOD": [0, 16], "OF": "1-5"}
    yield from run("richness:zonal", disk | table, "qgis-sites.png")


def follow() -> None:
    from qgis.PyQt.QtCore import QTimer
    from qgis.utils import iface

    steps = tutorial(iface)

    def step() -> None:
        try:
            next(steps)
        except StopIteration:
            os._exit(0)
        except Exception:
            traceback.print_exc(file=sys.__stderr__)
            os._exit(1)
        QTimer.singleShot(1500, step)

    QTimer.singleShot(0, step)


if "RICHNESS_PLUGIN" in os.environ:
    follow()
else:
    launch(*sys.argv[1:])
