"""What a person sees in a real QGIS: the toolbox, the forms, the help, and the layers that load."""

import os
import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from helpers import ROOT, SAMPLE, patches, read, result, same, write, write_layer
from qgis.PyQt.QtCore import QPoint, QSize, Qt
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QGroupBox, QLabel
from server import Proxy, serving

from qgis import core, gui

SITES = str(ROOT / "sample_data/sites.csv")


def algorithm(name):
    return core.QgsApplication.processingRegistry().createAlgorithmById(f"richness:{name}")


def load(processing, name, **values):
    core.QgsProject.instance().clear()
    processing.runAndLoadResults(f"richness:{name}", {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT", **values})
    return {layer.name(): layer for layer in core.QgsProject.instance().mapLayers().values()}


def found(text):
    model = gui.QgsProcessingToolboxProxyModel()
    model.setFilterString(text)

    def ids(parent):
        for row in range(model.rowCount(parent)):
            index = model.index(row, 0, parent)
            own = model.toolboxModel().algorithmForIndex(model.mapToSource(index))
            yield from [own.id()] if own else ids(index)

    return set(ids(model.index(-1, -1)))


def test_the_toolbox_finds_every_name_of_every_measure_and_the_example_model(processing):
    [method] = [own for own in algorithm("diversity").described["parameters"] if own["name"] == "METHOD"]
    names = [name for own in method["choices"] for name in (own["name"], own["label"], *own["aliases"])]
    for text in "fragstats", "heterogeneity", "Majority", *names:
        assert {"richness:diversity", "richness:zonal"} <= found(text), text
    assert "richness:richness3d" not in found("shannon") and "richness:pointrichness" in found("shannon")
    [model] = found("richness hotspots") - {"richness:pointrichnessgrid", "richness:pointrichnesspolygons"}
    about = core.QgsApplication.processingRegistry().algorithmById(model).shortHelpString()
    assert Path(re.search(r"model builder: (.*?)</p>", about)[1]).is_file() and "polygons" in about
    values = {"landcover": str(SAMPLE), "radius": 10, "threshold": 9, "polygons:Hotspots": "TEMPORARY_OUTPUT"}
    assert core.QgsVectorLayer(processing.run(model, values)["polygons:Hotspots"]).featureCount() > 0


def test_the_fragmentation_form_is_found_and_runs_with_its_defaults(processing):
    for text in "patch", "mesh", "FRAGSTATS", "fragmentation":
        assert "richness:patches" in found(text), text
    [layer] = load(processing, "patches").values()
    same(read(layer.source()), result(SAMPLE, "method=patches"))
    form = algorithm("patches")
    mesh = form.parameterDefinition("METHOD").options().index("Effective mesh size")
    [layer] = load(processing, "patches", METHOD=mesh, RADIUS=5, OF="1-5", CONNECTIVITY=1).values()
    same(read(layer.source()), result(SAMPLE, "method=mesh", "radius=5", "of=1-5", "connectivity=4"))


def test_the_change_form_centres_the_legend_of_a_difference_on_0(processing, cells):
    assert "richness:change" in found("deforestation")
    write("later.tif", patches(seed=1))
    names = [own["name"] for own in algorithm("change").described["parameters"]]
    assert names[:2] == ["INPUT", "COMPARE"]
    [layer] = load(processing, "change", INPUT="in.tif", COMPARE="later.tif").values()
    same(read(layer.source()), result("in.tif", "compare=later.tif", "method=change"))
    shannon = algorithm("change").parameterDefinition("METHOD").options().index("Shannon diversity")
    [layer] = load(processing, "change", INPUT="in.tif", COMPARE="later.tif", METHOD=shannon).values()
    most, shades = np.abs(read(layer.source())).max(), layer.renderer().shader().rasterShaderFunction()
    assert (shades.minimumValue(), shades.maximumValue()) == pytest.approx((-most, most))
    assert shades.shade(0)[1:4] == (245, 245, 245) and layer.name().startswith("Change in Shannon")


def test_the_sites_form_takes_more_rasters_and_loads_the_long_table(processing, cells):
    write("later.tif", patches(seed=1))
    write_layer("sites.gpkg", [(f"POINT ({x} 5399500)", {"id": x}) for x in range(500200, 501200, 100)], 32610)
    values = {"INPUT": "in.tif", "WINDOWS": "sites.gpkg", "RADIUS": "60", "METHOD": [3]}
    wide, long = sorted(
        load(processing, "zonal", **values, MORE_INPUTS=["later.tif"], LONG="long.xlsx").values(), key=len
    )
    assert wide.renderer().classAttribute() == "in_shannon" and "later_shannon" in wide.fields().names()
    assert long.featureCount() == 20 and long.name().startswith("Long table")
    [layer] = load(processing, "zonal", **values, COMPARE="later.tif").values()
    spans = layer.renderer().ranges()
    assert spans[0].lowerValue() == -spans[-1].upperValue() and spans[3].symbol().color().name() == "#f5f5f5"


def test_records_in_degrees_get_hexagons_or_a_raster_in_kilometres(processing):
    write_layer("in.gpkg", [(f"POINT ({x} 45)", {"species": name}) for x, name in [(10, "a"), (10.01, "b"), (14, "b")]])
    values = {"INPUT": "in.gpkg", "RESOLUTION": 50, "RESOLUTION_UNITS": 2}
    cells, species = sorted(load(processing, "pointrichnesspolygons", **values, REPORT="r.csv").values(), key=len)
    assert [own.geometry().area() for own in cells.getFeatures()] == pytest.approx([2.5e9] * 2)
    assert cells.renderer().classAttribute() == "richness" and "hexagons" in cells.name() and len(species) == 3
    assert algorithm("pointrichnessgrid").parameterDefinition("EMPTY_AS_NULL").defaultValueForGui() is True
    for more, nulls in ({}, False), ({"EMPTY_AS_NULL": True}, True):
        [layer] = load(processing, "pointrichnessgrid", **values, **more).values()
        assert np.isnan(read(layer.source())).any() == nulls and layer.rasterUnitsPerPixelX() == 50_000


def test_one_range_file_stands_for_all_in_its_folder(processing):
    Path("ranges").mkdir()
    for name in "ab":
        write_layer(f"ranges/{name}.gpkg", [("POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0))", {"id": 1})])
    [layer] = load(processing, "pointrichnessgrid", INPUT="ranges/a.gpkg", ALL_FILES=True, RESOLUTION=1).values()
    same(read(layer.source()), [[2, 2], [2, 2]])


def test_the_statistics_form_is_found_and_gives_one_layer_of_bands_on_another_grid(processing):
    for text in "focal statistics", "mean", "r.neighbors", "elevation":
        assert "richness:statistics" in found(text), text
    write("in.tif", patches() * 0.37)
    write("ref.tif", patches(4, 5), transform=(500_010, 300, 0, 5_400_000, 0, -300))
    [layer] = load(processing, "statistics", INPUT="in.tif").values()
    same(read(layer.source()), result("in.tif", "method=mean"))
    [layer] = load(processing, "statistics", INPUT="in.tif", REFERENCE="ref.tif").values()
    same(read(layer.source()), result("in.tif", "method=mean", "reference=ref.tif"))
    more = {"RADIUS": 90, "UNITS": 2, "MORE_RADII": "0.2 km", "MORE_METHODS": [5], "STACK": True}
    [(name, layer)] = load(processing, "statistics", INPUT="in.tif", **more).items()
    same(read(layer.source()), result("in.tif", "-s", "method=mean,sd", "radius=90m,200m"))
    assert name == "Mean, Standard deviation (in)" and layer.bandName(4).endswith("stddev_200")


def test_help_is_a_local_page_with_every_field(processing):
    for name in [own["id"] for own in algorithm("zonal").provider().descriptor["algorithms"]]:
        own = algorithm(name)
        url = urlparse(own.helpUrl())
        page = Path(unquote(url.path)).read_text()
        assert url.scheme == "file" and f"<h1>{own.displayName()}</h1>" in page and "href" not in page
        assert all(f"<td>{parameter.name()}</td>" in page for parameter in own.parameterDefinitions())
        assert not [field.name() for field in own.parameterDefinitions() if re.search(r"GRASS|[a-z]=", field.help())]


class Form:
    def __init__(self, name, source=SAMPLE):
        core.QgsProject.instance().clear()
        core.QgsProject.instance().addMapLayer(core.QgsRasterLayer(str(source), "cover"))
        self.dialog = algorithm(name).createCustomParametersWidget(None)
        self.wrappers = self.dialog.mainWidget().wrappers

    def set(self, **values):
        for name, value in values.items():
            self.wrappers[name].setParameterValue(value, core.QgsProcessingContext())
        return self.dialog.findChild(QLabel, "window").text()

    def open_advanced(self):
        self.dialog.show()
        box = self.dialog.findChild(QGroupBox)
        for is_collapsed in True, False:
            box.setProperty("collapsed", is_collapsed)
            QApplication.processEvents()
        return box

    def shown(self):
        names = "ALPHA", "OF", "CLASSES", "SAMPLE", "DISTANCES", "WEIGHTING_FUNCTION", "WEIGHTING_FACTOR"
        return [name for name in names if not self.wrappers[name].wrappedWidget().isHidden()]


def test_the_form_shows_the_window_that_the_program_takes(processing):
    source = write(os.path.abspath("in.tif"), patches(90, 90))
    form = Form("patchrichness", source)
    assert form.set() == "3 x 3 cells, 90 m across"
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
    assert form.set(INPUT=sites, RESOLUTION=0.1, RADIUS=50000).endswith("larger than the layer")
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
    assert name != "diversity" or visited[visited.index("MORE_RADII") + 1] == "CLIP"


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


def test_one_run_gives_a_named_layer_for_each_measure_and_radius(processing):
    values = {"SHAPE": 1, "UNITS": 2, "RADIUS": 10000, "MORE_RADII": "12500.0, 10000", "MORE_METHODS": [16, 3]}
    layers = load(processing, "diversity", METHOD=3, OF="12,13", OUTPUT=os.path.abspath("out.tif"), **values)
    measures = {"Shannon diversity": "shannon", "% Cropland, Urban": "proportion"}
    assert len(layers) == 4 and Path("out_proportion_12500.tif").exists()
    ticked = core.QgsProject.instance().layerTreeRoot().checkedLayers()
    assert [layer.name() for layer in ticked] == ["Shannon diversity 10 km disk (landcover)"]
    for label, method in measures.items():
        for km in 10, 12.5:
            words = [f"method={method}", "of=12,13", f"radius={km * 1000}", "units=meters", "-c"]
            same(read(layers[f"{label} {km} km disk (landcover)"].source()), result(SAMPLE, *words))


def test_a_further_result_replaces_only_a_result(processing):
    values = {"INPUT": str(SAMPLE), "MORE_RADII": "2", "OUTPUT": os.path.abspath("out.tif")}
    for _ in range(2):
        assert processing.run("richness:patchrichness", values)["OUTPUTS"][1].endswith("out_richness_2.tif")
    write("out_richness_2.tif", patches())
    with pytest.raises(core.QgsProcessingException, match=r"would replace .*out_richness_2\.tif"):
        processing.run("richness:patchrichness", values)
    same(read("out_richness_2.tif"), patches())


def test_the_legend_of_the_mode_has_just_the_classes_that_occur(processing):
    [layer] = load(processing, "diversity", METHOD=12, RADIUS=20).values()
    cells, classes = read(layer.source()), layer.renderer().classes()
    assert [entry.value for entry in classes] == list(np.unique(cells[cells > 0]))
    assert ("Cropland", "#eeb44f") in [(entry.label, entry.color.name()) for entry in classes]


def test_the_colours_of_richness_span_the_values_that_occur(processing):
    [layer] = load(processing, "patchrichness", RADIUS=20, CLIP=str(ROOT / "sample_data/alps.geojson")).values()
    cells, classes = read(layer.source()), layer.renderer().classes()
    assert [entry.value for entry in classes] == list(np.unique(cells[cells > 0])) and classes[0].value > 1
    assert (classes[0].color.name(), classes[-1].color.name()) == ("#440154", "#fde725")


@pytest.mark.parametrize("most", [3, 50])
def test_a_cell_without_records_is_not_drawn(processing, most):
    Path("in.csv").write_text("species,lon,lat\n" + "".join(f"s{n},0.5,0.5\n" for n in range(most)) + "a,2.5,0.5\n")
    [layer] = load(processing, "pointrichnessgrid", INPUT=os.path.abspath("in.csv"), RESOLUTION=1).values()
    image = layer.previewAsImage(QSize(3, 1), core.QgsSymbolLayerUtils.decodeColor("255,0,0"))
    assert [image.pixelColor(x, 0).name() for x in range(3)] == ["#fde725", "#ff0000", "#440154"]


def colours(layer):
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn.append(renderer.symbolForFeature(feature, context).color().name())
    renderer.stopRender(context)
    return drawn


def test_sites_load_coloured_with_their_classes_named_and_their_table(processing):
    Path("sites.csv").write_text(Path(SITES).read_text() + "At sea,-10,45\n")
    values = {"WINDOWS": os.path.abspath("sites.csv"), "RADIUS": "25000", "SHAPE": 1, "UNITS": 1}
    layers = load(processing, "zonal", METHOD=[16], OF="each", REPORT="TEMPORARY_OUTPUT", **values)
    sites, table = (
        layers["Proportion 25 km disk: Evergreen needleleaf forest (sites)"],
        layers["Categories table (sites)"],
    )
    assert sites.fields().field("proportion_12").alias() == "proportion_12 (Cropland)"
    widths = {column.name: column.width for column in sites.attributeTableConfig().columns()}
    assert widths["proportion_1"] > widths["proportion_12"] > 100 > widths["site"]
    assert {"#440154", "#fde725"} < set(colours(sites)) and colours(sites)[-1] == "#ffffff"
    assert table.featureCount() > 30 and table.fields().field("count").isNumeric()


def test_polygons_load_coloured_by_their_species_with_the_species_table(processing):
    Path("in.csv").write_text("species,lon,lat\na,0.5,0.5\nb,0.6,0.5\na,1.5,0.5\n")
    squares = [(f"POLYGON (({x} 0, {x + 1} 0, {x + 1} 1, {x} 1, {x} 0))", {"richness_old": 1}) for x in range(3)]
    values = {"INPUT": os.path.abspath("in.csv"), "WINDOWS": write_layer(os.path.abspath("plots.gpkg"), squares)}
    layers = load(processing, "pointrichness", MORE_METHODS=[2], REPORT=os.path.abspath("species.csv"), **values)
    assert colours(layers["Richness (plots)"]) == ["#fde725", "#440154", "#d9d9d9"]
    assert "shannon" in layers["Richness (plots)"].fields().names()
    assert [row["category"] for row in layers["Species table (plots)"].getFeatures()] == ["a", "b", "a"]


def objection(name, **values):
    values = {"INPUT": str(SAMPLE), "OUTPUT": "TEMPORARY_OUTPUT", **values}
    return algorithm(name).checkParameterValues(values, core.QgsProcessingContext())[1]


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


@pytest.mark.parametrize(("more", "fault"), [("", "is in degrees"), ("1,2", "would replace")])
def test_a_failed_run_does_not_load_the_older_file(processing, more, fault):
    write("out_richness_2.tif", patches())
    context, old = core.QgsProcessingContext(), write(os.path.abspath("out.tif"), patches())
    output = core.QgsProcessingOutputLayerDefinition(old, core.QgsProject.instance())
    values = {"INPUT": SITES, "COLUMN": "site", "RESOLUTION": 10000, "MORE_RADII": more, "OUTPUT": output}
    with pytest.raises(core.QgsProcessingException, match=fault):
        processing.run("richness:pointrichnessgrid", values, context=context)
    assert not context.layersToLoadOnCompletion()


@pytest.mark.parametrize("counts", [[2, 20, 21, 40, 41, 118], [13, 14, 15]])
def test_each_count_is_in_the_one_range_of_the_legend_that_has_its_colour(processing, counts):
    rows = "".join(f"s{n},{x}.5,0.5\n" for x, count in enumerate(counts) for n in range(count))
    Path("in.csv").write_text(f"species,lon,lat\n{rows}")
    Path("plots.csv").write_text("lon,lat\n" + "".join(f"{x}.5,0.5\n" for x in range(len(counts))))
    values = {"INPUT": os.path.abspath("in.csv"), "WINDOWS": os.path.abspath("plots.csv"), "RADIUS": 0.1}
    [layer] = load(processing, "pointrichness", **values).values()
    legend = [(own.label().split(" - "), own.symbol().color().name()) for own in layer.renderer().ranges()]
    for count, drawn in zip(counts, colours(layer), strict=True):
        assert [colour for ends, colour in legend if int(ends[0]) <= count <= int(ends[-1])] == [drawn]


def test_any_fault_in_our_part_of_the_dialog_leaves_the_plain_form(processing, monkeypatch):
    from richness import dialog, form

    assert algorithm("diversity").createCustomParametersWidget(None).findChild(QLabel, "window")
    with monkeypatch.context() as patch:
        patch.setattr(form.Form, "show_size", lambda *_: 1 / 0)
        assert algorithm("diversity").createCustomParametersWidget(None) is None
    monkeypatch.setattr(dialog, "CLASSES", [("gone", "Gone")])
    assert algorithm("diversity").createCustomParametersWidget(None) is None


def test_the_program_goes_through_the_proxy_of_qgis_and_no_log_has_the_password(processing, cells, monkeypatch):
    from richness import program

    for name in "no_proxy", "NO_PROXY":
        monkeypatch.delenv(name, raising=False)
    settings, manager, feedback = (
        core.QgsSettings(),
        core.QgsNetworkAccessManager.instance(),
        core.QgsProcessingFeedback(),
    )
    with serving(".") as server, serving(".", handler=Proxy) as proxy:
        values = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": proxy.server_port}
        for key, value in {**values, "User": Proxy.LOGIN[0], "Password": Proxy.LOGIN[1]}.items():
            settings.setValue(f"proxy/proxy{key}", value)
        try:
            manager.setupDefaultProxyAndCache()
            words = ["r.richness", f"input={server.url('in.tif')}", "output=out.tif"]
            program.run(program.find(algorithm("diversity").version), words, [], feedback, str)
        finally:
            settings.remove("proxy")
            manager.setupDefaultProxyAndCache()
        assert proxy.requests == server.requests > 0
    same(read("out.tif"), result("in.tif"))
    assert (
        "input=http" in feedback.textLog() and "w%rd" not in feedback.textLog() and "w%25rd" not in feedback.textLog()
    )
