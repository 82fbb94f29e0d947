"""Make landcover.tif from NASA's MODIS map: make_sample.py MODIS.tif (`make sample` fetches it)."""

import sys
from pathlib import Path

from osgeo import gdal

# The IGBP classes of MCD12C1. Class 0, water, becomes NoData.
CLASSES = [
    ("", "ffffff"),
    ("Evergreen needleleaf forest", "0b4d2c"),
    ("Evergreen broadleaf forest", "13773b"),
    ("Deciduous needleleaf forest", "4f9a45"),
    ("Deciduous broadleaf forest", "7cc24f"),
    ("Mixed forest", "2f8f5b"),
    ("Closed shrubland", "a9865a"),
    ("Open shrubland", "d6bd8f"),
    ("Woody savanna", "a3b86c"),
    ("Savanna", "d5d98a"),
    ("Grassland", "efe7b0"),
    ("Permanent wetland", "4aa3c7"),
    ("Cropland", "eeb44f"),
    ("Urban", "c8281e"),
    ("Cropland and natural vegetation", "c98f3a"),
    ("Snow and ice", "dfeef5"),
    ("Barren", "bdb7ad"),
]


def main(modis: str) -> None:
    gdal.UseExceptions()
    clip = gdal.Warp(
        "",
        modis,
        format="MEM",
        srcSRS="EPSG:4326",
        dstSRS="EPSG:3035",
        outputBounds=(2_500_000, 1_300_000, 7_000_000, 5_500_000),
        xRes=5000,
        yRes=5000,
        srcNodata=0,
        dstNodata=0,
        errorThreshold=0,
    )
    band, colours = clip.GetRasterBand(1), gdal.ColorTable()
    for value, (_, colour) in enumerate(CLASSES):
        colours.SetColorEntry(value, tuple(bytes.fromhex(colour)))
    band.SetColorTable(colours)
    band.SetCategoryNames([name for name, _ in CLASSES])
    band.SetDescription("MODIS land cover, 2019 (IGBP classes)")
    path = Path(__file__).with_name("landcover.tif")
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), clip, options=["TILED=YES", "COMPRESS=DEFLATE"])


if __name__ == "__main__":
    main(sys.argv[1])
