"""reclass=, of=each, and stacks of presence rasters."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import attempt, patches, read, refused, result, richness, run, same, write
from osgeo import gdal

MERGED = np.array([0, 10, 10, 10, 300, 300, 0, 0])


def descriptions(path):
    dataset = gdal.Open(path)
    return [dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount)]


@pytest.mark.parametrize(
    "text", ["1 thru 3 = 10 Wald\n4 5 = 300 Grünland\n", "alt;neu;Name\r\n1-3;10;Wald\r\n4;300;Grünland\r\n5;300;\r\n"]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_merged_classes_count_as_one_and_keep_their_labels(cells, text, encoding):
    Path("rules.txt").write_bytes(text.encode(encoding))
    run("in.tif", "out=rich.tif,mode.tif", "method=richness,mode", "reclass=rules.txt", "-d")
    same(read("rich.tif"), richness(MERGED[cells], MERGED[cells] == 0))
    same(read("mode.tif"), result(write("merged.tif", MERGED[cells].astype("u2"), nodata=0), "method=mode"))
    assert gdal.Info("mode.tif", format="json")["bands"][0]["categories"][300] == "Grünland"


def test_a_rule_for_the_rest_keeps_values_and_brings_no_warning(cells):
    Path("rules.txt").write_text("1 2 = -4\n7 = NULL\n* = *\n")
    assert "WARNING" not in run("in.tif", "out=out.tif", "method=mode", "size=1", "reclass=rules.txt")
    same(read("out.tif"), np.array([0, -4, -4, 3, 4, 5, 6, np.nan])[cells])


def test_rules_that_cannot_be_read_are_refused_and_never_overwritten(cells):
    Path("rules.txt").write_text("1 = 2\n3 = forest\n")
    assert "Line 2 is '3 = forest'" in refused("in.tif", "out=out.tif", "reclass=rules.txt")
    Path("rules.txt").write_text("1 = 2\n")
    assert "cannot be used together" in refused("in.tif", "out=out.tif", "reclass=rules.txt", "bins=3")
    assert "rules.txt" in refused("in.tif", "out=rules.txt", "format=GTiff", "reclass=rules.txt", "--o")


def test_each_class_gets_a_band_with_its_label():
    names = ["", "Water", "", "Forest"]
    write("in.tif", patches(300, 40, 3), edit=lambda own: own.GetRasterBand(1).SetCategoryNames(names))
    words = ["method=proportion,shannon", "radius=2,9", "-c", "nulls=propagate"]
    run("in.tif", "out=p2.tif,p9.tif,h2.tif,h9.tif", *words, "of=each")
    assert descriptions("p9.tif") == ["proportion_1_9 (Water)", "proportion_2_9", "proportion_3_9 (Forest)"]
    same(read("h9.tif"), result("in.tif", "method=shannon", "radius=9", *words[2:]))
    for band, own in enumerate(read("p9.tif"), 1):
        same(own, result("in.tif", "method=proportion", "radius=9", *words[2:], f"of={band}"))
    assert "one band" in refused("in.tif", "out=p.asc", "method=proportion", "of=each")
    assert "finds no class" in refused("in.tif", "out=p.tif", "method=proportion", "of=each", "categories=9")


def test_presence_rasters_give_the_species_in_each_window():
    stack = np.array([patches(categories=4, seed=seed) == 1 for seed in range(6)]).astype("i2")
    stack[1] *= 25
    stack[2, :9], stack[:, -4:], stack[3, 20] = -9, -9, -1
    names = ",".join(write(f"{at}.tif", layer, nodata=-9) for at, layer in enumerate(stack))
    data, module = (stack != -9).any(0), {"module": "r3.richness"}
    same(result(names, "-p", "window=1,1,1", **module), np.where(data, (stack > 0).sum(0), np.nan))
    near = sum(richness(layer, layer <= 0, 2, keeps_nodata=False) for layer in np.minimum(stack, 1))
    same(result(names, "-p", "window=5,5,1", "nulls=keep", **module), np.where(data, near, np.nan))
    same(result(names, "-p", "window=1,1,1", "breaks=20", **module), np.where(data, stack[1] > 0, np.nan))
    assert "add -p" in run("0.tif,4.tif,5.tif", "out=out.tif", "-f", **module)
    assert "WARNING" not in run("0.tif,4.tif,5.tif", "out=out.tif", "-p", "--o", **module)


def test_a_rule_for_the_other_classes_overrules_the_flag(cells):
    Path("rest.txt").write_text("1 2 = 9\n* = NULL\n")
    assert np.nanmax(result("in.tif", "reclass=rest.txt", "-k")) == 1


def test_a_class_that_does_not_occur_is_named_beside_those_that_do(cells):
    said = run("in.tif", "output=out.tif", "method=proportion", "of=41")
    assert "Class 41 does not occur in in.tif. Its classes are 1, 2, 3, 4, 5, 6 and 7." in said


def test_the_classes_of_a_huge_raster_are_listed_from_a_sample_and_its_legend():
    wide = np.ones((2, 7000), np.uint8)
    wide[0, [600, 6500]] = 2, 3
    write("in.tif", wide)
    Path("legend.csv").write_text("2,rare\n")
    listed = json.loads(attempt("in.tif", "output=none", "labels=legend.csv", "--classes").stdout)
    assert [(own["value"], own["label"]) for own in listed["classes"]] == [("1", None), ("2", "rare"), ("3", None)]
    assert listed["is_sample"] and not Path("none").exists()
