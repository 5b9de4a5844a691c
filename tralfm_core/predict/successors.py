"""The candidates of every prediction: the locations seen straight after each location."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories, concatenated_ranges, starts_of
from tralfm_core.predict.paths.queries import fixed


class Successors(NamedTuple):
    """Location l has successors `starts[l]:starts[l + 1]`, commonest first."""

    starts: NDArray[np.int64]  # (L + 1,)
    locations: NDArray[np.int32]
    counts: NDArray[np.int64]

    def offsets(self, here: NDArray[np.int32]) -> NDArray[np.int64]:
        """(Q + 1,) where each query's candidates begin, when those of all queries lie end to end."""
        return starts_of(self.starts[here + 1] - self.starts[here])

    def entries(self, here: NDArray[np.int32]) -> NDArray[np.int64]:
        """(C,) where those candidates are in `locations`."""
        return concatenated_ranges(self.starts[here], self.starts[here + 1] - self.starts[here])


def count_successors(trajectories: Trajectories, location_count: int) -> Successors:
    steps = trajectories.locations[:-1].astype(np.int64)
    steps *= location_count
    steps += trajectories.locations[1:]
    steps[trajectories.starts[1:-1] - 1] = -1  # from one trajectory's end to the next one's start
    tally = pd.Series(steps, copy=False).value_counts(sort=False).drop(-1, errors="ignore")
    (sources, targets), counts = np.divmod(tally.index.to_numpy(), location_count), tally.to_numpy()
    order = np.lexsort((targets, -counts, sources))
    return Successors(
        fixed(starts_of(np.bincount(sources, minlength=location_count)), np.int64),
        fixed(targets[order], np.int32),
        fixed(counts[order], np.int64),
    )
