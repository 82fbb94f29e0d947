"""What users saved in QGIS with a release still opens. Tile folders are tested in python/tests/test_promises.py."""

import json
import os
from pathlib import Path

import pytest
from helpers import ROOT, SAMPLE, qgis_process, read, result, run, same, user_environment
from osgeo import gdal

HERE = Path(__file__).resolve().parent


def algorithms():
    """For each algorithm and parameter, what a saved model depends on. It stores a choice by its number."""
    return {
        algorithm["id"]: {
            own["name"]: {
                **{key: own[key] for key in ["kind", "required"]},
                "choices": [choice["name"] for choice in own.get("choices", [])] or own.get("labels", []),
            }
            for own in algorithm["parameters"]
        }
        for algorithm in json.loads((ROOT / "qgis/richness/descriptor.json").read_text())["algorithms"]
    }


@pytest.mark.parametrize("recorded", sorted(HERE.glob("*/algorithms.json")), ids=lambda path: path.parent.name)
def test_qgis_algorithms_keep_their_ids_parameters_and_choices(recorded):
    new = algorithms()
    for algorithm, parameters in json.loads(recorded.read_text()).items():
        for name, now in new[algorithm].items():
            was = parameters.get(name, {**now, "required": False})
            assert now["required"] <= was["required"], (algorithm, name)
            assert (now["kind"], now["choices"][: len(was["choices"])]) == (was["kind"], was["choices"])
        assert parameters.keys() <= new[algorithm].keys()


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_a_saved_model_of_hotspots_runs(release, tmp_path):
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    values = [f"landcover={SAMPLE}", "radius=10", "threshold=9", f"polygons:Hotspots={os.getcwd()}/hot.gpkg"]
    qgis_process(tmp_path, "run", HERE / release / "richness_hotspots.model3", "--", *values)
    hotspots, cells = gdal.OpenEx("hot.gpkg"), (result(SAMPLE, "radius=10", "-c", "nulls=keep") >= 9).sum()
    assert sum(feature.geometry().Area() for feature in hotspots.GetLayer(0)) == cells * 5000**2 > 0


def test_a_saved_model_of_fragmentation_runs(tmp_path):
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    outputs = {
        "patches": "number:Number of patches",
        "mean_patch_area": "area:Mean patch area (ha)",
        "largest_patch": "largest:Largest patch (%)",
        "mesh": "mesh:Effective mesh size (ha)",
        "core": "core:Core area (%)",
    }
    values = [f"landcover={SAMPLE}", "classes=1-5", "radius=15000"]
    values += [f"{name}={os.getcwd()}/{method}.tif" for method, name in outputs.items()]
    qgis_process(tmp_path, "run", HERE / "0.3.0/fragmentation_report.model3", "--", *values)
    for method in outputs:
        same(read(f"{method}.tif"), result(SAMPLE, f"method={method}", "of=1-5", "radius=15km", "-c", "nulls=keep"))
