"""From a real file dropped on the Data page to a named, solid pattern, in Chromium, with no setting touched.

    python -m benchmarks.first_pattern [FILE ...]

Each file, by its name among the real data, gets an empty workspace and a new server.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.corpora import real_file
from tests.browser.canvas import shows_colour
from tests.browser.driving import Tab, dashboard, launch
from tralfm_core.figures.theme import factor_colour
from tralfm_core.workspace import Workspace

FILES = (
    "porto-trips.csv.gz",
    "porto-year-sample.csv.gz",
    "sf-cabs.zip",
    "expressway-gantries.csv.gz",
    "austin-buses.csv.gz",
)


def steps(tab: Tab, file: Path) -> Iterator[str]:
    """Names each step as it is reached, among them what Overview opens with."""
    tab.upload(file)
    tab.sees("The first rows")
    yield "preview"
    tab.press("Import")
    tab.sees("What became of the")
    yield "imported"
    tab.press("Find its patterns")
    tab.map().wait_for()
    yield "patterns"
    opening = tab.page.locator(".tl-finding > span").or_(tab.page.get_by_text("No pattern proved solid"))
    yield opening.first.inner_text()
    shows_colour(tab, *map(factor_colour, range(1, 13)))
    yield "map drawn"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", default=FILES)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile our sources anew
    for file in filter(None, map(real_file, parser.parse_args().files)):
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            sync_playwright() as playwright,
            dashboard(Path(folder, "home")) as address,
        ):
            tab = Tab(launch(playwright), address)
            tab.visit("/data")
            print(file.name)
            began = time.perf_counter()
            for step in steps(tab, file):
                print(f"{time.perf_counter() - began:7.1f} s  {step}", flush=True)
            jobs = Workspace(Path(folder, "home")).jobs
            for job in jobs.list():
                jobs.forget(job.id)


if __name__ == "__main__":
    main()
