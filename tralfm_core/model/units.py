"""Trajectories cut into the units that the model explains."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.calendars import USUAL_CALENDAR, Calendar
from tralfm_core.clock import time_bins
from tralfm_core.dataset import Dataset, Trajectories, concatenated_ranges, starts_of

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

    @cached_property
    def trip_bins(self) -> NDArray[np.int16]:
        """(M,) the time bin of each trip's middle unit. It means nothing for a trip without units."""
        return self.time_bin[np.minimum((self.starts[:-1] + self.starts[1:]) // 2, len(self) - 1)]

    def main_factors(self, assignments: NDArray[np.uint16], k: int) -> NDArray[np.int32]:
        """(M,) the factor that holds most of each trip's units, the first of equals; -1 without units."""
        held = np.flatnonzero(self.lengths)
        main = np.full(len(self.lengths), -1, np.int32)
        main[held] = np.minimum.reduceat(assignments, self.starts[held])
        mixed = held[np.maximum.reduceat(assignments, self.starts[held]) != main[held]]
        for trips in np.array_split(mixed, 1 + len(mixed) * k // 2_000_000):
            main[trips] = self.factor_counts(assignments, trips, k).argmax(axis=1)
        return main

    def factor_counts(
        self, assignments: NDArray[np.uint16], trips: NDArray[np.integer], k: int
    ) -> NDArray[np.int64]:
        """(len(trips), K) how many of each trip's units lie in each factor."""
        lengths = self.lengths[trips]
        factors = assignments[concatenated_ranges(self.starts[trips], lengths)]
        cells = np.repeat(np.arange(len(trips)) * k, lengths) + factors
        return np.bincount(cells, minlength=len(trips) * k).reshape(-1, k)

    def take(self, trips: NDArray[np.integer]) -> "Units":
        """The units of the trips at these ascending indices. Some sequences may go unused."""
        if len(trips) == len(self.lengths):
            return self
        at = concatenated_ranges(self.starts[trips], self.lengths[trips])
        return Units(self.sequences, starts_of(self.lengths[trips]), self.sequence[at], self.time_bin[at])


def joined_units(parts: Sequence[Units]) -> Units:
    """The units of several runs of trips, end to end, over one table of sequences."""
    if len(parts) == 1:
        return parts[0]
    # Each part's sequences are taken for trips of one unit, to be numbered as any others are.
    every = np.concatenate([part.sequences for part in parts])
    count, length = every.shape
    as_trips = Trajectories(
        np.arange(count + 1) * length, np.zeros(count, np.int32), every.ravel(), np.zeros(0, np.int64)
    )
    sequences, rows = distinct_sequences(as_trips, length - 1)
    firsts = starts_of(np.array([len(part.sequences) for part in parts]))
    return Units(
        sequences,
        starts_of(np.concatenate([part.lengths for part in parts])),
        np.concatenate([rows[first:][part.sequence] for first, part in zip(firsts, parts, strict=False)]),
        np.concatenate([part.time_bin for part in parts]),
    )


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
