"""How long the predictor takes to fit, to load and to answer, at the paper's data size.

    python -m benchmarks.predict_speed [--passages FILE [--locations FILE]] [--porto]

Without files it simulates its own; --porto takes the real GPS trips instead.
The paths are held-out trips cut short. Only `predict_many` uses threads, and only it has the GPS points.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks.corpora import add_passage_options, passage_files, real_file
from tralfm_core.dataset import Dataset, Locations, Trajectories
from tralfm_core.evaluation.protocol import Fold, Trial, build_trial
from tralfm_core.ingest import read_dataset
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.answers import METHODS
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

_FOLDS, _SINGLES, _REPEATS = 40, 500, 7
_ITERATIONS = 30  # the predictor's work hardly depends on how well the factors have settled
_Result = TypeVar("_Result")


class Trip(NamedTuple):
    object_id: str
    location_ids: list[str]
    times_s: NDArray[np.int64]
    points: NDArray[np.float64] | None
    problem: None = None


def timed(work: Callable[[], _Result]) -> tuple[_Result, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def first_answer_seconds() -> float:
    """To fit a blend to one trip and answer: all of it is compiling, or loading what was compiled."""
    ids = np.array(["A", "B", "C"], object)
    trip = Trajectories(np.array([0, 3]), np.zeros(1, np.int32), np.arange(3, dtype=np.int32), np.arange(3))
    dataset = Dataset(trip, Locations(ids, ids, np.zeros(3), np.arange(3.0)), ids[:1], "UTC", "passages")
    model = fit_model(dataset, ModelSettings(iterations=1))
    return timed(lambda: Predictor(model, fit_blend(model)).predict(["A"]))[1]


def report_compiling() -> None:
    code = "from benchmarks.predict_speed import first_answer_seconds as seconds; print(seconds())"
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "filled"):
            seconds = subprocess.check_output(
                [sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            print(f"First answer of a new process, numba's cache {state}: {float(seconds):.2f} s")


def trips_of(trial: Trial) -> list[Trip]:
    paths, dataset = trial.paths, trial.train
    trips = []
    for number, owner in enumerate(dataset.object_ids[paths.objects]):
        span, points = paths.span(number), None
        if paths.points:
            at = slice(*paths.points.starts[number : number + 2])
            points = np.column_stack([paths.points.degrees(at), paths.points.elapsed_s[at]])
        trips.append(
            Trip(owner, dataset.locations.ids[paths.locations[span]].tolist(), paths.times_s[span], points)
        )
    return trips


def report_answers(predictor: Predictor, trial: Trial, method: str) -> None:
    trips = trips_of(trial)
    print(f"\n{method}")
    for label, ask, known in (
        ("One prediction with its destination", predictor.predict, None),
        ("The same for a first location alone", predictor.predict, 1),
        ("Continuing a path ten steps", predictor.continue_path, None),
    ):
        calls = (
            partial(ask, path[:known], object_id=owner, time_s=int(times_s[-1]), method=method)
            for owner, path, times_s, *_ in trips[:_SINGLES]
        )
        median, slow = np.percentile([timed(call)[1] * 1e3 for call in calls], [50, 99])
        print(f"  {label}: median {median:.2f} ms, 99th percentile {slow:.2f} ms")
    many = partial(predictor.predict_many, trips, method=method)
    batches: dict[str, Callable[[], object]] = {
        "rank, the next location on codes": lambda: predictor.rank(trial.paths, method=method),
        "predict_many, with ids and reasons": partial(many, destinations=False),
        "The same with destinations": many,
    }
    for label, batch in batches.items():
        seconds = np.median([timed(batch)[1] for _ in range(_REPEATS)])
        print(f"  {label}: {len(trips) / seconds:,.0f} paths a second")


def report_model(model: FactorModel, trial: Trial) -> None:
    blend, seconds = timed(lambda: fit_blend(model))
    print(f"Fitting the blend: {seconds:.2f} s")
    predictor, seconds = timed(lambda: Predictor(model, blend))
    seconds += timed(lambda: predictor.predict([model.dataset.locations.ids[0]]))[1]
    print(f"From a model and its blend in memory to the first answer: {seconds:.2f} s")
    for method in METHODS:
        report_answers(predictor, trial, method)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_passage_options(parser)
    parser.add_argument("--porto", action="store_true")
    given = parser.parse_args()
    if given.porto:
        if not (records := real_file("porto-trips.csv.gz")):
            return
        trial = build_trial(read_dataset([records])[0], Fold(count=3))
    else:
        with passage_files(given) as (records, locations):
            trial = build_trial(read_dataset([records], locations=locations)[0], Fold(count=_FOLDS))
    model = fit_model(trial.train, ModelSettings(iterations=_ITERATIONS))
    print(
        f"{records.name}: {len(model.units):,} units, {len(model.units.sequences):,} sequences, "
        f"{len(model.dataset.object_ids):,} objects, K = {model.k}; {len(trial.paths):,} paths"
    )
    report_compiling()
    first_answer_seconds()
    with threadpool_limits(1):
        report_model(model, trial)


if __name__ == "__main__":
    main()
