"""Getting the plugin into the right profile of QGIS."""

import os
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import PROGRAM, ROOT, SAMPLE, install_zip, read, result, run, same, user_environment
from server import Handler, serving


def test_qgis_installs_the_zip_and_picks_this_system_s_program(tmp_path):
    Path("richness").write_text("a program for another system")
    programs = [f"linux-{platform.machine()}={PROGRAM}", "linux-mips=richness", "macos-x86_64=richness"]
    subprocess.run([sys.executable, ROOT / "scripts/pack.py", ".", *programs], check=True)
    install_zip(tmp_path, next(tmp_path.glob("richness-qgis-*.zip")))
    same(read("first.tif"), result(SAMPLE))


def pack(**variables):
    command = [sys.executable, ROOT / "scripts/pack.py", ".", f"linux-{platform.machine()}={PROGRAM}"]
    subprocess.run(command, env={**os.environ, **variables}, check=True)
    return next(Path().glob("richness-qgis-*.zip"))


class Releases(Handler):
    """As GitHub does, it sends a request for a release's file on to another address."""

    def do_GET(self):
        if "/releases/" not in self.path:
            return super().do_GET()
        self.answer(302, [("Location", self.server.url(Path(self.path).name)), ("Content-Length", 0)])


def test_the_plugin_manager_installs_from_our_list(tmp_path):
    with serving(".", handler=Releases) as server:
        pack(RICHNESS_ADDRESS=server.url("project"))
        install_zip(tmp_path, server.url("project/releases/latest/download/plugins.xml"))
    same(read("first.tif"), result(SAMPLE))


def test_without_an_address_none_is_invented_and_the_release_s_own_trial_passes():
    plugin = pack(RICHNESS_ADDRESS="")
    assert not Path("plugins.xml").exists() and b"://" not in zipfile.ZipFile(plugin).read("richness/metadata.txt")
    said = subprocess.check_output([sys.executable, ROOT / "scripts/try_release.py", plugin], text=True)
    assert "of program are right" in said and "of qgis are right" in said


def installed_in():
    return sorted(str(path.parents[3]) for path in Path().rglob("metadata.txt"))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", ["default"]),
        ("defaultProfile=work", ["work"]),
        ("defaultProfile=default\nlastProfile=work", ["work"]),
        ("defaultProfile=work\nlastProfile=removed", ["work"]),
        ("defaultProfile=default\nlastProfile=work\nselectionPolicy=1", ["default"]),
        ("lastProfile=work\nselectionPolicy=2", ["default", "forêt, sud", "work"]),
        ('lastProfile="for\\xeat, sud"', ["forêt, sud"]),
    ],
)
def test_the_profile_is_the_one_that_qgis_will_open(tmp_path, settings, expected):
    profiles = Path("QGIS/QGIS3/profiles")
    for name in "default", "work", "forêt, sud":
        (profiles / name).mkdir(parents=True)
    (profiles / "profiles.ini").write_text(f"[core]\n{settings}\n")
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    assert installed_in() == [str(profiles / name) for name in expected]
    run("uninstall", "qgis", module=None, env=user_environment(tmp_path))
    assert not installed_in()


def test_flatpak_s_qgis_and_qgis_4_get_it_too(tmp_path):
    roots = [".var/app/org.qgis.qgis/data/QGIS/QGIS3/profiles", "QGIS/QGIS4/profiles"]
    for root in roots:
        Path(root).mkdir(parents=True)
    run("install", "qgis", module=None, env=user_environment(tmp_path))
    assert installed_in() == [f"{root}/default" for root in roots]


def test_installing_and_uninstalling_keep_a_profiles_other_settings(tmp_path):
    settings, old = (
        Path("QGIS/QGIS3/profiles/field work/QGIS/QGIS3.ini"),
        "[PythonPlugins]\nother=true\n\n[UI]\nrichness=1\n",
    )
    settings.parent.mkdir(parents=True)
    settings.write_text(old)
    for verb, expected in [("install", old.replace("other", "richness=true\nother"))] * 2 + [("uninstall", old)]:
        run(verb, "qgis", "--profile", "field work", module=None, env=user_environment(tmp_path))
        assert settings.read_text() == expected
    assert not list(Path().rglob("*.py"))
