"""Fails unless imports go one way and each type has a name of its own: check_imports.py [SRC]

A folder of src/ imports only from those before it in ORDER. No files import each other in a circle, though a
file may use what the mod.rs above it defines. Only io/gdal names the gdal crate.
"""

from __future__ import annotations

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ORDER = (
    "error sync text secrets simd buffer raster geometry window categories measures focal points options job "
    "pipeline array python_glue io interface modules install program gdal_entries fuzzing"
)
# Comments, raw strings, strings and characters. A string may go on after a backslash at the end of its line.
NOT_CODE = r"""//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'"""
Module = tuple[str, ...]


def expand(tree: str) -> Iterator[list[str]]:
    """The paths in a `use` tree."""
    inner = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if inner is None:
        yield from ([part for part in path.split("::") if part != "self"] for path in tree.split(",") if path)
    else:
        flat = ",".join(inner[1] + part for part in inner[2].split(",") if part)
        yield from expand(tree[: inner.start()] + flat + tree[inner.end() :])


class Crate:
    def __init__(self, source: Path) -> None:
        self.texts: dict[Module, str] = {}
        for path in sorted(source.rglob("*.rs")):
            module = tuple(
                part for part in path.relative_to(source).with_suffix("").parts if part not in ("mod", "lib")
            )
            if not {"tests", "testing", "main"} & set(module):
                text = path.read_text(encoding="utf-8").split("#[cfg(test)]\nmod tests {")[0]
                self.texts[module] = re.sub(NOT_CODE, "", text, flags=re.S)

    def uses(self, module: Module, start: str = r"\b") -> Iterator[list[str]]:
        for tree in re.findall(start + r"use ([\w:{},*\s]+);", self.texts[module]):
            yield from expand(re.sub(r"\s+as \w+|\s", "", tree))

    def home(self, module: Module, path: list[str]) -> Module | None:
        """The file that defines what `path` names in `module`; `None` for another crate."""
        if not path or (path[0] not in ("crate", "super") and (*module, path[0]) not in self.texts):
            return None
        for at, part in enumerate(path):
            if part in ("crate", "super"):
                module = () if part == "crate" else module[:-1]
            elif (*module, part) in self.texts:
                module = (*module, part)
            else:
                passed_on = (own for own in self.uses(module) if own[-1] == path[at])
                return self.home(module, next(passed_on, [])) or module
        return module

    def imports(self, module: Module) -> set[Module]:
        text = re.sub(r"\buse [\w:{},*\s]+;", "", self.texts[module])
        # What a file only passes on is imported by those that take it from there.
        own_uses = self.uses(module, r"(?<!pub )\b")
        paths = [*own_uses, *(path.split("::") for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", text))]
        # Such as grass::export, after `use crate::io::grass`.
        for own in list(self.uses(module)):
            paths += [[*own, name] for name in re.findall(rf"\b{re.escape(own[-1])}::(\w+)", text)]
        return {home for path in paths if (home := self.home(module, path)) is not None} - {module}


def faults(crate: Crate) -> Iterator[str]:
    order, name = ORDER.split(), "/".join
    graph = {module: crate.imports(module) for module in crate.texts if module}
    types: dict[str, Module] = {}
    for module, imports in graph.items():
        if module[0] not in order:
            yield f"{module[0]} has no place in ORDER"
            continue
        for other in sorted(imports):
            if other and other[0] in order[order.index(module[0]) + 1 :]:
                yield f"{name(module)} imports {name(other)}, which comes after it"
        outside = {own[0] for own in crate.uses(module)} | set(
            re.findall(r"(?<![:\w])(gdal_sys)::", crate.texts[module])
        )
        if module[:2] != ("io", "gdal") and outside & {"gdal", "gdal_sys"} and module != ("io",):
            yield f"{name(module)} names the gdal crate"
        for own in re.findall(r"^(?:pub(?:\(\w+\))? )?(?:struct|enum|trait|type) (\w+)", crate.texts[module], re.M):
            if types.setdefault(own, module) != module:
                yield f"{own} names a type in {name(types[own])} and another in {name(module)}"
    sideways = {module: {own for own in graph[module] if own != module[: len(own)]} for module in graph}
    try:
        graphlib.TopologicalSorter(sideways).prepare()
    except graphlib.CycleError as circle:
        yield f"these import each other in a circle: {' <- '.join(map(name, circle.args[1]))}"


if __name__ == "__main__":
    found = list(faults(Crate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "src")))
    sys.exit("\n".join(found) or None)
