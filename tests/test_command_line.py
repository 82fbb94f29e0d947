"""GRASS's syntax, messages, and the answer to bad options."""

import os
import pty
import re
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, attempt, patches, read, refused, result, richness, run, same, write
from osgeo import gdal


def test_without_arguments_the_modules_are_listed_with_examples():
    done = attempt(module=None)
    assert done.returncode == 0 and "richness r.richness input=" in done.stdout


def test_help_names_every_option_of_the_interface_description():
    keys = re.findall(r'<parameter name="(\w+)"', attempt("--interface-description").stdout)
    for flag in "--help", "--html-description", "--md-description":
        text = attempt(flag).stdout
        assert len(keys) > 20 and all(f"{key}=" in text for key in keys)


def test_a_link_with_the_modules_name_takes_abbreviations_joined_flags_and_a_bare_input(cells):
    Path("r.richness").symlink_to(PROGRAM)
    Path("out.tif").write_text("old")
    done = subprocess.run(
        ["./r.richness", "si=5", "-ca", "in.tif", "out=out.tif", "met=variety", "--o", "--q"], stderr=-1
    )
    assert (done.returncode, done.stderr) == (0, b"")
    same(read("out.tif"), richness(cells, radius=2, inside=lambda dx, dy: dx * dx + dy * dy <= 4))


def test_results_come_in_the_order_of_methods_and_then_radii(cells):
    run("in.tif", "method=richness,count", "radius=1,3", "output=a.tif,b.tif,c.tif,d.tif")
    same(read("a.tif"), richness(cells))
    same(read("b.tif"), richness(cells, radius=3))
    assert (read("c.tif").max(), read("d.tif").max()) == (9, 49)


def test_the_result_opens_ready_to_use(cells):
    values = result("in.tif", "size=5", "title=My map")
    source, dataset = gdal.Open("in.tif"), gdal.Open("result.tif")
    band = dataset.GetRasterBand(1)
    assert dataset.GetGeoTransform() == source.GetGeoTransform()
    assert dataset.GetSpatialRef().IsSame(source.GetSpatialRef())
    assert dataset.GetMetadataItem("COMMAND") == "r.richness input=in.tif output=result.tif size=5 title='My map'"
    assert dataset.GetMetadataItem("TITLE") == "My map"
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    assert (band.GetBlockSize(), band.GetNoDataValue(), band.GetDescription()) == (
        [256, 256],
        255,
        "Richness in 5 x 5 cells",
    )
    assert band.GetStatistics(False, False) == pytest.approx([values.min(), values.max(), values.mean(), values.std()])
    assert sorted(os.listdir()) == ["in.tif", "result.tif"]


def test_an_existing_file_is_kept_unless_it_may_be_overwritten(cells):
    Path("out.tif").write_text("precious")
    assert "--overwrite" in refused("in.tif", "out=out.tif")
    run("in.tif", "out=out.tif", env={**os.environ, "GRASS_OVERWRITE": "1"})
    same(read("out.tif"), richness(cells))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("size=4", "size=4 is even; use size=3 or size=5"),
        ("size=3 radius=1", "size= and radius= cannot be used together"),
        ("bins=3 step=2", "bins= and step= cannot"),
        ("height=5 -c", "height= and -c cannot"),
        ("band=2", "has only band 1"),
        ("radius=-1", "radius=-1 must be above 0"),
        ("radius=nan", "not a finite number"),
        ("radius=0.5", "less than one cell"),
        ("radius=20 units=meters", "less than one cell, which is 30"),
        ("radius=", "radius= has no value"),
        ("size=5 units=meters", "units= is the unit of radius="),
        ("radius=2 hole=2", "Make the hole smaller"),
        ("bins=0", "bins=0 is too small"),
        ("method=hill", "add alpha="),
        ("method=pland", "add of="),
        ("method=s", "could mean several"),
        ("categories=7-3", "runs backwards"),
        ("s=3", "s= could mean several"),
        ("colour=red", "colour= is not an option"),
        ("-x", "-x is not a flag"),
        ("stray", "'stray' is not an option"),
        ("format=Nonsense", "format=Nonsense is not a format"),
        ("createopt=COMPRES=LZW", "COMPRES"),
        ("weight=missing.txt", "Cannot read weight=missing.txt"),
        ("--ui", "needs a GRASS session"),
    ],
)
def test_a_bad_option_gets_one_error_that_names_the_cause(cells, words, cause):
    assert cause in refused("input=in.tif", "output=out.tif", *words.split())


@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        ("missing.tif", "out.tif", "missing.tif: there is no such file"),
        ("notes.txt", "out.tif", "notes.txt: it is not a raster"),
        ("in.tif", "./in.tif", "is the input"),
        ("in.tif", "link.tif", "is the input"),
        ("mosaic.vrt", "in.tif", "is the input"),
        ("in.tif", "nowhere/out.tif", "there is no folder nowhere"),
        ("in.tif", "out.vrt", "holds no cells"),
    ],
)
def test_a_bad_file_name_gets_one_error(cells, source, output, cause):
    Path("notes.txt").write_text("not a map")
    Path("link.tif").symlink_to("in.tif")
    gdal.BuildVRT("mosaic.vrt", ["in.tif"])
    assert cause in refused(f"input={source}", f"output={output}", "--overwrite")


@pytest.mark.parametrize(
    ("words", "doubt"),
    [
        ("categories=99", "No cell has a class that is in categories="),
        ("method=pland of=4-7 step=4", "numbers of the groups"),
        ("-w", "too narrow"),
    ],
)
def test_a_likely_slip_brings_a_warning(cells, words, doubt):
    assert re.search(f"WARNING: .*{doubt}", run("in.tif", "out=out.tif", *words.split()))


def two_gigabytes():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


@pytest.mark.parametrize(
    "words", ["radius=1000000000", "radius=1e9 -c", "size=99999999999 nprocs=100000 memory=99999999"]
)
def test_extreme_options_give_the_right_answer_in_little_memory(cells, words):
    assert (result("in.tif", *words.split(), preexec_fn=two_gigabytes) == 7).all()


@pytest.mark.parametrize(
    ("side", "radius", "cause"), [(2_000_000_000, 1, "the limit is"), (4_000_000, 1e9, "does not fit in memory=300")]
)
def test_a_huge_header_is_refused(side, radius, cause):
    band = '<VRTRasterBand dataType="Byte" band="1"/>'
    Path("huge.vrt").write_text(f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">{band}</VRTDataset>')
    assert cause in refused("huge.vrt", "out=out.tif", f"radius={radius}", "-c", preexec_fn=two_gigabytes)


def test_a_window_that_does_not_fit_says_how_much_it_takes_and_then_runs_in_that():
    write("big.tif", patches(4000, 4000, 3))
    words = ["big.tif", "out=out.tif", "radius=1900", "-c"]
    needed = int(re.search(r"needs (\d+) MB", refused(*words, "memory=1")).group(1))
    assert "does not fit" in refused(*words, f"memory={needed - 1}")
    measured = ["/usr/bin/time", "-f", "%M", PROGRAM, "r.richness", *words, f"memory={needed}", "--q"]
    assert int(subprocess.run(measured, stderr=subprocess.PIPE, check=True).stderr) / 1024 < needed + 150
    assert (read("out.tif") == 3).all()


def test_threads_and_memory_change_no_result():
    write("big.tif", patches(900, 30_000, 200), options=["TILED=YES"])
    words = ["big.tif", "radius=150", "-c"]
    assert "1 panels" not in run(*words, "out=tight.tif", "memory=1", "nprocs=1", "--v")
    run(*words, "out=roomy.tif", env={**os.environ, "RICHNESS_SIMD": "baseline"})
    same(read("tight.tif"), read("roomy.tif"))


def test_messages_follow_the_grass_format(cells):
    gui = {**os.environ, "GRASS_MESSAGE_FORMAT": "gui"}
    assert "GRASS_INFO_PERCENT: 100\n" in run("in.tif", "out=a.tif", env=gui)
    assert re.search(
        r"GRASS_INFO_ERROR(\(\d+,1\)): size=2 is even.*\nGRASS_INFO_END\1",
        attempt("in.tif", "out=b.tif", "size=2", env=gui).stderr,
    )
    assert "100\n" in run("in.tif", "out=b.tif", env={**os.environ, "GRASS_MESSAGE_FORMAT": "plain"})
    assert run("in.tif", "out=c.tif", env={**os.environ, "GRASS_VERBOSE": "0"}) == ""


def test_a_terminal_gets_a_progress_bar():
    write("big.tif", patches(1500, 1500, 100))
    screen, terminal = pty.openpty()
    command = [PROGRAM, "r.richness", "big.tif", "out=out.tif", "method=shannon", "radius=9"]
    process = subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    shown = b""
    while b"out.tif: " not in shown and b"ERROR" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait() == 0 and b"% " in shown.replace(b"%,", b"% ")


@pytest.mark.parametrize(
    "text",
    [
        b"0 1 0\n0 1 1\n0 0 0\n",
        b"\xef\xbb\xbf0,1,0\r\n0,1,1\r\n0,0,0\r\n\r\n",
        b"0\t1\t0\r0\t1\t1\r0\t0\t0",
        b"NA 1 NA\nNA 1 1\nnan 0 NA\n",
        b"0,0;1,0;0\n0;1,0;1\n0;0;0\n",
        "0, 1, 0\n0, 1, 1\n0, 0, 0\n".encode("utf-16"),
    ],
)
def test_a_mask_file_is_read_as_people_save_it(cells, text):
    Path("mask.txt").write_bytes(text)
    expected = richness(cells, inside=lambda dx, dy: (dx, dy) in [(0, -1), (0, 0), (1, 0)])
    same(result("in.tif", "weight=mask.txt", "weighting_function=file"), expected)


@pytest.mark.parametrize(
    ("text", "cause"), [("1 1\n1 1", "must be odd"), ("1 1 1\n1\n1 1 1", "Line 2"), ("0", "no cell")]
)
def test_a_bad_mask_file_is_refused(cells, text, cause):
    Path("mask.txt").write_text(text)
    assert cause in refused("in.tif", "out=out.tif", "weight=mask.txt")


def test_a_rectangle_has_its_own_height(cells):
    same(result("in.tif", "size=7", "height=3"), richness(cells, radius=3, inside=lambda dx, dy: abs(dy) <= 1))


def test_cells_that_are_not_selected_keep_their_value_in_a_type_that_holds_it(cells):
    heights, selected = cells * -1000.25, patches(seed=1) > 3
    write("heights.tif", heights)
    write("selection.tif", selected.astype(np.uint8), nodata=0)
    got = result("heights.tif", "selection=selection.tif", "step=1")
    same(got, np.where(selected, richness(cells), np.trunc(heights)))


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        ("method=shanon", "Did you mean shannon?"),
        ("method=patch_area", "Write patch_area_sd or patch_area_cv."),
        ("method=mesh_size", "Did you mean mesh?"),
        ("method=xyzzy", "The manual lists all names."),
        ("nulls=skip", "Use ignore, keep or propagate."),
        ("radus=3", "Did you mean radius=?"),
    ],
)
def test_a_misspelt_name_gets_the_nearest_ones(word, advice):
    assert refused("in.tif", "output=out.tif", word).endswith(advice)
