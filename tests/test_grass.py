"""In a real GRASS project, against GRASS's own modules."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, ROOT, SAMPLE, read, result, same
from osgeo import gdal

SMALL = "g.region n=3400000 s=2500000 w=3800000 e=4900000"


def export(*maps):
    """Commands that write each map, on its own grid, to a file of its name."""
    unmask = "\ng.remove -f --q type=raster name=MASK 2>/dev/null"
    return unmask + "".join(
        f"\ng.region raster={m}; r.out.gdal -cf --q {m} output={m}.tif type=Float64 nodata=-1e9" for m in maps
    )


def assert_same_maps(first, second):
    same(read(f"{first}.tif"), read(f"{second}.tif"))
    assert gdal.Open(f"{first}.tif").GetGeoTransform() == pytest.approx(gdal.Open(f"{second}.tif").GetGeoTransform())


@pytest.mark.parametrize("flags", [[], ["-c"]])
def test_on_the_sample_file_no_cell_differs_from_r_neighbors(grass, flags):
    grass(f"r.neighbors cover output=theirs method=diversity size=9 {''.join(flags)}" + export("theirs"))
    same(result(SAMPLE, "size=9", *flags), read("theirs.tif"))


@pytest.mark.parametrize("shape", ["", "-c"])
@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (SMALL, "input=cover@PERMANENT"),
        (f"{SMALL}; r.mapcalc 'MASK = if(cover != 12 && row() > 20, 1, null())'", "input=cover"),
        ("g.region n=1700000 s=1001234 w=2300777 e=3500000", "input=cover"),
        (f"{SMALL} res=17000", "input=cover"),
        (f"{SMALL} res=17000", "input=cover -a"),
        (f"{SMALL}; r.mapcalc 'some = if(col() % 7 < 3, 0, null())'", "input=cover selection=some"),
        (f"{SMALL}; r.mapcalc 'f = float(cover) / 3 - 2'", "input=f"),
        (
            f"{SMALL}; r.mapcalc 'd = 0.000000001 * cover - 70000.5'; r.mapcalc 'some = if(row() > 50, 1, null())'",
            "input=d selection=some",
        ),
        (f"{SMALL}; r.mapcalc 'big = (cover - 10) * 65536'", "input=big"),
        (f"{SMALL}; printf '1 thru 5 = 1\\n6 thru 12 = 300' | r.reclass cover output=re rules=-", "input=re"),
        (f"{SMALL}; r.external {SAMPLE} output=linked", "input=linked"),
    ],
    ids=[
        "smaller",
        "mask",
        "past-the-map",
        "coarser",
        "coarser-a",
        "selection",
        "fcell",
        "dcell-selection",
        "wide-codes",
        "reclass",
        "external",
    ],
)
def test_no_cell_differs_from_r_neighbors(grass, setup, words, shape):
    both = f"{words} {shape} size=7 method=diversity"
    grass(
        f"{setup}\nr.neighbors {both} nprocs=1 output=theirs\nr.richness {both} output=ours" + export("ours", "theirs")
    )
    assert_same_maps("ours", "theirs")


@pytest.mark.parametrize("shape", ["", "-c"])
def test_mode_interspersion_and_count_equal_those_of_r_neighbors(grass, shape):
    both = f"cover {shape} size=19 method=mode,interspersion,count"
    grass(
        f"{SMALL}; r.neighbors {both} output=m,i,c; r.richness {both} output=m2,i2,c2"
        + export("m", "i", "c", "m2", "i2", "c2")
    )
    for name in "mic":
        assert_same_maps(name, name + "2")


@pytest.mark.parametrize("index", ["shannon", "simpson"])
def test_an_index_equals_that_of_r_li(grass, index):
    configuration = grass.home / ".grass8/r.li/window"
    configuration.parent.mkdir(exist_ok=True)
    configuration.write_text("SAMPLINGFRAME 0|0|1|1\nSAMPLEAREA -1|-1|0.1|0.1\nMOVINGWINDOW\n")
    region = "g.region n=3400000 s=3150000 w=3900000 e=4150000"
    grass(
        f"{region}; r.li.{index} input=cover config=window output=theirs\n"
        f"r.richness cover output=ours size=5 method={index}" + export("ours", "theirs")
    )
    np.testing.assert_allclose(read("ours.tif")[2:-2, 2:-2], read("theirs.tif")[2:-2, 2:-2], atol=1e-5)


def test_a_3d_raster_equals_that_of_r3_neighbors(grass):
    printed = grass(
        "g.region n=3400000 s=3300000 w=3900000 e=4050000 res3=5000 t=9 b=0 tbres=1\n"
        "r3.mapcalc 'volume = if(depth() < 5 && row() < 9, null(), (row() / 3 * col() + depth() * depth()) % 11)'\n"
        "r3.neighbors volume output=theirs method=diversity window=5,3,3; r3.richness volume output=ours window=5,3,3\n"
        "r3.out.ascii ours output=ours.txt; r3.out.ascii theirs output=theirs.txt\n"
        "r3.richness -f volume output=flat window=1,1,1; r.info -g flat; r3.info ours; g.list raster_3d"
    )
    ours = Path("ours.txt").read_text()
    assert ours == Path("theirs.txt").read_text() and "*" in ours
    assert "rows=20" in printed and "r3.richness input=volume" in printed and "tmp_" not in printed


def test_maps_by_year_make_a_stack(grass):
    grass(
        f"{SMALL}; r.mapcalc 'later = cover + (col() > 99)'; r3.richness -f cover,later output=ours window=1,1,1\n"
        "r.series cover,later output=theirs method=diversity; r.null theirs setnull=0" + export("ours", "theirs")
    )
    assert_same_maps("ours", "theirs")


def test_the_map_has_a_title_history_colours_and_labels(grass):
    printed = grass(
        "echo 12:Cropland | r.category cover rules=- separator=:\n"
        "r.richness cover output=rich,mode,h size=5 method=richness,mode,shannon\n"
        "r.info rich; r.category rich; r.colors.out rich; r.category mode; r.info -g h; r.univar -g h\n"
        "r.what.color cover value=12; r.what.color mode value=12"
    )
    for expected in [
        "Richness in 5 x 5 cells of cover",
        "r.richness input=cover",
        "\t1 category\n",
        "\t2 categories\n",
        "0 68:1:84",
        "12\tCropland\n",
        "datatype=FCELL",
        "min=0\n",
    ]:
        assert expected in printed
    assert printed.count("12: 238:180:79") == 2


def test_files_and_maps_mix_in_a_session(grass):
    grass(
        f"r.richness {SAMPLE} output=from_file; r.richness cover output=from_map.tif\n"
        f"r.richness {SAMPLE} output=./plain" + export("from_file")
    )
    assert_same_maps("from_file", "from_map")
    same(read("plain"), read("from_map.tif"))
    assert gdal.Open("from_map.tif").GetSpatialRef().GetAuthorityCode(None) == "3035"


def test_a_refused_or_interrupted_run_leaves_the_old_map_and_no_other(grass):
    state = f"(cd {grass.mapset}; find . -type f | sort | xargs cksum)"
    printed = grass(
        f"r.richness cover output=old; g.region res=700; {state} > before; unset GRASS_OVERWRITE\n"
        "r.richness cover output=old || true; r.richness nothing output=new || true\n"
        "r.richness cover output=cover --o || true\n"
        "r.richness -a -c cover output=old,new radius=300 method=hill,mode alpha=3 --o & \n"
        f"until ls -d {grass.mapset}/.tmp/.richness-* 2>/dev/null; do sleep 0.05; done\n"
        "sleep 0.3; kill $!; wait $! || true\n"
        f"{state} > after"
    )
    for error in "<old> exists already", "Raster map <nothing> not found", "<cover> is the input", "interrupted":
        assert f"ERROR: {error}" in printed
    assert Path("before").read_text() == Path("after").read_text()


def test_grass_s_python_interfaces_run_the_module(grass):
    Path("script.py").write_text(
        "import grass.script as gs\n"
        "from grass.pygrass.modules import Module\n"
        "from grass.script.task import parse_interface\n"
        "assert parse_interface('r.richness').get_param('input')['prompt'] == 'raster'\n"
        "assert parse_interface('r3.richness').get_param('window')['key_desc'] == ['x', 'y', 'z']\n"
        "gs.run_command('r.richness', input='cover', output='ours', size=5, flags='c')\n"
        "Module('r.richness', input='cover', output='theirs', radius=2, method='diversity', flags='c')\n"
    )
    grass("/usr/bin/python3 script.py" + export("ours", "theirs"))
    assert_same_maps("ours", "theirs")


def test_the_dialog_opens(grass):
    wait = "for i in $(seq 120); do sleep 0.5; xwininfo -root -tree | grep '\"r.richness' && break; done"
    look = f"r.richness --ui & {wait}; kill $!"
    Path("look.sh").write_text(look)
    assert '"r.richness' in grass("xvfb-run -a bash look.sh")


def test_g_manual_finds_the_manual(grass):
    Path("browser").write_text('#!/bin/sh\ncp "${1#file://}" shown.html')
    os.chmod("browser", 0o755)
    grass("BROWSER=$PWD/browser GRASS_HTML_BROWSER=xdg-open g.manual r.richness")
    assert all(f"<h2>{part}</h2>" in Path("shown.html").read_text() for part in ["SYNOPSIS", "DESCRIPTION", "SEE ALSO"])


def test_g_extension_installs_the_modules_and_uninstall_removes_them(grass, tmp_path):
    grass(
        f"g.extension extension=r.richness url={ROOT}/plugin prefix={tmp_path}/addons\n"
        "addons/bin/r.richness cover output=rich"
    )
    subprocess.run([PROGRAM, "uninstall", "grass"], env={"GRASS_ADDON_BASE": f"{tmp_path}/addons"}, check=True)
    assert not list(Path("addons").rglob("*richness*"))
