"""Tests that need GRASS or QGIS fail if it is missing: none is skipped."""

import gc
import os
import subprocess
import sys

import pytest

pytest.register_assert_rewrite("helpers")
from helpers import PROFILE, PROGRAM, SAMPLE, install_zip, patches, run, user_environment, write  # noqa: E402


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("GRASS_", "GIS"))]:
        monkeypatch.delenv(name)


@pytest.fixture
def cells():
    """The cells of in.tif."""
    cells = patches()
    write("in.tif", cells)
    return cells


class Grass:
    """A GRASS project with the sample as the map `cover`, for a user who has run `richness install grass`."""

    def __init__(self, home):
        self.home, self.mapset = home, home / "project/PERMANENT"
        kept = {key: value for key, value in os.environ.items() if not key.startswith(("GRASS_", "GIS"))}
        self.environment = {**kept, "HOME": str(home), "GRASS_PYTHON": "/usr/bin/python3"}
        self.environment.setdefault("RUSTUP_HOME", os.path.expanduser("~/.rustup"))
        self.environment.setdefault("CARGO_HOME", os.path.expanduser("~/.cargo"))
        for command in [PROGRAM, "install", "grass"], ["grass", "-c", SAMPLE, "-e", home / "project"]:
            subprocess.run(command, env=self.environment, check=True, capture_output=True)
        self(f"r.in.gdal {SAMPLE} output=cover")

    def __call__(self, script, mapset=None):
        """Runs shell commands in a new session, in the default region and unmasked, and returns all they print."""
        reset = "g.region -d; g.remove -f --q type=raster name=MASK 2>/dev/null; export GRASS_OVERWRITE=1; exec 2>&1"
        command = ["grass", mapset or self.mapset, "--exec", "bash", "-ec", f"{reset}\n{script}"]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="session")
def grass(tmp_path_factory):
    return Grass(tmp_path_factory.mktemp("grass"))


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("qgis")
    if "RICHNESS_ZIP" in os.environ:
        install_zip(home, os.environ["RICHNESS_ZIP"])
    else:
        run("install", "qgis", module=None, env=user_environment(home))
    return home


@pytest.fixture(scope="session")
def processing(home):
    from qgis import core

    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(home / "QGIS/QGIS3"))
    application = core.QgsApplication([], True)
    application.initQgis()
    del os.environ["QGIS_CUSTOM_CONFIG_PATH"]
    sys.path[:0] = [f"{application.pkgDataPath()}/python/plugins", str(home / PROFILE / "python/plugins")]
    import processing
    from processing.core.Processing import Processing

    import richness

    Processing.initialize()
    plugin = richness.classFactory(None)
    plugin.initGui()
    yield processing
    # A dialog that outlives QGIS crashes at the exit.
    gc.collect()
    core.QgsProject.instance().clear()
    plugin.unload()
    application.exitQgis()
