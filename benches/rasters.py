"""The benchmark rasters. They stand in for the soil map and the mountain of de Berg, Tsirogiannis and
Wilkinson, which cannot be redistributed. Each is made once and kept."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from common import MODIS, WORK, translate
from numpy.typing import NDArray
from scipy import ndimage, spatial

NAMES = ["soils-100", "soils-7639", "peak-100", "peak-3259", "noise-250"]
Cells = NDArray[Any]


def save(path: Path, cells: Cells) -> Path:
    layers = cells.reshape(-1, *cells.shape[-2:])
    shape = {"count": len(layers), "height": layers.shape[1], "width": layers.shape[2], "dtype": cells.dtype}
    place = {"crs": "EPSG:32610", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 5_400_000)}
    layout = {"tiled": True, "compress": "deflate", "interleave": "band", "photometric": "minisblack", "num_threads": 2}
    with rasterio.open(path, "w", **shape, **place, **layout) as raster:
        raster.write(layers)
    return path


def fractal(side: int, random: np.random.Generator, longest: int, roughness: float) -> Cells:
    """Smooth noise from 0 to 1, in octaves from `longest` cells down to 2."""
    field = random.standard_normal((side // longest + 2,) * 2, dtype=np.float32)
    weight = 1.0
    while longest > 1:
        longest //= 2
        kept = side // longest + 2
        field = ndimage.uniform_filter(field.repeat(2, 0).repeat(2, 1)[:kept, :kept], 3)
        weight *= roughness
        if longest > 1:
            field += weight * random.standard_normal(field.shape, dtype=np.float32)
    field = field[:side, :side]
    return np.asarray((field - field.min()) / (field.max() - field.min()))


def soils(side: int, random: np.random.Generator, units: int) -> Cells:
    """Ragged patches about 45 cells across, each with one of `units` codes."""
    coarse = side // 4 + 1
    sites = random.uniform(0, coarse, (max(side * side // 2000, 2), 2))
    nearest = spatial.cKDTree(sites).query(np.indices((coarse, coarse)).reshape(2, -1).T, workers=2)[1]
    codes = random.choice(32000, units, replace=False).astype(np.uint16)
    patches = codes[random.integers(0, units, len(sites))][nearest.reshape(coarse, coarse)]
    places = np.arange(side, dtype=np.float32)
    wandering = [along + 80 * (fractal(side, random, 32, 0.6) - 0.5) for along in (places[:, None], places[None, :])]
    return np.asarray(patches[tuple((at.clip(0, side - 1) / 4).astype(np.int32) for at in wandering)])


def cover(side: int, seed: int = 1) -> Path:
    """As 30 m land cover is: 15 classes of uneven shares, in runs of about 3 cells."""
    path, random = WORK / f"cover-{side}-{seed}.tif", np.random.default_rng(seed)
    if not path.exists():
        best, cells = np.full((side, side), -np.inf, np.float32), np.zeros((side, side), np.uint8)
        for number in range(1, 16):
            field = fractal(side, random, 32, 0.7)
            specks = 0.3 * random.standard_normal((side, side), dtype=np.float32)
            field = (field - field.mean()) / field.std() + specks - 0.85 * np.log(number)
            cells[field > best], best = number, np.maximum(best, field)
        save(path, cells)
    return path


def binned(values: Cells, count: int) -> Cells:
    low, high = float(values.min()), float(values.max())
    scaled = (values.astype(np.float32) - low) * (count / (high - low))
    return np.asarray(scaled.clip(0, count - 1).astype(np.uint8 if count <= 256 else np.uint16))


def synthetic(side: int = 5500, seed: int = 1) -> dict[str, Path]:
    folder = WORK / f"{side}-{seed}"
    paths = {name: folder / f"{name}.tif" for name in NAMES}
    if not paths[NAMES[-1]].exists():
        folder.mkdir(parents=True, exist_ok=True)
        random = np.random.default_rng(seed)
        units = soils(side, random, 7639)
        peak = 25.46 + fractal(side, random, 1024, 0.55) * (3284.32 - 25.46)
        noise = random.integers(0, 250, (side, side), dtype=np.uint8)
        made = [binned(units, 100), units, binned(peak, 100), peak.round().astype(np.uint16), noise]
        for path, cells in zip(paths.values(), made):
            save(path, cells)
    return paths


def repeated_modis(width: int, height: int) -> Path:
    """The MODIS map, repeated across and down to this size."""
    path, member = WORK / f"modis-{width}x{height}.tif", WORK / "modis-tiled.tif"
    if not path.exists():
        translate(MODIS, member)
        size = 'xSize="7200" ySize="3600"'
        sources = (
            f'<SimpleSource><SourceFilename>{member}</SourceFilename><SrcRect xOff="0" yOff="0" {size}/>'
            f'<DstRect xOff="{x}" yOff="{y}" {size}/></SimpleSource>'
            for y in range(0, height, 3600)
            for x in range(0, width, 7200)
        )
        band = f'<VRTRasterBand dataType="Byte" band="1">{"".join(sources)}</VRTRasterBand>'
        place = "<SRS>EPSG:6933</SRS><GeoTransform>0, 10, 0, 0, 0, -10</GeoTransform>"
        mosaic = WORK / "mosaic.vrt"
        mosaic.write_text(f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}">{place}{band}</VRTDataset>')
        translate(mosaic, WORK / "unfinished.tif", "-co", "ZLEVEL=1").rename(path)
    return path
