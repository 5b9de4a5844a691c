"""The "where" of a name, such as "downtown to Porto Airport", from where a group's trips begin and end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.factors.areas import areas_of, trip_ends
from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.factors.groups import Group
from tralfm_core.analysis.factors.main_route import main_route
from tralfm_core.analysis.geography import Transitions, has_map, transitions_of
from tralfm_core.dataset import Dataset
from tralfm_core.degrees import distance_m, local_metres
from tralfm_core.places.naming import DIRECTIONS

LEAST_SHARE = 1 / 3
"""Of a group's traffic, which a phrase must be true of."""

_SECTORS = 16
# A direction spans a quarter turn, so that no flow falls between two. Its flanks count for less.
_SECTOR_WEIGHTS = (0.75, 1, 1, 0.75)
_CENTRE_SHARE = 0.3  # of all trip ends
_TOP_AREAS = 6  # of a group's origins, and of its destinations, that may name it
_SURROUNDINGS_M = {"zone": 1500, "point": 1000, "district": 2000}  # as in "Foz do Douro area"
_TERMINUS_M = 1000
_MOST_TRIPS, _MOST_COMPARED = 20_000, 4000
_MOST_PHRASES = 30
_EXAMPLE_SHARE = 0.1  # of the trip ends in a direction, for a place to stand for it
_LEAST_RETURN = 0.3  # of a flow called two-way, which its lesser direction must hold
_PAIR_FORMS = ("{0} to {1}", "{0} to {1} and back")
_SINGLE_FORMS = ("around {0}", "from {0}", "to {0}", "to and from {0}")
_PAIR_BONUS = 1.4  # naming both ends says more
# How readily a reader knows a region, by its kind. A point of the compass has 1.
_FAMILIARITY = {"zone": 1.8, "point": 1.8, "airport": 1.7, "downtown": 1.4, "district": 1.4, "city": 1.4}
_OF_QUARTER = 1.25
_SURROUNDINGS_DISCOUNT = 0.78


@dataclass(frozen=True, eq=False)
class _Region:
    name: str
    holds: NDArray  # (L,) how fully it includes each location, from 0 to 1
    familiarity: float = 1.0
    is_compass: bool = False


@dataclass(frozen=True, eq=False)
class _Phrase:
    form: str
    regions: tuple[_Region, ...]

    def text(self, examples: Sequence[str] = ("", "")) -> str:
        """`examples` are a place for each region, to follow it in brackets."""
        bare = len(self.regions) == 2 and all(each.is_compass for each in self.regions)
        names = (
            "the " * (region.is_compass and not bare) + region.name + f" ({example})" * bool(example)
            for region, example in zip(self.regions, examples, strict=False)
        )
        return self.form.format(*names)

    def true_of(self, ends: NDArray[np.int32]) -> NDArray[np.bool_]:
        """(n,) for the first and last locations (2, n) of trips."""
        (from_a, to_a), (from_b, to_b) = (self.regions[at].holds[ends] > 0 for at in (0, -1))
        truths = [from_a & to_b, (from_a & to_b) | (from_b & to_a)]
        truths += [from_a & to_a, from_a & ~to_a, to_a & ~from_a, from_a != to_a]
        return truths[(*_PAIR_FORMS, *_SINGLE_FORMS).index(self.form)]


class PlacePhrases:
    """Phrases that are true of a group. One tells much if it is true of little of all the other traffic."""

    def __init__(self, dataset: Dataset, everything: Group) -> None:
        self._dataset, self._areas = dataset, areas_of(dataset)
        self._everything = everything.sample(_MOST_COMPARED)
        self._all_journeys = self._journeys(self._everything)

    def of(self, group: Group) -> Iterator[str]:
        """Most telling first."""
        group = group.sample(_MOST_TRIPS)
        yield from self._between(group)
        phrases = self._by_ends(group)
        for phrase in phrases[:3]:
            examples = [self._example(group, phrase, region) for region in phrase.regions]
            text = phrase.text(examples)
            via = self._by_way_of(group, phrase, text)
            # A bare direction leaves the reader guessing, and so does one end where streets could say more.
            # A camera's name is too long to add.
            compass = [each.is_compass for each in phrase.regions]
            vague = not any(examples) and (any(compass) or (len(compass) == 1 and self._areas.streets.any()))
            yield from (
                chain(via, [text]) if vague and self._dataset.shape != "passages" else chain([text], via)
            )
        yield from (phrase.text() for phrase in phrases[3:])
        yield from (f"via {name}" for name in self._waypoints(group, None))

    def fitting(self, group: Group) -> Group:
        """Those of the group's trips that begin and end as its best phrase says, or else all."""
        group = group.sample(_MOST_TRIPS)
        phrases = self._by_ends(group)
        if not phrases:
            return group
        fits = phrases[0].true_of(trip_ends(self._dataset.trajectories, group.trips))
        return Group(group.trips[fits], group.weights[fits])

    def _by_way_of(self, group: Group, phrase: _Phrase, text: str) -> Iterator[str]:
        yield from (f"{text} via {name}" for name in self._waypoints(group, phrase)[:2] if name not in text)

    def _example(self, group: Group, phrase: _Phrase, region: _Region) -> str:
        """For a point of the compass, the named place there at which most of the phrase's trips stop."""
        areas, ends = self._areas, trip_ends(self._dataset.trajectories, group.trips)
        there = phrase.true_of(ends) & (region.holds[ends] > 0)
        traffic = np.bincount(areas.of_location[ends].ravel(), there.ravel(), len(areas.names))
        shares = traffic / traffic.sum() * np.isin(areas.kinds, list(_FAMILIARITY))
        return areas.names[shares.argmax()] if region.is_compass and shares.max() >= _EXAMPLE_SHARE else ""

    def _between(self, group: Group) -> Iterator[str]:
        """For trips that run up and down a line."""
        route, points, areas = main_route(self._dataset, group), self._dataset.locations.points, self._areas
        first, last = areas.of_location[route.locations[[0, -1]]]
        if route.to_and_fro and first != last:
            rows, locations = group.visits(self._dataset)
            near = distance_m(points[locations], points[route.locations[[0, -1]], None]) < _TERMINUS_M
            if group.shares[np.intersect1d(rows[near[0]], rows[near[1]])].sum() >= LEAST_SHARE:
                yield f"between {areas.names[first]} and {areas.names[last]}"

    def _by_ends(self, group: Group) -> list[_Phrase]:
        regions = [*self._compass, *self._named_regions(group)]
        if not regions:
            return []
        holds = np.array([each.holds for each in regions], np.float32)
        known = np.array([each.familiarity for each in regions])
        bonus = [*[_PAIR_BONUS * np.outer(known, known)] * len(_PAIR_FORMS), *[known] * len(_SINGLE_FORMS)]
        journeys = self._journeys(group)
        share, apt = self._coverage(np.ceil(holds), journeys)
        telling = _telling(self._coverage(holds, journeys)[0], self._coverage(holds, self._all_journeys)[0])
        scores = np.concatenate(bonus, axis=None) * telling * (apt & (share >= LEAST_SHARE))
        every = [*product(_PAIR_FORMS, product(regions, regions)), *product(_SINGLE_FORMS, zip(regions))]
        return [_Phrase(*every[row]) for row in top_rows(scores, _MOST_PHRASES)]

    def _journeys(self, group: Group) -> Transitions:
        """Each pair of a first and a last location, with its share of the group."""
        return transitions_of(trip_ends(self._dataset.trajectories, group.trips).T, group.shares)

    def _named_regions(self, group: Group) -> Iterator[_Region]:
        """The areas where most of the group's trips begin or end, and the surroundings of each."""
        areas, points = self._areas, self._dataset.locations.points
        ends = areas.of_location[trip_ends(self._dataset.trajectories, group.trips)]
        common = (top_rows(np.bincount(side, group.weights), _TOP_AREAS) for side in ends)
        landmarks = np.isin(areas.kinds, ("downtown", "airport"))[areas.of_location]
        traffic, covered = np.bincount(ends.ravel(), np.tile(group.weights, 2)), np.zeros(len(points), bool)
        for area in sorted(np.unique(np.concatenate(list(common))), key=lambda area: -traffic[area]):
            name, kind, inside = areas.names[area], areas.kinds[area], areas.of_location == area
            if kind != "unknown" and not name.endswith(" of downtown") and not name.startswith("near "):
                yield _Region(name, inside, _FAMILIARITY.get(kind, _OF_QUARTER if kind == "quarter" else 1.0))
            middle = areas.busiest(area)
            if kind in _SURROUNDINGS_M and not covered[middle]:  # or a busier neighbour names them
                around = inside | ((distance_m(points, points[middle]) < _SURROUNDINGS_M[kind]) & ~landmarks)
                covered |= around
                yield _Region(f"{name} area", around, _FAMILIARITY[kind] * _SURROUNDINGS_DISCOUNT)

    @cached_property
    def _compass(self) -> list[_Region]:
        """The eight directions from downtown. Without one, from the middle of the trip ends, "centre"."""
        locations, ends = self._dataset.locations, self._areas.ends
        placed = locations.placed
        if not has_map(locations) or not ends[placed].any():
            return []

        def among_ends(values: NDArray[np.float64], share: float) -> float:
            return float(np.quantile(values[placed], share, weights=ends[placed], method="inverted_cdf"))

        points = np.nan_to_num(local_metres(locations.points))
        centre = (self._areas.kinds == "downtown")[self._areas.of_location]
        if has_downtown := centre.any():
            east, north = (points - points[centre].mean(axis=0)).T
        else:
            east, north = (axis - (among_ends(axis, 0.49) + among_ends(axis, 0.51)) / 2 for axis in points.T)
            distance = np.hypot(east, north)
            # With a handful of trip ends, the nearest may lie at the edge of town.
            centre = distance <= min(among_ends(distance, _CENTRE_SHARE), distance[placed].max() / 2)
        sectors = np.floor(np.arctan2(north, east) / (2 * np.pi) * _SECTORS).astype(np.int64)
        weights = np.pad(_SECTOR_WEIGHTS, (0, _SECTORS - len(_SECTOR_WEIGHTS)))
        regions = [
            _Region(name, weights[(sectors - 2 * at + 2) % _SECTORS] * (placed & ~centre), is_compass=True)
            for at, name in enumerate(DIRECTIONS)
        ]
        return regions if has_downtown else [*regions, _Region("centre", centre & placed, is_compass=True)]

    def _coverage(
        self, holds: NDArray, journeys: Transitions
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """For each phrase about R regions (R, L), the share of the trips it is true of, and if it is apt."""
        first, last = (holds.take(side, axis=1) for side in journeys.ends.T)
        flow = (first * journeys.weights) @ last.T
        out, into = (first * (last == 0)) @ journeys.weights, (last * (first == 0)) @ journeys.weights
        used = holds[:, self._areas.ends > 0]
        apart, always = used @ used.T == 0, np.ones(len(holds), bool)
        returns, both_ways = _is_two_way(flow, flow.T), _is_two_way(out, into)
        shares = [flow, flow + flow.T, flow.diagonal(), out, into, out + into]
        apt = [
            apart & ~returns,
            apart & returns & (flow >= flow.T),
            always,
            ~both_ways,
            ~both_ways,
            both_ways,
        ]
        return np.concatenate(shares, axis=None).round(9), np.concatenate(apt, axis=None)

    def _waypoints(self, group: Group, phrase: _Phrase | None) -> list[str]:
        """The streets, cameras or areas that enough of the group's traffic passes on the `phrase`'s way."""
        names, of_location = self._passable
        group = group.sample(_MOST_COMPARED)
        sides = trip_ends(self._dataset.trajectories, group.trips)
        counted = phrase.true_of(sides) if phrase else np.ones(len(group), bool)
        share = self._passing(Group(group.trips[counted], group.shares[counted]))
        scores = _telling(share, self._usually_passing) * (share.round(9) >= LEAST_SHARE) * (names != "")
        # To pass a place is not to start or stop there.
        stopping = np.bincount(of_location[sides].ravel(), np.tile(group.shares, 2), len(names))
        scores[stopping > share / 2] = 0
        # A road that is followed says more than one that is crossed.
        rows, locations = group.visits(self._dataset)
        scores *= np.sqrt(np.bincount(of_location[locations], group.shares[rows], len(names)))
        return names[top_rows(scores, 3)].tolist()

    @cached_property
    def _passable(self) -> tuple[NDArray[np.object_], NDArray[np.int64]]:
        """W names, of which one may be empty, and (L,) each location's."""
        areas = self._areas
        named = np.where(np.isin(areas.kinds, list(_FAMILIARITY)), areas.names, "")[areas.of_location]
        codes, names = pd.factorize(areas.streets if areas.streets.any() else named)
        return names, codes

    @cached_property
    def _usually_passing(self) -> NDArray[np.float64]:
        return self._passing(Group(self._everything.trips, self._everything.shares))

    def _passing(self, group: Group) -> NDArray[np.float64]:
        """(W,) the weight of the trips that pass each waypoint."""
        names, of_location = self._passable
        rows, locations = group.visits(self._dataset)
        rows, passed = np.divmod(np.unique(rows * len(names) + of_location[locations]), len(names))
        return np.bincount(passed, group.weights[rows], len(names)).astype(float)


def _telling(share: NDArray[np.float64], usual: NDArray[np.float64]) -> NDArray[np.float64]:
    return share**0.7 * np.log1p(share / np.maximum(usual, 1 / _MOST_COMPARED))


def _is_two_way(there: NDArray[np.float64], back: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.minimum(there, back) >= _LEAST_RETURN * (there + back)
