"""The program's own commands, what a module says about itself, and the check of the imports."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import PROGRAM, ROOT, attempt, run, user_environment


def test_bash_completes_commands_and_options():
    def complete(*words):
        line = ["richness", *words]
        script = f"source <({PROGRAM} completions bash); COMP_WORDS=({' '.join(line)}); COMP_CWORD={len(words)}; "
        script += f"_richness richness {line[-1]} {line[-2]}; echo ${{COMPREPLY[@]}}"
        return subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout.split()

    assert complete("r") == ["r.richness", "r3.richness"]
    assert complete("install", "q") == ["qgis"]
    assert complete("v.richness", "input=a", "rad") == ["radius=", "radius_column="]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("install saga", "possible values: grass, qgis"),
        ("install", "Say which program"),
        ("install grass --profile a", "Say which program"),
        ("completions", "SHELL"),
        ("r.richnes", "is not a module"),
        ("--colour", "--colour"),
        ("r.richness a output=b size=4 --json", "size=4 is even"),
    ],
)
def test_a_wrong_command_gets_one_error(words, cause):
    done = attempt(*words.split(), module=None)
    assert done.returncode == 1 and done.stdout == ""
    assert done.stderr.startswith("ERROR: ") and cause in done.stderr and done.stderr.count("\n") == 1


def test_json_has_the_form_that_grass_gives_it(grass):
    words = "-c input=cover output=never size=5 --json"
    ours, theirs = (json.loads(grass(f"{module} {words}")) for module in ["r.richness", "r.neighbors"])
    assert list(ours) == list(theirs) and ours["module"] == "r.richness" and ours["id"].startswith("r.richness_")
    assert (ours["flags"], ours["outputs"]) == (theirs["flags"], theirs["outputs"])
    for key in "input", "size", "memory":
        assert [own for own in ours["inputs"] if own["param"] == key] == [
            next(own for own in theirs["inputs"] if own["param"] == key)
        ]
    assert "never" not in grass("g.list type=raster")


@pytest.mark.parametrize(
    ("file", "line", "fault"),
    [
        ("job/mod.rs", "use crate::io::stack::Stack;", "job imports io/stack"),
        ("focal/view.rs", "fn f(_: super::masks::Masks) {}", "in a circle"),
        ("modules/files.rs", "use gdal::Dataset;", "names the gdal crate"),
        ("points/index.rs", "struct Grid;", "Grid names a type"),
    ],
)
def test_the_check_of_the_imports_finds_each_fault(file, line, fault, tmp_path):
    path = shutil.copytree(ROOT / "src", tmp_path / "src") / file
    path.write_text(f"{line}\n{path.read_text()}")
    done = subprocess.run([sys.executable, ROOT / "scripts/check_imports.py", "src"], capture_output=True, text=True)
    assert done.returncode == 1 and fault in done.stderr


@pytest.mark.parametrize(
    "words",
    ["", "help", "-h", "--help", "help v.richness", "-V", "--version", "install --help", "uninstall qgis -h"]
    + [
        f"r.richness {word}" for word in ["help", "--h", "-help", "--version", "--md-description", "--html-description"]
    ],
)
def test_each_way_to_ask_for_help_is_answered(words):
    done = attempt(*words.split(), module=None)
    assert done.returncode == 0 and "richness" in done.stdout


@pytest.mark.parametrize("words", ["qgis --profile=a", "qgis --profile a", "grass"])
def test_each_way_to_install_works(words, tmp_path):
    for verb, said in ("install", "Installed"), ("uninstall", "Removed"):
        assert said in run(verb, *words.split(), module=None, env=user_environment(tmp_path))
