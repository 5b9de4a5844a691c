"""Degrees to metres, on a sphere that is taken as flat within a city. Points are (..., 2): lon, lat."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

METRES_PER_DEGREE = 111_195  # of latitude. Stored cell ids depend on it, and on `east_scale`.
_NEAREST_POLE = 89.5


def east_scale(lat: ArrayLike) -> NDArray[np.float64]:
    """The length of a degree of longitude at each latitude, in degrees of latitude. Never 0."""
    return np.cos(np.radians(np.clip(lat, -_NEAREST_POLE, _NEAREST_POLE)))


def axis_scales(lat: float) -> NDArray[np.float64]:
    """(2,) multiplies points near `lat` so that both axes are in degrees of latitude."""
    return np.array([east_scale(lat), 1.0])


def east_of(lon: ArrayLike, origin: ArrayLike) -> NDArray[np.float64]:
    """Degrees east of `origin`, from -180 to 180: the short way, also over the antimeridian."""
    east = np.subtract(lon, origin)
    return east - 360 * np.round(east / 360)


def middle_of(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """(2,) the median of the points that have coordinates, or else zeros."""
    placed = points[np.isfinite(points).all(axis=-1)]
    if not len(placed):
        return np.zeros(2)
    lon, lat = placed.T
    return np.array([east_of(lon[0] + np.median(east_of(lon, lon[0])), 0), np.median(lat)])


def local_metres(points: NDArray[np.float64], origin: ArrayLike | None = None) -> NDArray[np.float64]:
    """(..., 2) metres east and north of `origin`, or else of the points' middle."""
    lon, lat = middle_of(points) if origin is None else np.asarray(origin)
    offsets = np.stack([east_of(points[..., 0], lon), points[..., 1] - lat], axis=-1)
    return offsets * axis_scales(lat) * METRES_PER_DEGREE


def from_local_metres(metres: NDArray[np.float64], origin: ArrayLike) -> NDArray[np.float64]:
    """(..., 2) the points that `local_metres` puts at these metres."""
    centre = np.asarray(origin)
    points = centre + metres / (axis_scales(centre[1]) * METRES_PER_DEGREE)
    points[..., 0] = east_of(points[..., 0], 0)
    return points


def distance_m(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    """(...) between points, pair by pair, along the great circle."""
    east, north = np.sin(np.radians(np.moveaxis(end - start, -1, 0)) / 2)
    haversine = north**2 + east**2 * np.cos(np.radians(start[..., 1])) * np.cos(np.radians(end[..., 1]))
    return np.degrees(2 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))) * METRES_PER_DEGREE
