"""The system that QGIS runs on, and the GDAL that it has loaded, which the program is to use too."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import platform
import sys

from osgeo import _gdal, gdal, osr


def system() -> str:
    """As `make dist` names it. The program must have the processor of QGIS's GDAL, even under emulation."""
    if sys.platform == "win32":
        return "windows-x86_64"
    machine = platform.machine().lower().replace("arm64", "aarch64")
    return f"{'macos' if sys.platform == 'darwin' else sys.platform}-{machine}"


def _library() -> str:
    if sys.platform == "win32":
        kernel, path = ctypes.WinDLL("kernel32"), ctypes.create_unicode_buffer(1 << 15)
        kernel.GetCurrentProcess.restype = kernel.GetProcAddress.restype = ctypes.c_void_p
        modules, size = (ctypes.c_void_p * 4096)(), ctypes.c_ulong()
        process = ctypes.c_void_p(kernel.GetCurrentProcess())
        kernel.K32EnumProcessModules(process, modules, ctypes.sizeof(modules), ctypes.byref(size))
        for module in map(ctypes.c_void_p, filter(None, modules)):
            if kernel.GetProcAddress(module, b"GDALVersionInfo"):
                kernel.GetModuleFileNameW(module, path, len(path))
                break
        return path.value
    # The first field of dladdr's answer is the file.
    answer = (ctypes.c_char_p * 4)()
    ctypes.CDLL(None).dladdr(ctypes.CDLL(_gdal.__file__).GDALVersionInfo, answer)
    return os.fsdecode(answer[0] or b"")


@functools.cache
def gdal_variables() -> dict[str, str]:
    """The variables that lead the program to this GDAL and its data. Without them it searches by itself."""
    variables = {}
    with contextlib.suppress(OSError, AttributeError):
        variables["RICHNESS_HOST_GDAL"] = library = _library()
        if sys.platform == "darwin":
            # In QGIS's bundle, libraries find each other by a path that only QGIS's own program has.
            variables["DYLD_FALLBACK_LIBRARY_PATH"] = os.path.dirname(library)
        # QGIS tells PROJ of its folders by a call, which another process does not inherit.
        variables["PROJ_DATA"] = variables["PROJ_LIB"] = os.pathsep.join(osr.GetPROJSearchPaths() or [])
        variables["GDAL_DATA"] = gdal.GetConfigOption("GDAL_DATA") or ""
    return {name: value for name, value in variables.items() if value}
