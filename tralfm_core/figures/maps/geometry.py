"""Frames, curves and arrowheads. Points are (..., 2) degrees of longitude and latitude."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from tralfm_core.dataset import starts_of
from tralfm_core.degrees import axis_scales
from tralfm_core.places.streets.geometry import distances_along, interpolated

Points = NDArray[np.float64]

_SMALLEST_SPAN = 0.004  # degrees: about 400 m
_BEND = 0.17
_CURVE_POINTS = 8
_AROUND_THE_MIDDLE = np.array([0.45, 0.5, 0.55])


@dataclass(frozen=True)
class Frame:
    """A window on the map. Its width and height are both in degrees of latitude, so they compare."""

    lon: float
    lat: float
    width: float
    height: float

    @classmethod
    def around(cls, points: Points, trim: float = 0.0, margin: float = 0.07) -> "Frame":
        """Holds all but the outermost `trim` of the points on each side."""
        points = points.reshape(-1, 2)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return cls(0.0, 0.0, _SMALLEST_SPAN, _SMALLEST_SPAN)
        low, high = np.quantile(points, [trim, 1 - trim], axis=0)
        lon, lat = (low + high) / 2
        width, height = np.maximum((high - low) * axis_scales(lat) * (1 + 2 * margin), _SMALLEST_SPAN)
        return cls(float(lon), float(lat), float(width), float(height))

    @property
    def span(self) -> float:
        return max(self.width, self.height)

    def at_least(self, span: float) -> "Frame":
        return Frame(self.lon, self.lat, max(self.width, span), max(self.height, span))

    def holds(self, points: Points) -> NDArray[np.bool_]:
        return np.asarray((abs(self.offsets(points)) <= [self.width / 2, self.height / 2]).all(axis=-1))

    def offsets(self, points: Points) -> Points:
        """East and north of the centre, on one scale."""
        return (points - [self.lon, self.lat]) * axis_scales(self.lat)

    def points_at(self, offsets: Points) -> Points:
        return offsets / axis_scales(self.lat) + [self.lon, self.lat]

    def pixels_per_degree(self, width_px: float, height_px: float) -> float:
        return min(width_px / self.width, height_px / self.height)

    def pixels(self, points: Points, size: tuple[int, int]) -> Points:
        """From the top left of a map of this size."""
        return self.offsets(points) * self.pixels_per_degree(*size) * [1, -1] + np.divide(size, 2)


class FixedRows(list):
    """A layer's data that goes with many maps and no longer changes, so its JSON is written once."""

    @cached_property
    def json(self) -> bytes:
        return to_json(self)


def curves(stops: Points, lat: float) -> Points:
    """(n, P, 2) arcs through (n, m, 2) stops. Each bends to its right, which parts the two directions."""
    start, end = stops[:, :-1, None], stops[:, 1:, None]
    right = ((end - start) * axis_scales(lat))[..., ::-1] * [1, -1] / axis_scales(lat)
    along = np.arange(_CURVE_POINTS)[:, None] / _CURVE_POINTS
    arcs = start + along * (end - start) + 2 * _BEND * along * (1 - along) * right
    length = (stops.shape[1] - 1) * _CURVE_POINTS
    return np.concatenate([arcs.reshape(len(stops), length, 2), stops[:, -1:]], axis=1)


def straight_steps(stops: Points) -> Points:
    """(n, m - 1, 2, 2) the ends of each step between (n, m, 2) stops."""
    return np.stack([stops[:, :-1], stops[:, 1:]], axis=2)


def midpoints(paths: Sequence[Points], lat: float) -> tuple[Points, NDArray[np.float64]]:
    """The point halfway along each (P, 2) path, and the heading there in degrees anticlockwise from east."""
    if not len(paths):
        return np.zeros((0, 2)), np.zeros(0)
    flat, along, starts = _end_to_end(paths, lat)
    first, last = along[starts[:-1], None], along[starts[1:] - 1, None]
    around = interpolated(flat, along, (first + (last - first) * _AROUND_THE_MIDDLE).ravel()).reshape(
        -1, 3, 2
    )
    east, north = (around[:, 2] - around[:, 0]).T
    return around[:, 1] / axis_scales(lat), np.degrees(np.arctan2(north, east))


def to_the_right(paths: Sequence[Points], gap: float, lat: float) -> list[Points]:
    """The (P, 2) paths moved sideways. A heading is taken over some length, so that corners stay smooth."""
    if not len(paths):
        return []
    flat, along, starts = _end_to_end(paths, lat)
    first, last = (np.repeat(along[at], np.diff(starts)) for at in (starts[:-1], starts[1:] - 1))
    ahead = interpolated(flat, along, np.minimum(along + 2 * gap, last))
    ahead -= interpolated(flat, along, np.maximum(along - 2 * gap, first))
    ahead /= np.maximum(np.hypot(*ahead.T), gap)[:, None]
    moved = (flat + gap * ahead[:, ::-1] * [1, -1]) / axis_scales(lat)
    return [moved[start:end] for start, end in pairwise(starts.tolist())]


def _end_to_end(paths: Sequence[Points], lat: float) -> tuple[Points, NDArray[np.float64], NDArray[np.int64]]:
    """Many paths as one line: its points on one scale, the distance to each, and where each path starts."""
    flat = np.concatenate(paths) * axis_scales(lat)
    return flat, distances_along(flat), starts_of(np.array([len(path) for path in paths]))


def rounded(paths: Iterable[Points]) -> list[list[list[float]]]:
    """To about a metre, as lists for JSON."""
    paths = list(paths)
    points = np.concatenate(paths).round(5).tolist() if paths else []
    return [points[start:end] for start, end in pairwise(accumulate(map(len, paths), initial=0))]


def spaced(points: Points, gap: float, lat: float) -> NDArray[np.int64]:
    """The indices of points that are `gap` apart, earlier ones preferred."""
    flat, kept = points * axis_scales(lat), []
    free = np.ones(len(points), bool)
    while free.any():
        kept.append(int(free.argmax()))
        free &= np.hypot(*(flat - flat[kept[-1]]).T) > gap
    return np.array(kept, np.int64)


def fanned_out(points: Points, gap: float, lat: float) -> Points:
    """Points nearer than `gap` move to a ring round their middle, so that each can be clicked."""
    flat, moved = points * axis_scales(lat), points.copy()
    free = np.isfinite(points.sum(axis=1))
    for first in np.flatnonzero(free):
        if not free[first]:
            continue
        crowd = np.flatnonzero(free & (abs(flat - flat[first]) < gap).all(axis=1))
        free[crowd] = False
        if len(crowd) > 1:
            turns = 2 * np.pi * np.arange(len(crowd)) / len(crowd)
            ring = np.column_stack([np.cos(turns), np.sin(turns)]) * gap / 2 / np.sin(np.pi / len(crowd))
            moved[crowd] = points[crowd].mean(axis=0) + ring / axis_scales(lat)
    return moved
