"""What `make dist` has written. The programs for macOS are only looked at."""

import hashlib
import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import ROOT, read, richness, same

DIST = ROOT / "dist"
SYSTEMS = ["linux-aarch64", "linux-x86_64", "macos-aarch64", "macos-x86_64", "windows-x86_64"]


def program(system):
    [archive] = DIST.glob(f"richness-*-{system}.*")
    shutil.unpack_archive(archive)
    return next(Path().glob(f"*{system}/richness*"))


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def test_every_download_has_its_checksum():
    listed = output("sha256sum", "--check", "SHA256SUMS", cwd=DIST)
    assert {*re.findall(r"(.*): OK", listed), "SHA256SUMS"} == set(os.listdir(DIST))


def test_the_plugin_has_each_program_and_the_licences():
    [path] = DIST.glob("richness-qgis-*.zip")
    plugin = zipfile.ZipFile(path)
    for system in SYSTEMS:
        own = program(system)
        assert plugin.read(f"richness/bin/{system}/{own.name}") == own.read_bytes()
        assert str(Path.home() / ".cargo").encode() not in own.read_bytes()
    notices = plugin.read("richness/THIRD-PARTY-LICENSES.txt").decode()
    assert "GNU GENERAL" in plugin.read("richness/LICENSE").decode()
    assert all(f"\n{crate} " in notices for crate in ["gdal", "libdeflate-sys", "windows-sys"])


@pytest.mark.parametrize("system", SYSTEMS[:2])
def test_linux_needs_only_glibc_2_28(system):
    headers = output("llvm-objdump", "--private-headers", program(system))
    assert all(re.match(r"lib(c|m|dl|pthread)\.|ld-linux", name) for name in re.findall(r"NEEDED +(\S+)", headers))
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers))) <= 28


def test_the_program_for_aarch64_makes_the_right_map(cells):
    library = output(ROOT / "scripts/systems/gdal", "aarch64-3.12").strip()
    emulated = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", program("linux-aarch64")]
    words = ["r.richness", "in.tif", "output=out.tif", "radius=90", "units=meters"]
    output(*emulated, *words, env={**os.environ, "RICHNESS_GDAL": library})
    same(read("out.tif"), richness(cells, radius=3))


def test_windows_needs_only_its_own_libraries():
    names = re.findall(r"DLL Name: (\S+)", output("llvm-objdump", "--private-headers", program("windows-x86_64")))
    own = r"(api-ms-win-.*|kernel32|ntdll|advapi32|bcryptprimitives|userenv|ws2_32)\.dll"
    assert names and all(re.fullmatch(own, name.lower()) for name in names)


@pytest.mark.parametrize(("system", "processor"), [("macos-aarch64", "arm64"), ("macos-x86_64", "x86-64")])
def test_macos_has_its_processor_and_only_the_system_s_libraries(system, processor):
    assert re.search(f"file format mach-o.* {processor}", output("llvm-objdump", "--section-headers", program(system)))
    libraries = output("llvm-objdump", "--macho", "--dylibs-used", program(system)).splitlines()[1:]
    assert libraries and all(line.strip().startswith("/usr/lib/lib") for line in libraries)


@pytest.mark.parametrize("system", ["macos-aarch64", "macos-x86_64"])
def test_macos_11_is_enough(system):
    assert re.findall(r"minos (\S+)", output("llvm-objdump", "--macho", "--private-headers", program(system))) == [
        "11.0"
    ]


def test_apple_silicon_s_program_has_a_signature_that_fits_every_page():
    """Without one it would not start. Intel Macs need none."""
    path = program("macos-aarch64")
    headers, code = output("llvm-objdump", "--macho", "--private-headers", path), path.read_bytes()
    start = int(re.search(r"LC_CODE_SIGNATURE.*?dataoff (\d+)", headers, re.S)[1])
    directory = code[code.index(bytes.fromhex("fade0c02"), start) :]
    hashes, _, _, pages, limit, size, kind, _, shift = struct.unpack(">5I4B", directory[16:40])
    assert (limit, size, kind, pages) == (start, 32, 2, -(-start >> shift))
    expected = (hashlib.sha256(code[page << shift : min(page + 1 << shift, limit)]).digest() for page in range(pages))
    assert directory[hashes:][: 32 * pages] == b"".join(expected)


def test_each_system_has_a_wheel_with_its_own_library():
    formats = {"win_amd64": "coff-x86-64", "macosx*_arm64": "mach-o arm64", "macosx*_x86_64": "mach-o 64-bit x86-64"}
    formats |= {"manylinux_2_28_x86_64": "elf64-x86-64", "manylinux_2_28_aarch64": "elf64-littleaarch64"}
    for tag, kind in formats.items():
        [path] = DIST.glob(f"richness-*-abi3-{tag}.whl")
        wheel = zipfile.ZipFile(path)
        [library] = [name for name in wheel.namelist() if name.endswith((".so", ".pyd"))]
        assert f"file format {kind}" in output("llvm-objdump", "--section-headers", wheel.extract(library))


def test_the_wheel_for_linux_installs_and_runs_without_rust():
    output(sys.executable, "-m", "venv", "--system-site-packages", "env")
    bare = {"PATH": str(Path("env/bin").absolute())}
    output("pip", "install", "--no-index", "--no-deps", "--find-links", DIST, "richness", env=bare)
    code = "import richness; print(richness.focal([[1, 2, 2]], 1).tolist())"
    assert output("python", "-c", code, env=bare) == "[[2, 2, 1]]\n"
