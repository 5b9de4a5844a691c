"""Where a vehicle is and how it is moving, as pairs of numbers by which two moments can be compared."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.dataset import Dataset, Trajectories
from tralfm_core.degrees import local_metres, middle_of
from tralfm_core.predict.paths.queries import CLOCK_HOURS

# The aspects of a moment: its position, its velocity over three spans, the way from its origin, where its
# vehicle's trips end on average, the latest and the mean time between its points, and the clock.
ASPECTS = 9
POSITION, VELOCITY, MEAN_VELOCITY, COURSE, ORIGIN, VEHICLE, INTERVAL, HOUR, DAY = range(ASPECTS)
_SPANS = {VELOCITY: 1, MEAN_VELOCITY: 3, COURSE: 9}  # in GPS points at the usual rate, or else in records

Motion = NDArray[np.float32]  # (ASPECTS, 2, n) for n moments; NaN where an aspect is unknown
_SCATTER, _SAMPLE = 1000, 100_000

# For each clock bin, its hour on a circle and its kind of day. Bin -1 is an unknown time.
_PER_DAY = bins_per_day(CLOCK_HOURS)
_DAY_OFF, _TURNS = np.divmod(np.append(np.arange(2 * _PER_DAY), np.nan) / _PER_DAY, 1)
CLOCK = np.array([[np.cos(2 * np.pi * _TURNS), np.sin(2 * np.pi * _TURNS)], [_DAY_OFF, 0 * _DAY_OFF]], "f4")


class Plane(NamedTuple):
    """A flat map whose unit is a typical step, so that one scale fits cameras and cells."""

    origin: NDArray[np.float64]  # (2,) longitude and latitude
    step_m: float
    interval_s: float  # the typical time between GPS points
    xy: NDArray[np.float32]  # (2, L); those without coordinates are scattered, to resemble only themselves

    def project(self, degrees: NDArray[np.float64]) -> NDArray[np.float32]:
        """(2, n) from (n, 2)."""
        return (local_metres(degrees, self.origin).T / self.step_m).astype(np.float32)

    def positions(self, trips: Trajectories, at: NDArray[np.integer]) -> NDArray[np.float32]:
        """(2, n) of these GPS points, or of these records if the trips have no points."""
        return self.project(trips.points.degrees(at)) if trips.points else self.xy[:, trips.locations[at]]


def lay_plane(dataset: Dataset) -> Plane:
    locations, trips = dataset.locations, dataset.trajectories
    few = trips.take(np.arange(0, len(trips), 1 + len(trips.locations) // _SAMPLE))
    origin = middle_of(locations.points[few.locations])
    metres = local_metres(locations.points, origin).T
    step_m = _median(np.delete(length(np.diff(metres[:, few.locations])), few.starts[1:-1] - 1))
    scattered = np.random.default_rng(0).uniform(-_SCATTER, _SCATTER, metres.shape)
    xy = np.where(locations.placed, metres / step_m, scattered).astype(np.float32, order="C")
    return Plane(origin, step_m, _median(np.diff(few.points.elapsed_s)) if few.points else 1.0, xy)


def _median(values: NDArray) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 1.0


def motion_at(
    plane: Plane, trips: Trajectories, owners: NDArray, at: NDArray, bins: NDArray, usual_ends: NDArray
) -> Motion:
    """At these moments of the trips `owners`, whatever their sampling rate."""
    motion, firsts = np.empty((ASPECTS, 2, len(at)), np.float32), (trips.points or trips).starts[owners]

    def intervals_since(earlier: NDArray) -> NDArray:
        if trips.points is None:
            return np.maximum(at - earlier, 1)
        return np.maximum(trips.points.elapsed_s[at] - trips.points.elapsed_s[earlier], 1) / plane.interval_s

    here, rate = plane.positions(trips, at), (at - firsts) / intervals_since(firsts)
    for aspect, span in _SPANS.items():
        earlier = np.maximum(at - np.rint(span * rate).astype(np.int64).clip(1), firsts)
        motion[aspect] = _shrunk((here - plane.positions(trips, earlier)) / intervals_since(earlier))
    motion[POSITION], motion[ORIGIN] = here, _shrunk(here - plane.positions(trips, firsts))
    motion[INTERVAL] = np.log([intervals_since(np.maximum(at - 1, firsts)), 1 / rate.clip(0.1)]) * (rate > 0)
    motion[VEHICLE], motion[HOUR:] = usual_ends, CLOCK.take(bins, axis=2)
    return motion


def heading(motion: Motion) -> NDArray[np.float64]:
    """(n,) as a share of a turn, below 1."""
    east, north = motion[VELOCITY] + np.nan_to_num(motion[MEAN_VELOCITY]) / 4
    return (np.arctan2(north, east, dtype=np.float64) + np.pi) / (2.001 * np.pi)


def drifted(motion: Motion) -> NDArray[np.float32]:
    """The position after the part of the next move that only carries on from the last."""
    return motion[POSITION] + unshrunk(motion[VELOCITY]) / 4


def length(moves: NDArray) -> NDArray:
    """Of (2, ...) moves. `np.hypot` is several times slower."""
    return np.sqrt(moves[0] ** 2 + moves[1] ** 2)


def _shrunk(moves: NDArray) -> NDArray:
    """The longer a move, the less its exact end matters."""
    return moves / np.sqrt(1 + length(moves))


def unshrunk(moves: NDArray) -> NDArray:
    return moves * (length(moves) / 2 + np.sqrt(1 + length(moves) ** 2 / 4))
