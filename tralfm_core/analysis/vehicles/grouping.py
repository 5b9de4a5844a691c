"""The clusters as they are shown and exported: each with its name and size, its routes and its times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tralfm_core.analysis.factors.groups import Group
from tralfm_core.analysis.factors.naming import group_names
from tralfm_core.analysis.factors.summaries import Routes, top_routes
from tralfm_core.analysis.vehicles.clusters import Clusters, Suggestion, cluster_objects
from tralfm_core.analysis.vehicles.profiles import DEFAULT_MIN_TRIPS, MIN_OBJECTS, trip_counts
from tralfm_core.dataset import starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel

_MOST_TRIPS = 20_000  # of a cluster, that stand for it
_ROUND_MINIMUMS = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)


@dataclass(frozen=True, eq=False)
class ClusterSummary:
    number: int  # from 1, largest first
    name: str
    size: int  # objects
    profile: NDArray[np.float64]  # (K,)
    routes: Routes
    time_counts: NDArray[np.int64]  # (B,)
    trips: Group

    @property
    def label(self) -> str:
        return f"{self.number} · {self.name}"


@dataclass(frozen=True, eq=False)
class Grouping:
    clusters: Clusters
    summaries: list[ClusterSummary]
    min_trips: int


def usual_min_trips(model: FactorModel) -> int:
    """The default, or 1 where that would leave too few objects."""
    return (
        DEFAULT_MIN_TRIPS if np.count_nonzero(trip_counts(model) >= DEFAULT_MIN_TRIPS) >= MIN_OBJECTS else 1
    )


def min_trips_choices(model: FactorModel) -> list[int]:
    """Ascending: the usual minimum, and the round ones that leave other objects, and enough of them."""
    trips, minimums = trip_counts(model), (usual_min_trips(model), *_ROUND_MINIMUMS)
    by_size: dict[int, int] = {}
    for minimum in minimums:
        by_size.setdefault(int(np.count_nonzero(trips >= minimum)), minimum)
    return sorted(each for size, each in by_size.items() if size >= MIN_OBJECTS or each == minimums[0])


def usual_grouping(model: FactorModel, top: int) -> Grouping | None:
    """The suggested clusters. None where there are too few objects for any."""
    try:
        return group_objects(model, top, usual_min_trips(model))
    except TralfmError:
        return None


def group_objects(
    model: FactorModel,
    top: int,
    min_trips: int,
    count: int | None = None,
    suggestion: Suggestion | None = None,
) -> Grouping:
    """With each cluster's `top` routes."""
    clusters = cluster_objects(model, min_trips=min_trips, count=count, suggestion=suggestion)
    return Grouping(clusters, summarise_clusters(model, clusters, top), min_trips)


def summarise_clusters(model: FactorModel, clusters: Clusters, top: int) -> list[ClusterSummary]:
    units, objects = model.units, len(model.object_counts)
    # The objects that are in no cluster form a last group.
    group_of = np.full(objects, len(clusters), np.int32)
    group_of[clusters.objects] = clusters.numbers - 1
    trip_starts = starts_of(np.bincount(model.dataset.trajectories.objects, minlength=objects))

    def counts(keys: NDArray, size: int, weights: NDArray, starts: NDArray) -> NDArray[np.int64]:
        """(size, G) the weights summed by key and group. `starts` are those of each object's keys."""
        by_object = csr_array(
            (weights, keys.astype(np.int32, copy=False), starts.astype(np.int32)), (objects, size)
        )
        return np.asarray((members @ by_object).toarray().T, np.int64)

    places = np.arange(objects, dtype=np.int32)
    members = csr_array((np.ones(objects, np.int32), (group_of, places)), (len(clusters) + 1, objects))
    ones, unit_starts = np.ones(len(units), np.int32), units.starts[trip_starts]
    sequences = counts(units.sequence, len(units.sequences), ones, unit_starts)
    times = counts(units.time_bin, len(model.time_counts), ones, unit_starts)
    of_trip = group_of[model.dataset.trajectories.objects]
    groups = [Group.of(units.lengths * (of_trip == at)).sample(_MOST_TRIPS) for at in range(len(clusters))]
    names = group_names(model, groups, times)
    return [
        ClusterSummary(
            at + 1,
            names[at],
            int(size),
            profile,
            top_routes(model, sequences[:, at], top),
            times[:, at],
            groups[at],
        )
        for at, (size, profile) in enumerate(zip(clusters.sizes, clusters.profiles, strict=True))
    ]
