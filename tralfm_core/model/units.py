"""Trajectories cut into the units that the model explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.calendars import USUAL_CALENDAR, Calendar
from tralfm_core.clock import time_bins
from tralfm_core.dataset import Dataset, Trajectories, starts_of

# Without a hint, pandas sizes its hash table for every key being distinct, and it falls out of the cache.
_HASH_SIZE = 1 << 16


@dataclass(frozen=True, eq=False)
class Units:
    """U units over S distinct sequences. Trajectory m has units `starts[m]:starts[m + 1]`, perhaps none."""

    sequences: NDArray[np.int32]  # (S, r + 1) location codes, rows in ascending order
    starts: NDArray[np.int64]  # (M + 1,)
    sequence: NDArray[np.int32]  # (U,) rows of `sequences`
    time_bin: NDArray[np.int16]  # (U,) from 0

    def __len__(self) -> int:
        return len(self.sequence)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """(M,) the number of units in each trajectory."""
        return np.diff(self.starts)

    def spread(self, by_trajectory: NDArray) -> NDArray:
        """(U,) each trajectory's value, once for each of its units."""
        return np.repeat(by_trajectory, self.lengths)


def build_units(dataset: Dataset, r: int, bin_hours: float, calendar: Calendar = USUAL_CALENDAR) -> Units:
    trajectories = dataset.trajectories
    begins = _window_begins(trajectories, r)
    sequences, sequence = distinct_sequences(trajectories, r)
    # Shifted slices add up without the copies that gathering each step would make.
    mean_s = trajectories.times_s[: len(begins)].copy()
    for step in range(1, r + 1):
        mean_s += trajectories.times_s[step : step + len(begins)]
    mean_s = mean_s[begins]
    mean_s //= r + 1
    starts = starts_of(np.maximum(trajectories.lengths - r, 0))
    return Units(sequences, starts, sequence, time_bins(mean_s, dataset.timezone, bin_hours, calendar))


def distinct_sequences(trajectories: Trajectories, r: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The distinct runs of r + 1 locations, (S, r + 1) in ascending order, and each run's row, (U,)."""
    begins = _window_begins(trajectories, r)
    rows, distinct = pd.factorize(_keys(trajectories, begins, r), sort=True, size_hint=_HASH_SIZE)
    example = np.empty(len(distinct), np.int64)
    example[rows] = np.flatnonzero(begins)
    return trajectories.locations[example[:, None] + np.arange(r + 1)], rows.astype(np.int32)


def count_sequences(trajectories: Trajectories, r: int) -> int:
    keys = _keys(trajectories, _window_begins(trajectories, r), r)
    keys.sort()
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + min(len(keys), 1)


def _keys(trajectories: Trajectories, begins: NDArray[np.bool_], r: int) -> NDArray[np.int64]:
    """(U,) a number for each run, which sorts as the run's locations do."""
    base = int(trajectories.locations.max(initial=0)) + 1
    keys, bound = trajectories.locations[: len(begins)].astype(np.int64), base
    for step in range(1, r + 1):
        if bound * base >= 2**63:
            keys, distinct = pd.factorize(keys, sort=True, size_hint=_HASH_SIZE)
            bound = len(distinct)
        keys *= base
        keys += trajectories.locations[step : step + len(begins)]
        bound *= base
    return keys[begins]


def _window_begins(trajectories: Trajectories, r: int) -> NDArray[np.bool_]:
    """(N - r,) the records that have r more after them in their own trajectory."""
    begins = np.ones(len(trajectories.locations), bool)
    for back in range(1, r + 1):
        begins[trajectories.starts[1:][trajectories.lengths >= back] - back] = False
    return begins[: max(len(begins) - r, 0)]
