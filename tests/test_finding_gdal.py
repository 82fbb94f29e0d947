"""Which GDAL the program uses, and what it does without one."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import PROGRAM, ROOT, SAMPLE, attempt, read, refused, richness, same, user_environment, write
from osgeo import gdal
from server import serving


def fetched(version):
    return Path(subprocess.check_output([ROOT / "scripts/systems/gdal", version], text=True).strip())


@pytest.fixture(scope="module")
def newest():
    return fetched("3.13")


def found(**variables):
    lines = attempt("--version", module=None, env={name: str(value) for name, value in variables.items()}).stdout
    return lines.splitlines()[1]


def without_system_gdal(*command, **variables):
    """Runs a command for which the system's library is an empty file."""
    hide = f'mount --bind /dev/null {os.path.realpath(found().split(" at ")[1])} && exec "$@"'
    unshared = ["unshare", "--map-root-user", "--mount", "sh", "-c", hide, "-", *command]
    return subprocess.run(unshared, env={**user_environment(Path.cwd()), **variables}, capture_output=True, text=True)


def test_the_program_links_no_gdal():
    linked = subprocess.check_output(["ldd", PROGRAM], text=True)
    assert "libc.so" in linked and "gdal" not in linked


def test_the_version_names_the_system_s_gdal_and_its_file():
    version, path = found().split(" at ")
    assert version == f"GDAL {gdal.VersionInfo('RELEASE_NAME')}" and Path(path).is_file()


def test_the_variable_comes_before_the_host_s_gdal_and_that_before_the_system_s(newest):
    usual = found()
    assert found(RICHNESS_HOST_GDAL=newest) == found(RICHNESS_GDAL=newest.parent) == f"GDAL 3.13.3 at {newest}"
    assert found(RICHNESS_GDAL=usual.split(" at ")[1], RICHNESS_HOST_GDAL=newest) == usual
    assert found(RICHNESS_HOST_GDAL=fetched("3.2")) == found(RICHNESS_GDAL="") == usual


def test_in_grass_its_own_gdal_comes_before_a_newer_one(grass, newest):
    newer = f"LD_LIBRARY_PATH=$LD_LIBRARY_PATH:{newest.parent}"
    printed = grass(f"{newer} r.richness --version; {newer} GISBASE= r.richness --version").splitlines()
    assert printed[1] == found() and printed[3] == f"GDAL 3.13.3 at {newest}"


def test_a_variable_that_names_no_usable_gdal_is_an_error(cells):
    libc = next(word for word in subprocess.check_output(["ldd", PROGRAM], text=True).split() if "/libc.so" in word)
    causes = {"nothing": "no GDAL library", "in.tif": "ELF", libc: "not GDAL's", fetched("3.2"): "older than 3.3"}
    beside = {"LD_LIBRARY_PATH": str(fetched("3.2").parent)}
    for path, cause in causes.items():
        error = refused("input=in.tif", "output=out.tif", env={"RICHNESS_GDAL": str(path), **beside})
        assert cause in error and "RICHNESS_GDAL" in error


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "--version",
        "install qgis",
        "install grass",
        "r.richness --interface-description",
        "r.richness input=a.tif output=b.nc crs=EPSG:4326 format=COG createopt=A=B --check",
        "v.richness input=a.csv output=b.gpkg windows=c.shp where=a>1 crs=EPSG:4326 --json",
    ],
)
def test_without_gdal_all_but_a_run_works(words):
    done = without_system_gdal(PROGRAM, *words.split())
    assert done.returncode == 0, done.stderr


def test_without_gdal_a_run_says_where_it_looked_and_what_to_install():
    done = without_system_gdal(PROGRAM, "r.richness", SAMPLE, "output=out.tif", CONDA_PREFIX="/conda")
    assert done.returncode == 1 and done.stderr.startswith("ERROR: GDAL 3.3 or later was not found in /conda/lib")
    assert "the system's" in done.stderr and "Install QGIS" in done.stderr and not os.listdir()


@pytest.mark.parametrize("variables", [{}, {"PROJ_DATA": "/usr/share/proj"}], ids=["plain", "foreign proj.db"])
def test_conda_s_gdal_is_used_with_its_own_data(newest, cells, variables):
    shutil.copytree(newest.parent, "conda/lib")
    shutil.copytree(newest.parent.parent / "osgeo/data", "conda/share")
    write("feet.tif", cells, crs="EPSG:2227", transform=(6e6, 100, 0, 2e6, 0, -100))
    words = ["r.richness", "feet.tif", "output=out.tif", "radius=62", "units=meters"]
    done = without_system_gdal(PROGRAM, *words, CONDA_PREFIX=os.path.abspath("conda"), **variables)
    assert done.returncode == 0, done.stderr
    same(read("out.tif"), richness(cells, radius=2))
    assert gdal.Open("out.tif").GetSpatialRef().GetAuthorityCode(None) == "2227"


def test_inside_qgis_nobody_is_told_to_install_qgis():
    done = without_system_gdal(PROGRAM, "r.richness", SAMPLE, "output=out.tif", RICHNESS_HOST_GDAL=str(fetched("3.2")))
    assert "Update QGIS" in done.stderr and "Install QGIS" not in done.stderr


def test_the_certificates_beside_the_library_are_trusted(cells):
    Path("OSGeo4W/bin").mkdir(parents=True)
    library = os.path.abspath(shutil.copy(found().split(" at ")[1], "OSGeo4W/bin"))
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -subj /CN=127.0.0.1"
    subprocess.run([*make.split(), "-addext", "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    with serving(".", ("own.pem", "key.pem")) as server:
        words, options = [server.url("in.tif"), "output=out.tif"], {"env": {"RICHNESS_GDAL": library}}
        assert "certificate" in refused(*words, **options)
        shutil.copy("own.pem", "OSGeo4W/bin/curl-ca-bundle.crt")
        assert attempt(*words, **options).returncode == 0
    same(read("out.tif"), richness(cells))
