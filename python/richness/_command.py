"""The command `richness-tiles`."""

from __future__ import annotations

import sys
from typing import Any

from ._core import OptionError
from ._tiles import write_tiles

USAGE = """\
Maps richness with Dask, as tiles and a VRT. A second run makes only the tiles that are missing.

Usage: richness-tiles [-cw] input=name output=folder [scheduler=address] [tile=8192] [band=1] [key=value ...]

  input      A raster or a VRT mosaic, under a name that every worker can open
  output     A new folder, or that of an unfinished run, which every worker can write to
  scheduler  Such as tcp://HOST:8786; by default, a cluster on this machine
  tile       The side of a tile, in cells

The flags, and the options for windows, measures, nulls and categories, are those of r.richness.

Example: richness-tiles -c input=mosaic.vrt output=rich radius=500 units=meters"""


def _options(words: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if word in ("-c", "-w", "-cw", "-wc"):
            options.update({"c": ("shape", "disk"), "w": ("wrap", True)}[letter] for letter in word[1:])
        elif not equals or key in options or key in ("source", "folder", "progress"):
            raise OptionError(f"'{word}' is given twice, or is not key=value, -c or -w. See richness-tiles --help")
        elif key in ("tile", "band") and not value.isdigit():
            raise OptionError(f"{word} is not a whole number")
        else:
            options[key] = int(value) if key in ("tile", "band") else value
    if not {"input", "output"} <= options.keys():
        raise OptionError("input= and output= are needed. See richness-tiles --help")
    return options


def _report(done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"{done} of {total} tiles", end="\n" if done == total else "\r", file=sys.stderr)


def main() -> int:
    if not sys.argv[1:] or {"--help", "-h"} & set(sys.argv[1:]):
        print(USAGE)
        return 0
    try:
        options = _options(sys.argv[1:])
        print(*write_tiles(options.pop("input"), options.pop("output"), progress=_report, **options), sep="\n")
    except (ValueError, TypeError, OSError, ImportError) as error:
        print(f"ERROR: {error.__cause__ or error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ERROR: The run was interrupted. To go on from here, run the same command.", file=sys.stderr)
        return 1
    return 0
