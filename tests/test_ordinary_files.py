"""Files that have one sensible reading need no option, and bring no warning."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import features, layer, patches, read, result, run, same, table, write, write_layer, zonal
from osgeo import gdal
from shapes import box

TERMS = "http://rs.tdwg.org/dwc/terms/"
IN_DEGREES = {"transform": (10, 0.01, 0, 50.4, 0, -0.01), "crs": "EPSG:4326"}


def species(source, *words):
    """Each species around 10 E, 50 N with its abundance."""
    windows = layer([box(9, 49, 11, 51)], 4326)
    said = run(source, f"windows={windows}", "output=out.gpkg", "report=r.csv", "--o", *words, module="v.richness")
    assert "WARNING" not in said
    return {row["category"]: float(row["weight"]) for row in table("r.csv")}


def test_an_archive_may_have_its_coordinates_on_the_events():
    def part(tag, kind, key, names):
        fields = "".join(f'<field index="{at}" term="{TERMS}{name}"/>' for at, name in enumerate(names, 1))
        start = f'<{tag} rowType="{TERMS}{kind}" fieldsTerminatedBy="\\t" ignoreHeaderLines="1">'
        return f'{start}<files><location>{kind}.txt</location></files><{key} index="0"/>{fields}</{tag}>'

    core = part("core", "Event", "id", ["decimalLatitude", "decimalLongitude"])
    extension = part("extension", "Occurrence", "coreid", ["scientificName"])
    with zipfile.ZipFile("obis.zip", "w") as archive:
        archive.writestr("meta.xml", f"<archive>{core}{extension}</archive>")
        archive.writestr("Event.txt", "id\tdecimalLatitude\tdecimalLongitude\nnear\t50\t10\nfar\t5\t5\n")
        archive.writestr("Occurrence.txt", "id\tscientificName\nnear\tGadus morhua\nfar\tSolea solea\n")
    assert species("obis.zip") == {"Gadus morhua": 1}


@pytest.mark.parametrize(
    "header", ["individual-taxon-canonical-name,location-long,location-lat", "Species,Decimal Long,Decimal Lat"]
)
def test_usual_headings_are_known(header):
    Path("in.csv").write_text(f"{header}\nCiconia ciconia,10,50\n")
    assert species("in.csv") == {"Ciconia ciconia": 1}


def test_cover_codes_mean_presence_and_a_total_is_no_species():
    Path("in.csv").write_text("lon,lat,Poa annua,Carex flava,Viola alba,Bellis perennis,Total\n10,50,r,+,2a,,3\n")
    assert set(species("in.csv", "first_species=3")) == {"Poa annua", "Carex flava", "Viola alba"}


def test_a_surveyed_site_without_species_is_0_and_an_unsampled_cell_is_nodata():
    Path("in.csv").write_text("lon,lat,a,b\n10.5,50.5,1,2\n11.5,50.5,0,0\n13.5,50.5,0,4\n")
    same(result("in.csv", "first_species=3", "resolution=1", module="v.richness"), [[2, 0, np.nan, 1]])


def test_endemism_takes_a_range_from_all_of_the_input():
    Path("in.csv").write_text("species,lon,lat\n" + "".join(f"a,{x}.5,50.5\n" for x in range(10, 14)))
    write("grid.tif", np.ones((1, 1), "u1"), transform=(10, 1, 0, 51, 0, -1), crs="EPSG:4326")
    same(result("in.csv", "reference=grid.tif", "method=endemism", module="v.richness"), [[0.25]])


def test_a_folder_may_have_one_range_file():
    Path("ranges").mkdir()
    gdal.VectorTranslate("ranges/Sus scrofa.shp", write_layer("one.gpkg", [(box(9, 49, 12, 52), {"n": 1})]))
    assert species("ranges") == {"Sus scrofa": 1}


def test_a_study_area_is_all_polygons_of_a_kml_file():
    def folder(west):
        ring = " ".join(
            f"{x},{y}" for x, y in [(west, 50), (west + 0.1, 50), (west + 0.1, 50.4), (west, 50.4), (west, 50)]
        )
        outline = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
        pin = "<Placemark><Point><coordinates>10.25,50.2</coordinates></Point></Placemark>"
        return f"<Folder><name>at {west}</name><Placemark><Polygon>{outline}</Polygon></Placemark>{pin}</Folder>"

    document = f"<Document>{folder(10)}{folder(10.4)}</Document>"
    Path("area.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{document}</kml>')
    assert "WARNING" not in run(write("in.tif", patches(), **IN_DEGREES), "output=out.tif", "clip=area.kml")
    same(np.isnan(read("out.tif")).all(0), [False] * 10 + [True] * 30 + [False] * 10)


def test_a_gpx_file_with_one_track_is_a_line():
    points = "".join(f'<trkpt lat="50.205" lon="{x}"/>' for x in (10.105, 10.305))
    track = f"<trk><trkseg>{points}</trkseg></trk>"
    Path("walk.gpx").write_text(f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{track}</gpx>')
    write("in.tif", patches(), **IN_DEGREES)
    assert [row["count"] for row in zonal("walk.gpx", "radius=300m", "method=count")[0]] == [21]


def test_a_legend_may_be_in_a_workbook_of_several_sheets(cells):
    book = openpyxl.Workbook()
    for row in ["value", "label"], [1, "Forest"], [2, "Water"]:
        book.active.append(row)
    book.create_sheet("Notes").append(["Made in 2019"])
    book.save("legend.xlsx")
    zonal(layer([box(500000, 5399000, 501000, 5400000)]), "labels=legend.xlsx", "report=r.csv")
    assert [row["label"] for row in features("r.csv")[:2]] == ["Forest", "Water"]
