"""Whether a model's factors come back when it is fitted again to other samples of its trips.

A half of the data differs from the whole by about as much as the whole differs from the traffic that it was
drawn from, so refits on halves show what another sample of the same size would give.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from tralfm_core.dataset import Locations
from tralfm_core.machine import available_bytes, usable_cores
from tralfm_core.model.factor_model import FactorModel
from tralfm_core.model.filling.gaps import with_added
from tralfm_core.model.fit import assign_units
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units
from tralfm_core.progress import Progress, silent

REFITS = 8
MOST_TRIPS = 60_000
"""In one refit. With more than twice as many, a stability is if anything too low."""

STAGE = "Checking which patterns come back"
_LEAST_VEHICLES = 30  # counted by how evenly they share the trips
_MOST_THREADS = 4
_REFIT_BYTES, _BYTES_PER_COUNT = 400_000_000, 10  # its start, and its tables of all the sequences


@dataclass(frozen=True, eq=False)
class Refitting:
    """All that the refits need of a model, which is little enough to send to other machines."""

    units: Units
    owners: NDArray[np.int32]  # (M,) each trip's vehicle
    factors: NDArray[np.int32]  # (M,) each trip's factor in the model
    locations: Locations  # without their ids and names
    settings: ModelSettings
    by_vehicle: bool

    @classmethod
    def of(cls, model: FactorModel) -> "Refitting":
        own = model.dataset.locations
        every = with_added(own, model.filling.added) if model.filling else own
        blank, owners = np.full(len(every), "", object), model.dataset.trajectories.objects
        locations, settings = replace(every, ids=blank, names=blank), replace(model.settings, threads=1)
        return cls(model.units, owners, model.trip_factors, locations, settings, resamples_vehicles(model))

    def scores(self, number: int, progress: Progress = silent) -> NDArray[np.float64]:
        """(K,) each factor's F1 in the refit with this number."""
        trips, k = self.half(number), self.settings.k or 1
        if not len(trips):
            return np.zeros(k)
        settings = replace(self.settings, seed=(self.settings.seed + 1 + number) % 2**32)
        part = self.units.take(trips)
        state = assign_units(part, self.owners[trips], self.locations, settings, progress, traced=False)
        return matched_f1(self.factors[trips], part.main_factors(state.assignments, k), k)[1]

    def half(self, number: int) -> NDArray[np.int64]:
        """The trips of a refit, ascending. Each two refits take the opposite ends of one shuffle."""
        trips = np.flatnonzero(self.units.lengths)
        keys = self.owners[trips] if self.by_vehicle else np.arange(len(trips))
        size, counts = min(len(trips) / 2, MOST_TRIPS), np.bincount(keys)
        rng, middles = np.random.default_rng([self.settings.seed, REFITS]), np.empty(len(counts))
        for _ in range(number // 2 + 1):
            order = rng.permutation(len(counts))
        middles[order] = np.cumsum(counts[order]) - counts[order] / 2
        return trips[middles[keys] >= len(trips) - size if number % 2 else middles[keys] < size]


def measure_stability(
    model: FactorModel, progress: Progress = silent, threads: int | None = None, refits: int = REFITS
) -> tuple[float, ...]:
    """For each factor, the mean F1 between its trips and those of its counterpart in a refit."""
    refitting = Refitting.of(model)

    def refit(number: int) -> NDArray[np.float64]:
        return refitting.scores(number, lambda stage, share: progress(STAGE, len(scores) / refits))

    scores: list[NDArray[np.float64]] = []
    progress(STAGE, 0.0)
    each_bytes = _REFIT_BYTES + _BYTES_PER_COUNT * model.sequence_counts.size
    threads = max(1, min(threads or min(usable_cores(), _MOST_THREADS), available_bytes() // each_bytes))
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        for each in pool.map(refit, range(refits)):
            scores.append(each)  # one by one, for the progress to count
    return mean_scores(scores)


def mean_scores(scores: Sequence[NDArray[np.float64]]) -> tuple[float, ...]:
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
