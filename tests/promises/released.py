"""What a release did, as data. Run with that release's program, this records it in the folder of its version."""

import hashlib
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from osgeo import gdal

HERE = Path(__file__).resolve().parent
MODULES = ["r.richness", "r3.richness", "v.richness", "v.rast.richness"]
AREA = {"type": "Polygon", "coordinates": [[[-1, -1], [12, -1], [12, 12], [-1, 12], [-1, -1]]]}
PLOT = {"type": "Polygon", "coordinates": [[[9, 49], [9.1, 49], [9.1, 49.1], [9, 49.1], [9, 49]]]}


def results(program, command):
    """For each raster that a command writes, a digest of its cells, type and place; for each table, its text."""
    with tempfile.TemporaryDirectory() as folder:
        folder = Path(folder)
        for path in "../sample_data/landcover.tif", "data/records.csv":
            shutil.copy(HERE.parent / path, folder)
        (folder / "mask.txt").write_text("0 1 0\n0 1 1\n1 0 0\n")
        (folder / "rules.txt").write_text("1 thru 5 = 1 forest\n12 14 = 2 farmland\n* = *\n")
        (folder / "sites.csv").write_text("name,lon,lat\na,10,50\nb,2.3,47\n")
        (folder / "plot.geojson").write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": PLOT}))
        (folder / "area.geojson").write_text(
            json.dumps({"type": "Feature", "properties": {"name": "x"}, "geometry": AREA})
        )
        subprocess.run([program, *shlex.split(command)], cwd=folder, check=True, capture_output=True)
        made = {path.name: path.read_text() for path in folder.glob("?.csv")}
        for path in folder.glob("?.tif"):
            dataset = gdal.Open(str(path))
            # The last bits of a logarithm differ between systems.
            cells = dataset.ReadAsArray()
            values = f"{float(cells[cells == cells].mean()):.4f}" if cells.dtype.kind == "f" else cells.tobytes()
            facts = (values, cells.dtype.name, dataset.GetGeoTransform(), dataset.GetRasterBand(1).GetNoDataValue())
            made[path.name] = hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
        return made


def interface(program, module):
    """The options in order, as GRASS's Python interfaces see them, and the flags."""
    task = ElementTree.fromstring(subprocess.run([program, module, "--interface-description"], stdout=-1).stdout)
    options = [
        {**own.attrib, "default": own.findtext("default"), "values": [name.text for name in own.iter("name")]}
        for own in task.iter("parameter")
    ]
    return {"options": options, "flags": [flag.get("name") for flag in task.iter("flag")]}


def algorithms(descriptor):
    """For each QGIS algorithm and parameter, what a saved model depends on."""
    return {
        algorithm["id"]: {
            own["name"]: {
                **{key: own[key] for key in ["kind", "default", "required"]},
                "choices": [choice["name"] for choice in own.get("choices", [])] or own.get("labels", []),
            }
            for own in algorithm["parameters"]
        }
        for algorithm in descriptor["algorithms"]
    }


def abbreviations(program, module, keys):
    """Each key with every way to write it. An empty value makes the program say which key it understood."""
    tried = set()
    for key in keys:
        words = [[word[:length] for length in range(len(word) + 1)] for word in key.split("_")]
        tried |= {glue.join(parts) for parts in itertools.product(*words) for glue in ["", "_"]}
    taken = {key: [] for key in keys}
    for short in sorted(tried - {""}):
        said = subprocess.run([program, module, f"{short}="], stderr=-1, text=True).stderr
        if match := re.match(r"ERROR: (\w+)= has no value", said):
            taken[match[1]].append(short)
    return taken


def record(program, folder):
    commands = (folder / "commands.txt").read_text().splitlines()
    interfaces = {module: interface(program, module) for module in MODULES}
    descriptor = json.loads(subprocess.run([program, "qgis-descriptor"], stdout=-1).stdout)
    facts = {
        "results": {command: results(program, command) for command in commands},
        "interfaces": interfaces,
        "algorithms": algorithms(descriptor),
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value, sort_keys=True)}" for key, value in facts.items()]
    (folder / "facts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with (folder / "abbreviations.txt").open("w") as file:
        for module, own in interfaces.items():
            for key, shorts in abbreviations(program, module, [option["name"] for option in own["options"]]).items():
                print(module, key, *shorts, file=file)


if __name__ == "__main__":
    record(os.path.abspath(sys.argv[1]), HERE / sys.argv[2])
