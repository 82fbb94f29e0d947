"""The manual's commands, its tables and its links."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from helpers import PROGRAM, ROOT, read, run, same
from osgeo import gdal

PAGES = [ROOT / "README.md", ROOT / "sample_data/README.md", *(ROOT / "docs").glob("*.md")]


def run_beside_sample(*command):
    shutil.copytree(ROOT / "sample_data", "sample_data")
    Path("richness").symlink_to(PROGRAM)
    environment = {**os.environ, "PATH": f"{os.getcwd()}:{os.environ['PATH']}"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def follow(page, table):
    """Runs a page's commands, and compares the table that it shows with the file."""
    text = (ROOT / "docs" / page).read_text()
    done = run_beside_sample("bash", "-ec", "\n".join(re.findall(r"```sh\n(.*?)```", text, re.S)))
    assert done.returncode == 0 and "WARNING" not in done.stderr, done.stderr
    header, *rows = csv.reader(Path(table).read_text().splitlines())
    shown, _, *lines = (line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|"))
    for line, row in zip(lines, rows):
        values = [row[header.index(column)] for column in shown]
        assert line == [values[0], *(f"{float(value):.0f}" for value in values[1:])]
    assert len(lines) > 2
    return text


def test_the_tutorial_s_commands_give_what_it_shows():
    text, cells = follow("tutorial.md", "sites_cover.csv"), read("alps.tif")
    assert f"from {cells[cells > 0].min():.0f} to {cells[cells > 0].max():.0f} classes" in text
    assert len(list(Path().glob("alps_*.tif"))) == 3


def test_the_worked_examples_give_what_they_describe():
    text = follow("examples.md", "report.csv")
    assert len(list(Path().glob("forest_*.tif"))) == 5
    grid, stack, hexagons = gdal.Open("grid.tif"), gdal.Open("predictors.tif"), gdal.OpenEx("hexagons.gpkg")
    assert stack.GetGeoTransform() == grid.GetGeoTransform()
    assert [stack.GetRasterBand(band + 1).GetDescription() for band in range(6)] == re.findall(r"`(\w+_\d+)`", text)
    assert sum(cell["count"] for cell in hexagons.GetLayer(0)) == 1500


def test_the_manual_describes_every_measure_with_its_units():
    lines = (ROOT / "docs/measures.md").read_text().splitlines()
    rows = {row[0].strip("`"): row for line in lines if len(row := line.strip("| ").split(" | ")) == 6}
    for measure in json.loads((ROOT / "qgis/richness/descriptor.json").read_text())["measures"]:
        row = rows[measure["name"]]
        assert all(row) and measure["units"] in ("", row[2]), row


def test_every_method_for_users_of_other_programs_is_accepted():
    options = re.findall(r"`(method=[^`]+)`", (ROOT / "docs/switching.md").read_text())
    for words in options:
        run("in.tif", "windows=a.gpkg", "output=b.csv", *words.split(), "--check", module="v.rast.richness")
    assert len(options) > 15


def test_the_page_for_r_runs_and_stops_at_an_error():
    blocks = re.findall(r"```r\n(.*?)```", (ROOT / "docs/r.md").read_text(), re.S)
    checks = """
        stopifnot(names(predictors) == paste0(rep(c("shannon_", "proportion_"), each = 2), c("25000", "100000")))
        stopifnot(all.equal(long$value[long$measure == "shannon" & long$radius == 25000], sites$shannon_25000))
        writeRaster(predictors[[2]] + 0, "copy.tif", datatype = "FLT4S")
        richness("r.richness", input = "no such.tif", output = "a.tif", radius = 100000)
    """
    Path("page.R").write_text("".join(blocks) + checks)
    done = run_beside_sample("Rscript", "page.R")
    assert done.returncode == 1 and "Error: ERROR: " in done.stderr and "no such.tif" in done.stderr, done.stderr
    same(read("copy.tif"), read("predictors.tif")[1])


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(page):
        return {re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in re.findall("(?m)^#+ (.*)", page)}

    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())]
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target.read_text())), f"{page.name}: {link}"
    assert len(links) > 50
