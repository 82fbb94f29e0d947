"""Finds the richness program and runs it, passing on its progress and messages."""

from __future__ import annotations

import contextlib
import functools
import os
import queue
import re
import shlex
import shutil
import subprocess
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from . import host, network, secrets

FOLDER = Path(__file__).parent
SETTING = "RICHNESS_PROGRAM"
REMEDY = (
    "Install the plugin's ZIP again, or run 'richness install qgis', or give the "
    "program's path under Settings > Options > Processing > Providers > Richness."
)
MESSAGE = re.compile(r"GRASS_INFO_(PERCENT|MESSAGE|WARNING|ERROR|END)(?:\(\d+,\d+\))?:? ?(.*)")
# Without this flag, Windows opens a console window for the program.
QUIETLY: dict[str, Any] = {
    "stdin": subprocess.DEVNULL,
    "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
    "encoding": "utf-8",
    "errors": "replace",
}


def find(version: str) -> str:
    """The program in the provider's settings, or else the plugin's own, or else the one on the PATH."""
    name = "richness.exe" if os.name == "nt" else "richness"
    # The ZIP has a program for each system, and `richness install qgis` brings just one.
    own = FOLDER / "bin" / host.system() / name
    own = own if own.exists() else FOLDER / "bin" / name
    if own.exists() and not os.access(own, os.X_OK):
        # "Install from ZIP" drops the permission to run it.
        with contextlib.suppress(OSError):
            own.chmod(0o755)
    program = ProcessingConfig.getSetting(SETTING) or (str(own) if own.exists() else shutil.which("richness"))
    if not program or not Path(program).is_file():
        where = f" at {program}" if program else f" for this system ({host.system()})"
        raise QgsProcessingException(f"The richness program was not found{where}. {REMEDY}")
    file = Path(program).stat()
    _check(program, version, (file.st_mtime_ns, file.st_size), tuple(_environment().items()))
    return str(program)


@functools.lru_cache(maxsize=1)
def _check(program: str, version: str, _state: object, environment: tuple[tuple[str, str], ...]) -> None:
    """Raises unless the program starts, is ours, and finds a GDAL. Loading that takes a moment, hence the cache."""
    try:
        answer = subprocess.run(
            [program, "--version"], env=dict(environment), capture_output=True, timeout=120, check=True, **QUIETLY
        )
    except (OSError, subprocess.SubprocessError) as error:
        cause = getattr(error, "stderr", None) or error
        raise QgsProcessingException(f"{program} does not start: {cause} {REMEDY}") from None
    own, _, gdal = answer.stdout.partition("\n")
    if own.split() != ["richness", version]:
        raise QgsProcessingException(f"The plugin needs richness {version}, but {program} is '{own[:40]}'. {REMEDY}")
    if gdal.startswith("No GDAL: "):
        raise QgsProcessingException(gdal.removeprefix("No GDAL: "))


def _environment() -> dict[str, str]:
    # Without GISRC every name is a file, also if QGIS was started from GRASS.
    kept = {key: value for key, value in os.environ.items() if key != "GISRC"}
    own = {} if kept.get("RICHNESS_GDAL") else host.gdal_variables()
    return {**kept, **own, "GRASS_MESSAGE_FORMAT": "gui", "GRASS_VERBOSE": "2"}


def _invocation(program: str, arguments: list[str], credentials: secrets.Credentials | None) -> dict[str, Any]:
    """The keywords that start the program, with QGIS's proxy and with every secret in the environment."""
    words, variables = secrets.move_to_variables(arguments, credentials or {})
    environment = {**_environment(), **network.proxy_variables(arguments), **variables}
    return {"args": [program, *words], "env": environment, **QUIETLY}


def ask(program: str, arguments: list[str], credentials: secrets.Credentials | None = None) -> tuple[str, str]:
    """What a short run prints, and its error if it has one."""
    answer = subprocess.run(**_invocation(program, arguments, credentials), capture_output=True)
    said = (MESSAGE.fullmatch(line.strip()) for line in answer.stderr.splitlines())
    return answer.stdout, " ".join(match[2] for match in said if match and match[1] == "ERROR")


def run(
    program: str,
    arguments: list[str],
    outputs: Iterable[str],
    feedback: QgsProcessingFeedback,
    reword: Callable[[str], str],
    credentials: secrets.Credentials | None = None,
) -> list[str]:
    """Returns the program's lines when the results are in place or the user has cancelled. Raises if the run fails."""
    words = ["richness", *map(secrets.hide, arguments)]
    feedback.pushCommandInfo(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
    process = subprocess.Popen(
        **_invocation(program, arguments, credentials), stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    lines: queue.Queue[str | None] = queue.Queue()

    def listen() -> None:
        for line in process.stdout or ():
            lines.put(line)
        lines.put(None)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    errors: list[str] = []
    said = []
    try:
        while not feedback.isCanceled():
            with contextlib.suppress(queue.Empty):
                line = lines.get(timeout=0.05)
                if line is None:
                    process.wait()
                    break
                said.append(_report(line.strip(), errors, feedback, reword))
    finally:
        _stop(process, outputs)
        listener.join()
        if process.stdout:
            process.stdout.close()
    if process.returncode != 0 and not feedback.isCanceled():
        cause = " ".join(errors) or f"The richness program stopped with code {process.returncode}."
        raise QgsProcessingException(cause)
    return said


def _report(line: str, errors: list[str], feedback: QgsProcessingFeedback, reword: Callable[[str], str]) -> str:
    match = MESSAGE.fullmatch(line)
    kind, text = match.groups() if match else ("MESSAGE", line)
    if kind == "PERCENT":
        feedback.setProgress(float(text))
    elif kind == "ERROR" or text.startswith("ERROR: "):
        errors.append(reword(text.removeprefix("ERROR: ")))
    elif kind == "WARNING":
        feedback.pushWarning(f"Warning: {reword(text)}")
    elif text:
        feedback.pushInfo(reword(text))
    return text


def _stop(process: subprocess.Popen[str], outputs: Iterable[str]) -> None:
    """Ends the process if it still runs. One that is killed, as on Windows, cannot tidy up after itself."""
    process.terminate()
    try:
        process.wait(timeout=0.6)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    for output in outputs:
        for folder in Path(output).resolve().parent.glob(f".richness-{process.pid}-*"):
            shutil.rmtree(folder, ignore_errors=True)
