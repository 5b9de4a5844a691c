"""What each object does: its mix of factors, its own routes and times, and the objects most like it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tralfm_core.analysis.factors.groups import Group
from tralfm_core.dataset import concatenated_ranges
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel

DEFAULT_MIN_TRIPS = 5
MIN_OBJECTS = 3
_MOST_BINS = 48
_TRIP_COUNTS: WeakKeyDictionary[FactorModel, NDArray[np.int64]] = WeakKeyDictionary()


def object_profiles(model: FactorModel, objects: ArrayLike | None = None) -> NDArray[np.float64]:
    """(O, K) p(k | o) ∝ ψ_ko p(k), or its rows for these objects. An object without units gets p(k)."""
    chosen = slice(None) if objects is None else np.asarray(objects)
    eta, known = model.settings.eta, model.known_objects
    # From the counts, since a few rows should not cost the whole of ψ.
    profiles = np.add(model.object_counts[chosen], eta, dtype=np.float64)
    profiles *= model.shares / (model.sizes + eta * known.sum())
    profiles[~known[chosen]] = model.shares
    profiles /= profiles.sum(axis=1, keepdims=True)
    return profiles


def object_points(model: FactorModel, objects: NDArray[np.int64]) -> NDArray[np.float64]:
    """The `profile_points` of these objects."""
    owners, codes = model.dataset.trajectories.objects, objects.astype(np.int32)
    firsts, ends = (model.units.starts[np.searchsorted(owners, codes, side)] for side in ("left", "right"))
    lengths = (ends - firsts) * (_own_hours_weight(model) > 0)
    units, rows = concatenated_ranges(firsts, lengths), np.repeat(np.arange(len(objects)), lengths)
    return profile_points(model, object_profiles(model, objects), units, rows)


def profile_points(
    model: FactorModel, profiles: NDArray[np.float64], units: NDArray[np.int64], rows: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Profiles (N, K) as the points that are clustered and drawn: unit vectors, apart by Hellinger distance.

    Between profiles alone, all factors are equally unlike, so where there are more factors than clusters,
    the leftovers fall into one lump. So half the distance is between hours: those that a profile implies or,
    as far as the model weighs the hour, those of the `units` that belong to its row.
    """
    step = -(-len(model.time_counts) // _MOST_BINS)
    hours = profiles @ np.add.reduceat(model.time_probabilities, np.arange(0, len(model.time_counts), step)).T
    if weight := _own_hours_weight(model):
        cells = rows * hours.shape[1] + model.units.time_bin[units] // step
        own = np.bincount(cells, minlength=hours.size).reshape(hours.shape)
        hours += weight * (own / np.maximum(own.sum(axis=1, keepdims=True), 1) - hours)
    points = np.hstack([profiles, hours])
    points /= 2
    return np.sqrt(points, out=points)


def _own_hours_weight(model: FactorModel) -> float:
    return model.habits.hour.weight if model.habits and model.habits.hour else 0.0


def trip_counts(model: FactorModel) -> NDArray[np.int64]:
    """(O,) each object's trajectories that the model learnt from, which are those with a unit."""
    if model not in _TRIP_COUNTS:
        objects = model.dataset.trajectories.objects[model.units.lengths > 0]
        _TRIP_COUNTS[model] = np.bincount(objects, minlength=len(model.object_counts))
    return _TRIP_COUNTS[model]


def eligible_objects(model: FactorModel, min_trips: int) -> NDArray[np.int64]:
    """The codes of the objects with that many trips, ascending. Refuses to return too few to cluster."""
    trips = trip_counts(model)
    objects = np.flatnonzero(trips >= max(min_trips, 1))
    if len(objects) >= MIN_OBJECTS:
        return objects
    if np.count_nonzero(trips) < MIN_OBJECTS:
        raise TralfmError(
            f"Finding groups takes at least {MIN_OBJECTS} vehicles, and this model has "
            f"{np.count_nonzero(trips)}. Import data with more vehicles, or check the vehicle column."
        )
    raise TralfmError(
        f"Finding groups takes at least {MIN_OBJECTS} vehicles, and the minimum of {min_trips:,} trips "
        f"leaves {len(objects)}. Lower the minimum to {np.sort(trips)[-MIN_OBJECTS]:,} or less."
    )


def sample_of(objects: NDArray[np.int64], size: int, seed: int) -> NDArray[np.int64]:
    """At most `size` of them, ascending."""
    return np.sort(np.random.default_rng(seed).choice(objects, min(size, len(objects)), replace=False))


def trajectories_of(model: FactorModel, objects: ArrayLike) -> NDArray[np.int64]:
    """The indices in `model.dataset.trajectories` of one object's trips, or of several objects'."""
    owners, codes = model.dataset.trajectories.objects, np.unique(objects).astype(np.int32)
    firsts, ends = (np.searchsorted(owners, codes, side) for side in ("left", "right"))
    return concatenated_ranges(firsts, ends - firsts)


@dataclass(frozen=True, eq=False)
class Activity:
    """Counts of some objects' own units, whichever factors those fell into."""

    sequence_counts: NDArray[np.int64]  # (S,)
    time_counts: NDArray[np.int64]  # (B,)
    trips: Group


def activity_of(model: FactorModel, objects: ArrayLike) -> Activity:
    """For one object's code, or for a cluster's `members`."""
    trips, units = trajectories_of(model, objects), model.units
    trips = trips[units.lengths[trips] > 0]
    own = concatenated_ranges(units.starts[trips], units.lengths[trips])
    return Activity(
        np.bincount(units.sequence[own], minlength=len(units.sequences)),
        np.bincount(units.time_bin[own], minlength=len(model.time_counts)),
        Group(trips, units.lengths[trips].astype(float)),
    )


def similar_objects(
    model: FactorModel, object_code: int, top: int, *, min_trips: int = 1
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The nearest other objects' codes, and Hellinger distances: 0 is the same mix, 1 nothing shared."""
    others = np.flatnonzero(trip_counts(model) >= max(min_trips, 1))
    others = others[others != object_code]
    overlap = np.sqrt(object_profiles(model, others)) @ np.sqrt(object_profiles(model, [object_code])[0])
    nearest = np.argsort(-overlap, kind="stable")[:top]
    return others[nearest], np.sqrt(np.maximum(1 - overlap[nearest], 0))
