"""Whole trips cut short, as if they were still under way. A moment is a GPS point, or else a record."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations, Trajectories, concatenated_ranges, starts_of


def points_of_records(trips: Trajectories, owners: NDArray, records: NDArray) -> NDArray[np.int64]:
    """For each record, of the trips `owners`, the first GPS point from its time on."""
    points = trips.points
    assert points is not None
    at = points.starts[owners] + points.arrivals[records]
    # A stretch of street without a point of its own holds the point before it.
    return at + (points.elapsed_s[at] < trips.times_s[records] - trips.times_s[trips.starts[owners]])


def moments_of(trips: Trajectories, chosen: NDArray) -> NDArray[np.int64]:
    """How many moments each chosen trip has before its last location: GPS points, or else records."""
    if trips.points is None:
        return trips.lengths[chosen] - 1
    return points_of_records(trips, chosen, trips.starts[chosen + 1] - 1) - trips.points.starts[chosen]


def cut_at(trips: Trajectories, chosen: NDArray, known: NDArray) -> Trajectories:
    """The chosen trips with their first `known` moments."""
    if trips.points is None:
        return trips.take(chosen, known)
    whole = trips.lengths[chosen]
    owners, firsts = chosen.repeat(whole), trips.starts[chosen]
    arrivals = (
        points_of_records(trips, owners, concatenated_ranges(firsts, whole)) - trips.points.starts[owners]
    )
    lengths = np.add.reduceat(arrivals < known.repeat(whole), starts_of(whole)[:-1])
    points = trips.points.take(chosen, known, concatenated_ranges(firsts, lengths))
    return replace(replace(trips, points=None).take(chosen, lengths), points=points)


def cut_at_random(trips: Trajectories, chosen: NDArray, draws: NDArray[np.float64]) -> Trajectories:
    """Each chosen trip at the moment that its draw, from 0 to 1, picks among those with a step to come."""
    return cut_at(trips, chosen, 1 + (draws * moments_of(trips, chosen)).astype(np.int64))


def every_moment(trips: Trajectories) -> tuple[NDArray[np.int64], ...]:
    """Those that have a step to come: each one's trip, itself, its record, and the next record's first."""
    numbers, arrivals = np.arange(len(trips)), np.arange(len(trips.locations))
    sizes = moments_of(trips, numbers)
    at = concatenated_ranges((trips.points or trips).starts[:-1], sizes)
    if trips.points:
        arrivals = points_of_records(trips, numbers.repeat(trips.lengths), arrivals)
    records = arrivals.searchsorted(at, "right") - 1
    return numbers.repeat(sizes), at, records, arrivals[records + 1]


def last_moments(trips: Trajectories) -> NDArray[np.int64]:
    """(M,) each trip's last GPS point, or else its last record."""
    return (trips.points or trips).starts[1:] - 1


def times_at(trips: Trajectories, owners: NDArray, at: NDArray) -> NDArray[np.int64]:
    """Of these moments of the trips `owners`."""
    if trips.points is None:
        return trips.times_s[at]
    return trips.times_s[trips.starts[owners]] + trips.points.elapsed_s[at]


def latest_times_s(paths: Trajectories) -> NDArray[np.int64]:
    return times_at(paths, np.arange(len(paths)), last_moments(paths))


def latest_points(locations: Locations, paths: Trajectories) -> NDArray[np.float64]:
    """(M, 2) the degrees of each path's last GPS point, or else of its last location."""
    if paths.points is None:
        return locations.points[paths.locations[last_moments(paths)]]
    return paths.points.degrees(last_moments(paths))
