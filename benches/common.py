"""What the benchmarks share: timing, running the program, and tables."""

from __future__ import annotations

import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import rasterio
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "target/release/richness"
WORK = ROOT / "target/bench"
MODIS = ROOT / "target/modis.tif"
RESULT = WORK / "result.tif"
COPY = WORK / "copy.tif"
HAS_AVX512 = "avx512_vbmi2" in Path("/proc/cpuinfo").read_text() and os.getenv("RICHNESS_SIMD", "") in ("", "avx512")
SHAPES = {"square": [], "disk": ["-c"]}
TILED = ["-co", "TILED=YES", "-co", "COMPRESS=DEFLATE", "-co", "NUM_THREADS=2"]


def call(*words: object, **options: Any) -> str:
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, check=False, **options)
    if done.returncode != 0:
        raise RuntimeError(f"{words} failed:\n{done.stdout}{done.stderr}")
    return str(done.stdout)


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


def seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    return timed(work, *arguments, **options)[0]


def median_seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    return statistics.median(seconds(work, *arguments, **options) for _ in range(3))


def command(source: object, *words: object, module: str = "r.richness", threads: int = 2) -> list[object]:
    # The other programs give NoData cells a value too.
    is_open = module != "v.richness" and not any(str(word).startswith("nulls=") for word in words)
    words = (*words, *["nulls=ignore"] * is_open)
    return [PROGRAM, module, f"input={source}", f"output={RESULT}", f"nprocs={threads}", *words, "--o", "--q"]


def ours(source: object, *words: object, **options: Any) -> None:
    call(*command(source, *words, **options))


def translate(source: Path, copy: Path, *words: object) -> Path:
    call("gdal_translate", "-q", *TILED, *words, source, copy)
    return copy


def floor(source: Path) -> float:
    """The seconds that the files alone take: a fast copy of the input or of the last result, whichever is slower."""
    return max(min(seconds(translate, file, COPY, "-co", "ZLEVEL=1") for _ in range(2)) for file in (source, RESULT))


def in_grass(source: Path, steps: list[str], **options: Any) -> list[float]:
    """The seconds of each step, in a session in which `source` is the map m."""
    project = WORK / "grass"
    shutil.rmtree(project, ignore_errors=True)
    call("grass", "-c", source, "-e", project)
    script = "".join(f"s=$(date +%s%N); {step} --o --q >&2; echo $(($(date +%s%N) - s))\n" for step in steps)
    printed = call(
        "grass", project / "PERMANENT", "--exec", "bash", "-ec", f"r.in.gdal {source} output=m --q\n{script}", **options
    )
    return [int(nanoseconds) / 1e9 for nanoseconds in printed.split()]


def read(path: Path, **options: Any) -> NDArray[Any]:
    with rasterio.open(path) as raster:
        cells: NDArray[Any] = raster.read(1, **options)
        return cells


def table(heading: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """In Markdown. Each row is printed as it is made."""
    heading = list(heading)
    lines = []
    for row in heading, ["---"] * len(heading):
        lines.append(f"| {' | '.join(map(str, row))} |")
    print(lines[0])
    for cells in rows:
        lines.append(f"| {' | '.join(map(str, cells))} |")
        print(lines[-1], flush=True)
    return "\n".join(lines) + "\n"


def judged(what: str, value: float, target: float, at_least: bool = False) -> str:
    """A figure for a page without targets. The target goes to the benchmark's own output."""
    print(f"  {what}: {against(value, target, at_least)}; target {target:g} or {'more' if at_least else 'less'}")
    return against(value, target, at_least).strip("*")


def quick_seconds(source: Path, *words: object, **options: Any) -> float:
    """Those of one run or, if that is short, of the better of two."""
    first = seconds(ours, source, *words, **options)
    return first if first > 1.5 else min(first, seconds(ours, source, *words, **options))


def against(value: float, target: float, at_least: bool = False) -> str:
    """A ratio, in bold if it misses its target."""
    text = f"{value:.2f}" if value < 10 else f"{value:,.0f}"
    return text if (value >= target if at_least else value <= target) else f"**{text}**"
