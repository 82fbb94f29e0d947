"""The tools as a real QGIS finds and runs them, and the layers that load."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLE, patches, read, result, same, write, write_layer
from qgis.PyQt.QtCore import QSize
from qgis_helpers import SITES, algorithm, load
from server import Proxy, serving

from qgis import core, gui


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
    form = algorithm("change")
    shannon = form.parameterDefinition("METHOD").options().index("Shannon diversity")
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
    assert long.featureCount() == 20 and long.name() == "long"
    [layer] = load(processing, "zonal", **values, COMPARE="later.tif").values()
    spans = layer.renderer().ranges()
    assert spans[0].lowerValue() == -spans[-1].upperValue() and spans[3].symbol().color().name() == "#f5f5f5"


def test_records_in_degrees_get_hexagons_or_a_raster_in_kilometres(processing):
    write_layer("in.gpkg", [(f"POINT ({x} 45)", {"species": name}) for x, name in [(10, "a"), (10.01, "b"), (14, "b")]])
    values = {"INPUT": "in.gpkg", "RESOLUTION": 50, "RESOLUTION_UNITS": 2}
    cells, species = sorted(load(processing, "pointrichnesspolygons", **values, REPORT="r.csv").values(), key=len)
    assert [own.geometry().area() for own in cells.getFeatures()] == pytest.approx([2.5e9] * 2)
    assert cells.renderer().classAttribute() == "richness" and "hexagons" in cells.name() and len(species) == 3
    for more, nulls in ({}, True), ({"EMPTY_AS_ZERO": True}, False), ({"EMPTY_AS_NULL": False}, False):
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


def test_one_run_gives_a_group_with_a_named_layer_for_each_measure_and_radius_in_order(processing):
    values = {"SHAPE": 1, "UNITS": 2, "RADIUS": 12500, "MORE_RADII": "10000.0, 12500", "MORE_METHODS": [16, 3]}
    layers = load(processing, "diversity", METHOD=3, OF="12,13", OUTPUT=os.path.abspath("out.tif"), **values)
    measures = {"Shannon diversity": "shannon", "Cover of Cropland, Urban (%)": "proportion"}
    [group] = core.QgsProject.instance().layerTreeRoot().children()
    names = [f"{label}, radius {km} km" for label in measures for km in (10, 12.5)]
    assert group.name() == "out" and [node.name() for node in group.children()] == names
    assert [layer.name() for layer in group.checkedLayers()] == names[:1] and Path("out_proportion_12500.tif").exists()
    for label, method in measures.items():
        for km in 10, 12.5:
            words = [f"method={method}", f"radius={km}km", "-c", *["of=12,13"] * (method == "proportion")]
            same(read(layers[f"{label}, radius {km} km"].source()), result(SAMPLE, *words))


def test_layers_get_their_order_also_if_qgis_puts_them_into_the_group(processing):
    from richness import layer_tree

    project, context, run = core.QgsProject.instance(), core.QgsProcessingContext(), layer_tree.Run("run")
    project.clear()
    context.setProject(project)
    for rank in 1, 2, 0, 3:
        layer = project.addMapLayer(core.QgsRasterLayer(str(SAMPLE), str(rank)), False)
        [project.layerTreeRoot(), *project.layerTreeRoot().findGroups()][-1].insertLayer(0, layer)
        run.place(layer, rank, context)
    assert [node.name() for node in project.layerTreeRoot().findGroup("run").children()] == list("0123")
    later = project.addMapLayer(core.QgsRasterLayer(str(SAMPLE), "later"), False)
    project.layerTreeRoot().findGroup("run").insertLayer(0, later)
    layer_tree.show(later, context)
    assert [node.name() for node in project.layerTreeRoot().children()] == ["later", "run"]


def test_a_legend_is_rounded_and_it_and_the_log_have_the_units(processing):
    values = {"METHOD": 17, "OF": "1-5", "RADIUS": 25000, "UNITS": 2, "SHAPE": 1}
    [(name, layer)] = load(processing, "diversity", **values).items()
    assert name == "Edge density of classes 1-5 (m/ha), radius 25 km"
    shades = layer.renderer().shader().rasterShaderFunction()
    legend = shades.legendSettings()
    top = legend.numericFormat().formatDouble(shades.maximumValue(), core.QgsNumericFormatContext()) + legend.suffix()
    assert top == shades.colorRampItemList()[-1].label == f"{np.nanmax(read(layer.source())):.2f} m/ha"
    feedback = core.QgsProcessingFeedback()
    processing.run("richness:diversity", {"INPUT": str(SAMPLE), "OUTPUT": "out.tif", **values}, feedback=feedback)
    assert re.search(r"from 0 to [\d.]+ m/ha", feedback.textLog())


def test_a_named_file_keeps_its_name_and_other_names_do_not_nest(processing):
    values = {"WINDOWS": SITES, "RADIUS": "25000", "UNITS": 1, "SHAPE": 1}
    files = {"OUTPUT": os.path.abspath("mine.gpkg"), "REPORT": os.path.abspath("my classes.csv")}
    assert set(load(processing, "zonal", **values, **files)) == {"mine", "my classes"}
    [first] = load(processing, "zonal", **values).values()
    again = {
        "INPUT": str(SAMPLE),
        **values,
        "WINDOWS": first,
        "METHOD": [3],
        "PREFIX": "b_",
        "OUTPUT": "TEMPORARY_OUTPUT",
    }
    processing.runAndLoadResults("richness:zonal", again)
    names = {layer.name() for layer in core.QgsProject.instance().mapLayers().values()}
    assert names == {"Richness, radius 25 km (sites)", "Shannon diversity, radius 25 km (sites)"}


def test_the_fragmentation_model_passes_on_each_measure(processing):
    model = core.QgsApplication.processingRegistry().createAlgorithmById("richness:Fragmentation report")
    outputs = {
        own.name(): os.path.abspath(own.name().split(":")[0] + ".tif")
        for own in model.destinationParameterDefinitions()
    }
    processing.run(model, {"landcover": str(SAMPLE), "classes": "1-5", "radius": 15000, **outputs})
    methods = {
        "number": "patches",
        "area": "mean_patch_area",
        "largest": "largest_patch",
        "mesh": "mesh",
        "core": "core",
    }
    for name, method in methods.items():
        same(read(f"{name}.tif"), result(SAMPLE, f"method={method}", "of=1-5", "radius=15km", "-c", "nulls=keep"))


def test_one_of_several_results_is_taken_by_its_measure_and_radius(processing, cells):
    values = {"INPUT": "in.tif", "MORE_METHODS": [3], "MORE_RADII": "3", "OUTPUT": "TEMPORARY_OUTPUT"}
    step = {"INPUT": processing.run("richness:diversity", values)["OUTPUTS"], "OUTPUT": "out.tif"}
    processing.run("richness:pickresult", {**step, "METHOD": 3, "NUMBER": 2})
    same(read("out.tif"), result("in.tif", "method=shannon", "radius=3"))
    faults = {"not among the results": {"METHOD": 5}, "only 2": {"NUMBER": 3}, "of one step": {"INPUT": ["in.tif"]}}
    for fault, wrong in faults.items():
        with pytest.raises(core.QgsProcessingException, match=fault):
            processing.run("richness:pickresult", {**step, **wrong})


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
        layers["Cover of Evergreen needleleaf forest (%), radius 25 km (sites)"],
        layers["Class table (sites)"],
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
    assert [row["category"] for row in layers["species"].getFeatures()] == ["a", "b", "a"]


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
    values = {"INPUT": os.path.abspath("in.csv"), "WINDOWS": os.path.abspath("plots.csv"), "RADIUS": "9km"}
    [layer] = load(processing, "pointrichness", **values).values()
    legend = [(own.label().split(" - "), own.symbol().color().name()) for own in layer.renderer().ranges()]
    for count, drawn in zip(counts, colours(layer), strict=True):
        assert [colour for ends, colour in legend if int(ends[0]) <= count <= int(ends[-1])] == [drawn]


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
