"""Compiled searches: for the best few of each path's candidates, and for a value's rank."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel


def best_places(scores: NDArray[np.floating], offsets: NDArray[np.int64], top: int) -> NDArray[np.int64]:
    """(Q, top) the places in `scores` of each path's highest positive scores, padded with -1.

    Path q's scores are `offsets[q]:offsets[q + 1]`. Ties go to the earlier place.
    """
    best = np.full((len(offsets) - 1, top), -1)
    _best_places(scores.astype(np.float64, copy=False), offsets, best)
    return best


@kernel
def _best_places(scores: NDArray[np.float64], offsets: NDArray[np.int64], best: NDArray[np.int64]) -> None:
    for query in range(len(best)):
        keep_best(scores, offsets[query], offsets[query + 1], best[query])


@inner
def keep_best(scores: NDArray[np.float64], first: int, end: int, best: NDArray[np.int64]) -> int:
    held, floor = 0, 0.0
    for place in range(first, end):
        if scores[place] > floor:
            held = min(held + 1, len(best))
            rank = held - 1
            while rank > 0 and scores[best[rank - 1]] < scores[place]:
                best[rank] = best[rank - 1]
                rank -= 1
            best[rank] = place
            floor = scores[best[held - 1]] if held == len(best) else 0.0
    return held


@inner
def count_below(ascending: NDArray, limit: int) -> int:
    """Binary search. `np.searchsorted` would add seconds of compiling to a first run."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return low
