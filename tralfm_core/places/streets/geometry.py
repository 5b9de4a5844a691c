"""Streets in metres, and as a graph. Edge 2s is segment s driven forward, and edge 2s + 1 is the way back."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tralfm_core.dataset import Streets, concatenated_ranges
from tralfm_core.degrees import from_local_metres, local_metres, middle_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_SPOTS_APART_M = 15


def point_keys(x: NDArray[np.integer], y: NDArray[np.integer]) -> Integers:
    """One number for each pair of 32-bit ones."""
    return (x.astype(np.int64) << 32) + y


def distances_along(metres: Floats) -> Floats:
    """(n,) from the first of (n, 2) points to each, by way of those between."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(metres, axis=0).T)))


def interpolated(points: Floats, along: Floats, wanted: ArrayLike) -> Floats:
    """(n, 2) on the line through these points, which lie at `along`."""
    return np.column_stack([np.interp(np.asarray(wanted), along, axis) for axis in points.T])


def subdivided(metres: Floats, starts: Integers, step_m: float) -> tuple[Floats, Integers]:
    """Lines with points added, at most a step apart, and the point each follows."""
    moves = np.diff(metres, axis=0, append=metres[-1:])
    moves[starts[1:] - 1] = 0
    parts = np.maximum(np.ceil(np.hypot(*moves.T) / step_m), 1).astype(np.int64)
    source = np.repeat(np.arange(len(metres)), parts)
    shares = concatenated_ranges(np.zeros_like(parts), parts) / parts[source]
    return metres[source] + shares[:, None] * moves[source], source


def cheapest_links(tails: Integers, heads: Integers, costs: Floats, nodes: int) -> tuple[Any, Any]:
    """Two sparse matrices from node to node: the index of the cheapest link between them, and its cost."""
    from scipy.sparse import csr_array

    order = np.argsort(costs, kind="stable")
    kept = order[np.unique(point_keys(tails, heads)[order], return_index=True)[1]]
    at = tails[kept].astype(np.int32), heads[kept].astype(np.int32)
    return csr_array((kept, at), (nodes, nodes)), csr_array((costs[kept], at), (nodes, nodes))


class StreetGeometry:
    def __init__(self, streets: Streets) -> None:
        self.streets = streets
        self.degrees: Floats = np.column_stack([streets.lon_e6, streets.lat_e6]) / 1e6  # (V, 2)
        self.origin = middle_of(self.degrees)
        self.metres = local_metres(self.degrees, self.origin)
        self.along_m = distances_along(self.metres)  # (V,) only differences within a segment mean anything
        tips = np.column_stack([streets.starts[:-1], streets.starts[1:] - 1])
        self.lengths_m: Floats = np.diff(self.along_m[tips])[:, 0]  # (S,)
        nodes, ends = np.unique(point_keys(streets.lon_e6[tips], streets.lat_e6[tips]), return_inverse=True)
        self.node_count = len(nodes)
        self.ends: Integers = ends.reshape(-1, 2)  # (S, 2) the junctions that each segment runs from and to

    def points_at(self, segments: Integers, shares: Floats | float) -> Floats:
        """(n, 2) longitude and latitude, at that share of each segment's length."""
        along = self.along_m[self.streets.starts[segments]] + shares * self.lengths_m[segments]
        return from_local_metres(interpolated(self.metres, self.along_m, along), self.origin)

    def line(self, edge: int, start: float, end: float) -> Floats:
        """(P, 2) longitude and latitude along an edge, from one share of its length to another."""
        span = slice(*self.streets.starts[edge // 2 : edge // 2 + 2])
        points = self.degrees[span][:: -1 if edge % 2 else 1]
        if (start, end) == (0, 1):
            return points
        along = (self.along_m[span] - self.along_m[span.start]) / self.lengths_m[edge // 2]
        along = 1 - along[::-1] if edge % 2 else along
        return interpolated(points, along, [start, *along[(start < along) & (along < end)], end])

    def nearest(self, metres: Floats, within_m: float, count: int = 1) -> tuple[Floats, Integers, Floats]:
        """The nearest spots on the streets for (n, 2) points, as three (n, count) arrays.

        They hold the distance (infinite if over `within_m`), the segment, and the share of its length.
        """
        tree, segments, shares = self._spots
        distances, at = tree.query(metres, list(range(1, count + 1)), distance_upper_bound=within_m)
        return distances, segments[at % tree.n], shares[at % tree.n]

    @cached_property
    def _spots(self) -> tuple[Any, Integers, Floats]:
        from scipy.spatial import KDTree

        spots, sources = subdivided(self.metres, self.streets.starts, _SPOTS_APART_M)
        segments = np.searchsorted(self.streets.starts, sources, "right") - 1
        along = distances_along(spots)
        shares = (along - along[np.searchsorted(segments, segments)]) / self.lengths_m[segments]
        return KDTree(spots, balanced_tree=False), segments, np.clip(shares, 0, 1)

    @cached_property
    def legal(self) -> NDArray[np.bool_]:
        """(2S,) the edges that do not run against a one-way street."""
        return np.column_stack([np.ones_like(self.streets.oneway), ~self.streets.oneway]).ravel()
