"""How many training trips stand behind a prediction.

A context's trips are its visits, less those of a trip that has been there already. Such returns are few, so
they are listed once, and a busy context costs no more than a quiet one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.predict.paths.queries import Queries
from tralfm_core.predict.visits import Visits, seek


class Returns(NamedTuple):
    """Pairs of one trip's visits to one location, with no third between them in the order of the visits."""

    earlier: NDArray[np.int64]
    later: NDArray[np.int64]  # ascending


def list_returns(visits: Visits) -> Returns:
    before = np.zeros(len(visits.order), np.uint32)
    _link_visits(visits, np.zeros(len(visits.trip_starts), np.uint32), before)
    later = np.flatnonzero(before)
    return Returns(before[later].astype(np.int64) - 1, later)


@kernel
def _link_visits(visits: Visits, latest: NDArray[np.uint32], before: NDArray[np.uint32]) -> None:
    """Both arrays number the visits from 1, so that 0 is none."""
    for location in range(len(visits.location_starts) - 1):
        first = visits.location_starts[location]
        for visit in range(first, visits.location_starts[location + 1]):
            trip = visits.trips[visits.order[visit]]
            if latest[trip] > first:
                before[visit] = latest[trip]
            latest[trip] = visit + 1


def count_support(
    visits: Visits, returns: Returns, queries: Queries, ranges: NDArray[np.int64], depths: NDArray[np.int64]
) -> NDArray[np.int64]:
    """(Q, 2) the trips that hold each path's last `depths` locations and go on: all, and its object's."""
    contexts = ranges[np.arange(len(depths)), np.maximum(depths - 1, 0)]
    support = np.zeros((len(depths), 2), np.int64)
    _count_support(
        visits, queries, depths, contexts, returns.earlier, returns.later.searchsorted(contexts), support
    )
    return support


@kernel
def _count_support(
    visits: Visits,
    queries: Queries,
    depths: NDArray[np.int64],
    contexts: NDArray[np.int64],
    earlier: NDArray[np.int64],
    returns: NDArray[np.int64],
    support: NDArray[np.int64],
) -> None:
    locations, path = visits.locations, queries.locations
    for query in range(len(depths)):
        low, repeats = contexts[query, 0], 0
        for pair in range(returns[query, 0], returns[query, 1]):
            repeats += earlier[pair] >= low
        support[query, 0] = contexts[query, 1] - low - repeats
        owner, last = queries.objects[query], queries.ends[query] - 1
        if owner < 0:
            continue
        record = visits.trip_starts[visits.object_trips[owner]]
        end = visits.trip_starts[visits.object_trips[owner + 1]]
        while record < end:
            record = seek(locations[:end], path[last], record)
            if record == end:
                break
            start, stop = (
                visits.trip_starts[visits.trips[record]],
                visits.trip_starts[visits.trips[record] + 1],
            )
            same = 1
            while (
                same < min(depths[query], record + 1 - start)
                and locations[record - same] == path[last - same]
            ):
                same += 1
            record += 1
            if same == depths[query] and record < stop:
                support[query, 1] += 1
                record = stop
