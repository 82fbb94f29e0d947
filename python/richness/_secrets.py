"""Keeps a raster's password or token out of exceptions, which end up in notebooks and in the logs of workers."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from ._core import hide_secrets


@contextlib.contextmanager
def kept_out_of_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        fault: BaseException | None = error
        while fault is not None:
            # GDAL's errors in rasterio keep their text in this attribute.
            if isinstance(text := getattr(fault, "errmsg", None), str):
                vars(fault)["errmsg"] = hide_secrets(text)
            else:
                fault.args = tuple(hide_secrets(part) if isinstance(part, str) else part for part in fault.args)
            fault = fault.__cause__ or fault.__context__
        raise
