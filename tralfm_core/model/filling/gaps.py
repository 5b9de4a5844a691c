"""Trips with their gaps filled, and the units of those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, Locations, Trajectories, concatenated_ranges, starts_of
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units, build_units, joined_units

MAX_GAP_CELLS = 64
"""Over a longer step, no guess is made."""
MAX_PATH_CELLS = (MAX_GAP_CELLS + 1) * 2 * MAX_GAP_CELLS
_BATCH_RECORDS = 500_000


@dataclass(frozen=True, eq=False)
class Filling:
    """G steps that skip cells. Step g is filled with `cells[starts[g]:starts[g + 1]]`."""

    steps: NDArray[np.int32]  # (G, 2) the location left and the one reached; no two alike
    starts: NDArray[np.int64]  # (G + 1,)
    cells: NDArray[np.int32]  # codes into the dataset's locations followed by `added`
    added: Locations  # the cells in which the dataset has no record

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(step_keys(*self.steps.T))

    def after(self, trips: Trajectories) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """(N,) each: where in `cells` those that follow a record begin, and how many they are."""
        rows = self._index.get_indexer(pd.Index(step_keys(trips.locations, next_locations(trips))))
        return self.starts[rows], np.append(np.diff(self.starts), 0)[rows]  # a miss is row -1


def step_keys(left: NDArray[np.int32], reached: NDArray[np.int32]) -> NDArray[np.int64]:
    return left.astype(np.int64) * (2**31 - 1) + reached


def next_locations(trips: Trajectories) -> NDArray[np.int32]:
    """(N,) each record's next location; its own at the end of a trip."""
    following, lasts = np.roll(trips.locations, -1), trips.starts[1:][trips.lengths > 0] - 1
    following[lasts] = trips.locations[lasts]
    return following


def batches(trips: Trajectories) -> Iterator[Trajectories]:
    """Consecutive trips without their points, few enough at a time that the work stays in the cache."""
    firsts = np.searchsorted(trips.starts[:-1], np.arange(_BATCH_RECORDS, trips.starts[-1], _BATCH_RECORDS))
    for first, end in zip([0, *firsts], [*firsts, len(trips)], strict=True):
        starts = trips.starts[first : end + 1]
        records = slice(starts[0], starts[-1])
        yield Trajectories(
            starts - starts[0], trips.objects[first:end], trips.locations[records], trips.times_s[records]
        )


def filled_trips(trips: Trajectories, filling: Filling) -> Trajectories:
    """Every record stays, and the cells after it share the time until the next one evenly."""
    firsts, counts = filling.after(trips)
    places, gaps = starts_of(counts + 1), np.flatnonzero(counts)
    locations, times_s = np.repeat(trips.locations, counts + 1), np.repeat(trips.times_s, counts + 1)
    counts = counts[gaps]
    numbers = concatenated_ranges(np.ones_like(counts), counts)
    inserted = np.repeat(places[gaps], counts) + numbers
    locations[inserted] = filling.cells[np.repeat(firsts[gaps] - 1, counts) + numbers]
    each_s = (trips.times_s[gaps + 1] - trips.times_s[gaps]) / (counts + 1)
    times_s[inserted] += (np.repeat(each_s, counts) * numbers).astype(np.int64)
    return Trajectories(places[trips.starts], trips.objects, locations, times_s)


def route_units(dataset: Dataset, settings: ModelSettings, filling: Filling | None) -> Units:
    """The units of the dataset's trips, filled if there is a filling."""

    def units_of(trips: Trajectories) -> Units:
        return build_units(
            replace(dataset, trajectories=trips), settings.r, settings.bin_hours, settings.calendar
        )

    if filling is None:
        return units_of(dataset.trajectories)
    return joined_units([units_of(filled_trips(each, filling)) for each in batches(dataset.trajectories)])


def observed_places(trips: Trajectories, filling: Filling, r: int) -> NDArray[np.int64]:
    """For each unit of the unfilled trips, the unit of the filled ones that lies in its middle."""
    found, before = [], 0
    for batch in batches(trips):
        places = starts_of(filling.after(batch)[1] + 1)
        unit_starts = starts_of(np.maximum(np.diff(places[batch.starts]) - r, 0))
        lengths = np.maximum(batch.lengths - r, 0)
        firsts = concatenated_ranges(batch.starts[:-1], lengths)
        middles = (places[firsts] + places[firsts + r] - r) // 2
        found.append(middles + np.repeat(before + unit_starts[:-1] - places[batch.starts[:-1]], lengths))
        before += unit_starts[-1]
    return np.concatenate(found)


def with_added(locations: Locations, added: Locations) -> Locations:
    ids, names, lon, lat = (
        np.concatenate([getattr(locations, name), getattr(added, name)])
        for name in ("ids", "names", "lon", "lat")
    )
    return Locations(ids, names, lon, lat, locations.cell_size_m)
