"""Whether a model's factors come back when it is fitted again to other samples of its trips.

A half of the data differs from the whole by about as much as the whole differs from the traffic that it was
drawn from, so refits on halves show what another sample of the same size would give.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from tralfm_core.machine import usable_cores
from tralfm_core.model.factor_model import FactorModel
from tralfm_core.model.fit import assign_units
from tralfm_core.progress import Progress, silent

REFITS = 8
MOST_TRIPS = 60_000
"""In one refit. With more than twice as many, a stability is if anything too low."""

STAGE = "Checking which patterns come back"
_LEAST_VEHICLES = 30  # counted by how evenly they share the trips
_MOST_THREADS = 4


def measure_stability(
    model: FactorModel, progress: Progress = silent, threads: int | None = None
) -> tuple[float, ...]:
    """For each factor, the mean F1 between its trips and those of its counterpart in a refit."""
    units, owners, own = model.units, model.dataset.trajectories.objects, model.trip_factors
    locations = model.locations

    def refit(number: int, trips: NDArray[np.int64]) -> NDArray[np.float64]:
        def report(stage: str, share: float) -> None:
            progress(STAGE, len(scores) / REFITS)

        if not len(trips):
            return np.zeros(model.k)
        settings = replace(model.settings, threads=1, seed=(model.settings.seed + 1 + number) % 2**32)
        part = units.take(trips)
        assignments = assign_units(part, owners[trips], locations, settings, report).assignments
        return matched_f1(own[trips], part.main_factors(assignments, model.k), model.k)[1]

    scores: list[NDArray[np.float64]] = []
    progress(STAGE, 0.0)
    threads = threads or min(usable_cores(), _MOST_THREADS)
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        for each in pool.map(refit, range(REFITS), _halves(model)):
            scores.append(each)  # one by one, for `report` to count
    return tuple(np.mean(scores, axis=0).round(4).tolist())


def matched_f1(
    first: NDArray[np.integer], second: NDArray[np.integer], k: int
) -> tuple[float, NDArray[np.float64]]:
    """Pair the factors of two labellings so that most trips agree: that share, and each of `first`'s F1."""
    shared = np.bincount(first.astype(np.int64) * k + second, minlength=k * k).reshape(k, k)
    rows, columns = linear_sum_assignment(shared, maximize=True)
    both = shared[rows, columns]
    return float(both.sum() / len(first)), 2 * both / np.maximum(
        shared.sum(axis=1) + shared.sum(axis=0)[columns], 1
    )


def resamples_vehicles(model: FactorModel) -> bool:
    """A vehicle's trips are alike, so they stay together unless a few vehicles hold most of the trips."""
    shares = np.bincount(model.dataset.trajectories.objects) / len(model.dataset.trajectories)
    return bool(1 / (shares @ shares) >= _LEAST_VEHICLES)


def _halves(model: FactorModel) -> Iterator[NDArray[np.int64]]:
    """The trips of each refit, ascending. Each two are the opposite ends of one shuffle."""
    trips = np.flatnonzero(model.units.lengths)
    keys = model.dataset.trajectories.objects[trips] if resamples_vehicles(model) else np.arange(len(trips))
    size, rng = min(len(trips) / 2, MOST_TRIPS), np.random.default_rng([model.settings.seed, REFITS])
    counts = np.bincount(keys)
    for _ in range(REFITS // 2):
        order, middles = rng.permutation(len(counts)), np.empty(len(counts))
        middles[order] = np.cumsum(counts[order]) - counts[order] / 2
        yield trips[middles[keys] < size]
        yield trips[middles[keys] >= len(trips) - size]
