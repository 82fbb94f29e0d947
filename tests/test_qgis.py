"""The plugin in a real QGIS without a screen, as `richness install qgis` installs it, or else from $RICHNESS_ZIP."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    PROFILE,
    ROOT,
    SAMPLE,
    attempt,
    features,
    patches,
    qgis_process,
    read,
    result,
    richness,
    same,
    user_environment,
    write,
    write_layer,
)
from osgeo import gdal

from qgis import core

TABLE = ROOT / "tests/data/records.csv"


class Log(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []

    def pushInfo(self, text):
        self.lines.append(text)

    pushWarning = pushCommandInfo = pushInfo


def patch_richness(processing, source, feedback=None, **values):
    values = {"INPUT": source, "OUTPUT": "TEMPORARY_OUTPUT", **values}
    return read(processing.run("richness:patchrichness", values, feedback=feedback)["OUTPUT"])


def test_the_descriptor_is_current_and_accounts_for_every_option():
    text = (ROOT / "qgis/richness/descriptor.json").read_text()
    assert text == attempt(module="qgis-descriptor").stdout, "run make descriptor"
    descriptor = json.loads(text)
    assert f"\nversion={descriptor['version']}\n" in (ROOT / "qgis/richness/metadata.txt").read_text()
    known = {(entry["module"], entry["key"]) for entry in descriptor["hidden"]}
    known |= {(entry["module"], option["key"]) for entry in descriptor["algorithms"] for option in entry["parameters"]}
    for module in set(re.findall(r"richness (\w+\.richness) ", attempt(module=None).stdout)):
        keys = re.findall(r'<(?:parameter|flag) name="(\w+)"', attempt("--interface-description", module=module).stdout)
        assert {(module, key) for key in keys[: keys.index("overwrite")]} <= known


def test_every_file_of_the_plugin_is_installed(home):
    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}

    assert files(home / PROFILE / "python/plugins/richness") >= files(ROOT / "qgis/richness")


def test_the_names_and_orders_that_saved_models_depend_on(processing):
    find = core.QgsApplication.processingRegistry().algorithmById
    algorithm = find("richness:patchrichness")
    main = [p.name() for p in algorithm.parameterDefinitions() if not p.flags() & p.FlagAdvanced]
    assert main == ["INPUT", "BAND", "RADIUS", "UNITS", "MORE_RADII", "SHAPE", "OUTPUT"]
    assert all(
        map(
            algorithm.parameterDefinition,
            ["NULLS", "NODATA", "BINS", "STEP", "BREAKS", "NPROCS", "MEMORY", "CREATEOPT"],
        )
    )
    assert algorithm.parameterDefinition("SHAPE").options() == ["Square", "Disk"]
    assert algorithm.parameterDefinition("UNITS").options() == ["Cells", "Map units", "Metres"]
    assert [label.split(":")[0] for label in algorithm.parameterDefinition("NULLS").options()] == [
        "Ignore",
        "Keep",
        "Propagate",
    ]
    assert {"variety", "diversity", "focal", "neighbourhood", "moving window"} <= set(algorithm.tags())
    [method] = [p for p in find("richness:diversity").described["parameters"] if p["name"] == "METHOD"]
    assert " ".join(choice["name"] for choice in method["choices"]).startswith(
        "richness relative density shannon shannon_evenness simpson simpson_evenness modified_simpson "
        "modified_simpson_evenness dominance renyi hill mode minority interspersion count proportion"
    )


@pytest.mark.parametrize(
    ("algorithm", "values", "words"),
    [
        ("patchrichness", {}, ""),
        (
            "patchrichness",
            {"SHAPE": 1, "RADIUS": 20000, "UNITS": 2, "NULLS": 0},
            "-c radius=20000 units=meters nulls=ignore",
        ),
        (
            "patchrichness",
            {"SIZE": 9, "HEIGHT": 3, "BREAKS": "6,11", "NODATA": 12},
            "size=9 height=3 breaks=6,11 nodata=12",
        ),
        ("diversity", {"METHOD": 11, "ALPHA": 0, "RADIUS": 4, "HOLE": 0}, "method=hill alpha=0 radius=4 hole=0"),
    ],
)
def test_the_cells_are_those_of_the_command_line(processing, algorithm, values, words):
    log = Log()
    processing.run(
        f"richness:{algorithm}", {"INPUT": str(SAMPLE), "OUTPUT": os.path.abspath("out.tif"), **values}, feedback=log
    )
    same(read("out.tif"), result(SAMPLE, *words.split()))
    [command] = [line for line in log.lines if line.startswith("richness r.richness")]
    assert all(word in command for word in words.split()) and log.progress() == 100


def test_a_stack_of_layers_runs(processing):
    names = [write(os.path.abspath(f"{year}, dry.tif"), patches(seed=year)) for year in range(3)]
    made = processing.run("richness:richness3d", {"INPUT": names, "WINDOW": "3,5,3", "OUTPUT": "TEMPORARY_OUTPUT"})
    same(read(made["OUTPUT"]), result(",".join(names), "window=3,5,3", module="r3.richness"))


def test_species_in_polygons_equal_those_of_count_points_in_polygon(processing):
    random = np.random.default_rng(0)
    rows = [(f"POINT ({x} {y})", {"taxon": f"s{random.integers(150)}"}) for x, y in random.uniform(0, 9, (3000, 2))]
    shapes = [
        f"POLYGON (({x} {y}, {x + 2} {y + 0.3}, {x + 1} {y + 2}, {x} {y}))" for x, y in random.uniform(0, 8, (40, 2))
    ]
    points = write_layer(os.path.abspath("points.gpkg"), rows)
    windows = write_layer(os.path.abspath("windows.gpkg"), [(shape, {"id": 1}) for shape in shapes])
    theirs = {"POINTS": points, "POLYGONS": windows, "CLASSFIELD": "taxon", "OUTPUT": os.path.abspath("theirs.gpkg")}
    processing.run("native:countpointsinpolygon", theirs)
    in_memory = core.QgsVectorLayer(points).materialize(core.QgsFeatureRequest())
    for source in points, in_memory:
        made = processing.run(
            "richness:pointrichness",
            {"INPUT": source, "COLUMN": "taxon", "WINDOWS": windows, "OUTPUT": "TEMPORARY_OUTPUT"},
        )
        assert [row["richness"] for row in features(made["OUTPUT"])] == [
            row["NUMPOINTS"] for row in features("theirs.gpkg")
        ]


def test_a_table_of_records_becomes_a_raster(processing):
    table = str(TABLE)
    values = {"INPUT": table, "COLUMN": "species", "RESOLUTION": 0.5, "RADIUS": 300000, "UNITS": 1, "SHAPE": 1}
    made = processing.run("richness:pointrichnessgrid", {**values, "OUTPUT": "TEMPORARY_OUTPUT"})
    same(
        read(made["OUTPUT"]),
        result(table, "resolution=0.5", "radius=300000", "units=meters", "-c", module="v.richness"),
    )


def test_a_result_loads_named_and_styled(processing):
    def load(algorithm, **values):
        core.QgsProject.instance().clear()
        processing.runAndLoadResults(
            algorithm, {"INPUT": str(SAMPLE), "RADIUS": 3, "OUTPUT": "TEMPORARY_OUTPUT", **values}
        )
        [layer] = core.QgsProject.instance().mapLayers().values()
        return layer

    layer = load("richness:patchrichness")
    assert layer.name() == "Richness, 7 x 7 cells"
    assert [entry.label for entry in layer.renderer().classes()] == [
        str(n) for n in range(1, int(np.nanmax(read(layer.source()))) + 1)
    ]
    assert load("richness:diversity", METHOD=3).renderer().type() == "singlebandpseudocolor"
    assert "Cropland" in [entry.label for entry in load("richness:diversity", METHOD=12).renderer().classes()]


def test_layers_as_people_have_them(processing):
    cells = patches()
    awkward = write(os.path.abspath("-forêt, $(été) 'x'.tif"), cells)
    gdal.BuildVRT("in.vrt", [awkward])
    write("in.nc", np.stack([cells * 0, cells]), driver="netCDF")
    for table in "a", "b":
        write("in.gpkg", cells.astype("i2"), driver="GPKG", options=[f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"])
    here = os.getcwd()
    for source in awkward, f"{here}/in.vrt", f'NETCDF:"{here}/in.nc":Band2', f"GPKG:{here}/in.gpkg:b":
        same(patch_richness(processing, core.QgsRasterLayer(source), OUTPUT=f"{here}/-é, 1.tif"), richness(cells))


def test_nodata_and_a_crs_from_the_layers_properties_apply(processing):
    cells = patches() - 1
    layer = core.QgsRasterLayer(write(os.path.abspath("in.tif"), cells, nodata=6, crs=None))
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32610"))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    layer.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(1, 1), core.QgsRasterRange(3, 4)])
    got = patch_richness(processing, layer, RADIUS=30, UNITS=2, OUTPUT=os.path.abspath("out.tif"))
    same(got, richness(cells, np.isin(cells, [1, 3, 4])))
    assert gdal.Open("out.tif").GetSpatialRef().GetAuthorityCode(None) == "32610"


def test_a_web_map_is_refused_in_plain_words(processing):
    tiles = core.QgsRasterLayer(f"type=xyz&url=file://{os.getcwd()}/%7Bz%7D/%7Bx%7D/%7By%7D.png", "Streets", "wms")
    with pytest.raises(core.QgsProcessingException, match="'Streets' is a WMS layer"):
        patch_richness(processing, tiles)


def test_warnings_and_errors_reach_the_user(processing):
    log, source = Log(), write(os.path.abspath("in.tif"), patches() / 3)
    patch_richness(processing, source, log)
    assert any(line.startswith("Warning: The raster has fractional values") for line in log.lines)
    with pytest.raises(core.QgsProcessingException, match="less than one cell"):
        patch_richness(processing, source, UNITS=1)


@pytest.mark.parametrize(
    ("algorithm", "values", "message"),
    [
        ("patchrichness", {"SIZE": 4}, "“Window width in cells (odd), instead of the radius” = 4 is even; use 3 or 5"),
        (
            "diversity",
            {"METHOD": 16},
            "“Measure” = Proportion needs the classes of interest. For example, add “Classes of",
        ),
        ("richness3d", {"WINDOW": "4,4,3"}, "“Size of the box: columns, rows, layers” = 4,4,3 has an even number"),
        ("pointrichnessgrid", {}, "“Cell size” or “Reference raster"),
        ("pointrichnessgrid", {"RESOLUTION": 1, "SHAPE": 1}, "“Window shape” = Disk needs “Radius around"),
    ],
)
def test_what_can_be_refused_before_the_run_is_in_the_form_s_words(processing, algorithm, values, message):
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(f"richness:{algorithm}")
    source = str(TABLE if "point" in algorithm.id() else SAMPLE)
    verdict = algorithm.checkParameterValues(
        {"INPUT": source, "OUTPUT": "o.tif", **values}, core.QgsProcessingContext()
    )
    assert not verdict[0] and message in verdict[1]


def test_messages_name_the_user_s_layer(processing):
    layer = core.QgsVectorLayer("Point?crs=EPSG:4326&field=kind:string", "My trees", "memory")
    with pytest.raises(
        core.QgsProcessingException, match=r"“Column with the species or classes”\. The columns of “My trees”"
    ):
        processing.run("richness:pointrichnessgrid", {"INPUT": layer, "RESOLUTION": 1, "OUTPUT": "TEMPORARY_OUTPUT"})


@pytest.mark.parametrize("column", ["species", "scientific_name"])
def test_the_form_s_defaults_count_the_species_in_plain_cells(processing, column):
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    Path("in.csv").write_text(f"gbifID,{column},lon,lat\n1,a,0.5,0.5\n2,a,0.6,0.6\n3,b,0.7,0.7\n4,a,1.5,0.5\n")
    core.QgsProject.instance().clear()
    core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(os.path.abspath("in.csv"), "records"))
    dialog = AlgorithmDialog(core.QgsApplication.processingRegistry().createAlgorithmById("richness:pointrichnessgrid"))
    values = {**dialog.createProcessingParameters(), "RESOLUTION": 1, "RESOLUTION_UNITS": 0, "EMPTY_AS_NULL": False}
    assert (values["COLUMN"] or None) == (column if column == "species" else None)
    for radius in values["RADIUS"], 0:
        made = processing.run("richness:pointrichnessgrid", {**values, "RADIUS": radius, "OUTPUT": "TEMPORARY_OUTPUT"})
        same(read(made["OUTPUT"]), [[2, 1]])


def test_a_result_in_a_geopackage_with_other_layers_is_the_one_that_loads(processing):
    windows = [("POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))", {"id": 1})]
    package = write_layer(os.path.abspath("project.gpkg"), windows)
    write(package, patches().astype("i2"), driver="GPKG", options=["RASTER_TABLE=a", "APPEND_SUBDATASET=YES"])

    def load(algorithm, **values):
        core.QgsProject.instance().clear()
        processing.runAndLoadResults(algorithm, {**values, "OUTPUT": package})
        [layer] = core.QgsProject.instance().mapLayers().values()
        return layer

    assert load("richness:patchrichness", INPUT=str(SAMPLE)).renderer().type() == "paletted"
    layer = load("richness:pointrichness", INPUT=str(TABLE), WINDOWS=write_layer(os.path.abspath("w.gpkg"), windows))
    assert [feature["richness"] for feature in layer.getFeatures()] == [4]


def test_cancel_stops_the_run_and_leaves_no_file(processing):
    log, source = Log(), write(os.path.abspath("in.tif"), patches(3000, 3000, 250))

    def cancel_once_it_writes():
        while not list(Path().glob(".richness-*/new/*")):
            time.sleep(0.01)
        log.cancel()

    threading.Thread(target=cancel_once_it_writes, daemon=True).start()
    values = {"INPUT": source, "METHOD": 3, "RADIUS": 60, "SHAPE": 1, "OUTPUT": os.path.abspath("out.tif")}
    assert processing.run("richness:diversity", values, feedback=log) == {}
    assert all(name.startswith("in.tif") for name in os.listdir())


@pytest.mark.parametrize(("script", "cause"), [(None, "was not found"), ("echo richness 0.0.1", "is 'richness 0.0.1'")])
def test_a_missing_or_other_program_says_how_to_mend_it(processing, script, cause):
    from processing.core.ProcessingConfig import ProcessingConfig

    if script:
        Path("other").write_text(f"#!/bin/sh\n{script}")
        os.chmod("other", 0o755)
    ProcessingConfig.settings["RICHNESS_PROGRAM"].value = os.path.abspath("other")
    try:
        with pytest.raises(core.QgsProcessingException, match=f"{cause}.*richness install qgis"):
            patch_richness(processing, str(SAMPLE))
    finally:
        ProcessingConfig.settings["RICHNESS_PROGRAM"].value = ""


def test_the_batch_dialog_runs_each_row(home):
    environment = user_environment(home)
    environment["PYTHONPATH"] = f"{home / PROFILE}/python/plugins:{environment.get('PYTHONPATH', '')}".rstrip(":")
    subprocess.run([sys.executable, ROOT / "tests/qgis_batch.py", SAMPLE], env=environment, check=True, timeout=120)
    for row in range(2):
        same(read(f"{row}.tif"), result(SAMPLE, f"radius={row + 1}"))


def test_qgis_process_runs_the_algorithm_and_the_example_model(home):
    qgis_process(
        home,
        "run",
        "richness:patchrichness",
        "--",
        f"INPUT={SAMPLE}",
        "RADIUS=10",
        "SHAPE=1",
        "NULLS=1",
        f"OUTPUT={os.getcwd()}/out.tif",
    )
    same(read("out.tif"), result(SAMPLE, "radius=10", "-c", "nulls=keep"))
    model = ROOT / "qgis/richness/models/richness_hotspots.model3"
    qgis_process(
        home,
        "run",
        model,
        "--",
        f"landcover={SAMPLE}",
        "radius=10",
        "threshold=9",
        f"polygons:Hotspots={os.getcwd()}/hot.gpkg",
    )
    hotspots = gdal.OpenEx("hot.gpkg")
    assert (
        sum(feature.geometry().Area() for feature in hotspots.GetLayer(0)) == (read("out.tif") >= 9).sum() * 5000**2 > 0
    )


def test_the_program_uses_qgis_s_gdal_unless_the_user_names_another(processing, monkeypatch):
    from richness import program

    def found():
        return attempt("--version", env=program._environment()).stdout

    Path("libgdal.so.99").symlink_to(next(Path("/usr/lib").glob("*/libgdal.so.*")))
    monkeypatch.setenv("LD_LIBRARY_PATH", os.getcwd())
    assert "libgdal.so.99" in attempt("--version").stdout and "libgdal.so.99" not in found()
    assert f"GDAL {gdal.VersionInfo('RELEASE_NAME')} at" in found()
    monkeypatch.setenv("RICHNESS_GDAL", "nothing")
    with pytest.raises(core.QgsProcessingException, match="RICHNESS_GDAL is nothing"):
        patch_richness(processing, str(SAMPLE))


def test_the_format_that_qgis_4_s_save_dialog_chose_is_written(processing):
    class Chosen(core.QgsProcessingOutputLayerDefinition):
        def format(self):
            return "COG"

    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById("richness:patchrichness")
    values = {"INPUT": str(SAMPLE), "OUTPUT": Chosen(os.path.abspath("out.tif"))}
    algorithm.processAlgorithm(values, core.QgsProcessingContext(), Log())
    assert gdal.Open("out.tif").GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
