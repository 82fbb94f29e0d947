"""Prints as JSON what GRASS's own dialogs offer: the Tools tab's add-ons, and the lists of two modules' fields."""

import json
import os
import sys
import time

from grass.script.setup import set_gui_path

set_gui_path()

import wx  # noqa: E402
from core.toolboxes import _getAddons  # noqa: E402
from gui_core.forms import GUI  # noqa: E402


def field(form, name):
    return form.FindWindowById(form.task.get_param(name)["wxId"][0])


def dialog(module, **values):
    gui = GUI(show=True)
    gui.ParseCommand([module])
    form = gui.mf
    for name, value in values.items():
        field(form, name).SetValue(value)
        for _ in range(150):
            application.Yield()
            time.sleep(0.02)
    return form


# The dialogs' threads would outlive an error.
sys.excepthook = lambda *error: (sys.__excepthook__(*error), os._exit(1))
application = wx.App()
seen = {"addons": _getAddons()}
form = dialog("v.richness", input="trees", windows="stations", output="out")
seen |= {name: field(form, name).GetParent().GetColumns() for name in ("column", "weight_column", "label_column")}
seen["command"] = form.createCmd()
popup = field(dialog("r3.richness"), "input").GetPopupControl()
popup.OnPopup(force=True)
seen["stack"] = [name for name in ("cover", "deep") if popup.FindItem(popup.seltree.GetRootItem(), name).IsOk()]
with open(sys.argv[1], "w") as file:
    json.dump(seen, file)
os._exit(0)
