"""On a projection that distorts the ground, metres and hectares are those on the globe."""

from pathlib import Path

import numpy as np
import pytest
from helpers import features, layer, patches, result, run, same, write, write_layer, zonal
from osgeo import gdal, osr

EARTH = 6_371_008.8
PROJECTIONS = {
    "Mercator": "EPSG:3857",
    "plate carree": "EPSG:4087",
    "EASE-Grid": "EPSG:6933",
    "sinusoidal": "+proj=sinu +R=6371007.181",
    "Mollweide": "+proj=moll +datum=WGS84",
    "polar stereographic": "+proj=stere +lat_0=90 +datum=WGS84",
}
SIDE, MIDDLE = 301, 150


def are_in_one_crs(*paths):
    datasets = [gdal.OpenEx(path) for path in paths]
    first, *others = (dataset.GetLayer(0).GetSpatialRef() for dataset in datasets)
    return all(first.IsSame(other) for other in others)


class Place:
    """A raster around a random place in the middle latitudes, with each cell's distance from its middle."""

    def __init__(self, name, seed):
        random, own = np.random.default_rng(seed), osr.SpatialReference()
        own.SetFromUserInput(PROJECTIONS[name])
        globe = own.CloneGeogCS()
        for crs in own, globe:
            crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        self.site = random.uniform(60, 125) * random.choice([-1, 1]), random.uniform(40, 58)
        x, y, _ = osr.CoordinateTransformation(globe, own).TransformPoint(*self.site)
        cell = random.choice([30, 500, 4000])
        self.radius = cell * random.uniform(20, 45)
        transform = (x - cell * SIDE / 2, cell, 0, y + cell * SIDE / 2, 0, -cell)
        self.grid = {"transform": transform, "crs": PROJECTIONS[name]}
        rows, columns = (np.mgrid[:SIDE, :SIDE] - MIDDLE) * cell
        centres = np.column_stack([x + columns.ravel(), y - rows.ravel()]).tolist()
        degrees = np.array(osr.CoordinateTransformation(own, globe).TransformPoints(centres))
        self.longitudes, self.latitudes = (degrees[:, axis].reshape(SIDE, SIDE) for axis in (0, 1))
        (lon, lat), (own_lon, own_lat) = np.radians([self.longitudes, self.latitudes]), np.radians(self.site)
        share = np.sin((lat - own_lat) / 2) ** 2 + np.cos(lat) * np.cos(own_lat) * np.sin((lon - own_lon) / 2) ** 2
        self.meters = np.nan_to_num(2 * EARTH * np.arcsin(np.sqrt(share)), nan=1e9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", PROJECTIONS)
def test_a_disk_holds_the_cells_within_its_radius_on_the_globe(name, seed):
    place = Place(name, seed)
    write("in.tif", place.meters, **place.grid)
    words = f"radius={place.radius}m", "-c", "method=maximum,count"
    found = [result("in.tif", "-s", *words)[:, MIDDLE, MIDDLE]]
    for shape in "POINT ({0} {1})", "MULTIPOINT ({0} {1}, {0} {1})":
        (row,), _ = zonal(layer([shape.format(*place.site)], 4326), *words)
        found.append([row["maximum"], row["count"]])
    for (farthest, count), slack in zip(found, [0.012, 0.005, 0.02], strict=True):
        assert farthest <= place.radius * (1 + slack)
        assert (place.meters <= place.radius * (1 - slack)).sum() <= count
        assert count <= (place.meters <= place.radius * (1 + slack)).sum()


@pytest.mark.parametrize("name", PROJECTIONS)
def test_hectares_are_those_on_the_globe(name):
    place = Place(name, 7)
    write("in.tif", np.ones((SIDE, SIDE), "u1"), **place.grid)
    words, hectares = (f"radius={place.radius}m", "-c", "method=mean_patch_area"), np.pi * place.radius**2 / 1e4
    (row,), said = zonal(layer(["POINT ({} {})".format(*place.site)], 4326), *words)
    assert row["mean_patch_area"] == pytest.approx(hectares, rel=0.015) and "WARNING" not in said
    assert result("in.tif", *words)[MIDDLE, MIDDLE] == pytest.approx(hectares, rel=0.015)


@pytest.mark.parametrize("measure", ["richness", "shannon", "edge_density", "average", "mesh"])
def test_neither_memory_nor_the_study_area_changes_a_result(measure):
    x, y, cell = 8e6, 6e6, 4000
    write("in.tif", patches(200, 300), transform=(x, cell, 0, y, 0, -cell), crs=PROJECTIONS["sinusoidal"])
    words = "radius=20km", "-c", f"method={measure}"
    whole = result("in.tif", *words)
    extent = f"extent={x + 37 * cell},{y - 150 * cell},{x + 211 * cell},{y - 13 * cell}"
    same(result("in.tif", *words, extent, "memory=1", "nprocs=1"), whole[13:150, 37:211])


def test_map_units_give_the_metres_of_the_map():
    cells = patches()
    write("in.tif", cells, transform=(1e6, 100, 0, 8.4e6, 0, -100), crs="EPSG:3857")
    same(result("in.tif", "radius=500m", "units=map", "-c"), result("in.tif", "radius=5", "-c"))
    same(result("in.tif", "radius=510m"), result("in.tif", "radius=10"))


@pytest.mark.parametrize("name", PROJECTIONS)
def test_records_count_within_their_radius_on_the_globe(name):
    place = Place(name, 3)
    write("grid.tif", np.ones((SIDE, SIDE), "u1"), **place.grid)
    Path("one.csv").write_text("species,lon,lat\na,{},{}\n".format(*place.site))
    words = f"radius={place.radius}m", "-c", "method=count"
    is_near = result("one.csv", "reference=grid.tif", *words, module="v.richness") == 1
    assert is_near[place.meters < 0.999 * place.radius].all() and not is_near[place.meters > 1.001 * place.radius].any()

    records = zip(place.longitudes[::3, ::3].flat, place.latitudes[::3, ::3].flat, strict=True)
    Path("all.csv").write_text("species,lon,lat\n" + "".join(f"a,{x},{y}\n" for x, y in records))
    site = layer(["POINT ({} {})".format(*place.site)], 4326)
    gdal.VectorTranslate("site.gpkg", site, dstSRS=PROJECTIONS[name])
    run("all.csv", "windows=site.gpkg", "output=out.gpkg", "matches=found.gpkg", *words, module="v.richness")
    assert are_in_one_crs("site.gpkg", "out.gpkg", "found.gpkg")
    assert features("out.gpkg")[0]["count"] == pytest.approx((place.meters[::3, ::3] <= place.radius).sum(), abs=1)


def test_a_range_counts_at_a_site_within_the_radius_on_the_globe():
    write_layer("range.gpkg", [("POLYGON ((10 60, 11 60, 11 61, 10 60))", {"species": "a"})])
    gdal.VectorTranslate("site.gpkg", layer(["POINT (10.5 59.9)"], 4326), dstSRS="EPSG:3857")
    run("range.gpkg", "windows=site.gpkg", "output=out.gpkg", "radius=11km,12km", "-c", module="v.richness")
    assert [features("out.gpkg")[0][f"richness_{meters}"] for meters in (11000, 12000)] == [0, 1]
    assert are_in_one_crs("site.gpkg", "out.gpkg")
