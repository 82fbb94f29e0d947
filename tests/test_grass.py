"""In a real GRASS project, against GRASS's own modules."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, ROOT, SAMPLE, patches, read, result, same, write
from osgeo import gdal

SMALL = "g.region n=3400000 s=2500000 w=3800000 e=4900000"


def export(*maps):
    """Commands that write each map, on its own grid, to a file of its name."""
    unmask = "\ng.remove -f --q type=raster name=MASK 2>/dev/null"
    # Without that option, GRASS 8.4 with GDAL 3.10 writes rows of zeros as NoData.
    form = "type=Float64 nodata=-1e9 createopt=@WRITE_EMPTY_TILES_SYNCHRONOUSLY=YES"
    return unmask + "".join(f"\ng.region raster={m}; r.out.gdal -cf --q {m} output={m}.tif {form}" for m in maps)


def assert_same_maps(first, second):
    same(read(f"{first}.tif"), read(f"{second}.tif"))
    assert gdal.Open(f"{first}.tif").GetGeoTransform() == pytest.approx(gdal.Open(f"{second}.tif").GetGeoTransform())


@pytest.mark.parametrize("flags", [[], ["-c"]])
def test_on_the_sample_file_no_cell_differs_from_r_neighbors(grass, flags):
    grass(f"r.neighbors cover output=theirs method=diversity size=9 {''.join(flags)}" + export("theirs"))
    same(result(SAMPLE, "size=9", "nulls=ignore", *flags), read("theirs.tif"))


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
        f"{setup}\nr.neighbors {both} nprocs=1 output=theirs\nr.richness {both} nulls=ignore output=ours"
        + export("ours", "theirs")
    )
    assert_same_maps("ours", "theirs")


@pytest.mark.parametrize("shape", ["", "-c"])
def test_mode_interspersion_and_count_equal_those_of_r_neighbors(grass, shape):
    both = f"cover {shape} size=19 method=mode,interspersion,count"
    grass(
        f"{SMALL}; r.neighbors {both} output=m,i,c; r.richness {both} nulls=ignore output=m2,i2,c2"
        + export("m", "i", "c", "m2", "i2", "c2")
    )
    for name in "mic":
        assert_same_maps(name, name + "2")


@pytest.mark.parametrize(
    ("index", "method"), [("shannon", "shannon"), ("simpson", "simpson"), ("patchnum", "np"), ("mps", "area_mn")]
)
def test_an_index_equals_that_of_r_li(grass, index, method):
    configuration = grass.home / ".grass8/r.li/window"
    configuration.parent.mkdir(exist_ok=True)
    configuration.write_text("SAMPLINGFRAME 0|0|1|1\nSAMPLEAREA -1|-1|0.1|0.1\nMOVINGWINDOW\n")
    region = "g.region n=3400000 s=3150000 w=3900000 e=4150000"
    grass(
        f"{region}; r.li.{index} input=cover config=window output=theirs\n"
        f"r.richness cover output=ours size=5 method={method} connectivity=4 nulls=ignore" + export("ours", "theirs")
    )
    # r.li.mps gives 0 for a window of nulls.
    ours = np.nan_to_num(read("ours.tif")) if index == "mps" else read("ours.tif")
    np.testing.assert_allclose(ours[2:-2, 2:-2], read("theirs.tif")[2:-2, 2:-2], 1e-6, 1e-5)


def test_a_3d_raster_equals_that_of_r3_neighbors(grass):
    printed = grass(
        "g.region n=3400000 s=3300000 w=3900000 e=4050000 res3=5000 t=9 b=0 tbres=1\n"
        "r3.mapcalc 'volume = if(depth() < 5 && row() < 9, null(), (row() / 3 * col() + depth() * depth()) % 11)'\n"
        "r3.neighbors volume output=theirs method=diversity window=5,3,3\n"
        "r3.richness volume output=ours window=5,3,3 nulls=ignore\n"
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
        "1 68:1:84",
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
    for error in (
        "<old> exists already",
        "Raster map <nothing> not found",
        "<cover> is the input",
        "The run was interrupted",
    ):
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
    assert '"r.richness' in grass("xvfb-run -a -s -noreset bash look.sh")


def test_g_manual_finds_the_manual(grass):
    Path("browser").write_text('#!/bin/sh\ncp "${1#file://}" shown.html')
    os.chmod("browser", 0o755)
    grass("BROWSER=$PWD/browser GRASS_HTML_BROWSER=xdg-open g.manual r.richness")
    assert all(f"<h2>{part}</h2>" in Path("shown.html").read_text() for part in ["SYNOPSIS", "DESCRIPTION", "SEE ALSO"])


@pytest.mark.needs_rust
def test_g_extension_installs_the_modules_and_uninstall_removes_them(grass, tmp_path):
    grass(
        f"g.extension extension=r.richness url={ROOT}/plugin prefix={tmp_path}/addons\n"
        "addons/bin/r.richness cover output=rich"
    )
    assert "v.rast.richness" in grass(f"g.extension -a prefix={tmp_path}/addons").split()
    subprocess.run([PROGRAM, "uninstall", "grass"], env={"GRASS_ADDON_BASE": f"{tmp_path}/addons"}, check=True)
    assert not list(Path("addons").rglob("*richness*"))


def test_the_steps_of_g_extension_with_cmake_install_the_modules(grass, tmp_path):
    """Without a checkout, the program is taken from the PATH."""
    shutil.copytree(ROOT / "plugin", "copy")
    grass(
        f"export PATH={Path(PROGRAM).parent}:$PATH; cd copy\n"
        f"cmake -B build '-DCMAKE_INSTALL_PREFIX={tmp_path}/add ons' -DSOURCE_URL={tmp_path}/copy\n"
        "cmake --build build -v; cmake --install build; '../add ons/bin/r.richness' cover output=rich"
    )
    assert "v.rast.richness" in Path("add ons/modules.xml").read_text()


def test_overwriting_can_be_set_in_g_gisenv(grass):
    twice = "r.richness cover output=rich; r.richness cover output=rich"
    assert "ERROR" not in grass(f"{SMALL}; unset GRASS_OVERWRITE; g.gisenv set=OVERWRITE=1; {twice}")


def test_the_map_or_the_file_behind_the_input_is_not_overwritten(grass):
    printed = grass(
        f"{SMALL}; r.mapcalc 'base = cover'; echo '1 thru 12 = 1' | r.reclass base output=merged rules=-\n"
        f"cp {SAMPLE} copy.tif; r.external copy.tif output=linked --q\n"
        "r.richness merged output=base || true; r.richness linked output=copy.tif || true"
    )
    assert "<base> is the input" in printed and "copy.tif is the input" in printed


def test_a_3d_result_has_the_exact_top_of_the_region(grass):
    grass(
        f"{SMALL} res3=50000 t=1234567.5 b=1234560.5 tbres=1; r3.mapcalc 'deep = depth()'\n"
        "r3.richness deep output=ours window=1,1,3; r3.out.ascii ours output=ours.txt"
    )
    lines = Path("ours.txt").read_text().splitlines()
    assert "top: 1234567.500000" in lines and "*" not in "".join(lines)


def test_a_very_long_title_is_cut_and_the_map_opens(grass):
    printed = grass(f"{SMALL}; r.richness cover output=rich title={'é' * 3000}; r.category rich")
    assert "The title is cut" in printed and "2\t2 categories" in printed


def test_a_number_box_that_was_put_back_to_0_counts_as_empty(grass):
    grass(
        f"{SMALL}; r.richness cover output=ours radius=2 size=0 height=0 bins=0 classes=0\n"
        "r.richness cover output=theirs size=5" + export("ours", "theirs")
    )
    assert_same_maps("ours", "theirs")


POINTS_IN_A_GRID = (
    "g.region n=10 s=0 e=10 w=0 res=5; v.mkgrid grid grid=1,2 --q\n"
    "printf '1|1|a\\n2|2|b\\n7|7|a\\n' | v.in.ascii input=- output=trees columns='x int,y int,species varchar(9)' --q\n"
    "v.richness trees windows=grid output=rich --q; v.db.select -c rich columns=richness\n"
    "v.richness trees output=cells where='x < 7' -z --q; r.richness cells output=again size=1 method=mode --q\n"
    "r.stats -1 --q again"
)


def test_points_are_counted_in_a_project_whose_crs_has_a_datum_shift(grass):
    write("bound.tif", patches(), crs="+proj=utm +zone=12 +ellps=GRS80 +towgs84=1,2,3")
    subprocess.run(["grass", "-c", "bound.tif", "-e", "bound"], env=grass.environment, check=True, capture_output=True)
    assert grass(POINTS_IN_A_GRID, mapset="bound/PERMANENT").split() == ["2", "1", "0", "0", "2", "0"]


def test_a_project_is_found_in_a_folder_whose_name_is_not_utf8(grass):
    script = (
        "folder=$PWD/$(printf 'donn\\351es'); mkdir -p $folder/p/PERMANENT\n"
        f"cp {grass.mapset}/{{DEFAULT_WIND,WIND,PROJ_*}} $folder/p/PERMANENT; export GISRC=$PWD/gisrc\n"
        "printf 'GISDBASE: %s\\nLOCATION_NAME: p\\nMAPSET: PERMANENT\\n' $folder > $GISRC\n"
    )
    assert grass(script + POINTS_IN_A_GRID).split() == ["2", "1", "0", "0", "2", "0"]


def in_front_of(module, script):
    """Shell commands that have `script` run in a module's place. It gets the real one as $real."""
    Path("front").mkdir()
    Path("front", module).write_text(f'#!/bin/bash\nreal="$GISBASE/bin/{module}"\n{script}\n')
    Path("front", module).chmod(0o755)
    return 'export PATH="$PWD/front:$PATH"\n'


def test_cells_do_not_pass_through_a_standard_output_that_changes_byte_10(grass):
    as_on_windows = in_front_of("r.out.bin", r""""$real" "$@" | sed 's/$/\r/'""")
    grass(f"{as_on_windows} r.richness cover output=rich.tif")
    assert (read(SAMPLE) == 10).any()
    same(read("rich.tif"), result(SAMPLE))


@pytest.mark.parametrize("region", ["-d", "rows=8300 cols=8300"], ids=["file", "pipe"])
@pytest.mark.parametrize(("after", "cause"), [('echo >>"$to"', "more bytes than the region"), ("exit 1", "failed")])
def test_bytes_left_over_from_a_map_or_a_late_failure_are_an_error(grass, region, after, cause):
    spoiled = in_front_of("r.out.bin", f'"$real" "$@"; to=${{5#output=}}; [ $to != - ] || to=/dev/stdout; {after}')
    printed = grass(f"{spoiled} g.region {region}; r.richness -a cover output=rich.tif || true")
    assert "ERROR: GRASS's r.out.bin" in printed and cause in printed and not Path("rich.tif").exists()


def test_a_large_map_is_read_through_a_pipe(grass):
    grass("g.region rows=8300 cols=8300; r.mapcalc 'large = row() / 4000'; r.richness large output=rich.tif")
    rows = gdal.Open("rich.tif").ReadAsArray().max(axis=1)
    assert list(np.flatnonzero(rows == 2)) == [3998, 3999, 7998, 7999]
