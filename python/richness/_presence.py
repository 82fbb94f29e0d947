"""A stack whose layers are each the presence of a species, as r3.richness -p takes it."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ._core import InputError, OptionError
from ._job import Job, Result

# These options say what a value means.
OF_VALUES = ("nodata", "categories", "step", "breaks", "reclass")
NULL = np.iinfo(np.uint32).max


def count(job: Job, stack: Any, run: Callable[[Job, Any], list[tuple[Result, Any]]]) -> list[tuple[Result, Any]]:
    """The species in each window, for each radius. `run` does a job on one raster, and masks no nulls."""
    given = dict(job.settings)
    if stack.ndim != 3:
        raise InputError(f"the array has the shape {stack.shape}; presence= takes one of species, rows and columns")
    if "bins" in given or any(result.measure != "richness" for result in job.outline().results):
        raise OptionError("presence= counts species, and takes neither bins= nor another method")

    def with_settings(cell: str, keys: Callable[[str], bool], **more: Any) -> Job:
        settings = {key: value for key, value in given.items() if keys(key)} | more
        scaling = job.scaling if keys("nodata") else (1.0, 0.0)
        return dataclasses.replace(job, settings=tuple(sorted(settings.items())), cell=cell, scaling=scaling)

    def in_windows(flags: Any, nulls: str) -> list[tuple[Result, Any]]:
        return run(with_settings("u1", lambda key: key not in OF_VALUES, nodata=0, nulls=nulls), flags.astype("u1"))

    own_values = with_settings(job.cell, lambda key: key in (*OF_VALUES, "nprocs", "memory"), method="mode", size=1)
    values = [run(own_values, layer)[0] for layer in stack]
    known = [(cells != result.null) & ~np.isnan(cells) for result, cells in values]
    present = [in_windows(is_known & (cells > 0), "ignore") for is_known, (_, cells) in zip(known, values, strict=True)]
    nulls = str(given.get("nulls", "ignore"))
    with_data = in_windows(functools.reduce(operator.and_ if nulls.startswith("p") else operator.or_, known), nulls)
    made = []
    for radius, (result, has_data) in enumerate(with_data):
        species = sum((own[radius][1] == 1).astype("u4") for own in present)
        result = result._replace(description=result.description.replace("Richness", "Species"), has_nulls=True)
        made.append((result.stored_as("u4", NULL), np.where(has_data == 1, species, np.uint32(NULL))))
    return made
