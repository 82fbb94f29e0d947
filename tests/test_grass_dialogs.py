"""What a person finds in GRASS's own dialogs and lists, and the names and colours of results."""

import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import PROGRAM, ROOT, read, refused, result, run, same

MODULES = ["r.richness", "r3.richness", "v.rast.richness", "v.richness"]
POINTS = """
printf '4300000|2600000|oak|2\\n4300100|2600000|ash|1\\n4400000|2700000|oak|5\\n' |
    v.in.ascii --q input=- output=trees columns='x double, y double, species varchar(9), stems int'
printf '4300000|2600000|west\\n4400000|2700000|east\\n' |
    v.in.ascii --q input=- output=stations columns='x double, y double, plot varchar(9)'
g.region n=2750000 s=2550000 w=4250000 e=4450000 res3=50000 t=2 b=0 tbres=1
"""


@pytest.fixture
def tidy(grass):
    yield
    grass("g.remove -f type=vector name=trees,stations,rich")


def test_the_dialogs_list_the_modules_the_columns_and_both_kinds_of_stack(grass, tidy):
    grass(f"{POINTS} r3.mapcalc 'deep = depth()'; xvfb-run -a /usr/bin/python3 {ROOT}/tests/grass_dialog.py seen.json")
    seen = json.loads(Path("seen.json").read_text())
    assert seen["addons"] == MODULES and seen["stack"] == ["cover", "deep"]
    assert seen["column"] == seen["weight_column"] == ["cat", "x", "y", "species", "stems"]
    assert seen["label_column"] == ["cat", "x", "y", "plot"]
    assert seen["command"] == ["v.richness", "input=trees", "output=out", "windows=stations"]


def test_other_add_ons_stay_listed_and_g_extension_removes_ours(grass, tmp_path):
    def listed():
        return sorted(task.get("name") for task in ElementTree.parse("addons/modules.xml").findall("task"))

    def set_up(verb):
        return subprocess.run([PROGRAM, verb, "grass"], env={"GRASS_ADDON_BASE": f"{tmp_path}/addons"}).returncode

    other = '<task name="r.other">\n<description>Else</description><keywords>raster</keywords></task>'
    text = f'<?xml version="1.0"?>\n<addons version="8">\n{other}\n</addons>\n'
    Path("addons").mkdir()
    Path("addons/modules.xml").write_text(text)
    assert set_up("install") == set_up("install") == 0 and listed() == ["r.other", *MODULES]
    assert set_up("uninstall") == 0 and Path("addons/modules.xml").read_text() == text
    set_up("install")
    grass(f"g.extension -f operation=remove extension=r.richness prefix={tmp_path}/addons")
    assert listed() == ["r.other"] and not list(Path("addons").rglob("*richness*"))
    Path("addons/modules.xml").write_text(text[:60])
    assert set_up("install") == 1 and Path("addons/modules.xml").read_text() == text[:60]


def test_pygrass_s_default_layer_does_not_hinder_a_file(grass):
    call = f"Module('v.richness', input='{ROOT}/tests/data/records.csv', output='out.tif', resolution=1)"
    grass(f'/usr/bin/python3 -c "from grass.pygrass.modules import Module; {call}"')
    same(read("out.tif"), result(ROOT / "tests/data/records.csv", "resolution=1", module="v.richness"))


def test_maps_are_named_from_a_base_and_vector_maps_have_colours(grass, tidy):
    printed = grass(
        f"{POINTS} r.richness cover output=base@PERMANENT method=richness,shannon radius=1,2.5\n"
        "v.richness trees raster=base_trees; r3.richness -f cover,cover raster=base_flat\n"
        "v.richness trees windows=stations radius=500 output=rich\n"
        "g.list type=raster pattern='base_*' separator=comma; v.colors.out rich column=richness"
    )
    assert "base_flat,base_richness_1,base_richness_2_5,base_shannon_1,base_shannon_2_5,base_trees" in printed
    assert "1 68:1:84" in printed and "2 253:231:37" in printed


@pytest.mark.parametrize(("base", "second"), [("a.b.tif", "a.b_mode.tif"), ("./x@y.img", "x@y_mode.img")])
def test_files_are_named_from_a_base(cells, base, second):
    run("in.tif", f"output={base}", "method=shannon,majority")
    same(read(second), result("in.tif", "method=mode"))
    assert "Give one base name, or a name for each of" in refused("in.tif", "output=a.tif,b.tif", "radius=1,2,3")


@pytest.mark.parametrize(
    ("words", "is_told"),
    [
        ("r.richness cover output=base method=richness,mode", True),
        ("r.richness cover output=base method=proportion of=each", True),
        ("v.richness trees raster=base method=richness,shannon", True),
        ("r.richness cover output=base_a,base_b@PERMANENT method=richness,mode", False),
        ("r.richness cover output=base.tif method=richness,mode", False),
    ],
)
def test_the_gui_is_told_how_to_display_the_maps_that_it_misses(grass, tidy, words, is_told):
    printed = grass(f"{POINTS} {words}; GRASS_MESSAGE_FORMAT=gui {words}; g.remove -f type=raster pattern='base_*'")
    assert printed.count("Add multiple rasters") == is_told
