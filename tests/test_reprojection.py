"""Polygons in another CRS, against transforming each cell's centre back; and the seams of lon/lat rasters."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, read, refused, result, run, same, write, write_layer
from matplotlib import path
from osgeo import gdal, ogr, osr
from shapes import box, centres, moved, stars

RANGES, ZONAL = {"module": "v.richness"}, {"module": "v.rast.richness"}
GLOBE = (-180, 2, 0, 90, 0, -2)
# A CRS, and a raster's west, south, east and north.
RASTERS = {
    "Germany": ("EPSG:3035", 4.0e6, 2.7e6, 4.7e6, 3.5e6),
    "azimuthal world": ("+proj=laea +lat_0=52 +lon_0=10 +datum=WGS84", -1.3e7, -1.3e7, 1.3e7, 1.3e7),
    "equidistant world": ("+proj=aeqd +lat_0=-30 +lon_0=140 +datum=WGS84", -2.1e7, -2.1e7, 2.1e7, 2.1e7),
    "hemisphere": ("+proj=ortho +lat_0=20 +lon_0=-100 +R=6371000", -7e6, -7e6, 7e6, 7e6),
    "Albers": ("EPSG:5070", -2.5e6, 1e5, 2.3e6, 3.3e6),
    "Lambert with the pole": ("EPSG:3978", -3e6, -1e6, 3.5e6, 5.5e6),
    "Arctic": ("EPSG:3413", -4e6, -4e6, 4e6, 4e6),
    "Antarctic": ("EPSG:3031", -3e6, -3e6, 3e6, 3e6),
    "whole northern EASE grid": ("EPSG:6931", -9e6, -9e6, 9e6, 9e6),
    "UTM across 180 degrees": ("EPSG:32660", 1e5, -6e5, 1.3e6, 6e5),
    "New Zealand": ("EPSG:2193", 1e6, 4.7e6, 2.2e6, 6.3e6),
    "Britain": ("EPSG:27700", 0, 0, 7e5, 1.2e6),
    "France in grads": ("EPSG:27572", 0, 1.6e6, 1.2e6, 2.7e6),
    "Mollweide": ("ESRI:54009", -1.81e7, -9.1e6, 1.81e7, 9.1e6),
    "Pacific Equal Earth": ("+proj=eqearth +lon_0=150 +datum=WGS84", -1.73e7, -8.4e6, 1.73e7, 8.4e6),
    "Web Mercator": ("EPSG:3857", -2e7, -2e7, 2e7, 2e7),
    "Goode": ("+proj=igh +datum=WGS84", -2e7, -8.7e6, 2e7, 8.7e6),
    "Clarke": ("EPSG:4008", -180, -90, 180, 90),
    "0 to 360": ("EPSG:4326", 0, -90, 360, 90),
}


def reference(crs):
    made = osr.SpatialReference()
    made.SetFromUserInput(crs)
    made.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return made


def transformed(points, source, target):
    """NaN for the points that have no place there, or do not come back."""

    def once(points, source, target):
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        transform, ends = osr.CoordinateTransformation(reference(source), reference(target)), []
        for point in points:
            try:
                ends.append(transform.TransformPoint(*point)[:2])
            except RuntimeError:
                ends.append((np.inf, np.inf))
        gdal.PopErrorHandler()
        return np.nan_to_num(ends, nan=np.nan, posinf=np.nan, neginf=np.nan)

    there = once(points, source, target)
    apart = once(there, target, source) - points
    if reference(source).IsGeographic():
        apart = ((apart + 180) % 360 - 180) * 1e5
    there[~(np.hypot(*apart.T) < 1000)] = np.nan
    return there


def blob(random, centre, radii, hole):
    def ring(count, low, high):
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False) + random.random()
        points = np.column_stack([np.cos(angles), np.sin(angles)]) * random.uniform(low, high, (count, 1))
        return points * radii + centre

    return [ring(9, 0.5, 1), *([ring(5, 0.1, 0.4)] if hole else [])]


def corners(west, south, east, north):
    return np.array([(west, south), (east, south), (east, north), (west, north)])


def polygons(crs, near, random):
    """Each is a list of rings. Half of the random ones are around the points `near`."""
    if crs == "EPSG:4326":
        boxes = (-180, -90, 180, 90), (-180, -70.3, 180, -50.3), (-100.1, 0.2, 100.1, 48.2), (-179, -60, -150, -40)
        boxes += (150.3, -45.1, 180.00004, 70.1), (-180, 66.3, 180, 90), (160.3, -80.1, 250.3, 10.1)
        size, anywhere = np.array([110, 45]), random.uniform((-180, -45), (180, 45), (6, 2))
    else:
        boxes = (-9e6, -8e6, 9.1e6, 8.2e6), (-1.9e7, -1.01e6, -3e6, 7.03e6), (-2.1e7, -2.2e7, 2.1e7, 2.2e7)
        size, anywhere = np.array([7e6, 5e6]), random.uniform(-6e6, 6e6, (6, 2))
    made = [[corners(*sides)] for sides in boxes]
    for number, centre in enumerate([*anywhere, *near]):
        made.append(blob(random, centre, size * (1 if number < 6 else random.uniform(0.02, 0.7)), number % 2))
    return [[ring.clip((-999, -90), (999, 90)) for ring in rings] for rings in made] if crs == "EPSG:4326" else made


def wkt(rings):
    return f"POLYGON ({', '.join('(' + ', '.join(f'{x} {y}' for x, y in [*ring, ring[0]]) + ')' for ring in rings)})"


def holds(rings, points, crs):
    shifts = (-360, 0, 360) if crs == "EPSG:4326" else (0,)
    within = [[path.Path(ring).contains_points(np.add(points, [shift, 0])) for ring in rings] for shift in shifts]
    return np.any([shell & ~np.any(holes, 0) for shell, *holes in within], 0)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3413", "ESRI:54009"])
@pytest.mark.parametrize("name", RASTERS)
def test_a_cell_is_inside_if_its_centre_is_inside_in_the_polygons_own_crs(name, crs):
    target, west, south, east, north = RASTERS[name]
    shape, random = (41, 51), np.random.default_rng(len(name))
    transform = (west, (east - west) / shape[1], 0, north, 0, (south - north) / shape[0])
    write("in.tif", np.ones(shape, "u1"), transform=transform, crs=target)
    points = np.column_stack([own.ravel() for own in centres(shape, transform)])
    # Only a centre within a fiftieth of a cell of an outline may go either way.
    steps = np.array([(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]) * (transform[1], transform[5]) / 50
    backs = [transformed(points + step, target, crs) for step in steps]
    on_globe = ~np.isnan(backs).any((0, 2))
    if crs == "ESRI:54009":  # A centre on the rim of the polygons' map has two places there.
        on_globe &= np.ptp(np.nan_to_num(backs), 0)[:, 0] < 1e6
        on_globe &= np.abs(backs[0][:, 1]) < 9.02e6
    shapes = polygons(crs, random.choice(backs[0][on_globe], 6), random)

    layer = ogr.GetDriverByName("GPKG").CreateDataSource("polygons.gpkg")
    layer.CreateLayer("polygons", reference(crs)).CreateField(ogr.FieldDefn("species", ogr.OFTInteger))
    for number, rings in enumerate(shapes):
        feature = ogr.Feature(layer[0].GetLayerDefn())
        feature["species"] = number
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt(rings)))
        layer[0].CreateFeature(feature)
    del layer, feature

    bands = result("polygons.gpkg", "reference=in.tif", "method=proportion", "of=each", **RANGES) > 0
    run("in.tif", "windows=polygons.gpkg", "output=counts.csv", "method=count", **ZONAL)
    for number, (rings, band, row) in enumerate(zip(shapes, bands, features("counts.csv"), strict=True)):
        inside = np.array([holds(rings, back, crs) for back in backs])
        is_sure = on_globe & (inside == inside[0]).all(0)
        assert is_sure.sum() > 500
        # A range that holds no centre counts in the cells that it touches.
        band = band & bool(int(row["count"] or 0))
        assert np.flatnonzero((band.ravel() != inside[0]) & is_sure).tolist() == [], number
        assert int(row["count"] or 0) == band.sum(), number


def test_a_hole_that_passes_the_rim_of_its_map_stays_a_hole():
    write("in.tif", np.ones((90, 180), "u1"), transform=GLOBE, crs="EPSG:4326")
    shell, hole = corners(8e6, 4e6, 16e6, 9e6), corners(10e6, 5e6, 15e6, 8e6)
    polygons = [wkt([shell]), wkt([hole]), wkt([shell, hole])]
    Path("in.csv").write_text("WKT,n\n" + "".join(f'"{polygon}",1\n' for polygon in polygons))
    run("in.tif", "windows=in.csv", "windows_crs=ESRI:54009", "out=out.gpkg", "method=count", **ZONAL)
    whole, inner, ring = (row["count"] for row in features("out.gpkg"))
    assert ring == whole - inner and inner > 100


def germany():
    return write("in.tif", np.ones((10, 10), "u1"), transform=(4.3e6, 1000, 0, 3.2e6, 0, -1000), crs="EPSG:3035")


def test_a_range_round_the_antipode_counts_nowhere_and_one_with_a_far_part_counts():
    hawk = f"MULTIPOLYGON ({box(0, 40, 20, 60)[8:]}, {box(95, -5, 106, 5)[8:]})"
    shapes = {"petrel": box(-179, -60, -150, -40), "hawk": hawk, "owl": box(-180, 35, 180.00004, 70)}
    ranges = write_layer("ranges.gpkg", [(shape, {"species": name}) for name, shape in shapes.items()])
    for words in [], ["coverage=touched"], ["radius=50000", "-c"]:
        same(result(ranges, f"reference={germany()}", *words, **RANGES), np.full((10, 10), 2))
    reserve = write_layer("reserve.gpkg", [(box(5e5, 5.6e6, 5.1e5, 5.61e6), {"name": "a"})], 32632)
    assert "WARNING" not in run(ranges, f"windows={reserve}", "output=out.gpkg", **RANGES)
    assert features("out.gpkg")[0]["richness"] == 2
    petrel = write_layer("petrel.gpkg", [(shapes["petrel"], {"n": 1})])
    assert "covers no cell centre" in refused("in.tif", f"clip={petrel}", "output=out.tif")
    same(result("in.tif", "clip=" + write_layer("owl.gpkg", [(shapes["owl"], {"n": 1})])), np.ones((10, 10)))


def test_a_range_just_outside_the_raster_counts_within_a_radius():
    ranges = write_layer("ranges.gpkg", [(box(-170, 55, 170, 80), {"species": "a"})])
    assert not result(ranges, f"reference={germany()}", "radius=300000", "-c", **RANGES).any()
    assert result(ranges, "reference=in.tif", "radius=400000", "-c", **RANGES).all()


def test_the_data_percent_of_a_polygon_includes_what_is_far_from_the_raster():
    run(germany(), "windows=" + write_layer("north.gpkg", [(box(-180, 0, 180, 90), {"n": 1})]), "out=o.gpkg", **ZONAL)
    assert features("o.gpkg")[0]["data_percent"] == pytest.approx(100 * 100 / 255e6, rel=0.01)


def test_small_polygons_only_have_their_vertices_moved(cells):
    for name, crs in ("own", 32610), ("other", 4326):
        layer = write_layer(f"{name}.gpkg", [(moved(shape, 32610, crs), {"n": 1}) for shape in stars(40)], crs)
        run("in.tif", f"windows={layer}", f"out={name}.csv", "method=count", "coverage=fractions", **ZONAL)
    own, other = ([float(row["count"]) for row in features(f"{name}.csv")] for name in ("own", "other"))
    assert other == pytest.approx(own, abs=1e-5)


def test_polygons_that_tile_an_area_share_out_its_cells():
    write("in.tif", np.ones((600, 600), "u1"), transform=(4e6, 1000, 0, 3.3e6, 0, -1000), crs="EPSG:3035")
    tiles = [(box(x, y, x + 2, y + 2), {"n": 1}) for x in range(0, 20, 2) for y in range(44, 56, 2)]
    run("in.tif", f"windows={write_layer('tiles.gpkg', tiles)}", "out=out.gpkg", "method=count", **ZONAL)
    assert sum(row["count"] or 0 for row in features("out.gpkg")) == 600 * 600


def test_a_window_over_either_pole_is_whole():
    write("in.tif", np.ones((90, 180), "u1"), transform=GLOBE, crs="EPSG:4326")
    sites = write_layer("sites.gpkg", [(f"POINT (106.8 {y})", {"n": 1}) for y in (-78.5, 78.5)])
    for shape in ["-c"], []:
        words = ["radius=1500000", "units=meters", *shape, "method=count", "nulls=propagate", "--o"]
        run("in.tif", f"windows={sites}", "out=out.gpkg", *words, **ZONAL)
        south, north = features("out.gpkg")
        assert south == north and south["data_percent"] == 100


@pytest.mark.parametrize(("west", "extent"), [(0, "-10,0,10,20"), (-180, "170,0,190,20")])
def test_an_extent_across_the_seam_has_only_its_own_cells(west, extent):
    write("in.tif", np.ones((90, 180), "u1"), transform=(west, *GLOBE[1:]), crs="EPSG:4326")
    same(~np.isnan(result("in.tif", f"extent={extent}")), [[1] * 5 + [0] * 170 + [1] * 5] * 10)
    same(~np.isnan(result("in.tif", f"extent={extent}", "resolution=10")), [[1] + [0] * 34 + [1]] * 2)


@pytest.mark.parametrize("words", [["radius=8"], ["radius=21", "-c"], ["radius=200", "-c"]])
def test_a_raster_from_points_reaches_across_180_degrees_as_sites_do(words):
    transform, words = (-180, 10, 0, 30, 0, -10), [*words, "units=map", "-z"]
    write("in.tif", np.ones((6, 36), "u1"), transform=transform, crs="EPSG:4326")
    places = np.random.default_rng(0).uniform((-180, -30), (180, 30), (200, 2))
    write_layer("records.gpkg", [(f"POINT ({x} {y})", {"species": at % 50}) for at, (x, y) in enumerate(places)])
    middles = zip(*(own.flat for own in centres((6, 36), transform)), strict=True)
    write_layer("sites.gpkg", [(f"POINT ({x} {y})", {"n": 1}) for x, y in middles])
    run("records.gpkg", "windows=sites.gpkg", "out=out.gpkg", "method=richness,count", *words, **RANGES)
    run("records.gpkg", "reference=in.tif", "out=richness.tif,count.tif", "method=richness,count", *words, **RANGES)
    for method in "richness", "count":
        same(read(f"{method}.tif").ravel(), [row[method] for row in features("out.gpkg")])
