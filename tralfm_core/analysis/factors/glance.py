"""A factor at a glance: how many trips, how long, from where to where, and when."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.factors.areas import areas_of, trip_ends
from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.factors.groups import Group, factor_groups
from tralfm_core.analysis.factors.main_route import main_route, route_names
from tralfm_core.analysis.factors.place_names import PlacePhrases
from tralfm_core.analysis.factors.time_names import own_hours
from tralfm_core.analysis.geography import has_map
from tralfm_core.clock import local_days
from tralfm_core.dataset import Dataset
from tralfm_core.degrees import distance_m, middle_of
from tralfm_core.model import FactorModel

_MOST_MEASURED = 4000  # trips, for the medians
_MOST_ENDS, _LEAST_END_SHARE = 3, 0.05
_TYPICAL_TRIPS = 5
_THIN_DAYS, _THIN_TRIPS_A_DAY = 31, 100


@dataclass(frozen=True)
class TripEnd:
    area: str
    share: float  # of the factor's trips
    location: int  # the one in the middle of their ends in the area


@dataclass(frozen=True)
class TripFigures:
    share: float  # of all trips
    per_day: float
    km: float | None  # the median; None without coordinates
    minutes: float  # the median
    mean_km: float | None
    count: int | None  # of the trips, only where the data is a thin sample of many days


@dataclass(frozen=True, eq=False)
class Glance:
    """Of the trips that lie more in this factor than in any other."""

    figures: TripFigures
    hours: str  # such as "Weekday 04-08"; empty unless the factor has hours of its own
    origins: tuple[TripEnd, ...]  # commonest first
    destinations: tuple[TripEnd, ...]
    route: tuple[str, ...]  # the names along its main route
    route_ends: tuple[TripEnd, TripEnd]
    typical_trips: NDArray[np.int64]


class _Cache:
    """What is kept of a model's glances. It holds no model, so it goes when its model does."""

    def __init__(self, model: FactorModel) -> None:
        self.phrases = PlacePhrases(model.dataset, Group.of(model.units.lengths))
        self.groups, self.days = factor_groups(model), _days(model)
        self.all_trips = _figures(model.dataset, Group.of(model.trip_factors >= 0), self.days)
        self.glances: dict[int, Glance | None] = {}


_CACHES: WeakKeyDictionary[FactorModel, _Cache] = WeakKeyDictionary()


def glance_of(model: FactorModel, index: int) -> Glance | None:
    """None for a factor that leads in no trip."""
    cache = _cache_of(model)
    if index not in cache.glances:
        trips = Group.of(model.trip_factors == index)
        cache.glances[index] = _glance(model, index, trips, cache) if len(trips) else None
    return cache.glances[index]


def all_trip_figures(model: FactorModel) -> TripFigures:
    return _cache_of(model).all_trips


def _cache_of(model: FactorModel) -> _Cache:
    if model not in _CACHES:
        _CACHES[model] = _Cache(model)
    return _CACHES[model]


def _days(model: FactorModel) -> float:
    """The days covered, less the part of their trips that was held out of training."""
    trips = model.dataset.trajectories
    days = np.unique(local_days(trips.times_s[trips.starts[:-1]], model.dataset.timezone))
    kinds = np.bincount(model.settings.calendar.is_day_off(days), minlength=2) > 0
    return float(model.days @ kinds * len(trips) / (len(trips) + len(model.held_out)))


def _glance(model: FactorModel, index: int, trips: Group, cache: _Cache) -> Glance:
    dataset, group = model.dataset, cache.groups[index]
    # The main route is that of a trip which the factor's name is true of.
    fitting = cache.phrases.fitting(group if len(group) else trips)
    own = model.trip_factors[fitting.trips] == index
    fitting = Group(fitting.trips[own], fitting.weights[own]) if own.any() else trips
    route = main_route(dataset, fitting, _TYPICAL_TRIPS)
    ends = trip_ends(dataset.trajectories, trips.trips)
    origins, destinations = (_main_ends(dataset, side) for side in ends)
    # A line's termini are where its trips turn, and not where they begin or end.
    sides = route.locations[[0, -1], None] if route.to_and_fro else ends
    route_areas = areas_of(dataset).of_location[route.locations[[0, -1]]]
    start, end = (_trip_end(dataset, side, area) for side, area in zip(sides, route_areas, strict=True))
    if route.to_and_fro:
        start, end = replace(start, share=0), replace(end, share=0)
    return Glance(
        _figures(dataset, trips, cache.days),
        own_hours(model, group, model.time_counts[:, index]),
        origins,
        destinations,
        tuple(route_names(dataset, route.locations)),
        (start, end),
        route.trips,
    )


def _figures(dataset: Dataset, trips: Group, days: float) -> TripFigures:
    measured = trips.sample(_MOST_MEASURED)
    km = measured.lengths_m(dataset) / 1000 if has_map(dataset.locations) else None
    return TripFigures(
        len(trips) / len(dataset.trajectories),
        len(trips) / days,
        None if km is None else float(np.median(km)),
        float(np.median(measured.durations_s(dataset))) / 60,
        None if km is None else float(km.mean()),
        len(trips) if days > _THIN_DAYS and len(dataset.trajectories) < _THIN_TRIPS_A_DAY * days else None,
    )


def _main_ends(dataset: Dataset, locations: NDArray[np.int32]) -> tuple[TripEnd, ...]:
    commonest = top_rows(np.bincount(areas_of(dataset).of_location[locations]), _MOST_ENDS)
    first, *others = (_trip_end(dataset, locations, area) for area in commonest)
    return (first, *(end for end in others if end.share >= _LEAST_END_SHARE))


def _trip_end(dataset: Dataset, locations: NDArray[np.int32], area: int) -> TripEnd:
    """Of these first or last locations, those in an area, which has at least one."""
    areas = areas_of(dataset)
    inside = locations[areas.of_location[locations] == area]
    points, distinct = dataset.locations.points, pd.unique(inside)
    middle = middle_of(points[inside[:: len(inside) // _MOST_MEASURED + 1]])
    nearest = np.nan_to_num(distance_m(points[distinct], middle), nan=np.inf).argmin()
    return TripEnd(areas.names[area], len(inside) / len(locations), int(distinct[nearest]))
