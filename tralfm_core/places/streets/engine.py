"""The process that runs fastmm, a hidden Markov matcher with a table of all the short paths.

fastmm holds Python's lock, prints as it goes, and cannot be interrupted, so it runs apart. The process reads
pickled messages and answers each: first the network, then batches of trips. It ends when its input does.
"""

import os
import pickle
import sys
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

SEARCH_RADIUS_M = 60
_GPS_ERROR_M = 20
_CANDIDATES = (8, 32)  # streets for each point. At an interchange the nearest few can all be the wrong ones
_BACKWARD_DRIFT_M = 30  # of a vehicle that stands still
# fastmm stretches the box round a street with negative coordinates as far as zero, which slows its search.
_FALSE_ORIGIN_M = 3e7


def _network(fastmm: Any, edges: NDArray, ends: NDArray, starts: NDArray, metres: NDArray) -> Any:
    network, points, bounds = (
        fastmm.Network(),
        list(map(tuple, (metres + _FALSE_ORIGIN_M).tolist())),
        starts.tolist(),
    )
    for edge, (tail, head) in zip(edges.tolist(), ends.tolist(), strict=True):
        line = points[bounds[edge // 2] : bounds[edge // 2 + 1]]
        network.add_edge(edge, tail, head, line[::-1] if edge % 2 else line)
    network.finalize()
    return network


def _match(fastmm: Any, matcher: Any, metres: NDArray, starts: NDArray) -> tuple[NDArray, NDArray]:
    """For each point the edges from the point before to itself: how many, and all of them end to end.

    A point that is not joined to the one before has none.
    """
    points, counts, edges = list(map(tuple, (metres + _FALSE_ORIGIN_M).tolist())), [0] * len(metres), []
    for first, end in pairwise(starts.tolist()):
        if end - first < 2:
            continue
        trip = fastmm.Trajectory.from_xy_tuples(points[first:end])
        for candidates in _CANDIDATES:
            parts = matcher.match(
                trip, candidates, SEARCH_RADIUS_M, _GPS_ERROR_M, _BACKWARD_DRIFT_M
            ).subtrajectories
            if len(parts) < 2:
                break
        for part in parts:
            for point, step in enumerate(part.segments, first + part.start_index + 1):
                if not counts[point]:
                    path = [edge.edge_id for edge in step.edges]
                    counts[point] = len(path)
                    edges += path
    return np.array(counts, np.int64), np.array(edges, np.int64)


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    import fastmm

    matcher = None
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        message, answer = pickle.load(sys.stdin.buffer), None
        if matcher is None:
            network = _network(fastmm, **message["network"])  # fastmm crashes if this is let go
            matcher = fastmm.FastMapMatch(network, fastmm.TransitionMode.SHORTEST, **message["table"])
        else:
            answer = _match(fastmm, matcher, **message)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    main()
