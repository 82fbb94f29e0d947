"""What counts as a species and as present, and coordinates as people type them."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import features, refused, result, run, write, write_layer
from osgeo import ogr
from shapes import box, moved

MODULE = {"module": "v.richness"}


def species(records, *words):
    """The names that count, and the messages."""
    write_layer("area.gpkg", [(box(0, 40, 20, 60), {"n": 1})])
    said = run(records, "windows=area.gpkg", "output=out.gpkg", "report=report.csv", "--o", *words, **MODULE)
    return [row["category"] for row in features("report.csv")], said


def table(header, *rows):
    Path("in.csv").write_text(f"lon,lat,{header}\n" + "".join(f"10,50,{row}\n" for row in rows))
    return "in.csv"


def suggested(said):
    return "where=" + re.search('add where="(.*)"', said)[1]


@pytest.mark.parametrize("words", [[], ["column=Species"]])
def test_an_epithet_counts_with_its_genus(words):
    records = table("Genus,Species", "Quercus,alba", "Abies,alba", "Salix,alba", "Salix,Salix alba", "Salix,sp.")
    names, said = species(records, *words)
    assert names == ["Abies alba", "Quercus alba", "Salix alba"] and "The genus is added" in said
    assert species(records, suggested(said))[0] == [*names, "Salix sp."]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("scientific_name", ["Parus major", "Parus major excelsus", "Parus major var. alba", "Parus", "Aves"]),
        (
            "scientificName,taxonRank",
            ["Parus major,SPECIES", "Parus major excelsus Buvry,SUBSPECIES", "Parus L.,GENUS", "Aves,CLASS"],
        ),
    ],
)
def test_a_subspecies_counts_with_its_species_and_a_higher_taxon_is_left_out(header, rows):
    names, said = species(table(header, *rows))
    assert names == ["Parus major"] == species("in.csv", f"column={header.split(',')[0]}")[0] and "WARNING" not in said
    assert len(species("in.csv", suggested(said))[0]) == 3
    assert len(species("in.csv", "subspecies=separate")[0]) == len(rows) - 2


def test_spellings_of_one_name_are_one_species():
    spellings = [
        "Parus major",
        "Parus major L.",
        '"Parus major Linnaeus, 1758"',
        "Parus cf. major",
        "Parus_major",
        "parus major",
    ]
    assert species(table("species", *spellings, "unknown", "?", "Paridae", "Parus sp."))[0] == ["Parus major"]


def test_fossils_and_living_collections_are_left_out():
    rows = "a,HUMAN_OBSERVATION", "b,FOSSIL_SPECIMEN", "c,LIVING_SPECIMEN"
    assert species(table("species,basisOfRecord", *rows))[0] == ["a"]
    assert species("in.csv", "where=basisOfRecord IS NOT NULL")[0] == ["a", "b", "c"]


def test_common_names_and_codes_stay_as_they_are():
    for rows in ["Great spotted woodpecker", "Great spotted cuckoo", "Blue tit", "Wren"], ["QUAL", "Abal", "oak"]:
        names, said = species(table("species", *rows))
        assert names == sorted(rows) and "WARNING" not in said


@pytest.mark.parametrize("column", ["binomial", "sci_name", "SCINAME"])
def test_extinct_and_doubtful_ranges_are_left_out(column):
    rows = [
        (box(5, 45, 15, 55), {column: f"Bos {name}", "presence": code})
        for name, code in zip("abc", (1, 5, 4), strict=True)
    ]
    names, said = species(write_layer("ranges.gpkg", rows))
    assert names == ["Bos a"] and "2 records marked extinct or uncertain" in said
    assert len(species("ranges.gpkg", "where=presence > 0")[0]) == 3


def test_absences_and_counts_of_0_are_left_out():
    assert species(table("species,absence", "a,false", "b,true"))[0] == ["a"]
    assert species(table("species,Presence", "a,1", "b,0"))[0] == ["a"]
    assert species(table("species,Individual count", "a,3", "b,0", "c,"))[0] == ["a", "c"]


def test_the_records_in_no_window_are_counted():
    places = np.random.default_rng(0).uniform((-10, 30), (30, 70), (3000, 2))
    Path("in.csv").write_text("lon,lat,species\n" + "".join(f"{x},{y},a\n" for x, y in places))
    assert f"{(np.abs(places - (10, 50)) > 10).any(1).sum()} of 3000 records are in no window" in species("in.csv")[1]
    Path("in.csv").write_text("lon,lat,species\n50,10,a\n")
    assert "latitude and longitude swapped" in refused("in.csv", "windows=area.gpkg", "output=new.gpkg", **MODULE)


def sites(text, *words, how=run):
    Path("sites.csv").write_text(text)
    write("in.tif", np.ones((20, 20), "u1"), transform=(135, 1, 0, 0, 0, -1), crs="EPSG:4326")
    return how("in.tif", "windows=sites.csv", "radius=99km", "out=out.gpkg", "--o", *words, module="v.rast.richness")


def positions():
    dataset = ogr.Open("out.gpkg")
    return np.array([feature.geometry().GetPoint_2D() for feature in dataset[0]])


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n8.4625 S,145.67 E\n",
        "x;y\n145°40'12\"E;8°27'45\"S\n",
        "Latitude,NS,Longitude,EW\n8.4625,S,145.67,E\n",
        "lat\tlon\nS 8 27,75\tE 145 40,2\n",
    ],
)
def test_degrees_are_read_with_their_letters_minutes_and_seconds(text):
    assert "WARNING" not in sites(text)
    np.testing.assert_allclose(positions(), [[145.67, -8.4625]])


def test_a_value_without_a_letter_among_others_is_refused():
    assert "1 have no compass letter" in sites("lat,lon\n8.4 S,145\n8.5,145\n", how=refused)


def test_a_column_of_utm_zones_gives_the_crs():
    one = "easting,northing,zone\n350000,9060000,55L\n"
    assert "EPSG:32755" in sites(one) and features("out.gpkg")[0]["richness"] == 1
    sites(one + "700000,9060000,54S\n")
    expected = [moved(f"POINT ({x} 9060000)", code, 4326) for x, code in ((350000, 32755), (700000, 32754))]
    np.testing.assert_allclose(positions(), [ogr.CreateGeometryFromWkt(wkt).GetPoint_2D() for wkt in expected])
    assert "several UTM zones (54, 55)" in sites(one + "700000,9060000,54S\n", "windows_crs=32755", how=refused)
    assert "several UTM zones" in sites("x,y,utm_zone\n350000,9060000,55\n700000,9060000,54\n", how=refused)


def test_one_error_names_the_first_ten_bad_rows():
    rows = "".join(f"{at:03},{'?' if at == 2 else 148.15},-8.68\n" for at in range(1, 14))
    error = sites("Site,lat,lon\n" + rows, how=refused)
    assert "has 13 wrong coordinates" in error and "Site 002 (row 2) has '?' in column lat" in error
    assert "Site 010 (row 10) has latitude 148.15. Are latitude and longitude swapped?" in error


def test_sites_that_would_be_on_the_raster_if_swapped_say_so():
    write("in.tif", np.ones((9, 9), "u1"), transform=(5, 1, 0, 55, 0, -1), crs="EPSG:4326")
    layer = write_layer("sites.gpkg", [("POINT (10 50)", {"n": 1}), ("POINT (50 10)", {"n": 2})])
    assert "swapped?" in run("in.tif", f"windows={layer}", "radius=99km", "out=out.gpkg", module="v.rast.richness")


def test_sample_coverage_without_doubletons_is_that_of_inext():
    """With n = 8 and f1 = 3, it is 1 - 3/8 * 7 * 2 / (7 * 2 + 2)."""
    Path("records.csv").write_text("species,lon,lat\n" + "".join(f"{name},10.5,50.5\n" for name in "aaaaabcd"))
    assert result("records.csv", "resolution=1", "method=sample_coverage", module="v.richness")[0, 0] == 0.671875
