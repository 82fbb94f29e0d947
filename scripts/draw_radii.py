"""Draw the richness of the sample's study area at three radii: draw_radii.py PROGRAM PNG."""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from osgeo import gdal

SAMPLES = Path(__file__).resolve().parent.parent / "sample_data"
RADII = 10_000, 25_000, 100_000


def main(program: str, picture: str) -> None:
    gdal.UseExceptions()
    plt.switch_backend("Agg")
    with tempfile.TemporaryDirectory() as folder:
        files = [f"input={SAMPLES}/landcover.tif", f"clip={SAMPLES}/alps.geojson", f"output={folder}/alps.tif"]
        window = ["-c", f"radius={','.join(map(str, RADII))}", "units=meters"]
        subprocess.run([program, "r.richness", *files, *window], check=True)
        maps = [np.ma.masked_equal(gdal.Open(f"{folder}/alps_richness_{r}.tif").ReadAsArray(), 255) for r in RADII]
    most = max(int(cells.max()) for cells in maps)
    figure, axes = plt.subplots(1, len(RADII), figsize=(12, 2.7), layout="constrained")
    for axis, cells, radius in zip(axes, maps, RADII):
        image = axis.imshow(cells, cmap=plt.get_cmap("viridis", most), vmin=0.5, vmax=most + 0.5)
        axis.set_title(f"radius {radius // 1000} km")
        axis.set_axis_off()
    figure.colorbar(image, ax=axes, ticks=range(1, most + 1, 2), label="land-cover classes")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
