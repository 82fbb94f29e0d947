"""Keeps passwords, tokens and keys out of the log, out of layers' names and out of command lines."""

from __future__ import annotations

import re

from .descriptor import DESCRIPTOR

Credentials = dict[str, dict[str, str]]
"""GDAL's options for the cloud storage of each folder."""


def hide(text: str) -> str:
    """The text with *** in place of each secret, by the program's rules."""
    for pattern, replacement in DESCRIPTOR["secrets"]:
        text = re.sub(pattern, replacement.replace("$1", r"\1"), text, flags=re.ASCII)
    return text


def move_to_variables(arguments: list[str], credentials: Credentials) -> tuple[list[str], dict[str, str]]:
    """Returns arguments without a secret, and the environment variables in which the program finds the rest."""
    words, variables = [], {}
    for place, word in enumerate(arguments):
        if hide(word) != word:
            variables[f"RICHNESS_ARGUMENT_{place}"] = word
            word = f"--argument-in=RICHNESS_ARGUMENT_{place}"
        words.append(word)
    if credentials:
        # Each key is tied to its folder, so that it reaches no other raster's server.
        lines = ["[credentials]"]
        for place, folder in enumerate(sorted(credentials)):
            lines += [f"[.{place}]", f"path={folder}", *map("=".join, credentials[folder].items())]
        variables["RICHNESS_GDAL_CONFIG"] = "\n".join(lines) + "\n"
    return words, variables
