"""No password or token is printed, or stored in an output."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import PROGRAM, attempt, patches, read, result, run, same, write, write_layer
from server import LOGIN, Guarded, serving
from shapes import box

SECRET = "S3CRET"


@pytest.fixture
def server(cells):
    Path("records.csv").write_text("species,lon,lat\na,10,50\nb,11,51\n")
    with serving(".") as server:
        yield server


def addresses(server, name):
    url = server.url(name)
    return [f"{url}?sig={SECRET}&se=1", url.replace("//", f"//ann:{SECRET}@"), f"/vsicurl/{url}?{SECRET}"]


def files_with_the_secret():
    return [path for path in Path().rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


@pytest.mark.parametrize("output", ["out.tif", "out.asc", "out.gpkg", "out.img"])
def test_a_raster_s_address_is_stored_without_its_secret(server, output):
    for address in addresses(server, "in.tif"):
        said = run(f"input={address}", f"output={output}", "method=proportion", "of=99", "--o", "--v")
        assert "does not occur in in.tif" in said and SECRET not in said and not files_with_the_secret()
    same(read(output), result("in.tif", "method=proportion", "of=99"))


def test_tables_and_maps_of_records_have_no_secret(server):
    write("later.tif", patches())
    write_layer("plot.gpkg", [(box(500000, 5399000, 501000, 5400000), {"id": 1})], 32610)
    for records, raster in zip(addresses(server, "records.csv"), addresses(server, "in.tif"), strict=True):
        said = run(f"input={records}", "resolution=1", "output=out.tif", "--o", module="v.richness")
        words = [f"input={raster}", "input=later.tif", "windows=plot.gpkg", "output=out.gpkg", "long=long.csv", "--o"]
        said += run(*words, module="v.rast.richness")
        assert SECRET not in said and not files_with_the_secret()


def test_errors_have_no_secret(server):
    database = f"PG:host=127.0.0.1 port={server.server_port} user=ann password='{SECRET} x' connect_timeout=1"
    for name in [*addresses(server, "missing.tif"), database]:
        for words in [f"input={name}"], [f"input={name}", "size=4"], ["in.tif", f"imput={name}"]:
            done = attempt(*words, "output=out.tif")
            assert done.returncode == 1 and "ERROR" in done.stderr and SECRET not in done.stderr


@pytest.mark.unix
def test_a_word_may_come_from_the_environment(cells):
    with serving(".", handler=Guarded) as server:
        word = "input=" + server.url("in.tif").replace("//", f"//{':'.join(LOGIN)}@")
        subprocess.run(
            [PROGRAM, "r.richness", "--argument-in=WORD", "output=out.tif"],
            env={**os.environ, "WORD": word},
            check=True,
        )
    same(read("out.tif"), result("in.tif"))


@pytest.mark.unix
def test_grass_s_history_has_no_secret(grass, server):
    address = addresses(server, "in.tif")[0]
    printed = grass(f"r.richness 'input={address}' crs=EPSG:3035 output=fetched; r.info fetched; r.info -e fetched")
    assert "in.tif?***" in printed and SECRET not in printed.replace("\\\n", "")
