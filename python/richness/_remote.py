"""Rasters on web servers, for `write_tiles`: fetched once where that is cheap, and never half."""

from __future__ import annotations

import contextlib
import http.client
import shutil
import time
import urllib.error
import urllib.request
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import rasterio

from ._core import InputError
from ._folder import PARTIAL

T = TypeVar("T")

# The seconds to wait before each attempt, and for an answer.
PAUSES = (0, 0, 0.5, 2)
PATIENCE = 20
# A tiled GeoTIFF of more bytes than this is not copied: each worker fetches the blocks that it needs.
LARGEST_COPY = 1 << 30
SETTINGS = {
    "GDAL_HTTP_MAX_RETRY": len(PAUSES) - 1,
    "GDAL_HTTP_RETRY_DELAY": 0.5,
    "GDAL_HTTP_CONNECTTIMEOUT": PATIENCE,
    "GDAL_HTTP_LOW_SPEED_TIME": PATIENCE,
    "GDAL_HTTP_LOW_SPEED_LIMIT": 1,
    # The direct way to read a raw file fills what is missing with zeros.
    "GDAL_ONE_BIG_READ": "NO",
}


def url_of(name: str) -> str | None:
    url = name.removeprefix("/vsicurl/")
    return url if url.startswith(("http://", "https://")) else None


def _ask(url: str, method: str, use: Callable[[Any], T]) -> T | None:
    """`None` if the server has no such file, or will not give it to us. A failure is tried again, and then raised."""
    for pause in PAUSES:
        time.sleep(pause)
        try:
            with urllib.request.urlopen(urllib.request.Request(url, method=method), timeout=PATIENCE) as answer:
                return use(answer)
        except urllib.error.HTTPError as error:
            if error.code == 501 or (error.code < 500 and error.code not in (408, 429)):
                return None
            cause: Exception = error
        except (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError) as error:
            cause = error
    raise OSError(f"The server failed {len(PAUSES)} times to give {url} ({cause}). Try again later")


def _size(url: str) -> int | None:
    return _ask(url, "HEAD", lambda answer: int(answer.headers.get("Content-Length", 0)))


def _download(url: str, path: Path) -> bool | None:
    def save(answer: Any) -> bool:
        with path.open("wb") as file:
            shutil.copyfileobj(answer, file)
        if answer.length:
            raise http.client.IncompleteRead(b"", answer.length)
        return True

    return _ask(url, "GET", save)


def check(raster: Any) -> None:
    """Raises where GDAL would take a server's failure for a missing sidecar, or for zeros."""
    url = url_of(raster.name)
    if url and "?" not in url:
        for sidecar in f"{url}.msk", f"{url}.aux.xml":
            if _size(sidecar) and sidecar not in map(url_of, raster.files):
                raise OSError(f"{sidecar} is there, but GDAL did not get it. Try again in a new Python session")
    members = raster.files[1:] if raster.driver == "VRT" else []
    for member in members:
        if url_of(member) and not member.lower().endswith((".tif", ".tiff", ".ovr", ".msk", ".xml")):
            with contextlib.suppress(rasterio.RasterioIOError), rasterio.open(member) as own:
                if own.driver == "ENVI":
                    raise InputError(f"GDAL reads {member} as zeros if its server fails. Download it first")


@contextlib.contextmanager
def fetched(source: str, folder: Path) -> Iterator[str]:
    """The name for workers to read: that of a temporary copy in `folder`, which they share, if one pays."""
    url = url_of(source)
    if not url:
        yield source
        return
    with rasterio.Env(**SETTINGS), rasterio.open(source) as raster:
        is_tiled = raster.driver == "GTiff" and raster.block_shapes[0][1] < raster.width
        urls = [url_of(name) or url for name in raster.files] if raster.driver != "VRT" else []
    if not urls or (is_tiled and (_size(url) or 0) > LARGEST_COPY):
        yield source
        return
    copy = folder / f"{PARTIAL}{uuid.uuid4().hex}"
    copy.mkdir(parents=True)
    try:
        paths = {own: copy / own.partition("?")[0].rpartition("/")[2] for own in [url, *urls] if own[-4:] != ".ovr"}
        # A server may want credentials that only GDAL has.
        yield str(paths[url]) if all(_download(own, path) for own, path in paths.items()) else source
    finally:
        shutil.rmtree(copy, ignore_errors=True)
