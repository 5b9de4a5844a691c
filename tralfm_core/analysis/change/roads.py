"""The roads that gained and lost traffic. A road is a step from one location to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from tralfm_core.analysis.change.alignment import extended
from tralfm_core.analysis.change.intervals import Estimates, Floats, compare_counts
from tralfm_core.analysis.change.periods import DailyTrips, LikeDays
from tralfm_core.dataset import Locations

MOST_ROADS = 3000
"""Only the busiest are tested: the rest have too little traffic to show a change."""


@dataclass(frozen=True, eq=False)
class RoadChanges:
    """n roads, busiest first, with their passages a day."""

    locations: Locations
    ends: NDArray[np.int64]  # (n, 2) codes into `locations`
    passages: Estimates

    @property
    def gains(self) -> Floats:
        return self.passages.after - self.passages.before

    @cached_property
    def names(self) -> list[str]:
        return [" → ".join(dict.fromkeys(pair)) for pair in self.locations.names[self.ends]]


class RoadTraffic:
    """The passages over the E roads of both periods, on the D days of their comparison."""

    def __init__(self, days: LikeDays) -> None:
        self._days = days
        before, after = (daily for daily, _ in days.parts[:2])
        ours, theirs = before.trips.locations, after.trips.locations
        self.locations, codes = extended(ours, theirs, pd.Index(ours.ids).get_indexer(pd.Index(theirs.ids)))
        size = len(self.locations)
        keys = {before: before.trips.roads @ [size, 1], after: codes[after.trips.roads] @ [size, 1]}
        distinct = np.unique(np.concatenate(list(keys.values())))
        self._ends = np.column_stack(np.divmod(distinct, size))
        self._columns = {daily: np.searchsorted(distinct, own) for daily, own in keys.items()}

    def changes(self, unexplained_only: bool = False) -> RoadChanges:
        counts = self._counts(unexplained_only)
        traffic = self._days.weights.sum(axis=0) @ counts
        busiest = np.argsort(-traffic, kind="stable")[: min(MOST_ROADS, np.count_nonzero(traffic))]
        passages = compare_counts(counts[:, busiest].toarray().astype(np.float64), self._days)
        return RoadChanges(self.locations, self._ends[busiest], passages)

    def by_location(self) -> Floats:
        """(D, L) the vehicles that left each location, or reached it if those are more."""
        counts, roads = self._counts(False), np.arange(len(self._ends))
        shape = (len(roads), len(self.locations))
        sides = (counts @ csr_array((np.ones(len(roads)), (roads, side)), shape) for side in self._ends.T)
        return np.asarray(np.maximum(*(side.toarray() for side in sides)))

    def _counts(self, unexplained_only: bool) -> csr_array:
        def of(daily: DailyTrips) -> csr_array:
            own = daily.road_passages[unexplained_only]
            cells = (own.data, self._columns[daily][own.indices], own.indptr)
            return csr_array(cells, (len(daily.days), len(self._ends)))

        tables = {daily: of(daily) for daily in self._columns}
        return vstack([tables[daily][rows] for daily, rows in self._days.parts], format="csr")
