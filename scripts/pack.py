"""Packs programs for download: pack.py FOLDER SYSTEM=PROGRAM ...

FOLDER gets an archive for each system, the QGIS plugin with all the programs, the licences, and checksums.
The same programs give the same bytes. The checksums include the Python wheels that are already in FOLDER.

RICHNESS_ADDRESS is the project's public address, such as https://HOST/OWNER/richness. With it, the plugin gets
its links, and FOLDER gets plugins.xml for QGIS's plugin manager.
"""

from __future__ import annotations

import configparser
import gzip
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent
PLUGIN = ROOT / "qgis/richness"
TARGETS = ["x86_64-pc-windows-gnu", "aarch64-apple-darwin", "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"]
Files = dict[str, bytes]


def crates() -> list[dict[str, Any]]:
    """Those that are compiled into the program on any system."""

    def cargo(*words: str) -> str:
        return subprocess.run(["cargo", *words, "--locked"], cwd=ROOT, check=True, stdout=-1, encoding="utf-8").stdout

    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *(f"--target={name}" for name in TARGETS))
    used = set(re.findall(r"^(\S+) v(\S+)", tree, re.M))
    known = json.loads(cargo("metadata", "--format-version=1", *(f"--filter-platform={name}" for name in TARGETS)))
    return [crate for crate in known["packages"] if (crate["name"], crate["version"]) in used and crate["source"]]


def notices() -> bytes:
    """Each crate's licence, and each text once."""
    lines = ["The program contains Rust's standard library (MIT OR Apache-2.0) and these crates:", ""]
    texts: dict[str, list[str]] = {}
    for crate in sorted(crates(), key=lambda crate: (crate["name"], crate["version"])):
        name = f"{crate['name']} {crate['version']}"
        lines.append(f"{name}: {crate['license']}" + "".join(f"; {author}" for author in crate["authors"]))
        for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
            if file.is_file() and re.match("LICEN[CS]E|COPYING|COPYRIGHT|NOTICE", file.name.upper()):
                texts.setdefault(file.read_text(encoding="utf-8", errors="replace").strip(), []).append(name)
    for text, names in texts.items():
        lines += ["", "=" * 80, ", ".join(dict.fromkeys(names)), "", text]
    return "\n".join([*lines, ""]).encode()


def mode(name: str) -> int:
    return 0o755 if name.endswith(("/richness", ".exe")) else 0o644


def zipped(files: Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, contents in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, (0o100000 | mode(name)) << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def tarred(files: Files) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, contents in files.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mode, entry.mtime = len(contents), mode(name), 315_619_200
            archive.addfile(entry, io.BytesIO(contents))
    return gzip.compress(buffer.getvalue(), mtime=0)


def below(folder: str, files: Files) -> Files:
    return {f"{folder}/{name}": contents for name, contents in files.items()}


def with_links(metadata: bytes, address: str) -> bytes:
    return metadata + f"homepage={address}\ntracker={address}/issues\nrepository={address}\n".encode()


def repository(metadata: bytes, download: str) -> bytes:
    """The list that QGIS's plugin manager reads."""
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(metadata.decode())
    about = parser["general"]
    fields = {
        key: about[key] for key in ("description", "about", "version", "homepage", "tracker", "repository", "tags")
    }
    fields |= {
        "qgis_minimum_version": about["qgisMinimumVersion"],
        "qgis_maximum_version": about["qgisMaximumVersion"],
        "author_name": about["author"],
        # QGIS takes what stands before the first dot as the plugin's folder.
        "file_name": f"richness.{about['version']}.zip",
        "download_url": download,
        "experimental": "False",
    }
    plugins = ElementTree.Element("plugins")
    plugin = ElementTree.SubElement(plugins, "pyqgis_plugin", name=about["name"], version=about["version"])
    for key, text in fields.items():
        ElementTree.SubElement(plugin, key).text = text
    ElementTree.indent(plugins)
    return bytes(ElementTree.tostring(plugins, encoding="utf-8", xml_declaration=True)) + b"\n"


def main(folder: Path, programs: dict[str, Path], address: str) -> None:
    version = json.loads((PLUGIN / "descriptor.json").read_text(encoding="utf-8"))["version"]
    licences = {"LICENSE": (ROOT / "LICENSE").read_bytes(), "THIRD-PARTY-LICENSES.txt": notices()}
    sources = (file for file in sorted(PLUGIN.rglob("*")) if file.is_file() and "__pycache__" not in file.parts)
    plugin = {file.relative_to(PLUGIN).as_posix(): file.read_bytes() for file in sources} | licences
    downloads = licences | {wheel.name: wheel.read_bytes() for wheel in folder.glob("*.whl")}
    if address:
        plugin["metadata.txt"] = with_links(plugin["metadata.txt"], address)
        download = f"{address}/releases/download/v{version}/richness-qgis-{version}.zip"
        downloads["plugins.xml"] = repository(plugin["metadata.txt"], download)
    else:
        print("RICHNESS_ADDRESS is not set, so the plugin has no links, and plugins.xml is not written.")
    for system, path in programs.items():
        program, name = {path.name: path.read_bytes()}, f"richness-{version}-{system}"
        plugin |= below(f"bin/{system}", program)
        ending, pack = ("zip", zipped) if system.startswith("windows") else ("tar.gz", tarred)
        downloads[f"{name}.{ending}"] = pack(below(name, program | licences))
    downloads[f"richness-qgis-{version}.zip"] = zipped(below("richness", plugin))
    sums = "".join(f"{hashlib.sha256(contents).hexdigest()}  {name}\n" for name, contents in sorted(downloads.items()))
    folder.mkdir(parents=True, exist_ok=True)
    for name, contents in {**downloads, "SHA256SUMS": sums.encode()}.items():
        (folder / name).write_bytes(contents)
        print(folder / name)


if __name__ == "__main__":
    pairs = (argument.split("=", 1) for argument in sys.argv[2:])
    public = os.environ.get("RICHNESS_ADDRESS", "").rstrip("/")
    main(Path(sys.argv[1]), {system: Path(path) for system, path in pairs}, public)
