"""Class labels: from attribute tables, and from the files of labels=."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import features, needs, refused, result, run, write, write_layer
from osgeo import gdal, ogr
from shapes import box

NAMES = {1: "urban", 2: "crops, irrigated", 3: "forêt", 40: "water"}
CELLS = np.array([[1, 2, 3, 40]], "u1")


def report(raster, *words):
    write_layer("plot.gpkg", [(box(500000, 5399970, 500120, 5400000), {"n": 1})], 32610)
    words = [raster, "windows=plot.gpkg", "output=out.gpkg", "report=report.csv", "--o", *words]
    said = run(*words, module="v.rast.richness")
    return {int(row["category"]): row["label"] for row in features("report.csv")}, said


def with_table(columns, rows):
    def edit(dataset):
        table = gdal.RasterAttributeTable()
        for name, value in zip(columns, rows[0], strict=True):
            table.CreateColumn(name, gdal.GFT_String if isinstance(value, str) else gdal.GFT_Integer, gdal.GFU_Generic)
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                table.SetValueAsString(row, column, str(value))
        dataset.GetRasterBand(1).SetDefaultRAT(table)

    return write("in.tif", CELLS, edit=edit)


@pytest.mark.parametrize("name", ["ID", "code", "class", "Value", "Nutzung"])
def test_an_attribute_table_is_read_by_value(name):
    assert report(with_table(["Count", name, "cover"], [(7, *entry) for entry in NAMES.items()]))[0] == NAMES


def test_a_table_without_values_is_read_by_row_and_its_background_can_be_left_out():
    raster = with_table(["Histogram", "Class_Names"], [(5, "Background"), (5, "urban"), (5, "crops")])
    assert report(raster, "nodata=0")[0][1] == report(raster, "categories=1-3")[0][1] == "urban"


def test_a_vat_dbf_beside_the_raster_gives_its_labels():
    table = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource("in.tif.vat.dbf")
    layer = table.CreateLayer("in.tif.vat", geom_type=ogr.wkbNone, options=["ENCODING=UTF-8"])
    for name in "Value", "Count", "CODE_18", "LABEL1", "LABEL3":
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger if name in ("Value", "Count") else ogr.OFTString))
    for value, label in NAMES.items():
        feature = ogr.Feature(layer.GetLayerDefn())
        for column, field in enumerate([value, 9, str(110 + value), "land", label]):
            feature[column] = field
        layer.CreateFeature(feature)
    del feature, layer, table
    assert report(write("in.tif", CELLS))[0] == NAMES


def lines(form, top=""):
    return top + "".join(form.format(value, label) + "\n" for value, label in NAMES.items())


LEGENDS = {
    "plain.csv": lines('{},"{}"'),
    "titled.csv": lines("{1};{0};x", "label;value;note\n"),
    "unquoted.csv": lines("{},{}", "Land cover\nvalue,label\n"),
    "spaces.txt": lines("{} {}"),
    "colours.clr": lines("{} 10 20 30 255 {}"),
    "qgis.txt": lines("{},10,20,30,255,{}", "# QGIS Generated Color Map Export File\nINTERPOLATION:EXACT\n"),
    "style.qml": lines('<paletteEntry value="{}" color="#0a141e" alpha="255" label="{}"/>', "<qgis>") + "</qgis>",
    "classes.fcd": lines("{}, {}, true, false"),
}


@pytest.mark.parametrize("name", LEGENDS)
def test_labels_come_from_each_kind_of_legend_file(name):
    Path(name).write_text(LEGENDS[name])
    assert report(write("in.tif", CELLS), f"labels={name}")[0] == NAMES
    result("in.tif", f"labels={name}", "method=mode")
    dataset = gdal.Open("result.tif")
    palette = dataset.GetRasterBand(1).GetColorTable()
    assert dataset.GetRasterBand(1).GetCategoryNames()[40] == "water"
    if "10" in LEGENDS[name] or "color" in LEGENDS[name]:
        assert palette.GetColorEntry(40) == (10, 20, 30, 255)
    if name != "titled.csv":
        assert "give it as labels=" in refused("in.tif", "output=out.tif", f"reclass={name}")


def test_labels_come_from_a_workbook():
    book = openpyxl.Workbook()
    for row in [("Code", "Name"), *NAMES.items()]:
        book.active.append(row)
    book.save("legend.xlsx")
    assert report(write("in.tif", CELLS), "labels=legend.xlsx")[0] == NAMES


def test_a_background_class_of_fragstats_is_nodata():
    Path("classes.fcd").write_text("ID, Name, Enabled, IsBackground\n1, urban, true, false\n40, sea, f, t\n")
    labels, said = report(write("in.tif", CELLS), "labels=classes.fcd")
    assert 40 not in labels and "Taken as NoData" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,a\n1,b\n", "two labels"),
        ("no legend\n", "has no legend"),
        ("1,a\nb,2\n", "line 2"),
        ("value,label\nn/a,x\n2,y\n", "line 2"),
    ],
)
def test_a_bad_legend_is_refused(text, cause):
    Path("legend.txt").write_text(text)
    assert cause in refused(write("in.tif", CELLS), "output=out.tif", "labels=legend.txt")


def test_all_of_a_saga_grids_nodata_range_is_null_and_its_header_opens_it():
    write("in.sdat", np.array([[1, 2, -99998, -99999]], "f4"), nodata=-99999, driver="SAGA")
    header = Path("in.sgrd")
    header.write_text(header.read_text().replace("-99999.000000", "-99999.000000;-99990.000000"))
    assert list(report("in.sgrd")[0]) == [1, 2]


def test_a_space_at_the_end_of_a_grd_line_is_read_or_named():
    needs("RRASTER")
    write("in.grd", CELLS, driver="RRASTER")
    assert len(report("in.gri")[0]) == 4
    Path("in.grd").write_text(Path("in.grd").read_text().replace("INT1U", "INT1U "))
    assert "end in a space" in refused("in.grd", "output=out.tif")


def test_labels_keep_their_quotation_marks_signs_and_line_breaks():
    write("in.tif", CELLS)
    Path("legend.csv").write_text('value,label\n1,"""Urban"" land"\n2,"DBH over 5"""\n3,"old\nforest"\n40,"a, b"\n')
    expected = {1: '"Urban" land', 2: 'DBH over 5"', 3: "old\nforest", 40: "a, b"}
    assert report("in.tif", "labels=legend.csv")[0] == expected
    Path("rules.csv").write_text(
        'old,new,label\n1,1,"""Urban"" land"\n2,2,"DBH over 5"""\n3,3,"old\nforest"\n40,40,"a, b"\n'
    )
    assert report("in.tif", "reclass=rules.csv")[0] == expected


def test_a_discrete_ramp_labels_each_value_up_to_an_entry():
    write("in.tif", CELLS)
    items = "".join(
        f'<item value="{top}" label="{label}" color="#102030"/>'
        for top, label in [(2.5, "low"), (10, "middle"), ("inf", "high")]
    )
    Path("style.qml").write_text(f'<qgis><colorrampshader colorRampType="DISCRETE">{items}</colorrampshader></qgis>')
    assert report("in.tif", "labels=style.qml")[0] == {1: "low", 2: "low", 3: "middle", 40: "high"}


def test_a_spreadsheet_s_error_is_no_comment():
    write("in.tif", CELLS)
    Path("rules.csv").write_text("old,new\n#N/A,1\n2,1\n")
    assert "Line 2" in refused("in.tif", "output=out.tif", "reclass=rules.csv")
