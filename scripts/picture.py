"""Draw a land-cover raster beside its richness: picture.py INPUT RESULT PNG."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from osgeo import gdal


def main(input_path: str, result_path: str, picture_path: str) -> None:
    gdal.UseExceptions()
    plt.switch_backend("Agg")
    datasets = [gdal.Open(path) for path in (input_path, result_path)]
    bands = [dataset.GetRasterBand(1) for dataset in datasets]
    cover, richness = (np.ma.masked_equal(band.ReadAsArray(), band.GetNoDataValue()) for band in bands)
    names = bands[0].GetCategoryNames()
    colours = [np.array(bands[0].GetColorTable().GetColorEntry(value)[:3]) / 255 for value in range(len(names))]

    figure, axes = plt.subplots(1, 2, figsize=(12, 6.4), layout="constrained")
    axes[0].imshow(cover, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(names) - 0.5, interpolation="nearest")
    keys = [Patch(color=colours[value], label=names[value]) for value in np.unique(cover.compressed())]
    axes[0].legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, fontsize=8, frameon=False)
    most = int(richness.max())
    image = axes[1].imshow(
        richness, cmap=plt.get_cmap("viridis", most), vmin=0.5, vmax=most + 0.5, interpolation="nearest"
    )
    bar = axes[1].inset_axes((0.1, -0.07, 0.8, 0.035))
    figure.colorbar(image, cax=bar, orientation="horizontal", ticks=range(1, most + 1), label="land-cover classes")
    for axis, band in zip(axes, bands):
        axis.set_title(band.GetDescription())
        axis.set_axis_off()
    figure.savefig(picture_path, dpi=100, bbox_inches="tight")


if __name__ == "__main__":
    main(*sys.argv[1:])
