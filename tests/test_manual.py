"""The tutorial's commands, and the links of the manual."""

import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

from helpers import PROGRAM, ROOT, read

PAGES = [ROOT / "README.md", ROOT / "sample_data/README.md", *(ROOT / "docs").glob("*.md")]


def test_the_tutorial_s_commands_give_what_it_shows():
    text = (ROOT / "docs/tutorial.md").read_text()
    shutil.copytree(ROOT / "sample_data", "sample_data")
    Path("richness").symlink_to(PROGRAM)
    commands = "\n".join(re.findall(r"```sh\n(.*?)```", text, re.S))
    environment = {**os.environ, "PATH": f"{os.getcwd()}:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", commands], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and re.findall(r"WARNING: \d* ?\w+", done.stderr) == ["WARNING: 3 of"], done.stderr
    cells = read("alps.tif")
    assert f"from {cells[cells > 0].min():.0f} to {cells[cells > 0].max():.0f} classes" in text
    assert len(list(Path().glob("alps_*.tif"))) == 3
    header, *rows = csv.reader(Path("sites_cover.csv").read_text().splitlines())
    shown, _, *lines = (line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|"))
    for line, row in zip(lines, rows):
        values = [row[header.index(column)] for column in shown]
        assert line == [values[0], *(f"{float(value):.0f}" for value in values[1:])]
    assert len(lines) > 2


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(page):
        return {re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in re.findall("(?m)^#+ (.*)", page)}

    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())]
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target.read_text())), f"{page.name}: {link}"
    assert len(links) > 50
