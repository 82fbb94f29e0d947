"""What worked with a release works now. Its Rust calls are in rust.rs, its abbreviations are tested in
src/modules/, and its Python calls and tile folders in python/tests/test_promises.py."""

import json
import os
import re

import pytest
import released
from helpers import PROGRAM, ROOT, SAMPLE, attempt, qgis_process, result, run, user_environment
from osgeo import gdal

RELEASE = released.HERE / "0.1.0"
FACTS = json.loads((RELEASE / "facts.json").read_text())


@pytest.mark.parametrize("command", FACTS["results"])
def test_a_released_command_gives_the_released_result(command):
    def unquoted(results):
        """Releases of GDAL differ in whether a whole number in a CSV file has quotes."""
        return {name: re.sub(r'"(\d+)"', r"\1", text) for name, text in results.items()}

    assert unquoted(released.results(PROGRAM, command)) == unquoted(FACTS["results"][command])


# Each means what leaving the option out does.
NEW_DEFAULTS = {"weighting_function": "none", "layer": "1", "windows_layer": "1"}


@pytest.mark.parametrize("module", FACTS["interfaces"])
def test_options_keep_their_order_types_defaults_and_values(module):
    old, new = FACTS["interfaces"][module], released.interface(PROGRAM, module)
    assert set(old["flags"]) <= set(new["flags"]) and len(new["options"]) >= len(old["options"])
    for was, now in zip(old["options"], new["options"]):
        looser = {key: was[key] for key in ("multiple", "required", "default")}
        assert {**now, "values": now["values"][: len(was["values"])], **looser} == was
        assert now["multiple"] in ("yes", was["multiple"]) and now["required"] in ("no", was["required"])
        assert now["default"] == NEW_DEFAULTS.get(was["name"], was["default"])
    assert all(option["required"] == "no" for option in new["options"][len(old["options"]) :])


@pytest.mark.parametrize(
    "words",
    ["", "help", "-h", "--help", "help v.richness", "-V", "--version", "install --help", "uninstall qgis -h"]
    + [
        f"r.richness {word}" for word in ["help", "--h", "-help", "--version", "--md-description", "--html-description"]
    ],
)
def test_a_released_request_is_answered(words):
    done = attempt(*words.split(), module=None)
    assert done.returncode == 0 and "richness" in done.stdout


@pytest.mark.parametrize("words", ["qgis --profile=a", "qgis --profile a", "grass"])
def test_the_released_ways_to_install_work(words, tmp_path):
    for verb, said in ("install", "Installed"), ("uninstall", "Removed"):
        assert said in run(verb, *words.split(), module=None, env=user_environment(tmp_path))


def test_qgis_algorithms_keep_their_ids_parameters_and_choices():
    new = released.algorithms(json.loads((ROOT / "qgis/richness/descriptor.json").read_text()))
    for algorithm, parameters in FACTS["algorithms"].items():
        for name, now in new[algorithm].items():
            was = parameters.get(name, {**now, "required": False})
            assert now["required"] <= was["required"], (algorithm, name)
            assert {**now, "required": was["required"], "choices": now["choices"][: len(was["choices"])]} == was
        assert parameters.keys() <= new[algorithm].keys()


def test_the_released_model_runs(tmp_path):
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    values = [f"landcover={SAMPLE}", "radius=10", "threshold=9", f"polygons:Hotspots={os.getcwd()}/hot.gpkg"]
    qgis_process(tmp_path, "run", RELEASE / "richness_hotspots.model3", "--", *values)
    hotspots, cells = gdal.OpenEx("hot.gpkg"), (result(SAMPLE, "radius=10", "-c", "nulls=keep") >= 9).sum()
    assert sum(feature.geometry().Area() for feature in hotspots.GetLayer(0)) == cells * 5000**2 > 0
