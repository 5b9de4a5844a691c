"""Whether an object's cluster is a fact about the object or an accident of sampling.

The object term pulls each object's units into few factors even where all objects drive alike, so profiles
form tight clusters on any data, and no measure of their shape can tell. Here each object's trips are split
into two halves, and each half is placed from its routes and times alone, without knowing whose it is. If
the objects do not differ, the halves meet in one cluster no more often than those of two strangers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import vq

from tralfm_core.analysis.vehicles.profiles import profile_points, sample_of, trajectories_of, trip_counts
from tralfm_core.dataset import concatenated_ranges, starts_of
from tralfm_core.model import FactorModel

_OBJECTS = 600
_TRIPS_AN_OBJECT = 24
_CELLS = 3_000_000  # units times factors, which bounds the time and the memory
_FITTING_ROUNDS = 5


@dataclass(frozen=True)
class Agreement:
    objects: int  # how many were tested; an object with one trip cannot be
    observed: float  # the share whose halves fall in the same cluster
    by_chance: float  # that share for halves of different objects

    @property
    def kappa(self) -> float:
        """Cohen's: 0 at chance, 1 if all agree."""
        return (self.observed - self.by_chance) / (1 - self.by_chance) if self.by_chance < 1 else 0.0

    @property
    def beats_chance(self) -> bool:
        """By three standard errors."""
        variance = self.by_chance * (1 - self.by_chance) / max(self.objects, 1)
        return self.observed - self.by_chance > 3 * variance**0.5


def split_half_agreement(
    model: FactorModel, objects: NDArray[np.int64], centres: NDArray[np.float64], seed: int
) -> Agreement:
    """`centres` has a row for each cluster, among `profile_points`."""
    tested = sample_of(objects[trip_counts(model)[objects] >= 2], _OBJECTS, seed)
    if not len(tested):
        return Agreement(0, 0.0, 0.0)
    rng = np.random.default_rng(seed)
    units, halves = _split_trips(model, tested, rng)
    points = profile_points(model, _anonymous_profiles(model, units, halves), units, halves)
    first, second = vq(points, centres)[0].reshape(-1, 2).T
    shares = [np.bincount(half, minlength=len(centres)) / len(tested) for half in (first, second)]
    return Agreement(len(tested), float(np.mean(first == second)), float(shares[0] @ shares[1]))


def _split_trips(
    model: FactorModel, objects: NDArray[np.int64], rng: np.random.Generator
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Some units of each object, and the half that each is in: 2i or 2i + 1 for object i, ascending."""
    trips = trajectories_of(model, objects)
    trips = rng.permutation(trips[model.units.lengths[trips] > 0])
    owners = np.searchsorted(objects, model.dataset.trajectories.objects[trips])
    trips, owners = trips[np.argsort(owners, kind="stable")], np.sort(owners)
    turn = np.arange(len(trips)) - np.searchsorted(owners, owners)
    trips, halves = trips[turn < _TRIPS_AN_OBJECT], (2 * owners + turn % 2)[turn < _TRIPS_AN_OBJECT]

    units = concatenated_ranges(model.units.starts[trips], model.units.lengths[trips])
    halves = np.repeat(halves, model.units.lengths[trips])
    order = np.lexsort((rng.random(len(units)), halves))
    units, halves = units[order], halves[order]
    kept = np.arange(len(units)) - np.searchsorted(halves, halves) < _CELLS // (model.k * 2 * len(objects))
    return units[kept], halves[kept]


def _anonymous_profiles(
    model: FactorModel, units: NDArray[np.int64], halves: NDArray[np.int64]
) -> NDArray[np.float64]:
    """(halves, K) the mix of factors that best explains each half's sequences and times."""
    from tralfm_core.model.inference import infer_mixes  # loads numba

    # A unit's own assignment was drawn knowing its object, so it is taken out of the counts.
    counts = model.sequence_counts[model.units.sequence[units]].astype(np.float64)
    counts[np.arange(len(units)), model.assignments[units]] -= 1
    beta = model.settings.beta
    likelihood = (counts + beta) / (model.sizes + beta * len(model.sequence_counts))
    likelihood *= model.time_probabilities[model.units.time_bin[units]]

    starts = starts_of(np.bincount(halves))
    no_prior = np.zeros((len(starts) - 1, model.k))
    return infer_mixes(
        no_prior, starts, likelihood.__getitem__, first_mix=model.shares, rounds=_FITTING_ROUNDS
    )
