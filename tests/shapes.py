"""Polygons and sites for the tests, and what they hold by GEOS."""

import numpy as np
from helpers import UTM
from osgeo import ogr, osr


def place(column, row, transform=UTM):
    return transform[0] + column * transform[1], transform[3] + row * transform[5]


def box(west, south, east, north):
    return f"POLYGON (({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


def star(random, centre, radius, hole=False):
    def ring(radii):
        angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
        points = np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None] + centre
        return f"({', '.join(f'{x} {y}' for x, y in [*points, points[0]])})"

    rings = [ring(radius * random.uniform(0.5, 1, 11)), *([ring(radius * random.uniform(0.1, 0.4, 5))] if hole else [])]
    return f"POLYGON ({', '.join(rings)})"


def stars(count, seed=0, columns=50, rows=40, radius=300, transform=UTM):
    """They overlap, and some have a hole, have two parts or pass the raster's edge."""
    random, made = np.random.default_rng(seed), []
    for number in range(count):
        centre = np.array(place(random.uniform(0, columns), random.uniform(0, rows), transform))
        wkt = star(random, centre, radius * random.uniform(0.3, 1), hole=number % 2)
        if number % 3 == 0:
            other = star(random, np.add(centre, [radius * 1.6, 0]), radius / 2)
            wkt = f"MULTIPOLYGON ({wkt.removeprefix('POLYGON ')}, {other.removeprefix('POLYGON ')})"
        made.append(wkt)
    return made


def moved(wkt, source, target):
    references = [osr.SpatialReference(), osr.SpatialReference()]
    for reference, code in zip(references, (source, target), strict=True):
        reference.ImportFromEPSG(code)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    geometry = ogr.CreateGeometryFromWkt(wkt)
    geometry.Transform(osr.CoordinateTransformation(*references))
    return geometry.ExportToWkt()


def centres(shape, transform=UTM):
    return place(*np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5), transform)


def by_cell(judge, shape, transform=UTM):
    """What `judge` makes of each cell's centre and its box."""
    half_x, half_y = abs(transform[1]) / 2, abs(transform[5]) / 2

    def one(x, y):
        cell = box(x - half_x, y - half_y, x + half_x, y + half_y)
        return judge(ogr.CreateGeometryFromWkt(f"POINT ({x} {y})"), ogr.CreateGeometryFromWkt(cell))

    return np.vectorize(one, otypes=[float])(*centres(shape, transform))


def inside(wkt, shape, transform=UTM):
    polygon = ogr.CreateGeometryFromWkt(wkt)
    return by_cell(lambda centre, _: polygon.Contains(centre), shape, transform) > 0


def shannon(amounts):
    shares = np.array([amount for amount in amounts if amount > 0]) / np.sum(amounts)
    return -(shares * np.log(shares)).sum()


def point(x, y):
    return f"POINT ({x} {y})"
