"""Rasters behind a login work in QGIS, and their secrets reach no log, command line or output."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import patches, read, result, same, write
from qgis_helpers import algorithm
from server import LOGIN, Guarded, Handler, serving_apart

from qgis import core

SECRET = LOGIN[1]


@pytest.fixture
def commands(monkeypatch):
    """The command lines of the processes that are started."""
    seen, start = [], subprocess.Popen.__init__
    monkeypatch.setattr(
        subprocess.Popen, "__init__", lambda own, args, **more: (seen.append(args), start(own, args, **more))[1]
    )
    return seen


def run_and_check(commands, values, words=()):
    feedback = core.QgsProcessingFeedback()
    values = {**values, "OUTPUT": os.path.abspath("out.tif")}
    algorithm("patchrichness").run(values, core.QgsProcessingContext(), feedback, catchExceptions=False)
    same(read("out.tif"), result("in.tif", *words))
    temporary = [path.read_bytes() for path in Path(core.QgsProcessingUtils.tempFolder()).rglob("*.vrt")]
    assert "r.richness" in feedback.textLog()
    assert SECRET not in str([feedback.textLog(), commands, Path("out.tif").read_bytes(), temporary])


@pytest.mark.parametrize("has_other_crs", [False, True])
def test_a_token_in_an_address(processing, cells, commands, has_other_crs):
    with serving_apart(".") as server:
        layer = core.QgsRasterLayer(f"/vsicurl/{server.url('in.tif')}?token={SECRET}", f"in.tif?token={SECRET}")
        if has_other_crs:
            layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32611"))
        run_and_check(commands, {"INPUT": layer})


def test_a_stored_login(processing, cells, commands):
    manager, login = core.QgsApplication.authManager(), core.QgsAuthMethodConfig("Basic")
    assert manager.setMasterPassword("master", True)
    login.setName("maps")
    login.setConfigMap({"username": LOGIN[0], "password": SECRET})
    assert manager.storeAuthenticationConfig(login)[0]
    with serving_apart(".", Guarded) as server:
        layer = core.QgsRasterLayer(f"/vsicurl/{server.url('in.tif')} authcfg='{login.id()}'", "cover")
        run_and_check(commands, {"INPUT": layer})


def test_two_buckets_with_their_own_keys(processing, cells, commands, monkeypatch):
    write("later.tif", patches(seed=1))
    with serving_apart(".", Guarded) as server:
        # Should a key not arrive, GDAL would look for one at the cloud's own addresses. These keep it on our server.
        monkeypatch.setenv("CPL_AWS_EC2_API_ROOT_URL", server.url("none"))
        monkeypatch.setenv("AWS_S3_ENDPOINT", server.url("").split("/")[2])

        def in_bucket(bucket, name):
            options = {
                "AWS_S3_ENDPOINT": server.url("").split("/")[2],
                "AWS_HTTPS": "NO",
                "AWS_VIRTUAL_HOSTING": "FALSE",
                "AWS_ACCESS_KEY_ID": bucket,
                "AWS_SECRET_ACCESS_KEY": SECRET,
                "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
            }
            source = f"/vsis3/{bucket}/{name}" + "".join(f"|credential:{key}={value}" for key, value in options.items())
            if core.Qgis.versionInt() >= 34000:
                return core.QgsRasterLayer(source, name)
            # An older QGIS cannot open such a source, so a layer of the same file only claims to have it.
            layer = core.QgsRasterLayer(os.path.abspath(name), name)
            layer.source = lambda: source
            return layer

        values = {"INPUT": in_bucket("first", "in.tif"), "COMPARE": in_bucket("second", "later.tif")}
        run_and_check(commands, values, ["compare=later.tif"])
        assert server.bytes_sent() > 0


def test_an_error_about_a_source_has_no_secret(processing):
    with serving_apart(".", Handler) as server:
        values = {"INPUT": f"/vsicurl/{server.url('missing.tif')}?token={SECRET}", "OUTPUT": "out.tif"}
        with pytest.raises(core.QgsProcessingException, match="missing") as fault:
            processing.run("richness:patchrichness", values)
    assert SECRET not in str(fault.value)
