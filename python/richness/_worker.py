"""What a Dask worker does for one tile: it reads its own cells and writes its own files."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from ._folder import tile_path, write_whole
from ._job import Cut, Job
from ._remote import SETTINGS
from ._secrets import kept_out_of_errors


def alpha_band(raster: Any, band: int) -> int | None:
    """The band that is transparency. GDAL marks any fourth band of bytes so: that one must be just 0 and 255."""
    alpha = next((at for at, role in enumerate(raster.colorinterp, 1) if role == ColorInterp.alpha), None)
    if alpha == raster.count == 4 and raster.colorinterp[0] == ColorInterp.red and raster.dtypes[3] == "uint8":
        blocks = (np.unique(raster.read(4, window=window)) for _, window in raster.block_windows(4))
        values: set[int] = set()
        while values <= {0, 255} and (block := next(blocks, None)) is not None:
            values.update(block.tolist())
        if 255 not in values or not values <= {0, 255}:
            return None
    return alpha if alpha != band else None


@dataclasses.dataclass(frozen=True)
class Work:
    source: str = dataclasses.field(repr=False)
    band: int
    alpha: int | None
    mask_flags: set[MaskFlags]
    job: Job
    folder: Path
    names: list[str]

    @kept_out_of_errors()
    def read(self, cut: Cut) -> NDArray[Any]:
        """With the masks that r.richness applies. NoData is left to the job."""
        windows = [Window(start, cut[1], end - start, cut[3]) for start, end in self.job.column_ranges(cut)]
        with rasterio.Env(GDAL_CACHEMAX=16 << 20, **SETTINGS), rasterio.open(self.source) as raster:

            def whole(read: Any, band: int) -> NDArray[Any]:
                pieces = [read(band, window=window) for window in windows]
                return np.hstack(pieces) if len(pieces) > 1 else np.asarray(pieces[0])

            flags = set(raster.mask_flag_enums[self.band - 1])
            if flags != self.mask_flags:
                raise OSError(f"A worker does not see the mask of {self.source}. Its server may have failed")
            masks = [whole(raster.read, self.alpha) <= 0] if self.alpha else []
            if flags != {MaskFlags.nodata} and not flags & {MaskFlags.all_valid, MaskFlags.alpha}:
                masks.append(whole(raster.read_masks, self.band) == 0)
            cells = whole(raster.read, self.band)
            return np.ma.masked_array(cells, np.any(masks, axis=0)) if masks else cells

    def range_in(self, area: Cut) -> tuple[float, float]:
        return self.job.range_in(self.read(area), area)

    def categories_in(self, area: Cut) -> NDArray[Any]:
        return self.job.categories_in(self.read(area), area)

    def write(self, part: tuple[Cut, Cut], crs: str | None) -> None:
        area, cut = part
        place = None
        if self.job.transform:
            left, a, b, top, d, e = self.job.transform
            place = rasterio.Affine(a, b, left + a * area[0] + b * area[1], d, e, top + d * area[0] + e * area[1])
        for name, (result, cells) in zip(self.names, self.job.compute(self.read(cut), cut, area), strict=False):
            shape = {"width": area[2], "height": area[3], "count": 1, "dtype": cells.dtype, "nodata": result.null}
            layout = {"driver": "GTiff", "tiled": True, "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
            # In memory first, so that a full disk is an error from Python and not a note from GDAL.
            with rasterio.Env(GDAL_CACHEMAX=8 << 20), rasterio.MemoryFile() as memory:
                with memory.open(**shape, **layout, crs=crs, transform=place) as tile:
                    tile.write(cells[np.newaxis])
                    tile.set_band_description(1, result.description)
                write_whole(self.folder / tile_path(name, area), memory.read())
