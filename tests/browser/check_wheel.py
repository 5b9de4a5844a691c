"""`make check-wheel`. It installs everything anew, which takes minutes, so `make test` leaves it out."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.browser.driving import Tab, dashboard
from tests.builders import ROOT


def run(*command):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_wheel_adds_only_its_own_folders(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "tralfm_core",
        "tralfm_dashboard",
    }


def test_installed_from_git_it_runs_without_writing_beside_its_code(browser, tmp_path, monkeypatch):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    pins = ROOT / "requirements.txt"
    run(scripts / "python", "-m", "pip", "install", "--no-compile", "-c", pins, f"git+{ROOT.as_uri()}")
    site = Path(
        run(scripts / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    )
    # Permissions do not stop root, but a file in the place of each cache folder stops everyone.
    for folder in {path.parent for path in site.glob("tralfm_*/**/*.py")}:
        (folder / "__pycache__").touch()
    installed = set(site.glob("tralfm_*/**/*"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with dashboard(tmp_path / "home", command=[scripts / "tralfm"]) as address:
        tab = Tab(browser, address)
        tab.visit()
        tab.sees("The patterns, largest first")
        report = tab.page.get_by_test_id("stBaseButton-primary").first
        assert report.evaluate("button => getComputedStyle(button).backgroundColor") == "rgb(22, 105, 168)"
        assert b"Groups of vehicles" in tab.download("Report")
        for name in ("Patterns", "Changes", "Vehicles", "Predict", "Data", "Train", "Evaluate"):
            tab.menu(name)
            assert not tab.page.locator(".tl-error").count()
    assert not tab.outside and set(site.glob("tralfm_*/**/*")) == installed
