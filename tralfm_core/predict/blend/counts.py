"""What training trips did after the same last locations, and what the vehicle itself has done."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.predict.blend.motion import CLOCK
from tralfm_core.predict.paths.queries import Queries
from tralfm_core.predict.successors import Successors
from tralfm_core.predict.visits import MAX_CONTEXT, Visits, seek

MOST_COUNTED = 768
"""Of the visits that share a context of two or more locations, an even sample of this many is counted."""
MOST_OWN_RECORDS = 8192
"""A vehicle's habits are read from its latest records."""

# A vehicle's own visits to the location: all; from the same previous location; by how far back they match;
# by the time of day; and by origin, match and time together.
HABITS = 5
OWN, OWN_STEP, OWN_ROUTE, OWN_TIME, OWN_TRIP = range(HABITS)

# How alike two clock bins are: a quarter at 1.5 hours apart, or on another kind of day. 0 if one is unknown.
_APART = ((CLOCK[..., None] - CLOCK[..., None, :]) ** 2).sum(axis=1)
_CLOCK_LIKENESS = np.nan_to_num(1 / ((1 + 6.5 * _APART[0]) * (1 + _APART[1])) ** 2).astype(np.float32)


def count_contexts(
    visits: Visits, successors: Successors, queries: Queries, ranges: NDArray[np.int64]
) -> NDArray[np.float32]:
    """(MAX_CONTEXT, C) how often each candidate followed the path's last 1, 2, ... locations."""
    offsets = successors.offsets(queries.here)
    counts = np.zeros((MAX_CONTEXT, offsets[-1]), np.float32)
    _count_contexts(visits, successors, queries, ranges, offsets, counts)
    return counts


@kernel
def _count_contexts(
    visits: Visits,
    successors: Successors,
    queries: Queries,
    ranges: NDArray[np.int64],
    offsets: NDArray[np.int64],
    counts: NDArray[np.float32],
) -> None:
    for query in range(len(ranges)):
        here, left_out = queries.locations[queries.ends[query] - 1], queries.left_out[query]
        hidden, hidden_end = visits.trip_starts[max(left_out, 0)], visits.trip_starts[left_out + 1]
        for choice in range(offsets[query + 1] - offsets[query]):
            entry = successors.starts[here] + choice
            counts[0, offsets[query] + choice] = successors.counts[entry]
        for record in range(hidden, hidden_end - 1):
            if visits.locations[record] == here:
                entry = seek(successors.locations, visits.locations[record + 1], successors.starts[here])
                counts[0, offsets[query] + entry - successors.starts[here]] -= 1
        for depth in range(1, MAX_CONTEXT):
            low, high = ranges[query, depth, 0], ranges[query, depth, 1]
            stride, row = (high - low) // MOST_COUNTED + 1, counts[depth, offsets[query] :]
            for visit in range(low + stride // 2, high, stride):
                if left_out < 0 or not hidden <= visits.order[visit] < hidden_end:
                    row[np.uint32(visits.choices[np.uint64(visit)])] += np.float32(stride)


def find_habits(
    visits: Visits, successors: Successors, xy: NDArray[np.float32], clock_bins: NDArray, queries: Queries
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The n earlier visits of each path's vehicle to its last location.

    For each: the path, the training trip, the rank of its next location, and its (HABITS, n) weights.
    `clock_bins` (M,) are those of the training trips.
    """
    found = np.empty((len(queries.ends), 4), np.int64)
    while (count := _find_own_visits(visits, successors, queries, found)) > len(found):
        found = np.empty((count, 4), np.int64)
    paths, trips, choices, matched = found[:count].T
    reach = np.minimum(queries.ends - 1 - queries.firsts, MAX_CONTEXT - 1)[paths]
    route = 0.5 ** (reach - matched)
    time = _CLOCK_LIKENESS[queries.clock_bins[paths], clock_bins[trips]]
    apart = (
        xy[:, visits.locations[visits.trip_starts[trips]]] - xy[:, queries.locations[queries.firsts[paths]]]
    )
    origin = 1 / (1 + (apart**2).sum(axis=0))
    stepped = matched > 0
    weights = [
        np.ones(count),
        stepped,
        route**2,
        time * np.where(stepped, 1, 0.25),
        origin * route * (time + 0.1),
    ]
    return paths, trips, choices, np.array(weights)


@kernel
def _find_own_visits(
    visits: Visits, successors: Successors, queries: Queries, found: NDArray[np.int64]
) -> int:
    """Gives their number, also where `found` is too short for them."""
    path, count = queries.locations, 0
    for query in range(len(queries.ends)):
        owner, first, last = queries.objects[query], queries.firsts[query], queries.ends[query] - 1
        if owner < 0:
            continue
        end = visits.trip_starts[visits.object_trips[owner + 1]]
        begin, locations = visits.trip_starts[visits.object_trips[owner]], visits.locations[:end]
        record = max(begin, end - MOST_OWN_RECORDS) - 1
        while True:
            record = seek(locations, path[last], record + 1)
            if record == end:
                break
            trip = visits.trips[record]
            if trip == queries.left_out[query] or record + 1 == visits.trip_starts[trip + 1]:
                continue
            if count < len(found):
                same, reach = 0, min(record - visits.trip_starts[trip], last - first, MAX_CONTEXT - 1)
                while same < reach and locations[record - same - 1] == path[last - same - 1]:
                    same += 1
                listed = successors.starts[path[last]]
                choice = seek(successors.locations, locations[record + 1], listed) - listed
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = query, trip, choice, same
            count += 1
    return count
