"""The page that an algorithm's Help button opens. It is made from the descriptor, and needs no network."""

from __future__ import annotations

import contextlib
import re
from html import escape
from pathlib import Path

from qgis.core import QgsProcessingUtils

from .parameters import Described

STYLE = (
    "body { font-family: sans-serif; max-width: 56em; margin: 1em auto; padding: 0 1em; line-height: 1.4 } "
    "table { border-collapse: collapse } pre { background: #f4f4f4; padding: .5em } "
    "td, th { border-bottom: 1px solid #ccc; padding: .3em .6em; text-align: left; vertical-align: top }"
)


def page(described: Described, version: str) -> str:
    """Its URL."""
    path = Path(QgsProcessingUtils.tempFolder()) / f"richness-{version}-{described['id']}.html"
    with contextlib.suppress(OSError):
        path.write_text(_text(described), encoding="utf-8")
    return path.absolute().as_uri()


def _table(heading: str, columns: list[str], rows: list[list[str]]) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = row("th", columns) + "".join(row("td", cells) for cells in rows)
    return f"<h2>{heading}</h2>\n<table>\n{body}</table>\n" if rows else ""


def _text(described: Described) -> str:
    title, parameters = escape(described["title"]), described["parameters"]
    text = (
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n<style>{STYLE}</style>\n'
    )
    text += f"<h1>{title}</h1>\n{described['help']}\n"
    measures: list[Described] = next((own["choices"] for own in parameters if own["name"] == "METHOD"), [])
    for family in dict.fromkeys(own["family"] for own in measures):
        rows = [
            [own["label"], own["purpose"], own["units"], ", ".join([own["name"], *own["aliases"]])]
            for own in measures
            if own["family"] == family
        ]
        text += _table(f"Measures: {family}", ["Measure", "What it shows", "Units", "Other names"], rows)
    groups: dict[str, list[list[str]]] = {}
    for own in parameters:
        heading = f"Advanced: {own['group']}" if own["advanced"] else "Fields"
        groups.setdefault(heading, []).append([own["label"], own["help"], own["name"]])
    text += "".join(_table(heading, ["Field", "Meaning", "In scripts"], rows) for heading, rows in groups.items())
    manual = re.sub(r"</?a\b[^>]*>|<h2>\w+</h2>", "", described["manual"])
    return (
        f"{text}<h2>In detail</h2>\n<p>The tool runs <em>{described['module']}</em>, which is also a GRASS module. "
        f"The names in bold are those for scripts.</p>\n{manual}</html>\n"
    )
