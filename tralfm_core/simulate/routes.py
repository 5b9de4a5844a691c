"""Where trips start and end, and the ways that drivers take between those addresses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from tralfm_core.clock import DAY_S, HOUR_S
from tralfm_core.simulate.plan import PLACES, ROADS
from tralfm_core.simulate.streets import SIDE_STREET, Streets

Ints = NDArray[np.int64]

OPINIONS = 4
"""Drivers disagree on which streets are quick. Each opinion gives its own best route."""

_SIDE_STREET_KMH = 23
_OUT_OF_TOWN_KM = 6.9
_TRIPS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Trips:
    """T journeys between addresses."""

    vehicles: Ints
    origins: Ints
    destinations: Ints
    opinions: Ints
    starts_s: Ints  # wall clock, from the first midnight
    slowness: NDArray[np.float64]  # time taken over the time on empty streets

    def __len__(self) -> int:
        return len(self.vehicles)

    def take(self, chosen: slice | Ints) -> "Trips":
        return Trips(**{name: column[chosen] for name, column in vars(self).items()})

    def batches(self) -> Iterator["Trips"]:
        """Few enough at a time that their routes fit in little memory."""
        for first in range(0, len(self), _TRIPS_AT_ONCE):
            yield self.take(slice(first, first + _TRIPS_AT_ONCE))


@dataclass(frozen=True, eq=False)
class Router:
    """The quickest way from each of N nodes to each of A addresses."""

    addresses: Ints  # (A,) nodes
    by_use: dict[str, Ints]  # addresses for each use in the plan, and for "anywhere" and "out of town"
    next_nodes: NDArray[np.int32]  # (OPINIONS, A, N), negative on arrival
    seconds_left: NDArray[np.float32]  # (OPINIONS, A, N)

    def seconds(self, trips: Trips) -> NDArray[np.float64]:
        """(T,) how long each takes."""
        free = self.seconds_left[trips.opinions, trips.destinations, self.addresses[trips.origins]]
        return free * trips.slowness

    def drive(self, trips: Trips) -> tuple[Ints, Ints, NDArray[np.float64]]:
        """The trip, the node and the seconds since its start, for each node passed, trip by trip."""
        count = self.next_nodes.shape[2]
        rows = (trips.opinions * len(self.addresses) + trips.destinations) * count
        moving, nodes = np.arange(len(trips)), self.addresses[trips.origins]
        steps = []
        while len(moving):
            steps.append((moving, nodes))
            nodes = self.next_nodes.ravel()[rows[moving] + nodes]
            moving, nodes = moving[nodes >= 0], nodes[nodes >= 0]
        trip, node = (np.concatenate(column) for column in zip(*steps, strict=True))
        order = np.argsort(trip, kind="stable")
        trip, node = trip[order], node[order]
        left = self.seconds_left.ravel()[rows[trip] + node] * trips.slowness[trip]
        return trip, node, self.seconds(trips)[trip] - left


def slowness(starts_s: Ints, rng: np.random.Generator) -> NDArray[np.float64]:
    """Traffic: weekday rush hours, and luck."""
    hour = starts_s % DAY_S / HOUR_S
    rush = np.exp(-(((hour - 8.2) / 1.1) ** 2)) + np.exp(-(((hour - 17.6) / 1.4) ** 2))
    return (1 + 0.45 * rush * (starts_s // DAY_S % 7 < 5)) * rng.lognormal(0, 0.1, len(starts_s))


def plan_routes(streets: Streets, rng: np.random.Generator, closed: int = -1) -> Router:
    """No route passes the `closed` node."""
    nodes_by_use = _address_nodes(streets, rng)
    addresses = np.unique(np.concatenate(list(nodes_by_use.values())))
    lower, upper = streets.edges.T
    speed_kmh = np.array([*(road.speed_kmh for road in ROADS), _SIDE_STREET_KMH])[streets.roads[upper]]
    km = np.linalg.norm(streets.points[lower] - streets.points[upper], axis=1)
    seconds = 0.5 + HOUR_S * km / speed_kmh  # never zero, which a sparse graph reads as no street
    seconds[(lower == closed) | (upper == closed)] = DAY_S
    stretch = upper // 16  # an opinion is about a length of road: noise on each edge would cancel out
    left, following = [], []
    for _ in range(OPINIONS):
        believed = seconds * rng.lognormal(0, 0.22, stretch.max() + 1)[stretch]
        graph = csr_array((believed, (lower, upper)), shape=(len(streets.points),) * 2)
        distances, predecessors = dijkstra(graph, False, addresses, return_predecessors=True)
        left.append(distances.astype(np.float32))
        following.append(predecessors)
    by_use = {use: np.searchsorted(addresses, nodes) for use, nodes in nodes_by_use.items()}
    return Router(addresses, by_use, np.stack(following), np.stack(left))


def _address_nodes(streets: Streets, rng: np.random.Generator) -> dict[str, Ints]:
    side_nodes = np.flatnonzero(streets.roads == SIDE_STREET)
    nodes = KDTree(streets.points)
    found = {"anywhere": rng.choice(side_nodes, 70, replace=False), "homes": rng.choice(side_nodes, 40)}
    for place in PLACES:
        scatter = rng.normal(0, place.radius_km / 2, (round(15 * place.radius_km), 2))
        near = nodes.query(scatter + np.array([place.x, place.y]))[1]
        found[place.use] = np.append(found.get(place.use, near[:0]), near)
    found["anywhere"] = np.concatenate([found["anywhere"], found["homes"][::2], found["shops"]])
    dead_ends = np.flatnonzero((np.bincount(streets.edges.ravel()) == 1) & (streets.roads != SIDE_STREET))
    remote = dead_ends[np.linalg.norm(streets.points[dead_ends], axis=1) > _OUT_OF_TOWN_KM]
    places = KDTree([(place.x, place.y) for place in PLACES])
    found["out of town"] = remote[places.query(streets.points[remote])[0] > 1]
    return found
