"""A trained model: each unit's factor, the counts that follow, and the paper's four distributions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day, days_covered, time_bins
from tralfm_core.dataset import Dataset, Locations, Trajectories
from tralfm_core.model.filling.gaps import Filling, observed_places, route_units, with_added
from tralfm_core.model.habits import Habits
from tralfm_core.model.settings import PAPER_ENGINE, ModelSettings
from tralfm_core.model.units import Units
from tralfm_core.places.naming import named_locations


@dataclass(frozen=True, eq=False)
class FactorModel:
    """K factors, indexed from 0, largest first. Users see the index plus one.

    Tables have the factors last, so the paper's φ[k, s] is `sequence_probabilities()[s, k]`.
    """

    dataset: Dataset  # the trajectories trained on
    held_out: Trajectories  # those kept from training; their codes are the dataset's
    settings: ModelSettings  # resolved: nothing is None
    units: Units
    assignments: NDArray[np.uint16]  # (U,)
    sequence_counts: NDArray[np.int32]  # (S, K)
    object_counts: NDArray[np.int32]  # (O, K)
    time_counts: NDArray[np.int32]  # (B, K)
    trace: tuple[tuple[int, float], ...]  # (sweeps done, log-likelihood); the last is the model's
    sampling_seconds: float
    engine: str = PAPER_ENGINE
    filling: Filling | None = None  # where there is one, the units are those of the filled trips
    habits: Habits | None = None  # None for the paper's model, in which all terms weigh alike

    @property
    def k(self) -> int:
        return self.time_counts.shape[1]

    @cached_property
    def locations(self) -> Locations:
        """What the codes in `units.sequences` point into. The dataset's locations come first, in order."""
        if self.filling is None:
            return self.dataset.locations
        return with_added(self.dataset.locations, named_locations(self.dataset, self.filling.added))

    @cached_property
    def observed(self) -> "FactorModel":
        """The same factors over the dataset's own sequences, without the filled cells."""
        if self.filling is None:
            return self
        units = route_units(self.dataset, self.settings, None)
        assignments = self.assignments[
            observed_places(self.dataset.trajectories, self.filling, self.settings.r)
        ]
        tables = count_tables(self.dataset, self.settings, units, assignments)
        return replace(self, units=units, assignments=assignments, filling=None, **tables)

    @property
    def alpha(self) -> float:
        return self.settings.alpha or 50 / self.k

    @property
    def log_likelihood(self) -> float:
        return self.trace[-1][1]

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """(K,) the number of units in each factor."""
        return self.time_counts.sum(axis=0, dtype=np.int64)

    @cached_property
    def shares(self) -> NDArray[np.float64]:
        """(K,) p(k)."""
        return self.sizes / self.sizes.sum()

    @cached_property
    def sequence_totals(self) -> NDArray[np.int64]:
        """(S,) the number of units with each sequence."""
        return self.sequence_counts.sum(axis=1, dtype=np.int64)

    @cached_property
    def trip_factors(self) -> NDArray[np.int32]:
        """(M,) the factor that holds most of each trajectory's units, or -1 where it has none."""
        return self.units.main_factors(self.assignments, self.k)

    @cached_property
    def known_objects(self) -> NDArray[np.bool_]:
        """(O,) the objects that have a unit. Only these count towards the paper's O."""
        return np.asarray(self.object_counts.any(axis=1))

    @cached_property
    def days(self) -> NDArray[np.int64]:
        """(2,) how many working days and days off the trajectories cover, and at least one of each."""
        trajectories = self.dataset.trajectories
        starts_s = trajectories.times_s[trajectories.starts[:-1]]
        return days_covered(starts_s, self.dataset.timezone, self.settings.calendar)

    def time_bins(self, times_s: NDArray[np.int64], bin_hours: float | None = None) -> NDArray[np.int16]:
        """Each time's bin by the model's zone and calendar: its own bins, unless another size is given."""
        settings = self.settings
        return time_bins(times_s, self.dataset.timezone, bin_hours or settings.bin_hours, settings.calendar)

    def sequence_probabilities(self, rows: NDArray[np.integer] | slice = slice(None)) -> NDArray[np.float64]:
        """(len(rows), K) the paper's φ. The whole table can be large, so ask for the rows you need."""
        beta = self.settings.beta
        return (self.sequence_counts[rows] + beta) / (self.sizes + len(self.sequence_counts) * beta)

    @cached_property
    def object_probabilities(self) -> NDArray[np.float64]:
        """(O, K) the paper's ψ; zero for an object without units."""
        smoothed = self.object_counts + self.settings.eta * self.known_objects[:, None]
        return smoothed / smoothed.sum(axis=0)

    @cached_property
    def time_probabilities(self) -> NDArray[np.float64]:
        """(B, K) the paper's time distribution."""
        smoothed = self.time_counts + self.settings.gamma
        return smoothed / smoothed.sum(axis=0)

    def trajectory_mixes(self, chosen: NDArray[np.integer]) -> NDArray[np.float64]:
        """(len(chosen), K) the paper's θ for these trajectories."""
        counts = self.units.factor_counts(self.assignments, chosen, self.k)
        return (counts + self.alpha) / (self.units.lengths[chosen, None] + self.k * self.alpha)


def count_tables(
    dataset: Dataset, settings: ModelSettings, units: Units, assignments: NDArray[np.uint16]
) -> dict[str, Any]:
    """The three tables of a `FactorModel`, by their names."""
    from tralfm_core.model.counting import tally  # numba, which looking at a stored model does without

    k, owners = settings.k or 0, units.spread(dataset.trajectories.objects)
    return {
        "sequence_counts": tally(units.sequence, assignments, (len(units.sequences), k)),
        "object_counts": tally(owners, assignments, (len(dataset.object_ids), k)),
        "time_counts": tally(units.time_bin, assignments, (2 * bins_per_day(settings.bin_hours), k)),
    }
