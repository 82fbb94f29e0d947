"""Tries the plugin's ZIP as a user would: one map and one table, through the program and through qgis_process.

It needs only Python's standard library, on Windows, macOS or Linux. The results are compared with a plain count.
"""

from __future__ import annotations

import argparse
import csv
import glob
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

SIDE, CELL, RADIUS = 24, 30, 2
COVER = [[1 + (row // 3 * 7 + column // 4 * 3 + row * column % 2) % 6 for column in range(SIDE)] for row in range(SIDE)]
SITES = [(5, 6), (12, 20), (23, 0)]
"""The row and the column of each."""
WEST, SOUTH = 500_000, 4_000_000
QGIS_PROCESS = [
    "C:/Program Files/QGIS*/bin/qgis_process-qgis*.bat",
    "C:/OSGeo4W/bin/qgis_process-qgis*.bat",
    "/Applications/QGIS*.app/Contents/MacOS/qgis_process",
    "/Applications/QGIS*.app/Contents/MacOS/bin/qgis_process",
]


def richness(row: int, column: int) -> int:
    rows = COVER[max(row - RADIUS, 0) : row + RADIUS + 1]
    return len({value for line in rows for value in line[max(column - RADIUS, 0) : column + RADIUS + 1]})


def write_inputs() -> None:
    header = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize {CELL}\n"
    Path("cover.asc").write_text(header + "".join(" ".join(map(str, line)) + "\n" for line in COVER))
    source = '<SimpleSource><SourceFilename relativeToVRT="1">cover.asc</SourceFilename></SimpleSource>'
    Path("cover.vrt").write_text(
        f'<VRTDataset rasterXSize="{SIDE}" rasterYSize="{SIDE}"><SRS>EPSG:32633</SRS>'
        f"<GeoTransform>{WEST}, {CELL}, 0, {SOUTH + SIDE * CELL}, 0, -{CELL}</GeoTransform>"
        f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand></VRTDataset>'
    )
    centres = [[WEST + (column + 0.5) * CELL, SOUTH + (SIDE - row - 0.5) * CELL] for row, column in SITES]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": xy}} for xy in centres
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32633"}}
    Path("sites.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def run(*words: str) -> None:
    print(">", *words, flush=True)
    subprocess.run(words, check=True, timeout=600)


def check(program: list[str], name: str) -> None:
    """The files NAME.tif and NAME.csv. The program copies the map into text, with a window of one cell."""
    run(*program, "r.richness", f"input={name}.tif", f"output={name}.asc", "size=1", "method=mode")
    lines = Path(f"{name}.asc").read_text().splitlines()[-SIDE:]
    if [[float(value) for value in line.split()] for line in lines] != [
        [richness(row, column) for column in range(SIDE)] for row in range(SIDE)
    ]:
        sys.exit(f"The map {name}.tif is wrong.")
    with open(f"{name}.csv", encoding="utf-8-sig") as table:
        found = [float(row["richness"]) for row in csv.DictReader(table)]
    if found != [richness(*site) for site in SITES]:
        sys.exit(f"The table {name}.csv is wrong: {found}")
    print(f"The map and the table of {name} are right.", flush=True)


def through_program(program: list[str]) -> None:
    run(*program, "--version")
    window = [f"radius={RADIUS * CELL}", "units=meters"]
    run(*program, "r.richness", "input=cover.vrt", "output=program.tif", *window)
    run(*program, "v.rast.richness", "input=cover.vrt", "windows=sites.geojson", "output=program.csv", *window)
    check(program, "program")


def through_qgis(program: list[str]) -> None:
    installed = [path for pattern in QGIS_PROCESS for path in sorted(glob.glob(pattern), reverse=True)]
    # Debian's qgis_process is a script that drops some arguments.
    found = next(filter(None, [shutil.which("qgis_process.bin"), shutil.which("qgis_process"), *installed]), None)
    if not found:
        sys.exit("qgis_process was not found. Install QGIS, or give --without-qgis.")
    os.environ.update(QGIS_CUSTOM_CONFIG_PATH=os.getcwd(), QT_QPA_PLATFORM="offscreen")
    run(found, "plugins", "enable", "richness")
    common = [f"INPUT={Path('cover.vrt').absolute()}", f"RADIUS={RADIUS * CELL}", "SHAPE=0"]
    run(found, "run", "richness:patchrichness", "--", *common, "UNITS=2", f"OUTPUT={Path('qgis.tif').absolute()}")
    table = [f"WINDOWS={Path('sites.geojson').absolute()}", f"OUTPUT={Path('qgis.csv').absolute()}"]
    run(found, "run", "richness:zonal", "--", *common, "UNITS=1", *table)
    check(program, "qgis")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zip", type=Path, help="richness-qgis-VERSION.zip")
    parser.add_argument("--without-qgis", action="store_true", help="try only the program")
    parser.add_argument("--wine", metavar="PATH", help="try the program for Windows with this Wine")
    options = parser.parse_args()
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    machine = platform.machine().lower().replace("arm64", "aarch64")
    own = "windows-x86_64/richness.exe" if options.wine or system == "windows" else f"{system}-{machine}/richness"
    start = os.getcwd()
    with zipfile.ZipFile(options.zip) as archive, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            plugins = Path("profiles/default/python/plugins").absolute()
            archive.extractall(plugins)
            path = plugins / "richness/bin" / own
            path.chmod(0o755)
            program = [options.wine, str(path)] if options.wine else [str(path)]
            write_inputs()
            through_program(program)
            if not options.without_qgis:
                through_qgis(program)
        finally:
            os.chdir(start)


if __name__ == "__main__":
    main()
