"""A group's typical trips, and the best of them as a route that reads from end to end."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.factors.areas import areas_of, trip_ends
from tralfm_core.analysis.factors.groups import Group
from tralfm_core.dataset import Dataset
from tralfm_core.degrees import distance_m

_MOST_TRIPS = 3000
_TO_AND_FRO = 3  # a trip this many times as long as it is wide goes up and down a line, as a bus does all day
_CORE_SHARE = 0.85  # of a group's records. The rest are strays, such as the way to the depot
_MOST_RECORDS = 1000  # of one trip, searched for the ends of its line
_MOST_BETWEEN = 4  # names between a route's ends
_LEAST_STREET_SHARE = 0.04  # of the route


@dataclass(frozen=True, eq=False)
class MainRoute:
    trips: NDArray[np.int64]  # real trips, most typical first
    locations: NDArray[np.int32]  # of the first of them, or of one run of it along its line
    to_and_fro: bool  # whether the group's trips run up and down a line, so that their own ends say little


def main_route(dataset: Dataset, group: Group, trips: int = 1) -> MainRoute:
    """For each of the group's commonest journeys, the trip that overlaps most with the group's others."""
    group, points = group.sample(_MOST_TRIPS), dataset.locations.points
    rows, locations = group.visits(dataset)
    weights = np.minimum(group.weights, np.quantile(group.weights, 0.75))  # one far trip must not decide
    visits, lengths = np.bincount(locations, weights[rows], len(points)) / weights.sum(), np.bincount(rows)
    areas = areas_of(dataset)
    origins, destinations = areas.of_location[trip_ends(dataset.trajectories, group.trips)]
    # A journey counts for less if it stays in one area, or if an end of it has no name of its own.
    named = np.where(areas.kinds == "vague", 0.5, 1)
    weights = weights * named[origins] * named[destinations] * np.where(origins == destinations, 0.3, 1)
    journeys = np.unique(origins * len(points) + destinations, return_inverse=True)[1]
    traffic = np.bincount(journeys, weights)[journeys]
    overlap = np.bincount(rows, visits[locations]) / (lengths + visits.sum())
    order = np.lexsort((-overlap, journeys, -traffic))
    turns = pd.Series(order).groupby(journeys[order]).cumcount()
    typical = group.trips[order[np.argsort(turns.to_numpy(), kind="stable")[:trips]]]

    path = dataset.trajectories.locations[dataset.trajectories.span(typical[0])]
    firsts = locations[np.searchsorted(rows, rows)]
    widths_m = np.zeros(len(group))
    np.fmax.at(widths_m, rows, distance_m(points[firsts], points[locations]))
    to_and_fro = bool(group.shares @ (group.lengths_m(dataset) > _TO_AND_FRO * widths_m) > 0.5)
    return MainRoute(typical, _one_run(path, points, visits) if to_and_fro else path, to_and_fro)


def _one_run(path: NDArray[np.int32], points: NDArray[np.float64], visits: NDArray) -> NDArray[np.int32]:
    """The part of a path that goes once from one end of its line to the other."""
    ranked = np.sort(visits)[::-1]
    least = ranked[np.searchsorted(ranked.cumsum(), _CORE_SHARE * ranked.sum())]
    core = np.flatnonzero((visits[path] >= least) & np.isfinite(points[path, 0]))[:_MOST_RECORDS]
    if len(core) < 2:
        return path
    apart = np.triu(distance_m(points[path[core], None], points[path[core]]))
    firsts, lasts = np.nonzero(apart >= 0.95 * apart.max())
    best = (lasts - firsts).argmin()
    return path[core[firsts[best]] : core[lasts[best]] + 1]


def route_names(dataset: Dataset, path: NDArray[np.int32]) -> list[str]:
    """The areas at a path's ends, and between them the streets, or else the areas, that it spends most on."""
    areas = areas_of(dataset)
    first, last = areas.names[areas.of_location[path[[0, -1]]]]
    names = areas.streets[path]
    if dataset.shape == "passages" or (names == "").mean() > 0.7:
        passed = areas.of_location[path]
        names = np.where(np.isin(areas.kinds[passed], ("quarter", "vague")), names, areas.names[passed])
    lengths = pd.Series(names[~np.isin(names, ["", first, last])]).value_counts(sort=False)
    if areas.streets[path].any():
        lengths = lengths[lengths >= _LEAST_STREET_SHARE * len(path)]
    # The longest of each part of the way, so that equals are spread along it.
    parts = np.array_split(np.arange(len(lengths)), _MOST_BETWEEN)
    between = [lengths.iloc[part].idxmax() for part in parts if len(part)]
    return [str(name) for name, _ in groupby([first, *between, last])]
