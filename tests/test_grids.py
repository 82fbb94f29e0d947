"""From records or ranges to a biodiversity map: equal-area grids, estimators, endemism, and sets of range files."""

import collections
import resource
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import features, layer, read, refused, run, table, write, write_layer
from osgeo import gdal, ogr, osr
from shapes import box, point, stars

MODULE = {"module": "v.richness"}
ESTIMATES = ["richness", "count", "chao1", "sample_coverage", "endemism", "corrected_endemism"]
REGIONS = {
    "country": (109, 119, -4, 7),
    "across 180": (172, 188, -21, -12),
    "pole": (-180, 180, -90, -76),
    "world": (-180, 180, -90, 90),
}


def records(west, east, south, north, count=900):
    random = np.random.default_rng(0)
    places = random.uniform((west, south), (east, north), (count, 2))
    places[:4] = [(west, south), (west, north), (east, south), (east, north)]
    places[:, 0] = np.where(places[:, 0] > 180, places[:, 0] - 360, places[:, 0])
    species = [f"s{number}" for number in random.geometric(0.12, count)]
    Path("in.csv").write_text("species,lon,lat\n" + "".join(f"{a},{x},{y}\n" for a, (x, y) in zip(species, places)))
    return species, places


def projected(places, crs):
    degrees = osr.SpatialReference()
    degrees.ImportFromEPSG(4326)
    for reference in degrees, crs:
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return np.array(osr.CoordinateTransformation(degrees, crs).TransformPoints(places.tolist()))[:, :2]


def estimates(cells):
    """From the species of each cell's records, by the manual's formulas."""
    ranges = collections.Counter(name for names in cells for name in set(names))
    for names in cells:
        counts, n = [*collections.Counter(names).values()], len(names)
        m, f1, f2 = len(counts), counts.count(1), counts.count(2)
        seen, twice = ((n - 1) * f1, 2 * f2) if f2 else ((n - 1) * (f1 - 1), 2)
        coverage = np.nan if n < 2 else 1 - f1 / n * seen / (seen + twice) if f1 else 1
        rarity = sum(1 / ranges[name] for name in set(names))
        yield (
            [m, n, m + (n - 1) / n * f1 * (f1 - 1) / (2 * f2 + 2), coverage, rarity, rarity / m]
            if n
            else [0, 0, np.nan, np.nan, 0, np.nan]
        )


def polygons(path):
    dataset = ogr.Open(path)
    found = [(feature.GetGeometryRef().Clone(), feature.items()) for feature in dataset.GetLayer(0)]
    return found, dataset.GetLayer(0).GetSpatialRef().Clone()


def values(rows, methods=ESTIMATES):
    return np.array([[row[method] for method in methods] for row in rows], float)


@pytest.mark.parametrize("region", REGIONS)
def test_a_raster_of_equal_areas_has_each_record_in_one_cell(region):
    (species, places), size = records(*REGIONS[region]), 2000 if region == "world" else 200
    words = ["in.csv", "output=out.tif", f"resolution={size}km", f"method={','.join(ESTIMATES)}", "--o"]
    said = run(*words, "-z", "report=report.csv", "long=long.csv", **MODULE)
    assert ("EPSG:6933" if region == "world" else "+proj=laea") in said
    raster = gdal.Open("out_count.tif")
    assert raster.GetRasterBand(1).GetDescription() == "Number of records in each cell"
    left, step, _, top, *_ = raster.GetGeoTransform()
    columns, rows = (
        ((projected(places, raster.GetSpatialRef()) - (left - 1e-3, top + 1e-3)) / (step, -step)).astype(int).T
    )
    assert step == 1000 * size and max(raster.RasterXSize, raster.RasterYSize) < 21
    cells = [[] for _ in range(raster.RasterXSize * raster.RasterYSize)]
    for name, cell in zip(species, rows * raster.RasterXSize + columns):
        cells[cell].append(name)
    got = np.array([read(f"out_{method}.tif").ravel() for method in ESTIMATES]).T
    np.testing.assert_allclose(got, [*estimates(cells)], 1e-6)
    listed = {(int(row["window"]) - 1, row["category"]): int(row["count"]) for row in table("report.csv")}
    assert listed == collections.Counter((cell, name) for cell, names in enumerate(cells) for name in names)
    assert len(table("long.csv")) == 6 * sum(map(bool, cells))
    del raster
    run(*words, **MODULE)
    np.testing.assert_array_equal(np.isnan(read("out_richness.tif").ravel()), got[:, 0] == 0)


@pytest.mark.parametrize("shape", ["squares", "hexagons"])
@pytest.mark.parametrize("region", REGIONS)
def test_polygons_have_the_area_and_the_records_that_they_say(region, shape):
    (species, places), size = records(*REGIONS[region], count=400), 3000 if region == "world" else 300
    words = ["in.csv", "output=out.gpkg", f"resolution={size}km", f"grid={shape}", f"method={','.join(ESTIMATES)}"]
    run(*words, "report=report.csv", **MODULE)
    found, crs = polygons("out.gpkg")
    cells = {row["cell"]: [] for _, row in found}
    for name, at in zip(species, projected(places, crs)):
        site = ogr.CreateGeometryFromWkt(point(at[0] + 1e-3, at[1] - 1e-3))
        [cell] = [row["cell"] for outline, row in found if outline.Contains(site)]
        cells[cell].append(name)
    assert all(cells.values()) and [own.Area() for own, _ in found] == pytest.approx([1e6 * size**2] * len(found))
    np.testing.assert_allclose(values(row for _, row in found), [*estimates(cells.values())])
    centres = {int(row["window"]): (float(row["x"]), float(row["y"])) for row in table("report.csv")}
    assert all(centres[row["cell"]] == pytest.approx(own.Centroid().GetPoint_2D(), abs=1e-3) for own, row in found)


def test_endemism_within_a_radius_counts_the_cells_or_the_windows_that_have_a_species():
    random = np.random.default_rng(1)
    places, species = random.uniform(0, 90, (300, 2)), random.geometric(0.1, 300)
    write_layer("in.gpkg", [(point(*at), {"species": int(name)}) for at, name in zip(places, species)], 32610)
    xs, ys = (own.ravel() for own in np.meshgrid(np.arange(90) + 0.5, np.arange(90)[::-1] + 0.5))
    near = lambda radius, step=1: [species[np.hypot(*(places - at).T) <= radius] for at in zip(xs[::step], ys[::step])]  # noqa: E731
    for methods in ESTIMATES, ESTIMATES[4:]:
        run(
            "in.gpkg",
            "output=out.tif",
            "resolution=1",
            "radius=3,9",
            "-cz",
            f"method={','.join(methods)}",
            "--o",
            **MODULE,
        )
        for radius in 3, 9:
            got = np.array([read(f"out_{method}_{radius}.tif").ravel() for method in methods]).T
            np.testing.assert_allclose(got, np.array([*estimates(near(radius))])[:, -len(methods) :], 1e-6)
    windows = layer([point(*at) for at in zip(xs[::97], ys[::97])])
    run(
        "in.gpkg",
        f"windows={windows}",
        "output=out.gpkg",
        "radius=3,9",
        "-c",
        f"method={','.join(ESTIMATES)}",
        **MODULE,
    )
    for radius in 3, 9:
        got = values(features("out.gpkg"), [f"{method}_{radius}" for method in ESTIMATES])
        np.testing.assert_allclose(got, [*estimates(near(radius, 97))])


def wide_table(separator=","):
    counts = np.random.default_rng(2).geometric(0.45, (12, 30)) - 1
    lines = [["site", "x", "y", *(f"sp {at}" for at in range(30))]]
    lines += [[f"s{at}", 10 * at, 0, *(own or ["", "0", "NA"][at % 3] for own in row)] for at, row in enumerate(counts)]
    Path("wide.csv").write_text("".join(separator.join(map(str, line)) + "\n" for line in lines))
    return counts, [
        "wide.csv",
        "crs=EPSG:32610",
        f"windows={layer([point(10 * at, 0) for at in range(12)])}",
        "radius=1",
    ]


@pytest.mark.parametrize("first", ["sp 0", "4"])
def test_a_table_of_sites_by_species_gives_abundances(first):
    counts, words = wide_table(";")
    run(*words, f"first_species={first}", "output=out.gpkg", "method=richness,chao1,sample_coverage", **MODULE)
    expected = np.array([*estimates([np.repeat(range(30), row) for row in counts])])[:, [0, 2, 3]]
    np.testing.assert_allclose(values(features("out.gpkg"), ["richness", "chao1", "sample_coverage"]), expected)
    assert "Row 1 of wide.csv, in column site, has 's0'" in refused(
        *words, "first_species=1", "output=o.gpkg", **MODULE
    )


@pytest.mark.unix
def test_chao1_is_vegan_s_but_for_the_factor_for_small_samples():
    counts, words = wide_table()
    run(*words, "first_species=4", "long=long.csv", "report=report.csv", "method=chao1", **MODULE)
    script = 'sites <- xtabs(weight ~ window + category, read.csv("report.csv")); '
    script += 'cat(vegan::estimateR(unclass(sites))["S.chao1", ])'
    theirs = np.array(
        subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout.split()[:12], float
    )
    seen, n = (counts > 0).sum(1), counts.sum(1)
    assert [float(row["value"]) for row in table("long.csv")] == pytest.approx(seen + (theirs - seen) * (n - 1) / n)


@pytest.mark.parametrize("coverage", ["centers", "touched"])
@pytest.mark.parametrize("shape", ["squares", "hexagons"])
def test_ranges_count_in_the_polygons_that_geos_finds(shape, coverage):
    ranges = [*stars(9), box(500000, 5398700, 501600, 5400100)]
    write_layer("in.gpkg", [(wkt, {"species": f"s{min(at, 7 + at % 2)}"}) for at, wkt in enumerate(ranges)], 32610)
    methods = ["richness", "count", "endemism", "corrected_endemism"]
    words = ["in.gpkg", "output=out.gpkg", "resolution=70", f"grid={shape}", f"coverage={coverage}"]
    run(*words, f"method={','.join(methods)}", **MODULE)
    found, shapes = polygons("out.gpkg")[0], [*map(ogr.CreateGeometryFromWkt, ranges)]
    counts = (
        (lambda own, cell: own.Intersection(cell).Area() > 1e-6)
        if coverage == "touched"
        else (lambda own, cell: own.Contains(cell.Centroid()))
    )
    cells = [[min(at, 7 + at % 2) for at, own in enumerate(shapes) if counts(own, cell)] for cell, _ in found]
    np.testing.assert_allclose(
        values((row for _, row in found), methods), np.array([*estimates(cells)])[:, [0, 1, 4, 5]]
    )
    assert sum(row["count"] for _, row in found) * 4900 > 0.95 * sum(own.Area() for own in shapes)


@pytest.mark.parametrize("region", REGIONS)
def test_a_range_in_degrees_covers_its_true_area(region):
    west, east, south, north = REGIONS[region]
    write_layer("in.gpkg", [(box(west, south, east, north), {"species": "a"})])
    run("in.gpkg", "output=out.tif", "resolution=10km", **MODULE)
    area = 6371.0088**2 * np.radians(east - west) * np.diff(np.sin(np.radians([south, north])))[0]
    assert 100 * read("out.tif").sum() == pytest.approx(area, rel=0.01)


@pytest.fixture
def folder():
    """Five ranges as a file each and, in all.gpkg, as one layer."""
    rows = [(wkt, {"species": f"Sus_{at}", "presence": 1 + at}) for at, wkt in enumerate(stars(5))]
    write_layer("all.gpkg", rows, 32610)
    Path("ranges/more").mkdir(parents=True)
    for at, name in enumerate(["Sus_0.shp", "Sus_1.gpkg", "more/Sus_2.shp", "other.gpkg", "Sus_4.shp"]):
        columns = "presence,species" if name == "other.gpkg" else "presence"
        gdal.VectorTranslate(
            f"ranges/{name}", "all.gpkg", options=["-select", columns, "-where", f"presence = {at + 1}"]
        )
    Path("ranges/readme.txt").write_text("Ranges")
    return sorted(str(path) for path in Path("ranges").rglob("*") if path.suffix in (".shp", ".gpkg"))


def listed(source, *words):
    said = run(
        f"input={source}", "output=out.gpkg", "resolution=90", "grid=squares", "report=r.csv", "--o", *words, **MODULE
    )
    return Path("r.csv").read_text(), said


def test_a_folder_a_zip_or_a_list_of_files_is_one_set_of_ranges(folder):
    shutil.make_archive("packed", "zip", "ranges")
    Path("list.txt").write_text("\r\n".join(folder))
    expected = listed("all.gpkg", "where=presence < 5")[0]
    for source in "ranges", "packed.zip", ",".join(folder), "list.txt":
        got, said = listed(source, "where=presence < 5")
        assert got == expected and "4 of 5 files have no column of species names" in said, source
    gdal.VectorTranslate("ranges/Sus_9.gpkg", "ranges/Sus_1.gpkg", dstSRS="EPSG:3857")
    rows = [line.split(",") for line in listed("ranges", "grid_crs=EPSG:32610")[0].splitlines()]
    assert [row[0] for row in rows if row[3] == "Sus_9"] == [row[0] for row in rows if row[3] == "Sus_1"] != []


@pytest.mark.parametrize("name", ["Sus_0.shp", "Sus_1.gpkg", "Sus_4.dbf"])
def test_one_damaged_file_is_an_error_that_names_it(folder, name):
    path = Path("ranges", name)
    path.write_bytes(path.read_bytes()[: 5000 if name.endswith("gpkg") else -9])
    shutil.make_archive("packed", "zip", "ranges")
    for source in "ranges", "packed.zip":
        assert f"{source}/{path.stem}" in refused(source, "output=out.tif", "resolution=90", **MODULE)


@pytest.mark.unix
def test_more_files_than_may_be_open_are_read(folder):
    with zipfile.ZipFile("many.zip", "w") as packed:
        for number in range(400):
            for path in Path("ranges").glob("Sus_0.*"):
                packed.write(path, f"s{number}{path.suffix}")
    run(
        "many.zip",
        "output=out.tif",
        "resolution=90",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)),
        **MODULE,
    )
    assert set(read("out.tif").ravel()) == {0, 400}


@pytest.mark.parametrize("words", [["window=1,1,1"], ["window=5,3,1", "nulls=keep", "clip=clip.gpkg"]])
def test_a_stack_of_presence_rasters_gives_endemism(words):
    present = np.random.default_rng(3).random((7, 300, 280)) < np.geomspace(1e-4, 0.2, 7)[:, None, None]
    stack = present.astype("u1")
    stack[:, :9] = 255
    write("in.tif", stack, nodata=255)
    write_layer(
        "clip.gpkg", [("POLYGON ((500300 5399990, 508000 5399990, 500300 5392000, 500300 5399990))", {"id": 1})], 32610
    )

    def result(source, method):
        run(source, "output=out.tif", "-p", f"method={method}", "--o", *words, module="r3.richness")
        return read("out.tif")

    near = np.array([result(write("one.tif", own, nodata=255), "richness") for own in stack])
    expected = (near / np.nansum(near, (1, 2), keepdims=True).clip(1)).sum(0)
    np.testing.assert_allclose(result("in.tif", "endemism"), expected, 1e-6)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(result("in.tif", "corrected_endemism"), expected / near.sum(0), 1e-6)


def test_the_log_of_a_grid_gives_the_units_of_its_columns():
    records(10, 11, 40, 41)
    log = run("in.csv", "grid=hexagons", "resolution=20km", "method=chao1", "output=out.gpkg", **MODULE)
    assert "Units: chao1 (species)" in log


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["all.gpkg", "resolution=90", "method=chao1"], "ranges do not tell that"),
        (["in.csv", "resolution=9km", "method=sample_coverage", "weight_column=lat"], "needs counts of individuals"),
        (["in.csv", "resolution=50000"], "write resolution=50000m"),
        (["in.csv", "grid=hexagons"], "needs resolution="),
        (["in.csv", "grid=hexagons", "resolution=9km", "radius=9km"], "cannot be used together"),
        (["in.csv,all.gpkg", "resolution=90"], "in.csv has no polygons"),
        (["in.csv", "resolution=9km", "report=out.gpkg"], "the same name"),
    ],
)
def test_bad_input_gets_one_error_and_changes_nothing(folder, words, cause):
    records(10, 11, 40, 41)
    assert cause in refused(*words, "output=out.gpkg", **MODULE)
