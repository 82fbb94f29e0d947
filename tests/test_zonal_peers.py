"""v.rast.richness against exactextract, which `make test` installs."""

import sys

import numpy as np
import pytest
from helpers import ROOT, SAMPLE, features, patches, run, write, write_layer
from osgeo import gdal, ogr
from shapes import stars


def test_fractions_equal_exactextract():
    sys.path.append(str(ROOT / "target/peers/packages"))
    from exactextract import exact_extract

    raster = gdal.Open(str(SAMPLE))
    transform, size = raster.GetGeoTransform(), (raster.RasterXSize, raster.RasterYSize)
    polygons = [wkt for cells in (0.7, 9, 300) for wkt in stars(20, 1, *size, cells * transform[1], transform)]
    write_layer("zones.gpkg", [(wkt, {"id": at}) for at, wkt in enumerate(polygons)], 3035)
    words = ["windows=zones.gpkg", "out=out.gpkg", "coverage=fractions", "method=richness,count,mode,proportion"]
    run(SAMPLE, *words, "of=each", module="v.rast.richness")
    theirs = exact_extract(raster, ogr.Open("zones.gpkg"), ["variety", "count", "majority", "unique", "frac"])
    assert len(theirs) == 60
    for ours, own in zip(features("out.gpkg"), (feature["properties"] for feature in theirs), strict=True):
        assert (ours["richness"] or 0, ours["count"]) == (own["variety"], pytest.approx(own["count"], rel=1e-6))
        assert ours["mode"] == (own["majority"] if own["variety"] else None)
        shares = [ours[f"proportion_{category}"] for category in own["unique"]]
        np.testing.assert_allclose(shares, 100 * own["frac"], atol=1e-4)


def test_statistics_equal_exactextract():
    sys.path.append(str(ROOT / "target/peers/packages"))
    from exactextract import exact_extract

    random = np.random.default_rng(0)
    write("in.tif", np.where(patches() == 1, -1, 900 + random.standard_normal((40, 50)).cumsum(0)), nodata=-1)
    write_layer("zones.gpkg", [(wkt, {"id": at}) for at, wkt in enumerate(stars(30))], 32610)
    names = {"average": "mean", "sum": "sum", "stddev": "stdev", "variance": "variance"}
    names |= {"minimum": "min", "maximum": "max"}
    words = ["windows=zones.gpkg", "out=out.gpkg", "coverage=fractions", f"method={','.join(names)}"]
    run("in.tif", *words, module="v.rast.richness")
    theirs = exact_extract(gdal.Open("in.tif"), ogr.Open("zones.gpkg"), list(names.values()))
    for ours, own in zip(features("out.gpkg"), theirs, strict=True):
        assert [ours[name] for name in names] == pytest.approx([own["properties"][n] for n in names.values()], rel=1e-5)
