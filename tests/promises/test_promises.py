"""What worked with a release works now. Its Rust calls are in rust.rs, its abbreviations are tested in
src/modules/, and its Python calls and tile folders in python/tests/test_promises.py."""

import json
import os
import re

import pytest
import released
from helpers import PROGRAM, ROOT, SAMPLE, attempt, qgis_process, result, run, user_environment
from osgeo import gdal

RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(released.HERE.glob("*/facts.json"))}


def each(kind):
    return [(release, key) for release, facts in RELEASES.items() for key in facts[kind]]


@pytest.mark.parametrize(("release", "command"), each("results"))
def test_a_released_command_gives_the_released_result(release, command):
    def unquoted(results):
        """Releases of GDAL differ in whether a whole number in a CSV file has quotes."""
        return {name: re.sub(r'"(\d+)"', r"\1", text) for name, text in results.items()}

    assert unquoted(released.results(PROGRAM, command)) == unquoted(RELEASES[release]["results"][command])


# Each means what leaving the option out does.
NEW_DEFAULTS = {"weighting_function": "none", "layer": "1", "windows_layer": "1"}


@pytest.mark.parametrize(("release", "module"), each("interfaces"))
def test_options_keep_their_order_types_defaults_and_values(release, module):
    old, new = RELEASES[release]["interfaces"][module], released.interface(PROGRAM, module)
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


@pytest.mark.parametrize("release", RELEASES)
def test_qgis_algorithms_keep_their_ids_parameters_and_choices(release):
    new = released.algorithms(json.loads((ROOT / "qgis/richness/descriptor.json").read_text()))
    for algorithm, parameters in RELEASES[release]["algorithms"].items():
        for name, now in new[algorithm].items():
            was = parameters.get(name, {**now, "required": False})
            assert now["required"] <= was["required"], (algorithm, name)
            assert {**now, "required": was["required"], "choices": now["choices"][: len(was["choices"])]} == was
        assert parameters.keys() <= new[algorithm].keys()


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_model_runs(release, tmp_path):
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    values = [f"landcover={SAMPLE}", "radius=10", "threshold=9", f"polygons:Hotspots={os.getcwd()}/hot.gpkg"]
    qgis_process(tmp_path, "run", released.HERE / release / "richness_hotspots.model3", "--", *values)
    hotspots, cells = gdal.OpenEx("hot.gpkg"), (result(SAMPLE, "radius=10", "-c", "nulls=keep") >= 9).sum()
    assert sum(feature.geometry().Area() for feature in hotspots.GetLayer(0)) == cells * 5000**2 > 0
