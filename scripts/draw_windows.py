"""Draw the windows for the manual from the program's own results: draw_windows.py PROGRAM PNG."""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from osgeo import gdal

SIDE = 15
WINDOWS = [
    "size=9",
    "radius=6 -c",
    "size=13 height=5",
    "radius=6 hole=3 -c",
    "radius=6 angles=0,135 -c",
    "weight=arrow.txt",
]
ARROW = "0 0 1 0 0\n0 1 1 1 0\n1 0 1 0 1\n0 0 1 0 0\n0 0 1 0 0\n"


def main(program: str, picture: str) -> None:
    gdal.UseExceptions()
    plt.switch_backend("Agg")
    figure, axes = plt.subplots(1, len(WINDOWS), figsize=(12, 2.4), layout="constrained")
    with tempfile.TemporaryDirectory() as name:
        folder, dot = Path(name), np.zeros((SIDE, SIDE), int)
        dot[SIDE // 2, SIDE // 2] = 1
        np.savetxt(
            folder / "dot.asc",
            dot,
            "%d",
            header=f"ncols {SIDE}\nnrows {SIDE}\nxllcorner 0\nyllcorner 0\ncellsize 1",
            comments="",
        )
        (folder / "arrow.txt").write_text(ARROW)
        for axis, words in zip(axes, WINDOWS):
            command = [str(Path(program).resolve()), "r.richness", "dot.asc", "out=seen.tif", "nodata=0", "--o", "--q"]
            subprocess.run([*command, *words.split()], cwd=folder, check=True)
            # The cells whose windows hold one dot are the window, turned half round.
            window = gdal.Open(str(folder / "seen.tif")).ReadAsArray()[::-1, ::-1]
            axis.pcolormesh(window[::-1], cmap="Blues", vmin=-0.15, vmax=1.5, edgecolor="white", linewidth=0.5)
            axis.plot(SIDE / 2, SIDE / 2, "k.")
            axis.set_title(words, family="monospace", fontsize=9)
            axis.set_aspect(1)
            axis.set_axis_off()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
