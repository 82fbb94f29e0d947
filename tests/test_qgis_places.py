"""Sites, study areas, coarse grids, merged classes and ranges in a real QGIS."""

from pathlib import Path

import pytest
from helpers import SAMPLE, features, patches, read, result, run, same, write, write_layer
from osgeo import gdal, ogr
from shapes import box, moved, place, stars

from qgis import core


def raster(processing, algorithm="patchrichness", **values):
    values = {"INPUT": str(Path("in.tif").resolve()), "OUTPUT": "TEMPORARY_OUTPUT", **values}
    return read(processing.run(f"richness:{algorithm}", values)["OUTPUT"])


def test_centres_equal_qgis_s_zonal_variety(processing):
    source = gdal.Open(str(SAMPLE))
    transform, size = source.GetGeoTransform(), (source.RasterXSize, source.RasterYSize)
    polygons = [wkt for cells in (9, 120) for wkt in stars(20, 2, *size, cells * transform[1], transform)]
    # QGIS moves only the vertices, so long edges get more of them.
    shapes = [ogr.CreateGeometryFromWkt(wkt) for wkt in polygons]
    for shape in shapes:
        shape.Segmentize(20_000)
    rows = [(moved(shape.ExportToWkt(), 3035, 4326), {"id": 1}) for shape in shapes]
    zones = write_layer(Path("zones.gpkg").resolve(), rows)
    # QGIS 3.22 gives the variety only beside the majority.
    values = {"INPUT": str(zones), "INPUT_RASTER": str(SAMPLE), "STATISTICS": [0, 9, 10], "OUTPUT": "theirs.gpkg"}
    processing.run("native:zonalstatisticsfb", {**values, "RASTER_BAND": 1})
    values = {"INPUT": str(SAMPLE), "WINDOWS": str(zones), "METHOD": [0, 15], "OUTPUT": "ours.gpkg"}
    processing.run("richness:zonal", values)
    ours = [(row["richness"] or 0, row["count"]) for row in features("ours.gpkg")]
    assert ours == [(row["_variety"] or 0, row["_count"]) for row in features("theirs.gpkg")] and max(ours)[0] > 5


def test_one_run_has_several_measures_and_radii(processing, cells):
    write_layer("sites.gpkg", [("POINT ({} {})".format(*place(20.2, 20.9)), {"id": 1})], 32610)
    values = {"INPUT": "in.tif", "WINDOWS": "sites.gpkg", "SHAPE": 1, "UNITS": 1, "METHOD": [3, 16], "OF": "each"}
    words = ["radius=100,250", "-c", "units=meters", "method=shannon,proportion", "of=each", "report=cli.csv"]
    run("in.tif", "windows=sites.gpkg", "out=cli.gpkg", *words, module="v.rast.richness")
    for radius in "100, 250", [100, 250]:
        processing.run("richness:zonal", {**values, "RADIUS": radius, "OUTPUT": "out.gpkg", "REPORT": "out.csv"})
        assert (
            features("out.gpkg") == features("cli.gpkg") and Path("out.csv").read_text() == Path("cli.csv").read_text()
        )


def test_an_extent_in_another_crs_and_a_study_area(processing, cells):
    expected = result("in.tif", "extent={},{},{},{}".format(*place(10, 30), *place(25, 5)))
    west, south, east, north = (*place(10, 30), *place(25, 5))
    same(raster(processing, EXTENT=f"{west},{east},{south},{north} [EPSG:32610]"), expected)
    drawn = core.QgsGeometry.fromWkt(moved(box(west, south, east, north), 32610, 3857))
    extent = core.QgsReferencedRectangle(drawn.boundingBox(), core.QgsCoordinateReferenceSystem("EPSG:3857"))
    same(raster(processing, EXTENT=extent), expected)
    area, feature = core.QgsVectorLayer("Polygon?crs=EPSG:3857", "area", "memory"), core.QgsFeature()
    feature.setGeometry(drawn)
    area.dataProvider().addFeatures([feature])
    same(raster(processing, CLIP=area), expected)


def test_a_cell_size_has_no_window_until_one_is_chosen(processing, cells):
    for radius in {}, {"RADIUS": 1}, {"RADIUS": 0, "UNITS": 2}:
        same(raster(processing, RESOLUTION=300, **radius), result("in.tif", "resolution=300"))
    same(raster(processing, RESOLUTION=300, RADIUS=2), result("in.tif", "resolution=300", "radius=2"))
    same(raster(processing, RESOLUTION=300, SIZE=3), result("in.tif", "resolution=300", "size=3"))


def test_classes_come_from_the_table_editor_or_a_file(processing, cells):
    Path("rules.txt").write_text("1 thru 3 = 1 wet, or dry\n4 7 = 2\n* = *\n")
    expected = result("in.tif", "reclass=rules.txt", "method=proportion", "of=each")
    table = ["1-3", 1, "wet, or dry", "4 7", "2", core.NULL, "", "", ""]
    for values in {"RECLASS": table}, {"RECLASS_FILE": "rules.txt", "RECLASS": ["", "", ""]}:
        same(raster(processing, "diversity", METHOD=16, OF="each", **values), expected)
    with pytest.raises(core.QgsProcessingException, match=r"Classes to merge first.*is a legend"):
        raster(processing, RECLASS=[1, "forest", ""])
    with pytest.raises(core.QgsProcessingException, match="not in both"):
        raster(processing, RECLASS=table, RECLASS_FILE="rules.txt")


def test_species_come_from_ranges_and_from_presence_rasters(processing, cells):
    write_layer("ranges.gpkg", [(wkt, {"species": str(at)}) for at, wkt in enumerate(stars(5))], 32610)
    expected = result("ranges.gpkg", "resolution=90", "coverage=touched", module="v.richness")
    same(raster(processing, "pointrichnessgrid", INPUT="ranges.gpkg", RESOLUTION=90, COVERAGE=1), expected)
    layers = [patches(categories=2, seed=seed) - 1 for seed in range(3)]
    names = [write(f"{at}.tif", layer) for at, layer in enumerate(layers)]
    same(raster(processing, "richness3d", INPUT=names, PRESENCE=True, WINDOW="1,1,1"), sum(layers))


def test_pattern_rao_and_weights_are_on_the_form(processing, cells):
    same(raster(processing, "diversity", METHOD=17, RADIUS=4), result("in.tif", "method=edge_density", "radius=4"))
    weighted = raster(processing, "diversity", METHOD=22, WEIGHTING_FUNCTION=3, WEIGHTING_FACTOR=-0.5)
    same(weighted, result("in.tif", "method=rao", "weighting_function=exponential", "weighting_factor=-0.5"))
