"""v.richness with several radii, and where its index leaves the tree."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import features, read, refused, run, same
from osgeo import gdal


def v_richness(*words):
    return run("in.csv", "crs=EPSG:32633", "--overwrite", *words, module="v.richness")


def records(count, kinds, weights=lambda random, count: np.ones(count)):
    """Writes in.csv, with whole coordinates so that many points lie on boundaries."""
    random = np.random.default_rng(0)
    columns = [*random.integers(0, 400, (2, count)), random.integers(kinds, size=count), weights(random, count)]
    table = np.column_stack([*columns, random.integers(30, size=count)])
    np.savetxt("in.csv", table, "%.17g", ",", header="x,y,species,n,year", comments="")
    return table


def sites(rows, header="x,y"):
    np.savetxt("sites.csv", rows, "%.17g", ",", header=header, comments="")


def near(table, x, y, radius, disk=False):
    dx, dy = table[:, 0] - x, table[:, 1] - y
    return table[(dx**2 + dy**2 <= radius**2) if disk else np.maximum(abs(dx), abs(dy)) <= radius]


def shares(inside):
    amounts = np.bincount(inside[:, 2].astype(int), inside[:, 3])
    return amounts[amounts > 0] / amounts.sum()


def shannon(inside):
    return -(shares(inside) * np.log(shares(inside))).sum() if len(inside) else np.nan


@pytest.mark.parametrize("shape", [[], ["-c"]])
def test_several_radii_give_a_column_for_each_method_and_radius(shape):
    table, places = records(3000, 40), [(100, 100), (250, 30)]
    sites(places)
    lists = ["report=report.csv", "matches=matches.gpkg"]
    v_richness("windows=sites.csv", "output=out.gpkg", "radius=12.5,100", "method=richness,shannon", *lists, *shape)
    report = list(csv.DictReader(Path("report.csv").read_text().splitlines()))
    for number, (row, place) in enumerate(zip(features("out.gpkg"), places), 1):
        assert list(row)[-4:] == ["richness_12_5", "richness_100", "shannon_12_5", "shannon_100"]
        for radius, ending in (12.5, "12_5"), (100, "100"):
            inside = near(table, *place, radius, disk=bool(shape))
            assert row[f"richness_{ending}"] == len(shares(inside))
            assert row[f"shannon_{ending}"] == pytest.approx(shannon(inside))
            for rows, amount in (report, "count"), (features("matches.gpkg"), "weight"):
                own = [row for row in rows if (int(row["window"]), float(row["radius"])) == (number, radius)]
                assert sum(float(row[amount]) for row in own) == len(inside)


def test_several_radii_give_a_raster_for_each_method_and_radius():
    records(500, 9)
    v_richness("resolution=20", "radius=15,60", "method=richness,simpson", "output=a.tif,b.tif,c.tif,d.tif")
    for name, method, radius in zip("abcd", ["richness"] * 2 + ["simpson"] * 2, [15, 60] * 2):
        v_richness("resolution=20", f"radius={radius}", f"method={method}", "output=one.tif")
        same(read(f"{name}.tif"), read("one.tif"))
    assert "has 15 twice" in refused("in.csv", "out=e.tif", "resolution=20", "radius=15,15", module="v.richness")


@pytest.mark.parametrize(
    "weights",
    [
        lambda random, count: random.integers(1, 10**6, count),
        lambda random, count: random.random(count),
        lambda random, count: 10.0 ** random.integers(-40, 40, count),
    ],
    ids=["whole", "fractions", "too far apart to be added exactly"],
)
def test_a_raster_of_measures_with_weights_equals_a_scan(weights):
    table = records(600, 12, weights)
    methods = ["method=shannon,count,proportion,hill", "output=a.tif,b.tif,c.tif,d.tif", "of=3", "alpha=2"]
    v_richness("resolution=25", "radius=40", "-c", "weight_column=n", *methods)
    west, step, _, north, *_ = gdal.Open("a.tif").GetGeoTransform()
    got = np.stack([read(f"{name}.tif") for name in "abcd"], axis=-1)
    for row, column in np.ndindex(got.shape[:2]):
        inside = near(table, west + (column + 0.5) * step, north - (row + 0.5) * step, 40, disk=True)
        if len(inside):
            chosen = 100 * inside[inside[:, 2] == 3, 3].sum() / inside[:, 3].sum()
            expected = [shannon(inside), len(inside), chosen, 1 / (shares(inside) ** 2).sum()]
            assert got[row, column] == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("words", "kinds"),
    [
        ("radius=100", 20_000),
        ("radius_column=r", 20_000),
        ("radius=100 time_column=year start_column=first end_column=last", 20_000),
        ("radius=100 method=richness,shannon", 50),
    ],
    ids=["one size", "any sizes", "periods", "totals"],
)
def test_many_large_squares_equal_a_scan(words, kinds):
    table, random = records(100_000, kinds), np.random.default_rng(1)
    x, y, r, first = *random.integers(50, 350, (2, 40_000)), *random.integers([[80], [0]], [[130], [15]], (2, 40_000))
    sites(np.column_stack([x, y, r, first, first + 15]), "x,y,r,first,last")
    v_richness("windows=sites.csv", "output=out.gpkg", *words.split())
    for row in features("out.gpkg")[::401]:
        inside = near(table, row["x"], row["y"], row["r"] if "column=r" in words else 100)
        if "year" in words:
            inside = inside[(row["first"] <= inside[:, 4]) & (inside[:, 4] <= row["last"])]
        assert row["richness"] == len(shares(inside))
        assert row.get("shannon", shannon(inside)) == pytest.approx(shannon(inside))
