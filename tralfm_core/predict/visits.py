"""The training records, indexed by what led up to them and by their vehicle.

A visit is a record that has a next one. Visits are sorted by location, then by the location before, and so
on back, so that the visits which share any context lie side by side, and a longer context's lie within a
shorter one's. One array thus stands in for a count table of every order.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.dataset import Dataset, concatenated_ranges, starts_of
from tralfm_core.predict.paths.queries import Queries, fixed
from tralfm_core.predict.ranking import count_below

MAX_CONTEXT = 6


class Matches(NamedTuple):
    """The visits to the last locations of Q paths."""

    # (Q, MAX_CONTEXT, 2) the range of those that match the last 1, 2, ... locations. One step beyond a
    # path's first location, it holds those whose trips began there too.
    ranges: NDArray[np.int64]
    paths: NDArray[np.int64]  # (n,) ascending: for each visit by a path's own vehicle, that path
    records: NDArray[np.int64]  # (n,)
    depths: NDArray[np.int64]  # (n,) how many of the path's last locations it matches


class Visits:
    def __init__(self, dataset: Dataset, order: NDArray[np.uint32] | None = None) -> None:
        order = sort_visits(dataset) if order is None else order
        trips, self.order = dataset.trajectories, fixed(order, np.uint32)
        self.locations, self.trip_starts = fixed(trips.locations, np.int32), trips.starts
        self.trips = np.arange(len(trips), dtype=np.int32).repeat(trips.lengths)  # (N,) of the records
        visited = trips.locations[order]
        self.counts = np.bincount(visited, minlength=len(dataset.locations))  # (L,)
        self._starts = starts_of(self.counts)
        self.owned = starts_of(np.bincount(trips.objects, minlength=len(dataset.object_ids)))
        self._by_record = _sorted_by(visited, order)  # at each location, a vehicle's lie side by side

    def trips_of(self, objects: NDArray[np.int64]) -> NDArray[np.int64]:
        """(2, Q) where each vehicle's trips begin and end. An unknown one has none."""
        return self.owned[[objects.clip(0), objects + 1]]

    def match(self, queries: Queries) -> Matches:
        ranges = np.zeros((len(queries.ends), MAX_CONTEXT, 2), np.int64)
        low, high = owned = np.ascontiguousarray(self.trip_starts[self.trips_of(queries.objects)])
        _find((self.order, self._by_record, self._starts, self.locations, self.trips), queries, ranges, owned)
        records = self._by_record[concatenated_ranges(low, high - low)].astype(np.int64)
        paths = np.arange(len(low)).repeat(high - low)
        others = self.trips[records] != queries.left_out[paths]
        paths, records, back = paths[others], records[others], np.arange(1, MAX_CONTEXT)[:, None]
        earlier = self.locations.take(records - back, mode="clip")
        same = earlier == queries.earlier(back).take(paths, axis=1)
        same &= records - back >= self.trip_starts[self.trips[records]]
        return Matches(ranges, paths, records, 1 + np.logical_and.accumulate(same).sum(axis=0))

    def support(self, matches: Matches, depths: NDArray[np.int64]) -> NDArray[np.int64]:
        """(Q, 2) the trips that hold each path's last `depths` locations and go on: all, and its object's."""
        each, (earlier, later) = np.arange(len(depths)), self._returns
        low, high = matches.ranges[each, np.maximum(depths - 1, 0)].T
        first, end = later.searchsorted([low, high])
        paths = each.repeat(end - first)
        repeats = paths[earlier[concatenated_ranges(first, end - first)] >= low[paths]]
        held = matches.depths >= depths[matches.paths]
        pairs = matches.paths[held] << 32 | self.trips[matches.records[held]]
        own = pairs[np.diff(pairs, prepend=-1) > 0] >> 32
        repeats, own = (np.bincount(paths, minlength=len(each)) for paths in (repeats, own))
        return np.column_stack([high - low - repeats, own])

    @cached_property
    def _returns(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The places in `order` of each two visits by one trip to one location, ascending by the later."""
        places = _sorted_by(self.trips[self.order], np.arange(len(self.order), dtype=np.uint32))
        records = self.order[places]
        again = np.flatnonzero((np.diff(self.trips[records]) | np.diff(self.locations[records])) == 0)
        again = again[places[again + 1].argsort()]
        return places[again].astype(np.int64), places[again + 1].astype(np.int64)


def _sorted_by(groups: NDArray[np.int32], values: NDArray[np.uint32]) -> NDArray[np.uint32]:
    keys = np.left_shift(groups, 32, dtype=np.int64)
    keys |= values
    keys.sort()
    return keys.astype(np.uint32)


def sort_visits(dataset: Dataset) -> NDArray[np.uint32]:
    """A radix sort from the far end of the context, as many steps at a time as fit in a 64-bit key."""
    locations, starts = dataset.trajectories.locations, dataset.trajectories.starts
    size, lengths = len(locations), dataset.trajectories.lengths
    place_bits, step_bits = size.bit_length(), len(dataset.locations).bit_length()
    steps = (64 - place_bits) // step_bits
    order = np.delete(np.arange(size, dtype=np.uint32), starts[1:] - 1)
    for nearest in reversed(range(0, MAX_CONTEXT, steps)):
        keys = np.zeros(size, np.uint64)
        for back in range(nearest, min(nearest + steps, MAX_CONTEXT)):
            step = np.roll(locations, back).view(np.uint32)
            step += 1
            for early in range(back):
                step[starts[:-1][lengths > early] + early] = 0  # before the trajectory began
            keys <<= step_bits
            keys |= step
        keys = keys[order]
        keys <<= place_bits
        keys |= np.arange(len(order), dtype=np.uint32)
        keys.sort()
        keys &= (1 << place_bits) - 1
        order = order[keys.view(np.int64)]
    return order


@kernel
def _find(index: tuple, queries: Queries, ranges: NDArray, owned: NDArray) -> None:
    """Fills `ranges`, and narrows `owned` (2, Q) from a vehicle's records to its visits in `by_record`."""
    order, by_record, starts, locations, trips = index
    for query in range(len(ranges)):
        last = queries.ends[query] - 1
        here, known = queries.locations[last], last + 1 - queries.firsts[query]
        low, high = starts[here], starts[here + 1]
        ranges[query, 0, 0], ranges[query, 0, 1] = low, high
        for side in range(2):
            owned[side, query] = low + count_below(by_record[low:high], owned[side, query])
        for back in range(1, min(MAX_CONTEXT, known + 1)):
            wanted = queries.locations[last - back] if back < known else -1
            for above in range(2):
                left, right = low, high
                while left < right:
                    middle = (left + right) >> 1
                    record = np.int64(order[middle])
                    began = record < back or trips[record - back] != trips[record]
                    if (-1 if began else locations[record - back]) < wanted + above:
                        left = middle + 1
                    else:
                        right = middle
                low, high = (low, left) if above else (left, high)
            ranges[query, back, 0], ranges[query, back, 1] = low, high
