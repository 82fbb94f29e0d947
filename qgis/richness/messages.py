"""The program's messages in the form's words: its labels for option keys, and the user's layers for paths."""

from __future__ import annotations

import re

from . import secrets
from .parameters import Described


class Wording:
    def __init__(self, parameters: list[Described]) -> None:
        self.parameters = {described["key"]: described for described in reversed(parameters)}
        self.names: dict[str, str] = {}
        """What to say for each path."""

    def name_layer(self, path: str, name: str) -> None:
        """The program's messages have the path without its secrets. QGIS may have put those into the name too."""
        self.names[path] = self.names[secrets.hide(path)] = f"“{secrets.hide(name)}”"

    def __call__(self, message: str) -> str:
        said: set[str] = set()

        def reword(match: re.Match[str]) -> str:
            if match["path"]:
                return self.names[match["path"]]
            described = self.parameters.get(match["key"] or match["flag"])
            if described is None:
                return match[0]
            label, value = f"“{described['label']}”", match["value"]
            if match["flag"]:
                return f"{label} = {described['labels'][1]}" if "labels" in described else label
            value = {choice["name"]: choice["label"] for choice in described.get("choices", [])}.get(value, value)
            is_repeat = label in said
            said.add(label)
            return label if not value else value if is_repeat else f"{label} = {self.names.get(value, value)}"

        paths = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True))) or "(?!)"
        option = r"(?P<key>[a-z_]+)=(?P<value>\"[^\"]*\"|\S*?)(?=[,;:.?)]?(?:\s|$))|-(?P<flag>[a-z])(?=[\s,;.]|$)"
        # Advice on an option that the form lacks is of no use here.
        message = re.sub(r"\. See \S+ --help", ".", message)
        advice = re.search(r"(?<=\.) [^.=]*?\b([a-z_]+)=[^.=]*\.?$", message)
        if advice and advice[1] not in self.parameters:
            message = message[: advice.start()]
        return re.sub(f"(?P<path>{paths})|(?<![^\\s(])(?:{option})", reword, message)
