"""One reader gives the same records from every kind of table, and says what it had to guess."""

import csv
import datetime
import functools
import gzip
import io
import json
import resource
import tarfile
import unicodedata
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import features, refused, run, write_layer
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from osgeo import gdal

HEADER = ["species", "longitude", "latitude", "n", "date"]
ROWS = [
    ["Bufo bufo", 10.125, 50.25, 2, datetime.date(2019, 5, 31)],
    ["Isoëtes alba", 10.5, 50.5, 1.5, datetime.date(2019, 1, 2)],
    ["Rana, sp.", 11, 51, 1, datetime.date(2020, 1, 1)],
    ["Far away", 100, 0, 1, datetime.date(2019, 1, 1)],
]
IN_2019 = ["weight_column=n", "time_column=date", "start=2019", "end=2019"]
FOUND = {"Bufo bufo": 2, "Isoëtes alba": 1.5}
AREA = "POLYGON ((9 49, 12 49, 12 52, 9 52, 9 49))"


@pytest.fixture(autouse=True)
def area():
    write_layer("area.gpkg", [(AREA, {"name": "reserve"})])


def text_of(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def save(text, name="in.csv"):
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return name


def pack(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, data in members.items():
            archive.writestr(member, data)
    return name


def workbook(name, *sheets, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet{number}")
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def count(source, *words, windows="area.gpkg"):
    """The weight of each category in the area, and the warnings."""
    said = run(source, f"windows={windows}", "output=out.gpkg", "report=r.csv", "--o", *words, module="v.richness")
    found = {row["category"]: float(row["weight"]) for row in csv.DictReader(Path("r.csv").read_text().splitlines())}
    return found, "\n".join(line for line in said.splitlines() if line.startswith("WARNING"))


def refusal(source, *words, **options):
    return refused(source, "windows=area.gpkg", "output=new.gpkg", *words, module="v.richness", **options)


TEXT = text_of([HEADER, *ROWS])


def tarred(name, mode, members):
    with tarfile.open(name, mode) as archive:
        for member, data in members.items():
            archive.add(save(data, member))
    return name


def as_ods():
    gdal.VectorTranslate("in.ods", gdal.OpenEx(save(TEXT), open_options=["AUTODETECT_TYPE=YES"]))
    return "in.ods"


KINDS = {
    "csv": lambda: save(TEXT),
    "tsv": lambda: save(text_of([HEADER, *ROWS], "\t"), "in.tsv"),
    "no extension": lambda: save(TEXT, "records"),
    "gzip": lambda: save(gzip.compress(TEXT.encode()), "in.csv.gz"),
    "gzip named as text": lambda: save(gzip.compress(TEXT.encode())),
    "zip": lambda: pack("in.zip", {"data/in.csv": TEXT, "README.txt": "About, this", "__MACOSX/._in.csv": TEXT}),
    "vsizip": lambda: f"/vsizip/{pack('in.zip', {'a.csv': TEXT, 'b.csv': TEXT})}/b.csv",
    "vsigzip": lambda: "/vsigzip/" + KINDS["gzip"](),
    "gzip in tar": lambda: tarred("in.tar", "w", {"in.txt.gz": gzip.compress(TEXT.encode()), "terms.txt": "Terms"}),
    "tgz": lambda: tarred("in.tgz", "w:gz", {"in.csv": TEXT}),
    "xlsx": lambda: workbook("in.xlsx", [["Notes"], ["none"]], [HEADER, *ROWS]),
    "xlsx of 1904": lambda: workbook("in.xlsx", [HEADER, *ROWS], epoch=CALENDAR_MAC_1904),
    "xlsx of texts": lambda: workbook("in.xlsx", [HEADER, *([str(value) for value in row] for row in ROWS)]),
    "xlsx with a title": lambda: workbook(
        "in.xlsx", [["Survey"], [], [None, *HEADER, 2019], *([None, *row, 1, None, "note"] for row in ROWS)]
    ),
    "xlsx named as text": lambda: workbook("in.csv", [HEADER, *ROWS]),
    "text named as xls": lambda: save(TEXT, "in.xls"),
    "xlsx in zip": lambda: pack("in.zip", {"in.xlsx": Path(KINDS["xlsx"]()).read_bytes()}),
    "ods": as_ods,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_records(kind):
    assert count(KINDS[kind](), *IN_2019) == (FOUND, "")


GBIF = [
    ["gbifID", "scientificName", "species", "occurrenceStatus", "decimalLatitude", "decimalLongitude", "remarks"],
    ["1", "Bufo bufo (L., 1758)", "Bufo bufo", "PRESENT", "50", "10", '"Old mill'],
    ["2", "Bufo bufo subsp. x", "Bufo bufo", "PRESENT", "50", "10", 'pond"'],
    ["3", "Hyla arborea", "Hyla arborea", "ABSENT", "50", "10", ""],
]
GBIF_TEXT = "".join("\t".join(row) + "\n" for row in GBIF)


def meta(header_lines, fields):
    terms = "".join(f'<field {place} term="http://rs.tdwg.org/dwc/terms/{name}"/>' for name, place in fields.items())
    return f"""<archive xmlns="http://rs.tdwg.org/dwc/text/">
      <core encoding="UTF-8" fieldsTerminatedBy="\\t" fieldsEnclosedBy="" ignoreHeaderLines="{header_lines}"
            rowType="http://rs.tdwg.org/dwc/terms/Occurrence">
        <files><location>records.txt</location></files><id index="0"/>{terms}</core>
      <extension rowType="http://rs.tdwg.org/dwc/terms/Occurrence" fieldsTerminatedBy="\\t">
        <files><location>verbatim.txt</location></files><coreid index="0"/></extension></archive>"""


@pytest.mark.parametrize("form", ["simple", "archive", "without a header", "unpacked", "without meta.xml"])
def test_gbif_s_downloads_work_as_delivered_and_absences_are_left_out(form):
    fields = {name: f'index="{index}"' for index, name in enumerate(GBIF[0][:-1])}
    verbatim = GBIF_TEXT.replace("Bufo", "bufo")
    members = {
        "simple": {"0012345-240101.csv": GBIF_TEXT},
        "without a header": {
            "meta.xml": meta(0, {**fields, "decimalLongitude": 'default="10"'}),
            "records.txt": GBIF_TEXT.partition("\n")[2].replace("\t10\t", "\t99\t"),
        },
        "without meta.xml": {"occurrence.txt": GBIF_TEXT, "verbatim.txt": verbatim, "citations.txt": "Cite"},
    }.get(form, {"meta.xml": meta(1, fields), "records.txt": GBIF_TEXT, "verbatim.txt": verbatim})
    source = pack("in.zip", members)
    if form == "unpacked":
        zipfile.ZipFile(source).extractall(source := "folder")
    assert count(source) == ({"Bufo bufo": 2}, "")


def test_ebird_s_export_works_as_delivered():
    header = "CATEGORY\tSCIENTIFIC NAME\tOBSERVATION COUNT\tLATITUDE\tLONGITUDE\tTRIP COMMENTS\t\n"
    rows = ["species\tParus major\t1\t50\t10\t\t\n"] * 40_000 + ['species\tPica pica\tX\t50\t10\t"Big day\t\n']
    members = {"ebd.txt": "".join([header, *rows, "spuh\tLarus sp.\t3\t50\t10\t\t\n"]), "IBACodes.txt": "A\tB\n1\t2\n"}
    source = pack("ebd.zip", {**members, "ebd_sampling.txt": "LATITUDE\tLONGITUDE\n50\t10\n"})
    assert count(source) == ({"Parus major": 40_000, "Pica pica": 1}, "")
    assert set(count(source, "weight_column=OBSERVATION COUNT")[0]) == {"Parus major", "Pica pica"}
    assert "method=shannon" in refusal(source, "weight_column=OBSERVATION COUNT", "method=shannon")


def test_inaturalist_s_export_works_as_delivered():
    rows = [["id", "time_observed_at", "description", "latitude", "longitude", "species_guess", "scientific_name"]]
    rows += [[1, "2021-05-04 09:15:00 UTC", 'a, b, c, d, e, f, g, "h"\nand more', 50, 10, "magpie", "Pica pica"]]
    rows += [[2, "2019-05-04 09:15:00 +0200", "", 50, 10, "tit", "Parus major"]]
    source = pack("observations.csv.zip", {"observations.csv": text_of(rows), "README.txt": "Exported at noon"})
    assert count(source, "time_column=time_observed_at", "start=2020") == ({"Pica pica": 1}, "")


def test_several_tables_or_sheets_are_listed_and_layer_chooses_one():
    other = [HEADER, ROWS[2]]
    for source, name in [
        (pack("in.zip", {"a.csv": TEXT, "b.csv": text_of(other)}), "b.csv"),
        (workbook("in.xlsx", [HEADER, *ROWS], other), "Sheet1"),
    ]:
        assert refusal(source).endswith(f"{name}.") and "layer=" in refusal(source)
        assert count(source, f"layer={name}")[0] == {"Rana, sp.": 1}


@pytest.mark.parametrize("kind", ["gzip", "zip", "tgz", "xlsx"])
@pytest.mark.parametrize("damage", ["cut", "changed"])
def test_a_damaged_archive_is_an_error(kind, damage):
    data = bytearray(Path(source := KINDS[kind]()).read_bytes())
    if damage == "cut":
        del data[-12:]
    elif kind in ("zip", "xlsx"):
        member = b"data/in.csv" if kind == "zip" else b"xl/worksheets/sheet2.xml"
        # The checksum, in the member's own header and in the directory.
        data[data.index(member) - 16] ^= 1
        data[data.rindex(member) - 30] ^= 1
    else:
        data[-8] ^= 1
    assert "damaged" in refusal(save(data, source))


def test_missing_values_are_missing_in_a_workbook_too():
    rows = [
        HEADER[:3],
        ["a", 10, 50],
        *([word, 10, 50] for word in ["NA", "n/a", "#N/A", "NULL", " "]),
        ["b", "n/a", 50],
    ]
    for source in workbook("in.xlsx", rows), save(text_of(rows)):
        assert count(source) == ({"a": 1}, "")


def test_a_cell_far_from_the_table_costs_no_memory():
    book = openpyxl.load_workbook(workbook("in.xlsx", [HEADER, *ROWS]))
    book.active["XFD1048576"] = "stray"
    book.save("in.xlsx")
    assert count("in.xlsx", *IN_2019)[0] == FOUND


def test_text_stays_text_and_so_do_codes_that_differ_only_as_text():
    codes = ["1.1", "1.10", "2", "10"]
    rows = [HEADER[:3], *([code, 10, 50] for code in codes)]
    layer = write_layer("in.gpkg", [("POINT (10 50)", {"species": code}) for code in codes])
    for source in layer, workbook("in.xlsx", rows):
        assert count(source) == (dict.fromkeys(codes, 1), "")
        assert list(count(source, "categories=1.10,2-10")[0]) == codes[1:]
    assert count(save(text_of(rows))) == (dict.fromkeys(codes, 1), "")


def test_names_that_differ_in_composition_or_in_letter_case_are_one():
    apart = unicodedata.normalize("NFD", "Isoëtes alba")
    source = save(text_of([HEADER, ROWS[1], [apart, *ROWS[1][1:]]]))
    assert count(source) == count(source, f"categories={apart}") == ({"Isoëtes alba": 2}, "")
    assert count(save(TEXT + "bufo bufo,10,50,,\n"))[0]["Bufo bufo"] == 2


def test_the_decimal_mark_is_decided_for_each_column_from_all_of_it():
    assert count(save("species;lon;lat;n\na;10.125;50,250;1,5\n"), "weight_column=n") == ({"a": 1.5}, "")
    late = "species\tlon\tlat\tn\n" + "a\t10\t50\t1.250\n" * 100_000 + "b\t10\t50\t0,5\n"
    assert count(save(late), "weight_column=n") == ({"a": 125_000_000, "b": 0.5}, "")
    source = save('species,lon,lat,n\na,10,50,"1,250"\n')
    assert "decimal=" in refusal(source, "weight_column=n")
    assert [count(source, "weight_column=n", f"decimal={mark}")[0]["a"] for mark in ("comma", ".")] == [1.25, 1250]


def test_the_separator_and_the_encoding_can_be_given():
    source = save("species:lon:lat\nŻubr:10:50\nźubr:10:50\n".encode("cp1250"))
    assert "Its columns are" in refusal(source, "column=species")
    assert "encoding=" in count(source, "separator=:")[1]
    assert count(source, "separator=:", "encoding=cp1250") == ({"Żubr": 1, "źubr": 1}, "")
    assert "is not in UTF-8" in refusal(source, "separator=:", "encoding=utf8")
    assert "is not known" in refusal(source, "encoding=klingon")


def test_a_layer_that_is_not_in_utf8_is_written_in_it_with_a_warning():
    text = Path(write_layer("area.geojson", [(AREA, {"Gewässer": "Forêt"})])).read_text()
    save(text.encode("cp1252"), "area.geojson")
    assert "area.geojson is not in UTF-8" in count(save(TEXT), windows="area.geojson")[1]
    assert features("out.gpkg") == [{"Gewässer": "Forêt", "richness": 3}]


def test_rows_that_do_not_fit_the_header_are_refused():
    assert "Put quotes" in refusal(save("species,lon,lat\nBufo L., 1758,10,50\nRana L., 1758,11,50\n"))
    assert "cut short" in refusal(save(TEXT[:-20]))


@pytest.mark.parametrize(
    ("times", "words", "kept"),
    [
        ("19900531 20200531", "start=2019", "b"),
        ("19900531 20200531", "end=2020-05-30", "a"),
        ("19900531 20200531", "start=20200531 end=99999999", "b"),
        ("199005 202005", "start=2020-05-01", "b"),
        ("2019-05/06 2019-05-06", "end=2019-05-31", "b"),
        ("02/01/2019 13/02/2019", "end=2019-01", "a"),
        ("02/01/2019 01/13/2019", "end=2019-01", "b"),
        ("1.5 2019.5", "start=2019", "b"),
    ],
)
def test_the_form_of_dates_is_decided_for_the_column(times, words, kept):
    rows = "".join(f"{name},10,50,{time}\n" for name, time in zip("ab", times.split()))
    assert list(count(save(f"species,lon,lat,t\n{rows}"), "time_column=t", *words.split())[0]) == [kept]


def test_times_that_cannot_be_told_are_reported():
    words = ["time_column=t", "start=2019"]
    assert "looks like a year" in refusal(save("species,lon,lat,t\na,10,50,43586\n"), *words)
    mixed = "species,lon,lat,t\n" + "".join(f"a,10,50,{day}/2019\n" for day in ["1/2", "13/2", "2/13"])
    assert "has both '13/2/2019' and '2/13/2019'" in refusal(save(mixed), *words)
    assert "No record" in count(save("species,lon,lat,t\n"), "time_column=t", "start=2019-03-01", "end=2019")[1]


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("n > 1", "Bufo bufo|Isoëtes alba"),
        ("N >= 10 OR species LIKE 'rana%'", "Rana, sp."),
        ("\"date\" BETWEEN '2019-05-01' AND '2019-12-31'", "Bufo bufo"),
        ("species IN ('Rana, sp.', 'Isoëtes alba') AND NOT longitude = 11", "Isoëtes alba"),
        ("n = '2'", "Bufo bufo"),
    ],
)
def test_a_condition_chooses_the_same_records_of_a_table_a_workbook_and_a_layer(condition, kept):
    gdal.VectorTranslate("in.gpkg", gdal.OpenEx(save(TEXT), open_options=["AUTODETECT_TYPE=YES"]))
    commas = text_of(
        [HEADER, *([name, *(str(value).replace(".", ",") for value in rest)] for name, *rest in ROWS)], ";"
    )
    for source in "in.csv", save(commas, "commas.csv"), KINDS["xlsx"](), "in.gpkg":
        assert count(source, f"where={condition}") == (dict.fromkeys(kept.split("|"), 1), "")


def with_column(values):
    """Species a, b and so on, with these values in column v."""
    return [["species", "lon", "lat", "v"], *([name, 10, 50, value] for name, value in zip("abcd", values))]


@pytest.mark.parametrize(
    ("values", "condition", "kept"),
    [
        *(
            (values, condition, kept)
            for values in ([True, False, None], ["t", "f", "NA"])
            for condition, kept in [("NOT v", "b"), ("v IS NOT TRUE", "bc"), ("v = false", "b"), ("v AND lon > 1", "a")]
        ),
        ([True, False], "v = 'false'", "b"),
        (["1.1", "1.10"], "v = '1.10'", "b"),
        (["1.1", "1.10", "2"], "v IN ('1.1') OR v > 1.5", "ac"),
        (["31.05.2019", "01.01.2021"], "v >= '2020-01-01'", "b"),
        (["5/31/2019", "6/1/2019", "2019-6-2"], "v BETWEEN '2019-06-01' AND '2019-06-30'", "bc"),
        ([datetime.date(2019, 5, 31), "31.05.2019", 2019], "v = '2019-05-31'", "ab"),
        (["2019-05-31", "2020-05-31"], "date(v) > date('2020-01-01')", "b"),
        (["X", 3, 30], "v > 10", "c"),
        (["X", 3, 30], "v = 'X' OR v < 10", "ab"),
    ],
)
def test_a_condition_reads_a_column_as_what_it_is_compared_with(values, condition, kept):
    for source in save(text_of(with_column(values))), workbook("in.xlsx", with_column(values)):
        assert count(source, f"where={condition}") == (dict.fromkeys(kept, 1), "")


def test_dates_that_a_condition_compares_as_texts_bring_a_warning():
    assert "compared as texts" in count(save(text_of(with_column(["31.05.2019"]))), "where=v > '01.01.2020'")[1]


@pytest.mark.parametrize("values", [["05.2019", "12.2019", "01.2020"], [2019.0, 2019.37, 2020.0]])
def test_a_year_takes_in_its_months_and_its_fractions(values):
    found, said = count(save(text_of(with_column(values))), "time_column=v", "start=2019", "end=2019")
    assert found == {"a": 1, "b": 1} and not said


def test_a_row_that_lacks_a_value_is_refused():
    said = refusal(save("species,lon,lat,alt\na,10,50,200\nb,50,20\nc,10,50,\n"))
    assert "Row 2 of in.csv has 3 values, but the header has 4" in said


def test_degrees_in_a_projected_crs_are_refused():
    assert "look like degrees" in refusal(save("species,lon,lat\na,10,50\n"), "crs=EPSG:32632")
    assert count(save("species,lon,lat\na,571666,5539109\n"), "crs=EPSG:32632") == ({"a": 1}, "")


def test_an_empty_meta_xml_is_named_or_passed_over():
    Path("folder").mkdir()
    save("", "folder/meta.xml")
    assert "meta.xml describes no records" in refusal("folder")
    assert count(pack("in.zip", {"meta.xml": "", "occurrence.txt": TEXT}), *IN_2019)[0] == FOUND


def test_a_condition_goes_through_a_long_table_and_passes_over_bad_rows():
    rows = "".join(f"s{row % 3},{'bad' if row % 2 else 10},50,{row},NA\n" for row in range(10_000))
    source = save(f"species,lon,lat,id,country\n{rows}a,10,50,,US\n")
    assert count(source, "where=id % 2 = 0 AND id >= 4 AND country = 'NA'")[0] == dict.fromkeys(
        ["s0", "s1", "s2"], 1666
    )
    assert count(source, "where=id IS NULL")[0] == {"a": 1}


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("yaer > 1", "Its columns are species"),
        ("n >", "syntax error"),
        ("n = 'a", "never closed"),
        ("1; 2", "semicolon"),
    ],
)
def test_a_bad_condition_is_refused(condition, cause):
    assert cause in refusal(save(TEXT), f"where={condition}")


SITES = [["plot", "Longitude", "Latitude", "r"], ["007", 10.125, 50.25, 500], ["B", 10.75, 50.75, 50_000], ["C"]]


@pytest.mark.parametrize("kind", ["csv", "semicolons", "xlsx", "zip"])
def test_windows_may_be_a_table_of_sites(kind):
    sites = {
        "csv": lambda: save(text_of(SITES), "sites.csv"),
        "semicolons": lambda: save(text_of(SITES, ";").replace(".", ","), "sites.csv"),
        "xlsx": lambda: workbook("sites.xlsx", SITES),
        "zip": lambda: pack("sites.zip", {"sites.csv": text_of(SITES)}),
    }[kind]()
    count(save(TEXT), "radius_column=r", "units=meters", "-c", windows=sites)
    got = [(row["plot"], row["Longitude"], row["richness"]) for row in features("out.gpkg")]
    assert got == [("007", 10.125, 1), ("B", 10.75, 2), ("C", None, None)]


def test_windows_may_be_a_zipped_shapefile_or_our_own_csv():
    gdal.VectorTranslate("area.shp", "area.gpkg")
    pack("area.zip", {f"data/{path}": path.read_bytes() for path in Path().glob("area.[sdp]*")} | {"notes.txt": "Hi"})
    assert count(save(TEXT), *IN_2019, windows="area.zip") == (FOUND, "")
    run("in.csv", "windows=area.zip", "output=own.csv", "prefix=old_", module="v.richness")
    assert count("in.csv", *IN_2019, windows="own.csv")[0] == FOUND
    assert "is the input" in refused(
        "in.csv", "windows=area.zip", "output=out.gpkg", "report=area.zip", "--o", module="v.richness"
    )


@pytest.mark.parametrize(
    ("filler", "megabytes", "cause"),
    [(b"x", 65, "limit for a row"), (b"x", 17, "limit for one"), (b",", 1, "over 100000 values")],
)
def test_a_row_past_a_limit_is_refused(filler, megabytes, cause):
    small = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (2 << 30, 2 << 30))
    source = save(b"species,lon,lat,notes\na,10,50," + filler * (megabytes << 20) + b"\n")
    assert cause in refusal(source, preexec_fn=small)


def test_a_long_field_within_the_limit_is_read():
    assert count(save(f'species,lon,lat,shape\na,10,50,"{json.dumps([[10.5, 50.5]] * 500_000)}"\n')) == ({"a": 1}, "")


@pytest.mark.unix
def test_running_out_of_memory_is_one_error_and_leaves_nothing():
    source = save(gzip.compress(b"species,lon,lat\n", 1) + gzip.compress(b"a,1,1\n" * 2_000_000, 1) * 40, "in.csv.gz")
    small = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (1 << 30, 1 << 30))
    assert "no memory left" in refusal(source, preexec_fn=small)
