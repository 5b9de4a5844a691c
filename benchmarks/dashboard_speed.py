"""The dashboard's server time and page sizes with a paper-size model, idle and busy.

    python -m benchmarks.dashboard_speed [--passages FILE [--locations FILE]] [--workspace FOLDER]

A workspace that is given keeps the model for the next run.
"""

import argparse
import json
import os
import socket
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL

import psutil
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

from benchmarks.corpora import add_passage_options, passage_files
from benchmarks.visitor import Run, Visitor
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace import ModelInfo, Workspace
from tralfm_core.workspace.importing import import_files
from tralfm_core.workspace.training import train_model

OTHER_PAGES = ("factors", "vehicles", "predict", "data", "train", "evaluate")
READING_S = 2  # between one page and the next
VISITORS = 5


@contextmanager
def server(workspace: Workspace) -> Iterator[tuple[psutil.Process, int]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "tralfm_core", "app", "--no-browser", "--port", str(port)]
    process = psutil.Popen(command, env=os.environ | {"TRALFM_HOME": str(workspace.root)}, stdout=DEVNULL)
    try:
        yield process, port
    finally:
        for child in process.children():
            child.terminate()
        process.wait()


@contextmanager
def visitor(port: int) -> Iterator[Visitor]:
    for _ in range(3000):
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            break
        time.sleep(0.02)
    with connect(
        f"ws://127.0.0.1:{port}/_stcore/stream", max_size=None, compression=None, proxy=None
    ) as link:
        yield Visitor(link)


def change_factors(guest: Visitor) -> list[Run]:
    return [guest.run("factors", f"factor={number}") for number in range(2, 12)]


def slide(guest: Visitor, page: str, key: str, positions: range) -> list[Run]:
    guest.run(page)
    return [guest.run(page, change=guest.slid(key, position)) for position in positions]


def click_path(guest: Visitor) -> list[Run]:
    guest.run("predict")
    runs, code = [], 0
    for clicks in range(8):
        picked = {
            "indices": {f"locations-{clicks}": [0]},
            "objects": {f"locations-{clicks}": [{"code": code}]},
        }
        click = WidgetState(id=guest.widget("path-map").id, string_value=json.dumps({"selection": picked}))
        runs.append(guest.run("predict", change=click))
        layers = {layer["id"]: layer["data"] for layer in json.loads(guest.widget("path-map").json)["layers"]}
        code = layers[f"next-{clicks + 1}"][-1]["code"]
    return runs


def report(name: str, runs: list[Run]) -> float:
    seconds = [run.seconds for run in runs]
    median, size = statistics.median(seconds), max(run.megabytes for run in runs)
    print(f"  {name:<44}{median:7.2f} s{max(seconds):7.2f} s{size:7.2f} MB", flush=True)
    return median


def measure(workspace: Workspace, model: ModelInfo) -> None:
    print(f"{model.trajectories:,} trips, K = {model.settings.k}. Median, slowest, and most sent:")
    began = time.perf_counter()
    with server(workspace) as (process, port), visitor(port) as guest:
        first = guest.run("")
        report("From the command to the whole overview", [Run(time.perf_counter() - began, first.megabytes)])
        report("First visit to overview", [first])
        for page in OTHER_PAGES:
            time.sleep(READING_S)
            report(f"First visit to {page}", [guest.run(page)])
        idle = report("Another factor", change_factors(guest))
        report("Slider: routes drawn", slide(guest, "factors", "top-", range(12)))
        report("Slider: lift", slide(guest, "factors", "lift", range(5)))
        report("Slider: time of the week", slide(guest, "", "at-", range(2, 12)))
        report("Slider: clusters", slide(guest, "vehicles", "clusters-", range(8)))
        report("A click on the prediction map", click_path(guest))

        memory = process.children()[0].memory_info
        alone = memory().rss
        with ExitStack() as stack, ThreadPoolExecutor(VISITORS) as pool:
            guests = [stack.enter_context(visitor(port)) for _ in range(VISITORS)]
            runs = [run for each in pool.map(change_factors, guests) for run in each]
            crowded = report(f"Another factor, {VISITORS} visitors without a pause", runs)
            growth = memory().rss / alone

        job = workspace.jobs.submit_training(
            model.dataset_id, "Busy", ModelSettings(iterations=10_000, paper=True)
        )
        while not workspace.jobs.get(job.id).trace and workspace.jobs.get(job.id).active:
            time.sleep(0.2)
        busy = report("Another factor, while a job trains", change_factors(guest))
        workspace.jobs.forget(job.id)
    print(f"Against one visitor alone: {busy / idle:.1f} times as long while training;", end=" ")
    print(f"{crowded / idle:.1f} times as long and {growth:.2f} times the memory with {VISITORS} more.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_passage_options(parser)
    parser.add_argument("--workspace", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workspace = Workspace(given.workspace or folder)
        if not workspace.models.list():
            with passage_files(given) as (records, locations):
                dataset = import_files(workspace, [records], "Passages", ImportOptions(), locations=locations)
            train_model(workspace, dataset.id, "Passages", ModelSettings())
        measure(workspace, workspace.models.list()[0])


if __name__ == "__main__":
    main()
