"""Frames, curves and arrowheads. Points are (..., 2) degrees of longitude and latitude."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
    around, scales = np.zeros((len(paths), 3, 2)), axis_scales(lat)
    for row, path in zip(around, paths, strict=True):
        along = distances_along(path * scales)
        row[:] = interpolated(path, along, along[-1] * _AROUND_THE_MIDDLE)
    east, north = ((around[:, 2] - around[:, 0]) * scales).T
    return around[:, 1], np.degrees(np.arctan2(north, east))


def to_the_right(path: Points, gap: float, lat: float) -> Points:
    """The (P, 2) path moved sideways. Its heading is taken over some length, so that corners stay smooth."""
    flat = path * axis_scales(lat)
    along = distances_along(flat)
    ahead = interpolated(flat, along, along + 2 * gap) - interpolated(flat, along, along - 2 * gap)
    ahead /= np.maximum(np.hypot(*ahead.T), gap)[:, None]
    return (flat + gap * ahead[:, ::-1] * [1, -1]) / axis_scales(lat)


def rounded(paths: Iterable[Points]) -> list[list[list[float]]]:
    """To about a metre, as lists for JSON."""
    return [path.round(5).tolist() for path in paths]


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
