"""An index of the training records by what led up to them.

A visit is a record that has a next one. Visits are sorted by location, then by the location before, and so
on back, so that the visits which share any context lie side by side, and a longer context's lie within a
shorter one's. One array thus stands in for a count table of every order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel
from tralfm_core.dataset import Dataset, starts_of
from tralfm_core.predict.paths.queries import Queries, fixed
from tralfm_core.predict.successors import Successors

MAX_CONTEXT = 6
_BLOCK = 32


class Visits(NamedTuple):
    order: NDArray[np.uint32]  # (V,) records
    choices: NDArray[np.int32]  # (V,) where each went next, by rank among its location's successors
    location_starts: NDArray[np.int64]  # (L + 1,) into `order`
    locations: NDArray[np.int32]  # (N,) of the records
    trips: NDArray[np.int32]  # (N,) each record's trajectory
    trip_starts: NDArray[np.int64]  # (M + 1,)
    object_trips: NDArray[np.int64]  # (O + 1,) where each object's trajectories begin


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


def index_visits(dataset: Dataset, successors: Successors, order: NDArray[np.uint32]) -> Visits:
    trajectories = dataset.trajectories
    starts, choices = starts_of(successors.counts)[successors.starts], trajectories.locations[1:][order]
    _rank_choices(successors, starts, np.zeros(len(starts), np.int32), choices)
    return Visits(
        fixed(order, np.uint32),
        fixed(choices, np.int32),
        fixed(starts, np.int64),
        fixed(trajectories.locations, np.int32),
        fixed(np.repeat(np.arange(len(trajectories), dtype=np.int32), trajectories.lengths), np.int32),
        fixed(trajectories.starts, np.int64),
        fixed(starts_of(np.bincount(trajectories.objects, minlength=len(dataset.object_ids))), np.int64),
    )


@kernel
def _rank_choices(successors: Successors, starts: NDArray, ranks: NDArray, following: NDArray) -> None:
    """Replace the location that follows each visit with its rank."""
    for location in range(len(starts) - 1):
        for entry in range(successors.starts[location], successors.starts[location + 1]):
            ranks[successors.locations[entry]] = entry - successors.starts[location]
        for visit in range(starts[location], starts[location + 1]):
            following[visit] = ranks[following[visit]]


def find_contexts(visits: Visits, queries: Queries) -> NDArray[np.int64]:
    """(Q, MAX_CONTEXT, 2) the range of visits that match each path's last 1, 2, ... locations.

    One step beyond a path's first location, the range holds the visits whose trips began there too.
    """
    ranges = np.zeros((len(queries.ends), MAX_CONTEXT, 2), np.int64)
    _find_contexts(visits, queries, ranges)
    return ranges


@kernel
def _find_contexts(visits: Visits, queries: Queries, ranges: NDArray[np.int64]) -> None:
    for query in range(len(ranges)):
        last = queries.ends[query] - 1
        here = queries.locations[last]
        low, high = visits.location_starts[here], visits.location_starts[here + 1]
        ranges[query, 0, 0], ranges[query, 0, 1] = low, high
        known = last + 1 - queries.firsts[query]
        for back in range(1, min(MAX_CONTEXT, known + 1)):
            wanted = queries.locations[last - back] if back < known else -1
            for above in range(2):
                left, right = low, high
                while left < right:
                    middle = (left + right) >> 1
                    record = np.int64(visits.order[middle])
                    began = record < back or visits.trips[record - back] != visits.trips[record]
                    if (-1 if began else visits.locations[record - back]) < wanted + above:
                        left = middle + 1
                    else:
                        right = middle
                low, high = (low, left) if above else (left, high)
            ranges[query, back, 0], ranges[query, back, 1] = low, high


@inner
def seek(locations: NDArray[np.int32], location: int, record: int) -> int:
    """The first record at `location` from `record` on, or else the number of records."""
    end = len(locations)
    while record + _BLOCK <= end:
        # With no early exit, this loop compiles to a few vector comparisons.
        block, found = locations[record : record + _BLOCK], False
        for place in range(_BLOCK):
            found |= block[place] == location
        if found:
            break
        record += _BLOCK
    while record < end and locations[record] != location:
        record += 1
    return record
