"""A dataset's locations, gathered into the areas that people name trips by: "downtown", "Porto Airport"."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.geography import has_map
from tralfm_core.dataset import Dataset, Trajectories
from tralfm_core.degrees import distance_m
from tralfm_core.places.naming import Descriptions, describe, headings

_DOWNTOWN_M = 1300
_STOP_M = 500  # the bays and corners of one terminus are one area
_MOST_STOPS = 400  # that take in their neighbours
_CANDIDATES = 200  # for the middle of downtown


@dataclass(frozen=True, eq=False)
class Areas:
    """A areas that share out the L locations. Without a map, each location is an area."""

    names: NDArray[np.object_]  # (A,)
    kinds: NDArray[np.object_]  # (A,) as in `Descriptions`, or "downtown" or "camera"
    of_location: NDArray[np.int64]  # (L,)
    ends: NDArray[np.int64]  # (L,) how many trips begin or end at each location
    streets: NDArray[np.object_]  # (L,) the name of a location's street or camera; empty text for a cell

    def busiest(self, area: int) -> int:
        """The location of this area at which most trips begin or end."""
        return int(np.where(self.of_location == area, self.ends, -1).argmax())


_KNOWN: WeakKeyDictionary[Dataset, Areas] = WeakKeyDictionary()


def trip_ends(trips: Trajectories, chosen: NDArray[np.integer] | slice = slice(None)) -> NDArray[np.int32]:
    """(2, n) the first and the last location of these trips."""
    return trips.locations[np.stack([trips.starts[:-1][chosen], trips.starts[1:][chosen] - 1])]


def areas_of(dataset: Dataset) -> Areas:
    if dataset not in _KNOWN:
        _KNOWN[dataset] = _find_areas(dataset)
    return _KNOWN[dataset]


def _find_areas(dataset: Dataset) -> Areas:
    locations = dataset.locations
    ends = np.bincount(trip_ends(dataset.trajectories).ravel(), minlength=len(locations))
    points = locations.points if has_map(locations) else np.full((len(locations), 2), np.nan)
    found = describe(dataset, points)
    streets = locations.names.copy()
    if dataset.shape == "passages":
        # Where the gazetteer is thin, the name that the user gave a camera says more.
        given = np.isin(found.kinds, ("quarter", "vague", "unknown")) & (locations.names != locations.ids)
        found.areas[given], found.kinds[given] = locations.names[given], "camera"
        unknown = np.isin(found.kinds, ("", "unknown"))
        found.areas[unknown] = locations.names[unknown]
    else:
        unnamed = (locations.names == found.positions) | (locations.names == locations.ids)
        streets[unnamed | locations.is_cell] = ""
    _mark_downtown(found, points, ends)
    _gather_stops(found, points, ends)
    of_location, names = pd.factorize(found.areas)
    return Areas(names, found.kinds[np.unique(of_location, return_index=True)[1]], of_location, ends, streets)


def _mark_downtown(found: Descriptions, points: NDArray[np.float64], ends: NDArray[np.int64]) -> None:
    """A city's point may be its town hall. Downtown is where in its centre most trips begin and end."""
    central = np.flatnonzero((found.kinds == "city") & (ends > 0))
    if not len(central):
        return
    centre = found.areas == pd.Series(ends[central]).groupby(found.areas[central]).sum().idxmax()
    tried = np.flatnonzero(centre)[np.argsort(-ends[centre], kind="stable")[:_CANDIDATES]]
    used = np.flatnonzero(ends)
    middle = points[
        max(tried, key=lambda at: ends[used] @ (distance_m(points[used], points[at]) < _DOWNTOWN_M))
    ]
    inside = (distance_m(points, middle) < _DOWNTOWN_M) & ~np.isin(found.kinds, ("zone", "point", "airport"))
    rest = centre & ~inside
    found.areas[rest] = headings(middle[None], points[rest]) + " of downtown"
    found.kinds[rest] = "vague"
    found.areas[inside] = found.kinds[inside] = "downtown"


def _gather_stops(found: Descriptions, points: NDArray[np.float64], ends: NDArray[np.int64]) -> None:
    """Of the user's points that lie close together, the busiest names them all."""
    free = np.flatnonzero(found.kinds == "point")
    for _ in range(_MOST_STOPS):
        if not ends[free].any():
            break
        busiest = free[ends[free].argmax()]
        near = (distance_m(points[free], points[busiest]) < _STOP_M) | (
            found.areas[free] == found.areas[busiest]
        )
        found.areas[free[near]] = found.areas[busiest]
        free = free[~near]
