"""The locations on a flat map whose unit is a typical step, so that one scale fits cameras and cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations
from tralfm_core.predict.queries import fixed
from tralfm_core.predict.successors import Successors

_FAR = 1000


class Plane(NamedTuple):
    """A location without coordinates lies far from every other, and so resembles only itself."""

    x: NDArray[np.float32]  # (L,)
    y: NDArray[np.float32]
    placed: NDArray[np.bool_]


def lay_plane(locations: Locations, successors: Successors) -> Plane:
    placed = locations.placed
    row, column = np.divmod(np.arange(len(locations)), _FAR)
    points = _FAR * (column + 1j * (row + _FAR))
    if placed.any():
        lon, lat = locations.lon[placed], locations.lat[placed]
        east = (lon - lon[0] + 180) % 360 - 180
        points[placed] = east * np.cos(np.radians(np.median(lat))) + 1j * (lat - lat[0])
        sources = np.repeat(np.arange(len(locations)), np.diff(successors.starts))
        lengths = abs(points[successors.locations] - points[sources])
        measured = placed[sources] & placed[successors.locations] & (lengths > 0)
        if measured.any():
            weights = successors.counts[measured]
            points[placed] /= np.quantile(lengths[measured], 0.5, weights=weights, method="inverted_cdf")
    return Plane(fixed(points.real, np.float32), fixed(points.imag, np.float32), fixed(placed, np.bool_))
