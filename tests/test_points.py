"""v.richness on files: windows, rasters, and tables as people save them."""

import csv
import functools
import json
import math
import resource
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, features, read, refused, run, same, write, write_layer
from osgeo import gdal, ogr, osr

TABLE = (ROOT / "tests/data/records.csv").read_text()
SQUARE = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))"
ISLANDS = "MULTIPOLYGON (((10 10, 12 10, 11 12, 10 10)), ((-5 -5, -4 -5, -4 -4, -5 -4, -5 -5)))"
IN_WINDOWS = [["Bufo bufo", "Rana, sp.", "Ærva lanata"], ["=Lynx", "Bufo bufo"], []]


@pytest.fixture(autouse=True)
def inputs():
    Path("in.csv").write_text(TABLE)
    windows = [
        (SQUARE, {"name": "frame"}),
        (ISLANDS, {"name": "islands"}),
        ("POLYGON ((50 50, 51 50, 51 51, 50 50))", {"name": "void"}),
    ]
    write_layer("windows.gpkg", windows)


def count(*words, source="in.csv", windows="windows.gpkg", output="out.gpkg"):
    run(source, f"windows={windows}", f"output={output}", "--o", *words, module="v.richness")
    return features(output)


def column(rows, name="richness"):
    return [row[name] for row in rows]


def test_windows_get_a_column_for_each_method_and_keep_their_own():
    rows = count("method=richness,count,shannon,mode,rpr,pland", "of=Rana, sp.", "weight_column=individuals")
    assert column(rows, "name") == ["frame", "islands", "void"]
    assert (column(rows), column(rows, "count")) == ([3, 2, 0], [4, 2, 0])
    assert column(rows, "mode") == ["Rana, sp.", "=Lynx", None]
    assert column(rows, "relative") == [60, 40, None]
    assert column(rows, "proportion") == [50, 0, None]
    assert rows[0]["shannon"] == pytest.approx(-sum(p * math.log(p) for p in (0.3, 0.5, 0.2)))


def test_skipped_records_are_counted_in_the_summary():
    messages = run("in.csv", "windows=windows.gpkg", "output=out.gpkg", module="v.richness")
    assert "1 record with no position, 1 record with no species" in messages and "WARNING" not in messages


def test_the_report_and_the_matches_list_what_each_window_holds():
    count(
        "report=report.csv",
        "matches=points.gpkg",
        "label_column=name",
        "weight_column=individuals",
        "categories=Bufo bufo,=Lynx",
    )
    assert Path("report.csv").read_text().splitlines() == [
        "window,category,count,weight",
        "frame,Bufo bufo,2,3",
        "islands,'=Lynx,1,1.5",
        "islands,Bufo bufo,1,1.5",
    ]
    found = [(row["window"], row["record"]) for row in features("points.gpkg")]
    assert found == [("frame", 1), ("frame", 2), ("islands", 6), ("islands", 7)]


def test_text_stays_text_in_a_csv_result():
    count("method=mode", output="out.csv")
    assert [row["mode"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())] == [
        "Bufo bufo",
        "'=Lynx",
        "",
    ]


def test_a_shapefile_gets_short_names_and_a_clash_needs_a_prefix():
    assert list(count("method=richness,modified_simpson", output="out.shp")[0]) == ["name", "richness", "msidi"]
    assert "prefix=" in refused("in.csv", "windows=out.shp", "output=again.gpkg", module="v.richness")
    assert column(count("prefix=new_", windows="out.shp"), "new_richness") == [3, 2, 0]


def test_points_with_a_radius_are_squares_or_disks():
    write_layer("plots.gpkg", [("POINT (0 0)", {"r": 4.0}), ("POINT (4 4)", {"r": 0.0}), (None, {"r": 1.0})])
    assert column(count("radius_column=r", "units=map", windows="plots.gpkg")) == [4, 1, None]
    assert column(count("radius=4", "units=map", "-c", windows="plots.gpkg")) == [3, 4, None]


def test_metres_work_in_degrees_also_across_the_antimeridian():
    Path("in.csv").write_text("species,lon,lat\na,179.5,60\nb,-179.5,60\nc,-178,60\nd,180,60.9\n")
    write_layer("plots.gpkg", [("POINT (180 60)", {"id": 1})])
    got = [
        column(count(f"radius={r}", "units=meters", "-cz", windows="plots.gpkg"))[0]
        for r in (27700, 27900, 100100, 111300)
    ]
    assert got == [0, 2, 3, 4]


def test_points_are_brought_into_the_crs_of_the_windows():
    reference = [osr.SpatialReference() for _ in range(2)]
    for one, code in zip(reference, (4326, 32633)):
        one.ImportFromEPSG(code)
        one.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    x, y, _ = osr.CoordinateTransformation(*reference).TransformPoint(11, 11)
    write_layer("utm.gpkg", [(f"POINT ({x} {y})", {"id": 1})], crs=32633)
    assert column(count("radius=1", "method=mode", windows="utm.gpkg"), "mode") == ["Bufo bufo"]


def test_a_layer_of_points_may_have_numbers_for_categories():
    write_layer(
        "points.geojson",
        [("MULTIPOINT ((0 0), (11 11))", {"code": 10}), ("POINT (4 4)", {"code": 9}), ("POINT (0 4)", {"code": 70})],
    )
    rows = count("column=CODE", "method=richness,mode", "categories=9-10", source="points.geojson")
    assert (column(rows), column(rows, "mode")) == ([2, 1, 0], [9, 10, None])


def test_a_number_that_is_absent_is_missing_and_not_zero():
    points = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Point", "coordinates": [1, 0]}}
        for own in ({"code": 5}, {})
    ]
    Path("points.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points}))
    assert column(count("column=code", source="points.geojson")) == [1, 0, 0]


def test_longitudes_to_360_meet_those_from_minus_180():
    Path("in.csv").write_text("species,lon,lat\na,175,1\nb,-175,1\nc,187,1\nd,0,1\n")
    boxes = [
        f"POLYGON (({west} 0, {east} 0, {east} 3, {west} 2, {west} 0))" for west, east in [(170, 190), (-180, 180)]
    ]
    write_layer("wide.gpkg", [(box, {"id": 1}) for box in boxes])
    assert column(count(windows="wide.gpkg")) == [3, 4]


def test_a_stray_quotation_mark_in_a_table_that_does_not_quote_is_text():
    Path("in.csv").write_text('species\tplace\tlon\tlat\na\t"Old mill\t1\t0\nb\tford\t1\t0\n')
    assert column(count()) == [2, 0, 0]


@pytest.mark.parametrize("name", ["out.geojson", "out.csv", "out.fgb"])
@pytest.mark.unix
def test_a_full_disk_leaves_the_old_layer(name):
    count(output=name)
    room = Path(name).stat().st_size - 9
    full = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room, room))
    words = ["in.csv", "windows=windows.gpkg", f"output={name}", "--o"]
    assert f"Cannot write {name}" in refused(*words, module="v.richness", preexec_fn=full)


def test_a_period_includes_its_ends():
    def within(*words):
        return column(count("time_column=eventDate", *words))

    assert within("start=2019-05-31", "end=2019-05-31") == [1, 0, 0]
    assert within("end=2019") == [2, 1, 0]
    assert within("start=2020-01") == [2, 1, 0]
    write_layer("years.gpkg", [(SQUARE, {"first": 2018, "last": 2018}), (SQUARE, {"first": 2019, "last": None})])
    words = ["time_column=eventDate", "start_column=first", "end_column=last"]
    assert column(count(*words, windows="years.gpkg")) == [1, 3]


def test_a_raster_has_the_richness_around_each_centre():
    random = np.random.default_rng(0)
    x, y, species = random.uniform(3, 297, 400), random.uniform(-40, 39, 400), random.integers(0, 30, 400)
    Path("in.csv").write_text("x,y,kind\n" + "".join(f"{a},{b},s{c:02}\n" for a, b, c in zip(x, y, species)))
    run(
        "in.csv",
        "column=kind",
        "crs=32633",
        "resolution=1",
        "radius=9.5",
        "-cz",
        "method=richness,count,mode",
        "output=r.tif,n.tif,m.tif",
        module="v.richness",
    )
    left, _, _, top, *_ = gdal.Open("r.tif").GetGeoTransform()
    rows, columns = np.indices(read("r.tif").shape)
    near = np.hypot(left + columns[..., None] + 0.5 - x, top - rows[..., None] - 0.5 - y) <= 9.5
    amounts = np.stack([near[..., species == kind].sum(-1) for kind in range(30)])
    assert (left, top) == (math.floor(x.min()), math.ceil(y.max()))
    same(read("r.tif"), (amounts > 0).sum(0))
    same(read("n.tif"), near.sum(-1))
    same(read("m.tif"), np.where(near.any(-1), amounts.argmax(0) + 1, np.nan))


def test_a_reference_raster_gives_the_grid():
    write("grid.tif", np.zeros((2, 2), "u1"), transform=(-4, 8, 0, 12, 0, -8), crs="EPSG:4326")
    run("in.csv", "reference=grid.tif", "radius=4", "output=out.tif", module="v.richness")
    same(read("out.tif"), [[1, 2], [4, 2]])


def resave(delimiter=",", decimal="."):
    rows = list(csv.reader(TABLE.splitlines()))
    quote = lambda text: f'"{text}"' if delimiter in text else text  # noqa: E731
    number = lambda text: text.replace(".", decimal) if text.replace(".", "").lstrip("-").isdigit() else text  # noqa: E731
    return [delimiter.join(quote(number(text)) for text in row) for row in rows]


@pytest.mark.parametrize(
    "data",
    [
        "\r\n".join(resave(";", ",")).encode("cp1252"),
        "\n".join(resave(",", ",")).encode("utf-8-sig"),
        "\r\n".join(resave("\t")).encode("utf-16"),
        "\n".join(["Survey of 2019, all species", "", resave()[0].upper(), ",,,,", *resave()[1:], "", ""]).encode(),
        "\n".join([resave("\t")[0], *(f'"{n}"\t{row}' for n, row in enumerate(resave("\t")[1:]))]).encode(),
        TABLE.replace("Bufo bufo", "Bufo\u00a0 bufo ", 1).encode(),
        "\n".join(["sep=;", *(f"{row};" for row in resave(";"))]).encode(),
    ],
    ids=[
        "semicolons",
        "quoted decimal commas",
        "utf-16",
        "title and blanks",
        "row names",
        "odd spaces",
        "trailing separators",
    ],
)
def test_a_table_is_read_as_people_save_it(data):
    Path("in.csv").write_bytes(data)
    count("report=report.csv", "weight_column=individuals")
    report = list(csv.DictReader(Path("report.csv").read_text().splitlines()))
    assert [[row["category"].lstrip("'") for row in report if row["window"] == str(n)] for n in (1, 2, 3)] == IN_WINDOWS
    assert [float(row["weight"]) for row in report] == [3, 5, 2, 1.5, 1.5]


@pytest.mark.parametrize(
    ("table", "words", "cause"),
    [
        (TABLE, "column=taxon", "Its columns are species, decimalLongitude, decimalLatitude, individuals, eventDate"),
        ("a,b,c\n1,2,3", "column=a", "x= and y=. The columns of in.csv are a, b, c"),
        ("species,lon,lat\na,5,3°X", "", "row 1 has '3°X' in column lat"),
        ("species,lon,lat\na,5,1,3,2", "", "has 5 values, but the header has 3"),
        ("species,lon,lat\na,5,118", "", "latitude and longitude swapped"),
        ('species,x,y\na,"1,250",3', "", "may mark decimals or thousands"),
        ('species,x,y\n"a,1,2\nb,1,2\nc",1,2', "", "never closed"),
        ("species,x,y,t\na,1,2,01/02/2019", "time_column=t end=2019", "dates like 2019-05-31"),
        ("species,x,y,n\na,1,2,-1", "weight_column=n", "cannot be negative"),
        (TABLE, "radius=5m", "are polygons"),
        (TABLE, "start=2019", "start= needs time_column="),
        (TABLE, "resolution=1", "windows= and resolution= cannot"),
        (TABLE, "method=density", "not for records"),
    ],
)
def test_a_doubtful_table_or_option_is_refused(table, words, cause):
    Path("in.csv").write_text(table)
    assert cause in refused("in.csv", "windows=windows.gpkg", "output=out.gpkg", *words.split(), module="v.richness")


@pytest.mark.unix
def test_grass_maps_go_in_and_come_out(grass):
    write_layer(
        "points.gpkg", [(f"POINT ({4e6 + x} 3e6)", {"taxon": name}) for x, name in zip((0, 10, 6000), "abb")], crs=3035
    )
    write_layer(
        "areas.gpkg",
        [(ogr.CreateGeometryFromWkt(f"POINT ({x} 3e6)").Buffer(50).ExportToWkt(), {"id": 1}) for x in (4e6, 4.006e6)],
        crs=3035,
    )
    printed = grass(
        "v.in.ogr points.gpkg output=trees --q; v.in.ogr areas.gpkg output=stands --q\n"
        "for windows in stands areas.gpkg; do\n"
        "  v.richness trees column=taxon windows=$windows output=rich matches=found method=richness,mode --q\n"
        "  v.db.select -c rich columns=cat,richness,mode; v.info -t found | grep points\n"
        "done\n"
        "g.region n=3002500 s=2997500 w=3997500 e=4007500 res=5000\n"
        "v.richness trees column=taxon radius=2500 output=grid --q; r.stats -1 --q grid; g.list vector pattern='*tmp*'"
    )
    lines = [line for line in printed.splitlines() if not line.startswith("WARNING")]
    assert lines == ["1|2|a", "2|1|b", "points=3"] * 2 + ["2", "1"]
