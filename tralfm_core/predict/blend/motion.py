"""Where a vehicle is and how it is moving, as pairs of numbers by which two moments can be compared."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.dataset import Dataset, GpsPoints
from tralfm_core.degrees import local_metres, middle_of
from tralfm_core.predict.paths.queries import CLOCK_BIN_HOURS
from tralfm_core.predict.successors import Successors

# The aspects of a moment. The position. From GPS points: the velocity over a short and a longer time.
# From the path: the way from the previous location, from an earlier one and from the origin. Then the clock.
ASPECTS = 8
POSITION, VELOCITY, MEAN_VELOCITY, LAST_STEP, LAST_STEPS, FROM_ORIGIN, HOUR, DAY = range(ASPECTS)

Motion = NDArray[np.float32]
"""(ASPECTS, 2, n) for n moments; NaN where an aspect is unknown."""

_INTERVALS_BACK = {VELOCITY: 1, MEAN_VELOCITY: 3}
_STEPS_BACK = {LAST_STEP: 1, LAST_STEPS: 3}
_SCATTER = 1000
_POINTS_TIMED = 100_000


class Plane(NamedTuple):
    """A flat map whose unit is a typical step, so that one scale fits cameras and cells."""

    origin: NDArray[np.float64]  # (2,) longitude and latitude
    step_m: float
    interval_s: float  # the typical time between GPS points
    xy: NDArray[np.float32]  # (2, L); those without coordinates are scattered, to resemble only themselves
    placed: NDArray[np.bool_]  # (L,)

    def project(self, degrees: NDArray[np.float64]) -> NDArray[np.float64]:
        """(2, n) from (n, 2)."""
        return local_metres(degrees, self.origin).T / self.step_m


def lay_plane(dataset: Dataset, successors: Successors) -> Plane:
    locations, points = dataset.locations, dataset.trajectories.points
    origin = middle_of(locations.points[successors.locations])
    metres = local_metres(locations.points, origin).T
    lengths = np.hypot(*(metres[:, successors.locations] - metres.repeat(np.diff(successors.starts), axis=1)))
    step_m = _median(lengths, successors.counts)
    gaps_s = np.diff(points.elapsed_s[:_POINTS_TIMED]) if points else np.zeros(0)
    scattered = np.random.default_rng(0).uniform(-_SCATTER, _SCATTER, locations.points.shape).T
    xy = np.where(locations.placed, metres / step_m, scattered).astype(np.float32, order="C")
    return Plane(origin, step_m, _median(gaps_s, np.ones(len(gaps_s))), xy, locations.placed)


def _median(values: NDArray, weights: NDArray) -> float:
    """Of those above 0, or else 1."""
    kept = values > 0
    if not kept.any():
        return 1.0
    return float(np.quantile(values[kept], 0.5, weights=weights[kept], method="inverted_cdf"))


def path_motion(
    plane: Plane, locations: NDArray[np.int32], firsts: NDArray, lasts: NDArray, clock_bins: NDArray
) -> Motion:
    """At the records `lasts` of paths that began at the records `firsts`."""
    motion = np.full((ASPECTS, 2, len(lasts)), np.nan, np.float32)
    here = motion[POSITION] = plane.xy.take(locations[lasts], axis=1)
    earlier = {aspect: np.maximum(lasts - back, firsts) for aspect, back in _STEPS_BACK.items()}
    for aspect, records in (earlier | {FROM_ORIGIN: firsts}).items():
        motion[aspect] = _shrunk(here - plane.xy.take(locations[records], axis=1))
    motion[HOUR:] = CLOCK.take(clock_bins, axis=2)
    return motion


def add_gps_motion(motion: Motion, plane: Plane, points: GpsPoints, trips: NDArray, lasts: NDArray) -> None:
    """At the points `lasts` of these trips. A trip may be sampled at another rate than the training trips."""
    firsts, here = points.starts[trips], plane.project(points.degrees(lasts))
    motion[POSITION] = here
    own_interval_s = (points.elapsed_s[lasts] - points.elapsed_s[firsts] + 1) / np.maximum(lasts - firsts, 1)
    for aspect, intervals in _INTERVALS_BACK.items():
        back = np.rint(intervals * plane.interval_s / own_interval_s).astype(np.int64)
        earlier = np.maximum(lasts - np.maximum(back, 1), firsts)
        taken = np.maximum(points.elapsed_s[lasts] - points.elapsed_s[earlier], 1) / plane.interval_s
        motion[aspect] = _shrunk((here - plane.project(points.degrees(earlier))) / taken)


def length(moves: NDArray) -> NDArray:
    """Of (2, ...) moves. `np.hypot` is several times slower."""
    return np.sqrt(moves[0] ** 2 + moves[1] ** 2)


def _shrunk(moves: NDArray) -> NDArray:
    """The longer a move, the less its exact end matters."""
    return moves / np.sqrt(1 + length(moves))


def unshrunk(moves: NDArray) -> NDArray:
    return moves * (length(moves) / 2 + np.sqrt(1 + length(moves) ** 2 / 4))


def _clock() -> NDArray[np.float32]:
    """(2, 2, B + 1) each bin's hour on a circle, and its kind of day. Bin -1 is an unknown time."""
    per_day = bins_per_day(CLOCK_BIN_HOURS)
    weekend, turns = np.divmod(np.append(np.arange(2 * per_day), np.nan) / per_day, 1)
    angles = 2 * np.pi * turns
    return np.array([[np.cos(angles), np.sin(angles)], [weekend, 0 * weekend]], np.float32)


CLOCK = _clock()
