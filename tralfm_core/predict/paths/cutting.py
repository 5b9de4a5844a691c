"""Whole trips cut short, as if they were still under way."""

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


def latest_times_s(paths: Trajectories) -> NDArray[np.int64]:
    """(M,) the time of each path's last GPS point, or else of its last record."""
    if paths.points is None:
        return paths.times_s[paths.starts[1:] - 1]
    return paths.times_s[paths.starts[:-1]] + paths.points.elapsed_s[paths.points.starts[1:] - 1]


def latest_points(locations: Locations, paths: Trajectories) -> NDArray[np.float64]:
    """(M, 2) the degrees of each path's last GPS point, or else of its last location."""
    if paths.points is None:
        return locations.points[paths.locations[paths.starts[1:] - 1]]
    return paths.points.degrees(paths.points.starts[1:] - 1)
