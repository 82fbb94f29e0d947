"""`write_tiles`: a raster of any size, as tiles that Dask workers make."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import os
import re
import types
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from . import _folder, _secrets, _settings
from ._core import OptionError
from ._given import GivenRaster
from ._job import Job, Result

# Options that change no result, and those with values that a folder's settings leave out.
FREE = {"nprocs", "memory"}
USUAL = {
    ("shape", "square"),
    ("method", "richness"),
    ("nulls", "ignore"),
    ("units", "cells"),
    ("wrap", "false"),
    ("drop_unlisted", "false"),
}


@_secrets.kept_out_of_errors()
def write_tiles(
    source: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    radius: float | Sequence[float] | str | None = None,
    *,
    scheduler: str | None = None,
    tile: int = 8192,
    band: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> list[Path]:
    """Does what r.richness does on a raster or a VRT mosaic, with Dask, and returns a VRT for each result.

    `options` are those of `focal`. `scheduler` is a Dask scheduler's address; without it, a local cluster
    is started. Workers need this package, and must see `source` and `folder` under the same names. Each
    reads its own cells and writes tiles of `tile` x `tile`. A second run makes only the tiles that are
    missing, and refuses a folder that was made from another input or with other options.
    `progress` is called with the numbers of tiles that are done and that there are.
    """
    try:
        import rasterio

        from . import _remote
        from ._worker import Work, alpha_band
    except ImportError as error:
        raise ImportError(f"Writing tiles needs {error.name}. Install the package with its extra, [dask]") from None
    if tile < 1:
        raise OptionError(f"tile={tile} is too small. It must be at least 1")
    if re.match(r"\w\w+:/|/vsi", os.fspath(folder).replace("\\", "/")):
        raise OptionError(f"{folder} is not a folder. Give a folder that every worker has mounted")
    source, folder = os.path.abspath(source) if os.path.exists(source) else os.fspath(source), Path(folder).resolve()
    with rasterio.Env(**_remote.SETTINGS), rasterio.open(source) as raster:
        _remote.check(raster)
        crs = rasterio.CRS.from_user_input(options["crs"]) if options.get("crs") else raster.crs
        earlier = _folder.first_defaults(folder, options)
        is_named, band = band is not None, 1 if band is None else band
        job = _job(raster, band, crs, {"nprocs": 1, **options, **earlier, "radius": radius, "crs": None})
        identity, alpha, flags = _identity(raster), alpha_band(raster, band), set(raster.mask_flag_enums[band - 1])
        is_picture = "blue" in repr(raster.colorinterp) and (
            alpha is not None or "alpha" not in repr(raster.colorinterp)
        )
        if is_picture and not is_named and not earlier:
            raise OptionError(
                f"{raster.name} is marked as an RGB picture, and colours are not classes. To measure one band all the "
                "same, add band=1"
            )
        is_read_anew = _has_decimal_limits(job) or (alpha is None and band < 4 and "alpha" in repr(raster.colorinterp))
    outline, crs = job.outline(), crs.to_wkt(version="WKT2_2019") if crs else None
    if job.is_framed() or outline.needs_each:
        raise OptionError("Tiles have the input's grid and one band. For extent=, resolution= or of=each, use focal")
    written = _settings.all_written(job.settings)
    radii = written.get("radius", "").split(",")
    names = [
        result.measure + (f"_{radii[at % len(radii)]}" if len(radii) > 1 else "")
        for at, result in enumerate(outline.results)
    ]
    # Several quantiles have one measure.
    names = [own.names[0] if names.count(name) > 1 else name for name, own in zip(names, outline.results, strict=True)]
    is_weighted = written.get("weighting_function") in ("gaussian", "exponential")
    changed = [name for name, own in zip(names, outline.results, strict=True) if _changed_in_0_4(own, is_weighted)]
    corrections = [
        _folder.Correction(
            "corrected",
            names if is_read_anew else [],
            "an earlier release read step=, breaks= or a fourth band otherwise",
        ),
        _folder.Correction("corrected-0.4", changed, "an earlier release calculated this measure less exactly"),
        _folder.Correction(
            "corrected-windows",
            [name for name, is_corrected in zip(names, outline.are_corrected, strict=True) if is_corrected],
            "an earlier release did not measure these windows as they are on the ground",
        ),
    ]
    sides = [[min(tile, length - start) for start in range(0, length, tile)] for length in job.shape]
    parts = list(job.parts(*sides))
    areas = [area for area, _ in parts]

    chosen = {key: value for key, value in written.items() if key not in FREE and (key, value) not in USUAL}
    chosen.update({} if "nulls" in written else {"nulls": "keep"})
    if earlier:
        # Nothing was taken as NoData but the raster's own value and those of nodata=.
        nodata = (dict(job.settings).get("nodata", ()), "none")
        job = dataclasses.replace(
            job, settings=tuple(sorted({**dict(job.settings), "nodata": _settings.written(nodata).strip(",")}.items()))
        )
        chosen.pop("drop_unlisted", None)
    wanted = {"input": identity, "band": band, "tile": tile, "options": chosen}
    wanted.update({"crs": crs} if options.get("crs") else {})
    stored = _folder.stored_settings(folder, wanted)
    if stored:
        low_and_high = stored["range"] and tuple(map(float, stored["range"]))
        job = dataclasses.replace(job, value_range=low_and_high, categories=stored["categories"])
        _folder.drop_wrong_tiles(folder, corrections)
    missing = [
        part for part in parts if not all((folder / _folder.tile_path(name, part[0])).exists() for name in names)
    ]
    if missing:
        with _remote.fetched(source, folder) as readable, _client(scheduler) as client:
            work = Work(readable, band, alpha, flags, job, folder, names)
            if not stored:
                if outline.needs_range:
                    work = dataclasses.replace(work, job=work.job.with_ranges(_results(client, work.range_in, areas)))
                if outline.needs_categories:
                    work = dataclasses.replace(
                        work, job=work.job.with_categories(_results(client, work.categories_in, areas))
                    )
                _folder.store_settings(folder, wanted, work.job)
                _folder.drop_wrong_tiles(folder, corrections)
            for name in names:
                (folder / f"{name}.vrt").unlink(missing_ok=True)
                (folder / name).mkdir(exist_ok=True)
            for done, _ in enumerate(_results(client, work.write, missing, crs=crs), len(parts) - len(missing) + 1):
                if progress:
                    progress(done, len(parts))
        if not all((folder / _folder.tile_path(name, area)).exists() for name in names for area, _ in missing):
            raise OSError(f"The workers' tiles are not in {folder}. Use a folder that all machines share")
    return [
        _folder.write_mosaic(folder, name, job, result, crs, areas)
        for name, result in zip(names, outline.results, strict=False)
    ]


def _job(raster: Any, band: int, crs: Any, options: dict[str, Any]) -> Job:
    if not 1 <= band <= raster.count:
        layers = f"; name one of {', '.join(raster.subdatasets)}" if raster.subdatasets else ""
        raise OptionError(f"band={band} does not exist: {raster.name} has {raster.count} bands{layers}")
    cells = types.SimpleNamespace(shape=raster.shape, dtype=raster.dtypes[band - 1])
    transform = None if raster.transform.is_identity else raster.transform
    scaling = raster.scales[band - 1], raster.offsets[band - 1]
    given = GivenRaster(cells, transform, crs, scaling=scaling, metadata={**raster.tags(), **raster.tags(band)})
    return Job.new(_settings.settings(options, [raster.nodatavals[band - 1]]), given)


def _has_decimal_limits(job: Job) -> bool:
    """Whether a cell can be on a limit of step= or breaks= in decimal, and beside it in binary."""
    written = _settings.all_written(job.settings)
    limits = [float(limit) for key in ("step", "breaks") if key in written for limit in written[key].split(",")]
    return bool(limits) and (job.scaling != (1, 0) or any(limit * 256 % 1 for limit in limits))


def _changed_in_0_4(result: Result, is_weighted: bool) -> bool:
    """Before, real results were Float32, quantiles had no weights, and two measures had other values in rare cases."""
    is_quantile = result.measure in ("median", "quart1", "quart3", "perc90", "quantile")
    return result.dtype == "f8" or result.measure in ("aggregation", "sample_coverage") or (is_quantile and is_weighted)


def _identity(raster: Any) -> str:
    """Changes if the raster or a member of its mosaic does. Of a file that is not local, only the name counts."""
    facts = [repr((raster.shape, tuple(raster.transform), raster.dtypes, raster.nodatavals))]
    # Overviews and statistics come and go as people look at a map.
    for name in sorted(name for name in raster.files if not name.endswith((".aux.xml", ".ovr"))):
        local = os.stat(name) if os.path.exists(name) else None
        facts.append(f"{os.path.basename(name)} {local.st_size} {local.st_mtime_ns}" if local else name)
    return hashlib.sha256("\n".join([raster.name.rpartition(os.sep)[2], *facts]).encode()).hexdigest()


@contextlib.contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    if scheduler is not None:
        with Client(scheduler, set_as_default=False) as client:
            yield client
    else:
        # The kernels and GDAL release the GIL, so threads do, and a script needs no guard for its main part.
        cluster = LocalCluster(
            processes=False, n_workers=1, protocol="tcp://", host="127.0.0.1", dashboard_address=None
        )
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


def _results(client: Any, task: Callable[..., Any], items: Sequence[Any], **extra: Any) -> Iterator[Any]:
    """In the order in which they finish. A result that has been taken is forgotten, and so never made again."""
    from distributed import as_completed

    pending = as_completed(client.map(task, items, pure=False, **extra), loop=client.loop)
    for future in pending:
        yield future.result()
        future.release()
