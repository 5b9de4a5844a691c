"""A factor at a glance: how many trips, how long, from where to where, and when."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.areas import areas_of, trip_ends
from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.factors.groups import Group, factor_groups
from tralfm_core.analysis.factors.main_route import main_route, route_names
from tralfm_core.analysis.factors.place_names import PlacePhrases
from tralfm_core.analysis.factors.time_names import time_phrase
from tralfm_core.analysis.geography import has_map
from tralfm_core.clock import local_days
from tralfm_core.dataset import Dataset
from tralfm_core.model import FactorModel

_MOST_MEASURED = 4000  # trips, for the medians
_MOST_ENDS, _LEAST_END_SHARE = 3, 0.05
_TYPICAL_TRIPS = 5


@dataclass(frozen=True)
class TripEnd:
    area: str
    share: float  # of the factor's trips
    location: int  # the busiest in the area


@dataclass(frozen=True)
class TripFigures:
    share: float  # of all trips
    per_day: float
    km: float | None  # the median; None without coordinates
    minutes: float  # the median
    mean_km: float | None


@dataclass(frozen=True, eq=False)
class Glance:
    """Of the trips that lie more in this factor than in any other."""

    figures: TripFigures
    hours: str  # such as "Weekday 04-08"; empty unless the factor has hours of its own
    origins: tuple[TripEnd, ...]  # commonest first
    destinations: tuple[TripEnd, ...]
    route: tuple[str, ...]  # the names along its main route
    path: NDArray[np.int32]  # the locations of that route
    typical_trips: NDArray[np.int64]


class Glances:
    """Each factor's, worked out when first asked for."""

    def __init__(self, model: FactorModel) -> None:
        self._model: FactorModel = proxy(model)  # so that `_KNOWN` keeps no model alive
        self._phrases = PlacePhrases(model.dataset, Group.of(model.units.lengths))
        self._groups = factor_groups(model)
        self._known: dict[int, Glance | None] = {}

    def __getitem__(self, index: int) -> Glance | None:
        """None for a factor that leads in no trip."""
        if index not in self._known:
            trips = Group.of(self._model.trip_factors == index)
            self._known[index] = self._glance(index, trips) if len(trips) else None
        return self._known[index]

    @cached_property
    def all_trips(self) -> TripFigures:
        return self._figures(Group.of(self._model.trip_factors >= 0))

    @cached_property
    def _days(self) -> float:
        """The days covered, less the part of their trips that was held out of training."""
        model, trips = self._model, self._model.dataset.trajectories
        days = np.unique(local_days(trips.times_s[trips.starts[:-1]], model.dataset.timezone))
        kinds = np.bincount(model.settings.calendar.is_day_off(days), minlength=2) > 0
        return float(model.days @ kinds * len(trips) / (len(trips) + len(model.held_out)))

    def _glance(self, index: int, trips: Group) -> Glance:
        model, dataset = self._model, self._model.dataset
        # The main route is that of a trip which the factor's name is true of.
        fitting = self._phrases.fitting(self._groups[index] if len(self._groups[index]) else trips)
        own = model.trip_factors[fitting.trips] == index
        route = main_route(
            dataset, Group(fitting.trips[own], fitting.weights[own]) if own.any() else trips, _TYPICAL_TRIPS
        )
        origins, destinations = (
            _main_ends(dataset, side) for side in trip_ends(dataset.trajectories, trips.trips)
        )
        hours = time_phrase(model.time_counts[:, index])
        return Glance(
            self._figures(trips),
            "" if hours == "Any time" else hours,
            origins,
            destinations,
            tuple(route_names(dataset, route.locations)),
            route.locations,
            route.trips,
        )

    def _figures(self, trips: Group) -> TripFigures:
        dataset, measured = self._model.dataset, trips.sample(_MOST_MEASURED)
        km = measured.lengths_m(dataset) / 1000 if has_map(dataset.locations) else None
        return TripFigures(
            len(trips) / len(dataset.trajectories),
            len(trips) / self._days,
            None if km is None else float(np.median(km)),
            float(np.median(measured.durations_s(dataset))) / 60,
            None if km is None else float(km.mean()),
        )


_KNOWN: WeakKeyDictionary[FactorModel, Glances] = WeakKeyDictionary()


def glances_of(model: FactorModel) -> Glances:
    if model not in _KNOWN:
        _KNOWN[model] = Glances(model)
    return _KNOWN[model]


def _main_ends(dataset: Dataset, locations: NDArray[np.int32]) -> tuple[TripEnd, ...]:
    areas = areas_of(dataset)
    uses = np.bincount(locations, minlength=len(areas.of_location))
    shares = np.bincount(areas.of_location, uses) / len(locations)
    ends = [
        TripEnd(areas.names[area], float(shares[area]), int((uses * (areas.of_location == area)).argmax()))
        for area in top_rows(shares, _MOST_ENDS)
    ]
    return (ends[0], *(end for end in ends[1:] if end.share >= _LEAST_END_SHARE))
