"""From the command to the sample city's map, drawn in Chromium, on an empty workspace with nothing compiled.

    python -m benchmarks.cold_start [--against FOLDER] [--repeats 3]

FOLDER is another checkout, such as an earlier release, which then takes turns with this one. Each run has a
fresh copy of its checkout, an empty cache for numba and a new browser, which is open before the command.
The floor is `bare_map.py`, a Streamlit app of one line, timed in the same way.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil
from playwright.sync_api import Playwright, sync_playwright
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.browser.canvas import shows_colour
from tests.browser.driving import Tab, dashboard, launch
from tralfm_core.figures.theme import factor_colour

CHECKOUT = Path(__file__).parents[1]
_BROWSER_START_MS = 3000  # it goes on starting for a while after it answers
_LEFT_OUT = shutil.ignore_patterns("__pycache__", ".venv", ".git", ".*_cache")


def cold_start(playwright: Playwright, checkout: Path, module: str, folder: Path) -> dict[str, float]:
    """The seconds from the command to each step, and the processor time used by then."""
    shutil.copytree(checkout, folder / "checkout", ignore=_LEFT_OUT)
    variables = {"PYTHONPATH": str(folder / "checkout"), "NUMBA_CACHE_DIR": str(folder / "numba")}
    steps: dict[str, float] = {}

    def reached(step: str) -> None:
        steps.setdefault(step, time.perf_counter() - began)

    def received(frame: Any) -> None:
        if ForwardMsg.FromString(frame).delta.new_element.HasField("deck_gl_json_chart"):
            reached("Map sent")

    with launch(playwright) as browser, patch.dict(os.environ, variables):
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        tab = Tab(browser, "")
        tab.page.on("websocket", lambda link: link.on("framereceived", received))
        tab.page.wait_for_timeout(_BROWSER_START_MS)
        before, began = _processor_seconds(), time.perf_counter()
        with dashboard(folder / "home", command=(sys.executable, "-m", module)) as address:
            reached("Server listens")
            tab.page.goto(address, wait_until="commit")
            tab.page.get_by_role("heading", level=1).wait_for()
            reached("Title shown")
            tab.map().locator("canvas").first.wait_for()
            shows_colour(tab, *map(factor_colour, range(1, 13)))
            reached("Map drawn")
            used = {name: seconds - before[name] for name, seconds in _processor_seconds().items()}
    return steps | {"From sent to drawn": steps["Map drawn"] - steps["Map sent"]} | used


def _processor_seconds() -> dict[str, float]:
    used = {"Processor: server": 0.0, "Processor: browser": 0.0}
    for process in psutil.Process().children(recursive=True):
        ours = "python" in process.name()
        used["Processor: server" if ours else "Processor: browser"] += sum(process.cpu_times()[:4])
    return used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    apps = {"this": (CHECKOUT, "tralfm_core"), "floor": (CHECKOUT, "benchmarks.bare_map")}
    if given.against:
        apps["other"] = given.against, "tralfm_core"
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in apps}
    with sync_playwright() as playwright:
        for _ in range(given.repeats):
            for name, app in apps.items():
                with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                    runs[name].append(cold_start(playwright, *app, Path(folder)))
    heads = [*apps, "this/other", "floor/other"] if given.against else [*apps]
    print(f"Seconds, median of {given.repeats}".ljust(24), *(f"{each:>11}" for each in heads))
    for step in runs["this"][0]:
        medians = [statistics.median(run[step] for run in own) for own in runs.values()]
        ratios = [f"{each / other:11.2f}" for other in medians[2:] for each in medians[:2]]
        print(f"{step:<24}", *(f"{each:11.1f}" for each in medians), *ratios)


if __name__ == "__main__":
    main()
