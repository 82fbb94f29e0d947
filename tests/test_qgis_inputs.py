"""Whatever is entered in a form, and whatever kind of layer is chosen, the result is that of the command line."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import features, patches, read, result, run, same, write, write_layer
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QLabel, QLineEdit
from qgis_helpers import Form, algorithm, objection
from shapes import box, place

from qgis import core

PLOTS = [box(*place(left, 38), *place(left + 9, 2)) for left in (1, 13, 25, 37)]
RECORDS = [("POINT ({} {})".format(*place(at * 7 % 50 + 0.5, at * 3 % 40 + 0.5)), f"s{at % 9}") for at in range(90)]


def temporary_layer(kind, rows):
    """As Merge vector layers leaves it: the values of fid repeat."""
    layer = core.QgsVectorLayer(f"{kind}?crs=EPSG:32610&field=fid:integer&field=species:string", kind, "memory")
    for at, (wkt, name) in enumerate(rows):
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(wkt))
        feature.setAttributes([at % 2, name])
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return core.QgsProject.instance().addMapLayer(layer)


@pytest.fixture
def files(processing, cells):
    write("later.tif", patches(seed=1))
    write("grid.tif", np.zeros((4, 5), "u1"), transform=(500000, 300, 0, 5400000, 0, -300))
    write_layer("plots.gpkg", [(wkt, {"species": "plot"}) for wkt in PLOTS], 32610)
    write_layer("records.gpkg", [(wkt, {"species": name}) for wkt, name in RECORDS], 32610)


def filled(name, **values):
    """Types the texts into their lines, and chooses the rest. A choice goes by its name."""
    form = Form(name, os.path.abspath("in.tif"))
    layers = {"plots": ("Polygon", [(wkt, "plot") for wkt in PLOTS]), "records": ("Point", RECORDS)}
    described = {own["name"]: own for own in algorithm(name).described["parameters"]}
    for key, value in values.items():
        if choices := [choice["name"] for choice in described[key].get("choices", [])]:
            form.set(**{key: [*map(choices.index, value)] if isinstance(value, list) else choices.index(value)})
        elif described[key]["kind"] in ("real", "text"):
            form.wrappers[key].wrappedWidget().findChild(QLineEdit).setText(value)
        elif str(value).endswith(".tif"):
            form.set(**{key: os.path.abspath(value)})
        else:
            form.set(**{key: temporary_layer(*layers[value]) if value in layers else value})
    return form


def submit(processing, form, output):
    values = {**form.dialog.createProcessingParameters(), "OUTPUT": os.path.abspath(output)}
    processing.run(form.dialog.algorithm(), values)


CORE = {"METHOD": "core", "EDGE_DEPTH": "90"}
GAUSSIAN = {"METHOD": "shannon", "WEIGHTING_FUNCTION": "gaussian"}


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("patchrichness", {"RADIUS": "0.2 km", "HOLE": "100ft", "SHAPE": 1}, "radius=200m hole=100ft -c"),
        ("patchrichness", {"RADIUS": "5", "UNITS": "cells", "HOLE": "0.06km"}, "radius=5 hole=2"),
        ("patchrichness", {"RADIUS": "120", "REFERENCE": "grid.tif"}, "radius=4 reference=grid.tif"),
        ("patchrichness", {"REFERENCE": "grid.tif"}, "radius=200m reference=grid.tif"),
        ("patchrichness", {"RESOLUTION": "0.3km", "RESOLUTION_UNITS": 1}, "resolution=300"),
        ("patchrichness", {"RADIUS": "60", "CLIP": "plots"}, "radius=2 clip=plots.gpkg"),
        ("diversity", {"SIZE": 9, "HOLE": "60"}, "size=9 hole=2"),
        (
            "diversity",
            {"SIZE": 9, **GAUSSIAN, "WEIGHTING_FACTOR": "45"},
            "size=9 method=shannon weighting_function=gaussian weighting_factor=1.5",
        ),
        ("patches", {**CORE, "EDGE_DEPTH": "30", "SIZE": 11}, "method=core edge_depth=1 size=11"),
        ("patches", {**CORE, "EDGE_DEPTH": "30", "RESOLUTION": "600"}, "method=core edge_depth=1 resolution=600"),
        (
            "patches",
            {**CORE, "EDGE_DEPTH": "30", "RADIUS": "0", "REFERENCE": "grid.tif"},
            "method=core edge_depth=1 reference=grid.tif",
        ),
        (
            "statistics",
            {"METHOD": "quantile", "QUANTILE": ".3", "RADIUS": "1e2"},
            "method=quantile quantile=0.3 radius=3",
        ),
        ("change", {"COMPARE": "later.tif", "RADIUS": "0.1 mi"}, "compare=later.tif method=change radius=5"),
    ],
)
def test_a_form_for_rasters_gives_the_map_of_the_command_line(processing, files, name, values, words):
    submit(processing, filled(name, **values), "out.tif")
    same(read("out.tif"), result("in.tif", "nulls=keep", *words.split()))
    assert np.nanmax(read("out.tif")) > 0


def test_the_form_for_stacks_does_too(processing, files):
    form = filled("richness3d", WINDOW="3,5,1", CLIP="plots")
    form.set(INPUT=[os.path.abspath(name) for name in ("in.tif", "later.tif")])
    submit(processing, form, "out.tif")
    same(read("out.tif"), result("in.tif,later.tif", "window=3,5,1", "clip=plots.gpkg", module="r3.richness"))


def test_the_form_for_a_raster_of_records_does_too(processing, files):
    values = {"INPUT": "records", "RESOLUTION": "0.2 km", "RADIUS": "1000 ft", "METHOD": "count"}
    submit(processing, filled("pointrichnessgrid", **values), "out.tif")
    words = ["resolution=200m", "radius=1000ft", "method=count", "-n"]
    same(read("out.tif"), result("records.gpkg", *words, module="v.richness"))


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        (
            "zonal",
            {"WINDOWS": "plots", **CORE, "METHOD": ["core"], "EDGE_DEPTH": "30"},
            "windows=plots.gpkg edge_depth=30m",
        ),
        (
            "zonal",
            {"WINDOWS": "records", "METHOD": ["count"], "RADIUS": "0.2 km", "HOLE": "100 ft"},
            "windows=records.gpkg radius=200m hole=100ft",
        ),
        ("pointrichness", {"INPUT": "records", "WINDOWS": "plots", "METHOD": "count"}, "windows=plots.gpkg"),
        (
            "pointrichness",
            {"INPUT": "records", "WINDOWS": "records", "METHOD": "count", "RADIUS": "0.3km"},
            "windows=records.gpkg radius=300m",
        ),
        (
            "pointrichnesspolygons",
            {"INPUT": "records", "METHOD": "count", "RESOLUTION": "400 m"},
            "grid=hexagons resolution=400m",
        ),
    ],
)
@pytest.mark.parametrize("output", ["out.gpkg", "out.csv"])
def test_a_form_for_tables_loses_no_feature_of_a_temporary_layer(processing, files, name, values, words, output):
    submit(processing, filled(name, **values), output)
    method = "".join(values["METHOD"])
    module, source = ("v.rast.richness", "in.tif") if name == "zonal" else ("v.richness", "records.gpkg")
    run(source, "output=expected.gpkg", f"method={method}", *words.split(), module=module)
    rows, expected = features(output), [row[method] for row in features("expected.gpkg")]
    assert [float(row[method]) for row in rows] == pytest.approx(expected) and any(expected)
    if "WINDOWS" in values:
        [kept] = [column for column in rows[0] if column.startswith("fid")]
        assert [int(row[kept]) for row in rows] == [at % 2 for at in range(len(rows))]


def test_a_selection_a_filter_and_a_limit_are_all_that_is_measured(processing, files):
    layer = core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(os.path.abspath("plots.gpkg"), "plots"))

    def measured(windows):
        processing.run("richness:zonal", {"INPUT": "in.tif", "WINDOWS": windows, "OUTPUT": os.path.abspath("out.csv")})
        return len(features("out.csv"))

    layer.selectByIds([2])
    part = core.QgsProcessingFeatureSourceDefinition
    assert [measured(own) for own in (layer, part(layer.id(), True), part(layer.id(), False, 2))] == [4, 1, 2]
    layer.setSubsetString("fid > 1")
    assert measured(layer) == 3


def test_an_export_that_loses_a_feature_stops_the_run(processing, files, monkeypatch):
    from richness import vector_layers

    class Forgetful(core.QgsVectorFileWriter):
        @staticmethod
        def create(*given):
            given[-1].layerOptions = []
            return core.QgsVectorFileWriter.create(*given)

    monkeypatch.setattr(vector_layers, "QgsVectorFileWriter", Forgetful)
    with pytest.raises(core.QgsProcessingException, match="export"):
        submit(processing, filled("zonal", WINDOWS="plots"), "out.gpkg")
    assert not Path("out.gpkg").exists()


@pytest.mark.parametrize("typed", ["2,000", "two", "2 parsecs", "1 000", "nan", "1_0"])
@pytest.mark.parametrize("field", ["HOLE", "RADIUS", "RESOLUTION", "EDGE_DEPTH"])
def test_a_length_that_cannot_be_read_is_an_error_of_its_field(processing, files, field, typed):
    form = filled("patches", METHOD="core", **{field: typed})
    label = form.dialog.algorithm().parameterDefinition(field).description()
    assert objection("patches", **{field: form.values(field)[0]}).startswith(f"“{label}”: '{typed}' is not")


@pytest.mark.parametrize("values", [{"BINS": "many"}, {"STEP": "2km"}, {"SIZE": "1,001"}])
def test_a_script_s_text_that_is_no_number_is_an_error_too(processing, values):
    assert "is not a number" in objection("patchrichness", **values)


def test_a_script_and_the_history_may_have_a_length_with_a_unit(processing, cells):
    values = {"INPUT": "in.tif", "RADIUS": "0.15 km", "HOLE": "60m", "OUTPUT": "out.tif"}
    eval(algorithm("patchrichness").asPythonCommand(values, core.QgsProcessingContext()))
    same(read("out.tif"), result("in.tif", "radius=5", "hole=2"))


def test_where_the_comma_is_the_decimal_mark_a_point_between_thousands_is_refused(processing, files):
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        assert filled("patchrichness", HOLE="1,5 km", RADIUS="2.5").values("HOLE", "RADIUS") == ["1.5 km", 2.5]
        [radius] = filled("patchrichness", RADIUS="2.000").values("RADIUS")
    finally:
        QLocale.setDefault(usual)
    assert "mark for thousands" in objection("patchrichness", RADIUS=radius)


def test_a_note_beside_the_output_s_grid_says_what_a_cell_measures(processing, files):
    form = filled("diversity", REFERENCE="grid.tif")
    assert form.values("RADIUS") == [200] and "moving window around" in form.dialog.findChild(QLabel, "grid").text()
    form = filled("diversity", RESOLUTION="300")
    assert form.values("RADIUS") == [0] and "enter a radius above" in form.dialog.findChild(QLabel, "grid").text()


def test_a_file_beside_the_output_is_replaced_only_if_it_was_made_with_it(processing, cells):
    values = {"INPUT": "in.tif", "MORE_METHODS": [5], "OUTPUT": os.path.abspath("out.tif")}
    for words in ["output=out_simpson.tif", "method=simpson"], ["output=out.tif"]:
        run("in.tif", *words)
        with pytest.raises(core.QgsProcessingException, match=r"out_simpson\.tif, which was not made together"):
            processing.run("richness:diversity", values)
    os.remove("out_simpson.tif")
    for radius in 2, 3:
        processing.run("richness:diversity", {**values, "RADIUS": radius})
    same(read("out_simpson.tif"), result("in.tif", "method=simpson", "radius=3"))
