"""The trips of a factor or a cluster, and what can be told from them without a name."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, concatenated_ranges
from tralfm_core.degrees import distance_m
from tralfm_core.model import FactorModel

_MOST_TRIPS = 200_000  # of a model, that its factors' groups are drawn from


@dataclass(frozen=True, eq=False)
class Group:
    """n trips of a dataset, each with the amount of its traffic that belongs to the group."""

    trips: NDArray[np.int64]  # (n,)
    weights: NDArray[np.float64]  # (n,) above 0

    def __len__(self) -> int:
        return len(self.trips)

    @classmethod
    def of(cls, weights: NDArray) -> "Group":
        """From a weight (M,) for every trip of the dataset."""
        trips = np.flatnonzero(weights)
        return cls(trips, weights[trips].astype(float))

    @property
    def shares(self) -> NDArray[np.float64]:
        return self.weights / self.weights.sum()

    def trips_behind(self, counts: NDArray) -> float:
        """How many trips of equal weight would make these counts of the group's traffic as sure as they are.

        A trip's units share its hour, so they count as one. This is Kish's effective sample size.
        """
        return float(counts.sum() / (self.shares @ self.weights)) if len(self) else 0.0

    def sample(self, most: int) -> "Group":
        """The same on every call."""
        if len(self) <= most:
            return self
        chosen = np.sort(np.random.default_rng(0).choice(len(self), most, replace=False))
        return Group(self.trips[chosen], self.weights[chosen])

    def visits(self, dataset: Dataset) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """For each record of these trips, its trip's place in the group, and its location."""
        trips = dataset.trajectories
        lengths = trips.lengths[self.trips]
        records = concatenated_ranges(trips.starts[self.trips], lengths)
        return np.repeat(np.arange(len(self)), lengths), trips.locations[records]

    def lengths_m(self, dataset: Dataset) -> NDArray[np.float64]:
        """(n,) along the GPS points, or else straight from each location with coordinates to the next."""
        if (gps := dataset.trajectories.points) is not None:
            counts = gps.lengths[self.trips]
            rows = np.repeat(np.arange(len(self)), counts)
            points = gps.degrees(concatenated_ranges(gps.starts[self.trips], counts))
        else:
            rows, locations = self.visits(dataset)
            placed = dataset.locations.placed[locations]
            rows, points = rows[placed], dataset.locations.points[locations[placed]]
        steps = distance_m(points[:-1], points[1:]) * (rows[:-1] == rows[1:])
        return np.bincount(rows[1:], steps, len(self)).astype(float)

    def durations_s(self, dataset: Dataset) -> NDArray[np.int64]:
        """(n,) from the first GPS point or record to the last."""
        trips = dataset.trajectories
        if trips.points is not None:
            return trips.points.elapsed_s[trips.points.starts[self.trips + 1] - 1].astype(np.int64)
        return trips.times_s[trips.starts[self.trips + 1] - 1] - trips.times_s[trips.starts[self.trips]]


def factor_groups(model: FactorModel) -> list[Group]:
    """Each factor's trips, weighted by their units in it."""
    units, drawn = model.units, Group.of(model.units.lengths).sample(_MOST_TRIPS).trips
    lengths, count = units.lengths[drawn], len(units.lengths)
    factors = model.assignments[concatenated_ranges(units.starts[drawn], lengths)].astype(np.int64)
    keys, weights = np.unique(factors * count + np.repeat(drawn, lengths), return_counts=True)
    cuts = np.searchsorted(keys, np.arange(1, model.k) * count)
    return list(map(Group, np.split(keys % count, cuts), np.split(weights.astype(float), cuts)))
