"""Time and peak memory of importing and training, at a tenth of the full Porto size and at all of it.

    python -m benchmarks.scale [--trips 1710670] [--folder FOLDER] [--against CHECKOUT]

The files are simulated. A folder that is given keeps them, 2 GB, for the next run. Training includes the
refits and the predictor. CHECKOUT is another copy of the project, such as an earlier release, which then runs
its own two commands on the same files.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from tralfm_core.simulate import write_taxi_trips

PORTO_TRIPS = 1_710_670
CHECKOUT = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    output: dict[str, Any]


def cost_of(checkout: Path, home: str, *words: str) -> Cost:
    """One command of that checkout, start-up included. Memory is read every 10 ms."""
    variables = os.environ | {"TRALFM_HOME": home, "PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryFile() as output:
        command, began, peak = [sys.executable, "-m", "tralfm_core", *words, "--json"], time.perf_counter(), 0
        process = psutil.Popen(command, cwd=checkout, env=variables, stdout=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        if process.returncode:
            sys.exit(f"tralfm {words[0]} failed in {checkout}.")
        output.seek(0)
        return Cost(time.perf_counter() - began, peak / 1e9, json.load(output))


def import_and_train(checkout: Path, importing: list[str], training: list[str]) -> dict[str, Cost]:
    """The two commands with these words, in a new workspace. Paths must be absolute."""
    with tempfile.TemporaryDirectory() as home:
        costs = {
            "import": cost_of(checkout, home, "import", *importing, "--name", "data"),
            "train": cost_of(checkout, home, "train", "data", *training, "--name", "model"),
        }
    seconds, peaks_gb, _ = zip(*costs.values(), strict=True)
    return costs | {"both": Cost(sum(seconds), max(peaks_gb), {})}


def show(checkout: Path, costs: dict[str, Cost]) -> None:
    figures = (f"{name} {cost.seconds:6.1f} s {cost.peak_gb:5.2f} GB" for name, cost in costs.items())
    print(f"  {checkout.name:<12}", *figures, sep="   ", flush=True)


def measure(folder: Path, trips: int, against: Path | None) -> dict[str, Cost]:
    path = folder.resolve() / f"simulated-{trips}-trips.csv"
    if not path.exists():
        write_taxi_trips(path, trips=trips)
    costs = import_and_train(CHECKOUT, [str(path)], ["-k", "10"])
    points, units = costs["import"].output["records_read"], costs["train"].output["units"]
    print(f"{trips:,} trips: {path.stat().st_size / 1e9:.2f} GB, {points:,} points, {units:,} units")
    show(CHECKOUT, costs)
    if against:
        show(against, other := import_and_train(against, [str(path)], ["-k", "10"]))
        print(f"  Both take {costs['both'].seconds / other['both'].seconds:.2f} of the other's time.")
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trips", type=int, default=PORTO_TRIPS)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # The first, tiny, is there to compile.
        _, tenth, whole = (
            measure(given.folder or Path(scratch), given.trips // part, given.against)
            for part in (1000, 10, 1)
        )
    for name in whole:
        times, memory = whole[name].seconds / tenth[name].seconds, whole[name].peak_gb / tenth[name].peak_gb
        print(f"Ten times the trips, {name}: {times:.1f} times as long, {memory:.1f} times the memory")


if __name__ == "__main__":
    main()
