"""The server's time for every page, slider and click, with a paper-size model and on GPS.

    python -m benchmarks.dashboard_speed [--data passages porto cabs] [--workspace FOLDER] [--busy]

A workspace that is given keeps the models for the next run. Each control is moved through up to eight values
that no one has asked for before, once the server has prepared what it does in the pauses after a first visit.
Where a page answers with a sign that it is at work, the times are to that sign. That to the result follows.
`--busy` adds the cost of other visitors, and of a job that trains.
"""

import argparse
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
from websockets.sync.client import connect

from benchmarks.corpora import add_corpus_options, corpus_files
from benchmarks.visitor import Run, Visitor
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace import ModelInfo, Workspace
from tralfm_core.workspace.assigning import OWN_TRIPS, assign_dataset
from tralfm_core.workspace.importing import import_files
from tralfm_core.workspace.training import complete_model, train_model

PAGES = ("overview", "factors", "changes", "vehicles", "predict", "data", "train", "evaluate")
# Views that show more controls: the page, its parameters, and the control that is used first.
VIEWS = (
    *((page, "", "") for page in PAGES),
    ("vehicles", "", "scatter"),
    ("predict", "&day=monday", "path-map"),
)
# The other buttons start jobs or change what is stored.
BUTTONS = ("next", "Play", "Another trip", "Undo", "Clear")
PICKERS = ("Model", "Dataset")  # they lead to a first visit
IDLE_S = 0.8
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


def until_idle(process: psutil.Process) -> float:
    """The seconds for which the server goes on preparing, as it does while a visitor reads the page."""
    began = time.perf_counter()
    while process.cpu_percent(IDLE_S) > 5:
        pass
    return time.perf_counter() - began - IDLE_S


def report(name: str, runs: list[Run]) -> float:
    """Gives the median time to the answer."""
    seconds = [run.answer_seconds for run in runs]
    median, size = statistics.median(seconds), max(run.megabytes for run in runs)
    waits = [run.seconds for run in runs if run.sign_seconds]
    late = (
        f"  {len(waits)} of {len(runs)} by a sign, done in {statistics.median(waits):.3f} s" if waits else ""
    )
    print(f"  {name:<48}{median:7.3f} s{max(seconds):7.3f} s{size:7.2f} MB{late}", flush=True)
    return median


def use_every_control(port: int, address: str) -> Iterator[tuple[str, list[Run]]]:
    """Each is used by a visitor of its own, who finds the page as it opens."""
    done = set(PICKERS)
    for page, parameters, first in VIEWS:

        def arrive(guest: Visitor) -> None:
            guest.visit(page, address + parameters)  # noqa: B023
            next(guest.use(first), None)  # noqa: B023

        with visitor(port) as guest:
            arrive(guest)
            controls = guest.controls
        for name, control in controls.items():
            opens_cluster = control.proto.id.endswith("open-cluster-1")
            label = f"{page.title()}: {'a cluster' if opens_cluster else name}"
            if {name, label} & done or (control.kind == "button" and not (name in BUTTONS or opens_cluster)):
                continue
            done.add(label)
            with visitor(port) as guest:
                arrive(guest)
                runs = list(guest.use(name))
                if name == "Play":
                    runs += [guest.rerun(guest.ticking) for _ in range(8) if guest.ticking]
            if runs:
                yield label, runs


def measure(workspace: Workspace, model: ModelInfo, busy: bool) -> None:
    print(f"{model.name}: {model.trajectories:,} trips, K = {model.settings.k}. Median, slowest, most sent:")
    address, began = f"model={model.id}&dataset={model.dataset_id}", time.perf_counter()
    with server(workspace) as (process, port):
        with visitor(port) as guest:
            for page in PAGES:
                first = guest.visit(page, address)
                report(f"First visit to {page}", [Run(first.seconds, first.megabytes)])
                if page == PAGES[0]:
                    report("The same, from the command", [Run(time.perf_counter() - began, first.megabytes)])
                if (seconds := until_idle(process.children()[0])) > 1:
                    report("Then, in the background", [Run(seconds, 0)])
            used = {f"Menu: {page}": [guest.visit(page, address) for _ in range(3)] for page in PAGES}
        medians = {name: report(name, runs) for name, runs in used.items()}
        for name, runs in use_every_control(port, address):
            used[name], medians[name] = runs, report(name, runs)
        slowest = max(medians, key=medians.__getitem__)
        moves = [(run, name) for name, runs in used.items() for run in runs]
        print(f"Slowest of {len(used)} controls: {medians[slowest]:.3f} s ({slowest}).")
        for what, measured in (("answer", "answer_seconds"), ("finish", "seconds")):
            seconds, name = max((getattr(run, measured), name) for run, name in moves)
            print(f"Slowest single move to {what}: {seconds:.3f} s ({name}).")
        if busy:
            measure_busy(workspace, model, process.children()[0], port)


def measure_busy(workspace: Workspace, model: ModelInfo, process: psutil.Process, port: int) -> None:
    def change_factors(guest: Visitor) -> list[Run]:
        return [guest.visit("factors", f"model={model.id}&factor={number}") for number in range(2, 12)]

    with ExitStack() as stack, ThreadPoolExecutor(VISITORS) as pool:
        guest = stack.enter_context(visitor(port))
        idle, alone = report("Another factor", change_factors(guest)), process.memory_info().rss
        guests = [stack.enter_context(visitor(port)) for _ in range(VISITORS)]
        runs = [run for each in pool.map(change_factors, guests) for run in each]
        crowded = report(f"Another factor, {VISITORS} visitors without a pause", runs)
        growth = process.memory_info().rss / alone
        job = workspace.jobs.submit_training(
            model.dataset_id, "Busy", ModelSettings(iterations=10_000, paper=True)
        )
        while not workspace.jobs.get(job.id).trace and workspace.jobs.get(job.id).active:
            time.sleep(0.2)
        busy = report("Another factor, while a job trains", change_factors(guest))
        workspace.jobs.forget(job.id)
    print(f"Against one visitor alone: {busy / idle:.1f} times as long while training;", end=" ")
    print(f"{crowded / idle:.1f} times as long and {growth:.2f} times the memory with {VISITORS} more.")


def prepared(workspace: Workspace, name: str, given: argparse.Namespace) -> ModelInfo | None:
    """The default model of this corpus, with all that jobs would add to it."""
    model = next((each for each in workspace.models.list() if each.name == name), None)
    if model is None:
        with corpus_files(name, given) as (records, locations):
            if records is None:
                return None
            dataset = import_files(workspace, [records], name, ImportOptions(), locations=locations)
        model = train_model(workspace, dataset.id, name, ModelSettings())
    complete_model(workspace, model.id)
    assign_dataset(workspace, workspace.models.load(model.id), OWN_TRIPS)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_corpus_options(parser, ["passages", "porto"])
    parser.add_argument("--workspace", type=Path)
    parser.add_argument("--busy", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workspace = Workspace(given.workspace or folder)
        for name in given.data:
            if model := prepared(workspace, name, given):
                measure(workspace, model, given.busy)


if __name__ == "__main__":
    main()
