"""The places where trips end: cameras, or the neighbourhoods of the commonest last locations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset
from tralfm_core.predict.blend.motion import Plane

MOST_PLACES = 256
_RADIUS = 0.2  # of a usual trip


class Places(NamedTuple):
    """Z places, commonest first, and the ends of the M training trips."""

    locations: NDArray[np.int32]  # (Z,) the location at the middle of each
    usual_trip: float  # the median distance from start to end, in the plane's units; 0 for cameras
    trips: NDArray[np.float32]  # (Z,) how many ended there
    of_trips: NDArray[np.int32]  # (M,) the place nearest each trip's end
    ends_xy: NDArray[np.float32]  # (2, M)
    ends_s: NDArray[np.int64]  # (M,)


def find_places(dataset: Dataset, plane: Plane) -> Places:
    """The commonest last location takes those around it, then the commonest of the rest does, and so on."""
    trips = dataset.trajectories
    firsts, lasts = trips.starts[:-1], trips.starts[1:] - 1
    ends_xy, ends_s = plane.xy[:, trips.locations[lasts]], trips.times_s[lasts]
    lengths = np.hypot(*(ends_xy - plane.xy[:, trips.locations[firsts]]))
    usual_trip = 0.0 if dataset.shape == "passages" else max(float(np.median(lengths)), 1)
    ended, of_trips, counts = np.unique(trips.locations[lasts], return_inverse=True, return_counts=True)
    xy, nearest, distances = plane.xy[:, ended], np.zeros(len(ended), np.int32), np.full(len(ended), np.inf)
    middles: list[int] = []
    while len(middles) < MOST_PLACES and counts.any():
        middle = int(counts.argmax())
        away = np.hypot(*(xy - xy[:, middle, None]))
        nearest[away < distances], distances = len(middles), np.minimum(away, distances)
        nearest[middle], counts[middle] = len(middles), 0  # two cameras may share their coordinates
        counts[away < _RADIUS * usual_trip] = 0
        middles.append(middle)
    if points := trips.points:
        ends_xy = plane.project(points.degrees(points.starts[1:] - 1)).astype(np.float32)
        ends_s = trips.times_s[firsts] + points.elapsed_s[points.starts[1:] - 1]
    ending = np.bincount(nearest[of_trips]).astype(np.float32)
    return Places(ended[middles], usual_trip, ending, nearest[of_trips], ends_xy, ends_s)
