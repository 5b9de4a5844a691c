"""The way along the streets from one location to the next: as driven between stretches, and the likely one,
which is the quickest, between cameras."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import STRETCH_ID, Locations, starts_of
from tralfm_core.degrees import distance_m, from_local_metres, local_metres
from tralfm_core.places.streets.geometry import Floats, Integers, StreetGeometry, cheapest_links, point_keys
from tralfm_core.places.streets.ways import SPEEDS_KMH

_CAMERA_REACH_M = 100
_CARRIAGEWAYS_M = 25  # a street that is only so much further from a camera than the nearest may be its own
_DETOUR, _DETOUR_M = 3, 1500  # a way longer than so many times the straight line, plus this, is not believed
_TABLE_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Way:
    points: Floats  # (P, 2) longitude and latitude
    segments: Integers  # those that it runs along, in order


class Router:
    """The graph has the junctions, then for each location a node to leave from and a node to arrive at."""

    def __init__(self, geometry: StreetGeometry, locations: Locations) -> None:
        self.geometry, self._points, self._known = (
            geometry,
            locations.points,
            dict[tuple[int, int], Way | None](),
        )
        cameras = locations.cell_size_m is None
        codes, edges, shares = (_beside if cameras else _stretches)(geometry, locations)
        self.on_street: NDArray[np.bool_] = np.isin(np.arange(len(locations)), codes)
        self._anchors = codes, edges, shares

        whole, nodes = np.flatnonzero(geometry.legal), geometry.ends.ravel()
        self._edges = np.concatenate([whole, edges, edges])
        self._from = np.concatenate([np.zeros(len(whole)), shares, np.zeros(len(edges))])
        self._to = np.concatenate([np.ones(len(whole) + len(edges)), shares])
        tails = np.concatenate([nodes[whole], geometry.node_count + 2 * codes, nodes[edges]])
        heads = np.concatenate([nodes[whole ^ 1], nodes[edges ^ 1], geometry.node_count + 2 * codes + 1])
        self._metres = (self._to - self._from) * geometry.lengths_m[self._edges // 2]
        slowness = SPEEDS_KMH.max() / SPEEDS_KMH if cameras else np.ones(len(SPEEDS_KMH))
        costs, self._slowest = (
            self._metres * slowness[geometry.streets.classes[self._edges // 2]],
            slowness.max(),
        )
        self._links, self._costs = cheapest_links(
            tails, heads, costs + 1e-3, geometry.node_count + 2 * len(locations)
        )

    def ways(self, steps: NDArray[np.integer]) -> list[Way | None]:
        """For (n, 2) location codes. None where one is off the streets, or no sensible way joins them."""
        pairs = [(origin, goal) for origin, goal in steps.tolist()]
        new = np.array(sorted({pair for pair in pairs if pair not in self._known}), np.int64).reshape(-1, 2)
        new = new[self.on_street[new].all(axis=1)]
        origins = np.unique(new[:, 0])
        if len(origins):
            for batch in np.array_split(
                origins, -(-len(origins) // max(_TABLE_CELLS // self._costs.shape[0], 1))
            ):
                self._search(batch, new[np.isin(new[:, 0], batch)])
        return [self._known.get(pair) for pair in pairs]

    def lines(self, stops: NDArray[np.integer], elsewhere: NDArray[np.float64]) -> list[Way]:
        """Through each row of (n, m) codes. Steps with no way come from `elsewhere`, (n, m - 1, P, 2)."""
        ways = iter(self.ways(np.stack([stops[:, :-1], stops[:, 1:]], axis=-1).reshape(-1, 2)))
        routes = [[next(ways) or Way(line, np.zeros(0, np.int64)) for line in row] for row in elsewhere]
        lines = _joined([[way.points for way in row] for row in routes])
        return [
            Way(line, np.concatenate([way.segments for way in row]))
            for line, row in zip(lines, routes, strict=True)
        ]

    def kerbside(self, gap_m: float) -> Floats:
        """(L, 2) the locations, with stretches of two-way streets moved right, off their opposites."""
        codes, edges, _ = self._anchors
        origin, two_way = self.geometry.origin, ~self.geometry.streets.oneway[edges // 2]
        codes, edges, points = codes[two_way], edges[two_way], self._points.copy()
        before, after = (local_metres(self.geometry.points_at(edges // 2, at), origin) for at in (0.45, 0.55))
        ahead = (after - before) / np.maximum(np.hypot(*(after - before).T), 1e-9)[:, None]
        right = ahead[:, ::-1] * [1, -1] * (1 - 2 * (edges % 2))[:, None]
        points[codes] = from_local_metres(local_metres(points[codes], origin) + gap_m * right, origin)
        return points

    def _search(self, origins: Integers, steps: Integers) -> None:
        from scipy.sparse.csgraph import dijkstra

        first = self.geometry.node_count
        longest_m = _DETOUR * distance_m(*self._points[steps.T]) + _DETOUR_M
        _, before = dijkstra(
            self._costs,
            indices=first + 2 * origins,
            return_predecessors=True,
            limit=longest_m.max() * self._slowest,
        )
        for (origin, goal), most_m in zip(steps.tolist(), longest_m, strict=True):
            row, nodes = before[np.searchsorted(origins, origin)], [first + 2 * goal + 1]
            while row[nodes[-1]] >= 0:
                nodes.append(row[nodes[-1]])
            links = [self._link(tail, head) for head, tail in pairwise(nodes)][::-1]
            pieces = self._on_one_edge(origin, goal)
            if not pieces and self._metres[links].sum() <= most_m:
                pieces = list(zip(self._edges[links], self._from[links], self._to[links], strict=True))
            self._known[origin, goal] = self._way(pieces) if pieces else None

    def _link(self, tail: int, head: int) -> int:
        start, end = self._links.indptr[tail : tail + 2]
        return int(self._links.data[start + self._links.indices[start:end].tolist().index(head)])

    def _on_one_edge(self, origin: int, goal: int) -> list[tuple[int, float, float]]:
        """Two cameras with no junction between them."""
        codes, edges, shares = self._anchors
        here, there = (
            dict(zip(edges[codes == each], shares[codes == each], strict=True)) for each in (origin, goal)
        )
        return [(edge, here[edge], there[edge]) for edge in here if there.get(edge, -1) >= here[edge]][:1]

    def _way(self, pieces: list[tuple[int, float, float]]) -> Way:
        driven = [edge // 2 for edge, start, end in pieces if end > start]
        return Way(_joined([[self.geometry.line(*piece) for piece in pieces]])[0], np.array(driven, np.int64))


def _joined(rows: list[list[Floats]]) -> list[Floats]:
    """Each row's lines as one, of two points or more, without those that repeat the one before."""
    if not rows:
        return []
    points = np.concatenate([line for row in rows for line in row])
    starts = starts_of(np.array([sum(map(len, row)) for row in rows]))
    moved = np.append(True, (abs(points[1:] - points[:-1]) > 1e-7).any(axis=1))
    moved[starts[:-1]] = True
    moved[starts[1:] - 1] |= np.add.reduceat(moved, starts[:-1]) == 1
    kept = points[moved]
    return [kept[start:end] for start, end in pairwise(starts_of(moved)[starts].tolist())]


def _stretches(geometry: StreetGeometry, locations: Locations) -> tuple[Integers, Integers, Floats]:
    """Where locations lie on the streets: the location, the edge, and the share of the edge's length."""
    found = [
        (code, int(number[1]))
        for code, each in enumerate(locations.ids)
        if (number := STRETCH_ID.fullmatch(each))
    ]
    codes, edges = np.array(found, np.int64).reshape(-1, 2).T
    return codes, edges, np.full(len(codes), 0.5)


def _beside(geometry: StreetGeometry, locations: Locations) -> tuple[Integers, Integers, Floats]:
    """As `_stretches`. Nothing says which way a camera looks, or at which carriageway, so it has several."""
    placed = np.flatnonzero(locations.placed)
    distances, segments, shares = geometry.nearest(
        local_metres(locations.points[placed], geometry.origin), _CAMERA_REACH_M, 16
    )
    near = np.isfinite(distances) & (distances <= distances[:, :1] + _CARRIAGEWAYS_M)
    codes, segments, shares = placed[np.nonzero(near)[0]], segments[near], shares[near]
    first = np.unique(point_keys(codes, segments), return_index=True)[1]
    edges = np.append(2 * segments[first], 2 * segments[first] + 1)
    legal = geometry.legal[edges]
    return np.tile(codes[first], 2)[legal], edges[legal], np.append(shares[first], 1 - shares[first])[legal]
