"""Where the default model starts: trips grouped by their routes, and by whatever habits the data shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array, hstack
from threadpoolctl import threadpool_limits

from tralfm_core.dataset import Locations
from tralfm_core.model.em.features import route_features, unit_rows
from tralfm_core.model.em.spectral import spectral_groups
from tralfm_core.model.habits import (
    FULL_HOUR_SHARE,
    FULL_VEHICLE_SHARE,
    Habit,
    Habits,
    predictive_share,
    weight_for,
)
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

MOST_TRIPS, MOST_UNITS = 60_000, 1_500_000
"""Larger data is started from a sample."""

_RUN_TRIPS = 64  # the sample takes runs of trips, to keep a vehicle's trips together
# At full weight, beside 1 for a trip's own route: the routes of the vehicle's trips before and after it,
# and its time bin. The first tie a bus line's two directions together. They give way where the hour
# weighs, since the way out and the way home are then patterns of their own.
_NEIGHBOURS, _HOUR = 0.5, 0.65
_NEGLIGIBLE_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Start:
    trips: NDArray[np.int64]  # (n,) ascending: all that have units, or a sample of those
    groups: NDArray[np.int64]  # (n,) below K
    habits: Habits


@threadpool_limits.wrap(limits=1, user_api="blas")  # its sums, and so the model, depend on the threads
def find_start(
    units: Units, owners: NDArray[np.int32], locations: Locations, settings: ModelSettings
) -> Start:
    """`owners` (M,) are the trips' vehicles, ascending. `settings` are resolved."""
    k, rng = settings.k or 1, np.random.default_rng(settings.seed)
    trips = _sample(units, rng)
    units, owners = units.take(trips), owners[trips]
    features, bins = route_features(units, locations, k), units.trip_bins

    groups = spectral_groups(features, k, rng)
    vehicle_share, hour_share = (predictive_share(keys, groups)[0] for keys in (owners, bins))
    vehicle_weight = weight_for(vehicle_share, FULL_VEHICLE_SHARE) * settings.use_objects
    hour_weight = weight_for(hour_share, FULL_HOUR_SHARE) * settings.use_time

    if max(vehicle_weight, hour_weight) > _NEGLIGIBLE_WEIGHT:
        routes = _with_neighbours(features, owners, _NEIGHBOURS * vehicle_weight * (1 - hour_weight))
        hours = csr_array(
            (np.full(len(bins), _HOUR * hour_weight, np.float32), bins, np.arange(len(bins) + 1))
        )
        groups = spectral_groups(hstack([routes, hours], format="csr"), k, rng)
    vehicle = Habit(vehicle_share, vehicle_weight, predictive_share(owners, groups)[1])
    hour = Habit(hour_share, hour_weight, predictive_share(bins, groups)[1])
    return Start(
        trips, groups, Habits(vehicle if settings.use_objects else None, hour if settings.use_time else None)
    )


def _sample(units: Units, rng: np.random.Generator) -> NDArray[np.int64]:
    trips = np.flatnonzero(units.lengths)
    share = min(MOST_TRIPS / len(trips), MOST_UNITS / len(units))
    if share >= 1:
        return trips
    runs = np.arange(len(trips)) // _RUN_TRIPS
    return trips[(rng.permutation(runs[-1] + 1) < share * (runs[-1] + 1))[runs]]


def _with_neighbours(features: csr_array, owners: NDArray[np.int32], weight: float) -> csr_array:
    """Each trip plus its vehicle's trips before and after, at unit length again."""
    links = np.where(owners[1:] == owners[:-1], np.float32(weight), np.float32(0))
    blend = diags_array([links, np.ones(len(owners), np.float32), links], offsets=[-1, 0, 1], format="csr")
    return unit_rows(blend @ features)
