"""The best few of each path's candidates."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel


def best_places(scores: NDArray[np.floating], offsets: NDArray[np.int64], top: int) -> NDArray[np.int64]:
    """(Q, top) the places in `scores` of each path's highest positive scores, padded with -1.

    Path q's scores are `offsets[q]:offsets[q + 1]`. Ties go to the earlier place.
    """
    best = np.full((len(offsets) - 1, top), -1)
    _best_places(scores.astype(np.float64, copy=False), offsets, best)
    return best


@kernel
def _best_places(scores: NDArray[np.float64], offsets: NDArray[np.int64], best: NDArray[np.int64]) -> None:
    top = best.shape[1]
    for query in range(len(best)):
        held, floor = 0, 0.0
        for place in range(offsets[query], offsets[query + 1]):
            if scores[place] > floor:
                held = min(held + 1, top)
                rank = held - 1
                while rank > 0 and scores[best[query, rank - 1]] < scores[place]:
                    best[query, rank] = best[query, rank - 1]
                    rank -= 1
                best[query, rank] = place
                if held == top:
                    floor = scores[best[query, top - 1]]
