"""What a person sees in the dialogs of a real QGIS."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from helpers import SAMPLE, patches, read, result, richness, same, write, write_layer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QLineEdit
from qgis_helpers import SITES, Form, algorithm, objection

from qgis import core


def test_help_is_a_local_page_with_every_field(processing):
    for name in [own["id"] for own in algorithm("zonal").provider().descriptor["algorithms"]]:
        own = algorithm(name)
        url = urlparse(own.helpUrl())
        page = Path(unquote(url.path)).read_text()
        assert url.scheme == "file" and f"<h1>{own.displayName()}</h1>" in page and "href" not in page
        assert all(f"<td>{parameter.name()}</td>" in page for parameter in own.parameterDefinitions())
        assert not [field.name() for field in own.parameterDefinitions() if re.search(r"GRASS|[a-z]=", field.help())]


def test_the_form_shows_the_window_that_the_program_takes(processing):
    source = write(os.path.abspath("in.tif"), patches(90, 90))
    form = Form("patchrichness", source)
    assert form.set(RADIUS=1, UNITS=0) == "3 x 3 cells, 90 m across"
    assert form.set(RADIUS=1000) == "2,001 x 2,001 cells, 60 km across: larger than the layer"
    assert form.set(UNITS=2) == "67 x 67 cells, 2.0 km across"
    assert result(source, "radius=1000", "units=meters", "method=count").max() == 67 * 67
    assert form.set(RADIUS=10, MORE_RADII="60") == "less than one cell, 20 m across\n5 x 5 cells, 150 m across"
    assert "radius is not used" in form.set(SIZE=5)
    globe = write(
        os.path.abspath("globe.tif"), patches(41, 90), transform=(0, 0.01, 0, 60.205, 0, -0.01), crs="EPSG:4326"
    )
    assert Form("patchrichness", globe).set(RADIUS=5000, UNITS=2) == "about 17 x 9 cells, 10 km across"
    assert result(globe, "radius=5000", "units=meters", "method=count")[20].max() == 17 * 9


def test_the_form_shows_the_window_for_records_in_a_table(processing):
    form = Form("pointrichnessgrid")
    Path("plane.csv").write_text("species,x,y\na,1,2\n")
    plane, sites = (core.QgsVectorLayer(path, path) for path in (os.path.abspath("plane.csv"), SITES))
    core.QgsProject.instance().addMapLayers([plane, sites])
    assert form.set(INPUT=sites, RESOLUTION=0.1, RADIUS=50000, UNITS=0).endswith("larger than the layer")
    assert form.set(UNITS=1) == "about 9 x 9 cells, 100 km across"
    assert form.set(INPUT=plane, RESOLUTION=1000) == ""
    assert form.set(CRS=core.QgsCoordinateReferenceSystem("EPSG:3035")) == "101 x 101 cells, 101 km across"


def test_the_form_shows_the_fields_of_the_chosen_measures_and_passes_no_other(processing):
    form = Form("diversity")
    assert form.shown() == []
    form.set(METHOD=11, ALPHA=2)
    assert form.shown() == ["ALPHA", "WEIGHTING_FUNCTION"]
    form.set(METHOD=23)
    assert form.shown() == ["SAMPLE"] and form.dialog.createProcessingParameters()["ALPHA"] is None
    form.set(MORE_METHODS=[10, 16], WEIGHTING_FUNCTION=2)
    assert form.shown() == ["ALPHA", "OF", "SAMPLE", "WEIGHTING_FUNCTION", "WEIGHTING_FACTOR"]
    assert form.dialog.createProcessingParameters()["ALPHA"] == 2


def test_a_field_is_called_optional_only_if_the_measure_runs_without_it(processing):
    form = Form("diversity")
    for method in range(24):
        form.set(METHOD=method)
        labels = [form.wrappers[name].wrappedLabel().text() for name in form.shown()]
        assert all("[optional]" in label for label in labels) == (objection("diversity", METHOD=method) == ""), method


@pytest.mark.parametrize("name", ["diversity", "zonal", "pointrichnessgrid"])
def test_the_tab_key_goes_down_the_form_where_threads_and_memory_are_last(processing, name):
    form = Form(name)
    form.open_advanced()
    fields = {key: own.wrappedWidget() for key, own in form.wrappers.items() if own.wrappedWidget().isVisible()}
    downwards = sorted(fields, key=lambda key: fields[key].mapTo(form.dialog, QPoint()).y())
    visited, widget = [], fields["INPUT"].findChild(QComboBox)
    while "OUTPUT" not in visited:
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.focusProxy() is None:
            visited += [key for key, own in fields.items() if own.isAncestorOf(widget) and key not in visited]
        widget = widget.nextInFocusChain()
    form.dialog.hide()
    assert visited == downwards[: len(visited)] and visited[-3:] == ["NPROCS", "MEMORY", "OUTPUT"]
    assert name != "diversity" or visited[visited.index("SHAPE") + 1] == "CLIP"


def test_opening_the_advanced_fields_shows_none_of_another_measure(processing):
    form = Form("diversity")
    form.set(METHOD=3)
    box = form.open_advanced()
    assert form.shown() == ["WEIGHTING_FUNCTION"]
    box.setProperty("collapsed", True)
    form.set(METHOD=0)
    box.setProperty("collapsed", False)
    form.dialog.hide()
    assert form.shown() == []


def test_every_form_opens_and_offers_a_table_of_sites(processing):
    for name in "richness3d", "pointrichnessgrid", "pointrichness", "zonal":
        form = Form(name)
    sites = core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(SITES, "sites"))
    picker = form.wrappers["WINDOWS"].wrappedWidget().findChild(QComboBox)
    assert sites.name() in [picker.itemText(place) for place in range(picker.count())]


def test_a_form_s_objection_names_only_its_own_fields(processing):
    said = objection("pointrichnessgrid", INPUT=SITES)
    assert "“Cell size”" in said and "windows" not in said


@pytest.mark.parametrize(("typed", "fault"), [("500 1000", "'500 1000' is not a number"), ("10,000", "10,000 without")])
def test_a_fault_in_a_list_of_radii_is_told_as_it_is_typed_and_by_its_field(processing, typed, fault):
    said = Form("patchrichness").set(MORE_RADII=typed)
    assert fault in said and objection("patchrichness", MORE_RADII=typed) == f"“More radii”: {said}"
    assert objection("zonal", WINDOWS=SITES, RADIUS=typed) == f"“Radius around each site or line”: {said}"


def test_a_form_that_starts_with_an_earlier_result_says_so(processing):
    done = processing.run("richness:patchrichness", {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT"})
    form = Form("diversity", done["OUTPUT"])
    caution = form.dialog.findChild(QLabel, "caution")
    assert not caution.isHidden()
    form.set(INPUT=str(SAMPLE))
    assert caution.isHidden()
    form.set(COMPARE=str(SAMPLE))
    assert "the same raster" in caution.text() and not caution.isHidden()


def layer_of(*geometries, crs=32610):
    path = write_layer(
        os.path.abspath(f"{len(os.listdir())}.gpkg"), [(wkt, {"species": "a"}) for wkt in geometries], crs
    )
    return core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(path, "layer"))


def test_a_form_starts_in_metres_with_a_radius_that_follows_the_layer_until_it_is_set(processing):
    fine = write(os.path.abspath("fine.tif"), patches(200, 200))
    form = Form("diversity", fine)
    assert form.values("RADIUS", "UNITS", "NULLS", "DROP_UNLISTED") == [500, 2, 1, False]
    assert form.wrappers["RADIUS"].wrappedWidget().findChild(QLineEdit).text() == "500"
    form.set(INPUT=write(os.path.abspath("bare.tif"), patches(), crs=None))
    assert form.values("RADIUS", "UNITS") == [5, 0]
    assert form.set(INPUT=str(SAMPLE)) == "41 x 41 cells, 205 km across"
    assert "no moving window" in form.set(RESOLUTION=50_000) and form.values("RADIUS") == [0]
    assert "enter 0" in form.set(RADIUS=20_000)
    form.set(INPUT=fine, RESOLUTION=None)
    assert form.values("RADIUS", "UNITS") == [20_000, 2]


def test_sites_start_with_a_radius_in_metres_and_polygons_with_none(processing):
    form = Form("zonal", write(os.path.abspath("in.tif"), patches(200, 200)))
    form.set(WINDOWS=layer_of("POINT (501000 5399000)"))
    assert form.values("RADIUS", "UNITS") == ["500", 1]
    form.set(WINDOWS=layer_of("POLYGON ((501000 5399000, 502000 5399000, 502000 5398000, 501000 5399000))"))
    assert form.values("RADIUS", "UNITS") == ["", 1]


def test_a_grid_of_records_starts_with_cells_that_suit_them(processing):
    form = Form("pointrichnesspolygons")
    form.set(INPUT=layer_of("POINT (10 0)", "POINT (20 5)", crs=4326))
    assert form.values("RESOLUTION", "RESOLUTION_UNITS") == [50, 2]
    form.dialog.setParameters({"RESOLUTION": 0.5})
    assert form.values("RESOLUTION", "RESOLUTION_UNITS") == [0.5, 0]


@pytest.mark.parametrize("name", ["patchrichness", "diversity", "patches", "statistics"])
def test_a_form_runs_as_it_starts_and_leaves_the_sea_alone_as_a_script_does(processing, name):
    values = Form(name).dialog.createProcessingParameters()
    processing.run(f"richness:{name}", {**values, "OUTPUT": "out.tif"})
    same(np.isnan(read("out.tif")), np.isnan(read(SAMPLE)))
    scripted = processing.run(f"richness:{name}", {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT"})
    same(np.isnan(read(scripted["OUTPUT"])), np.isnan(read(SAMPLE)))


def test_classes_that_are_not_merged_are_kept_unless_a_saved_model_says_otherwise(processing, cells):
    form, merged = Form("patchrichness", os.path.abspath("in.tif")), {"RECLASS": ["1 2", "9", ""]}
    form.set(**merged, RADIUS=30)
    processing.run("richness:patchrichness", {**form.dialog.createProcessingParameters(), "OUTPUT": "form.tif"})
    same(read("form.tif"), richness(np.maximum(cells, 2), radius=1))
    processing.run("richness:patchrichness", {"INPUT": "in.tif", **merged, "OUTPUT": "script.tif"})
    same(read("script.tif"), read("form.tif"))
    processing.run("richness:patchrichness", {"INPUT": "in.tif", **merged, "KEEP_UNLISTED": False, "OUTPUT": "old.tif"})
    assert np.nanmax(read("old.tif")) == 1


def rows(tree):
    return tree.findItems("", Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive)


def tick(tree, is_wanted):
    for row in filter(is_wanted, rows(tree)):
        row.setCheckState(0, Qt.CheckState.Checked)
    tree.window().accept()


def test_the_raster_s_classes_can_be_ticked_by_their_labels_and_colours(processing):
    form = Form("patches")
    form.set(OF="4-6")
    tree = form.choose("OF")
    cells = read(SAMPLE)
    assert [float(row.text(0)) for row in rows(tree)] == list(np.unique(cells[cells > 0]))
    [crops] = [row for row in rows(tree) if row.text(1) == "Cropland"]
    assert crops.icon(0).pixmap(16).toImage().pixelColor(8, 8).name() == "#eeb44f"
    tick(tree, lambda row: "forest" in row.text(1))
    assert form.values("OF") == ["1,2,4-6"]
    form.set(RECLASS=["1-5", "100", "Woods"], DROP_UNLISTED=True)
    assert [(row.text(0), row.text(1)) for row in rows(form.choose("CATEGORIES"))] == [("100", "Woods")]


def test_measures_are_listed_by_family_with_what_they_show_and_keep_their_numbers(processing):
    form = Form("diversity")
    box = form.wrappers["METHOD"].wrappedWidget().findChild(QComboBox)
    texts = [box.itemText(row) for row in range(box.count())]
    assert texts.index("Edges and pattern") < texts.index("Clumpiness") < texts.index("Patches")
    box.setCurrentText("Interspersion and juxtaposition")
    assert form.values("METHOD") == [21] and "border" in box.model().item(box.currentIndex(), 1).text()
    tick(form.choose("MORE_METHODS"), lambda row: (row.text(0), row.childCount()) == ("Core area", 0))
    assert form.values("MORE_METHODS") == [[41]]


def test_every_field_has_its_heading_and_all_dialogs_have_one_order(processing):
    for described in algorithm("zonal").provider().descriptor["algorithms"]:
        assert all(own["group"] for own in described["parameters"])
    form = Form("diversity")
    box = form.open_advanced()
    assert [label.text() for label in box.findChildren(QLabel, "heading")][:2] == ["Study area and NoData", "Classes"]
    box.window().hide()
    advanced = [own.name() for own in form.dialog.algorithm().parameterDefinitions() if own.flags() & own.FlagAdvanced]
    assert advanced[:2] == ["CLIP", "NULLS"] and advanced[-2:] == ["NPROCS", "MEMORY"]


def test_a_step_of_a_saved_model_keeps_its_defaults_when_it_is_edited(processing):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model, step = core.QgsProcessingModelAlgorithm(), core.QgsProcessingModelChildAlgorithm("richness:diversity")
    step.setChildId("step")
    for name, value in {"METHOD": 21, "RADIUS": 2.5, "OF": "1-5"}.items():
        step.addParameterSources(name, [core.QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    model.addChildAlgorithm(step)
    sources = ModelerParametersDialog(step.algorithm(), model, "step").createAlgorithm().parameterSources()
    names = "METHOD", "RADIUS", "OF", "UNITS", "NULLS", "DROP_UNLISTED"
    assert [sources[name][0].staticValue() for name in names] == [21, 2.5, "1-5", 0, 1, False]


@pytest.mark.parametrize("is_open", [False, True])
def test_any_fault_in_our_part_of_the_dialog_leaves_the_plain_form(processing, monkeypatch, is_open):
    from richness import readout

    form = Form("diversity") if is_open else None
    monkeypatch.setattr(readout, "window", lambda *_: 1 / 0)
    form = form or Form("diversity")
    form.wrappers["RADIUS"].setParameterValue(10_000, core.QgsProcessingContext())
    assert form.dialog.findChild(QLabel, "window") is None and "ALPHA" in form.shown()
    processing.run("richness:diversity", {**form.dialog.createProcessingParameters(), "OUTPUT": "out.tif"})
    same(read("out.tif"), result(SAMPLE, "radius=10km", "nulls=keep"))
