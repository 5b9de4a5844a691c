"""A model's training trips as the blend reads them: where they ended, and a sample of their moments."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from tralfm_core.cutting import every_moment, last_moments, latest_times_s, moments_of, times_at
from tralfm_core.ingest.trips.grid import Grid
from tralfm_core.model import FactorModel
from tralfm_core.model.lanes import WIDE
from tralfm_core.predict.blend.motion import Motion, drifted, heading, lay_plane, length, motion_at
from tralfm_core.predict.paths.queries import CLOCK_HOURS, fixed
from tralfm_core.predict.visits import Visits

QUESTIONS = NEXT, PLACE = range(2)  # which location comes next, and at which place the trip ends
MOST_PLACES, MOST_MOMENTS = 256, 3_000_000
_PLACE_RADIUS = 0.2  # of the median distance from a trip's start to its end
_AROUND = 21


class Moments(NamedTuple):
    """GPS points, or else records, that have a step to come; and for each question what came of them."""

    keys: NDArray[np.float64]  # (n,) ascending: the location plus the heading
    starts: NDArray[np.int64]  # (L + 1,) where each location's begin
    motion: Motion  # with WIDE more at the end, which a vector may read
    trips: NDArray[np.int32]  # (n,)
    weights: NDArray[np.float32]  # (n,) for a place: less on a long trip, so that trips count alike
    endings: NDArray[np.float32]  # (n, 5) 1, the end's x and y, the log of the seconds left, and its square
    outcomes: NDArray[np.int32]  # (2, n) the next location, and the last place
    reached: NDArray[np.float32]  # (n, 4) in cells: the next location's first point, and that less `drifted`


class History:
    def __init__(self, model: FactorModel, visits: Visits) -> None:
        self.model, self.visits, self.plane = model, visits, lay_plane(model.dataset)
        trips, self.on_gps = model.dataset.trajectories, model.dataset.shape != "passages"
        self.origins, lasts = trips.locations[trips.starts[:-1]], trips.locations[trips.starts[1:] - 1]
        self.begun, self.ended = (np.bincount(at, None, len(visits.counts)) for at in (self.origins, lasts))
        self._visited = np.flatnonzero(visits.counts + self.ended)
        self._tree = KDTree(self.plane.xy.T[self._visited])
        usual_trip = max(np.median(length(self.plane.xy[:, lasts] - self.plane.xy[:, self.origins])), 1)
        self.places = _places(self.plane.xy, self.ended, _PLACE_RADIUS * usual_trip * self.on_gps)
        self.trip_places = fixed(self.places[lasts], np.int32)
        middles_s, self.ends_s = trips.times_s[trips.starts[:-1] + trips.lengths // 2], latest_times_s(trips)
        self.clock_bins = model.time_bins(middles_s, CLOCK_HOURS)
        self.cell_size = np.float32((model.dataset.locations.cell_size_m or 0) / self.plane.step_m or 1)
        self._ends = np.array([*self.plane.xy[:, lasts] / usual_trip, np.ones(len(trips))])
        self._own_ends = np.array([np.bincount(trips.objects, row, len(visits.owned)) for row in self._ends])
        following = self.outcomes(visits.order, NEXT)  # on GPS, contexts are not counted for a place
        self.visit_outcomes = following, following if self.on_gps else self.outcomes(visits.order, PLACE)
        self.samples: dict[bool, Moments] = {}

    def outcomes(self, records: NDArray, question: int) -> NDArray[np.int32]:
        visits = self.visits
        return visits.locations[1:][records] if question == NEXT else self.trip_places[visits.trips[records]]

    def usual_ends(self, objects: NDArray, left_out: NDArray) -> NDArray[np.float64]:
        """(2, n) in usual trips; NaN for a vehicle with none."""
        *sums, count = self._own_ends[:, objects] - self._ends[:, left_out] * (left_out >= 0)
        return np.array(sums) / np.where(count > 0, count, np.nan)

    def nearest(self, points: NDArray, count: int = 1) -> NDArray[np.int64]:
        """(n, count) the visited locations nearest (2, n) points of the plane, or as many as there are."""
        return self._visited[self._tree.query(points.T, range(1, min(count, self._tree.n) + 1))[1]]

    @cached_property
    def around(self) -> NDArray[np.int64]:
        """(L, any) on GPS the visited locations nearest each, from itself on. A camera has only itself."""
        return self.nearest(self.plane.xy, _AROUND) if self.on_gps else np.arange(len(self.places))[:, None]

    @cached_property
    def centres(self) -> NDArray[np.float32]:
        """(2, L) as the plane's, but with each cell at its centre, rather than among its points."""
        locations, centres = self.model.dataset.locations, self.plane.xy.copy()
        if stored := self.model.dataset.layout.get("grid"):
            grid, cells = Grid(**stored), locations.is_cell
            centres[:, cells] = self.plane.project(grid.locations(grid.cells(locations.ids[cells])).points)
        return centres

    def moments(self, by_position: bool) -> Moments:
        """All the moments of some trips. They come in random order, and keep it where their keys tie."""
        if by_position in self.samples:
            return self.samples[by_position]
        whole = self.model.dataset.trajectories
        trips = whole if by_position else replace(whole, points=None)
        chosen = np.random.default_rng(0).permutation(len(trips))
        chosen = chosen[: 1 + moments_of(trips, chosen).cumsum().searchsorted(MOST_MOMENTS)]
        trips, ends = trips.take(chosen), self.plane.positions(whole, last_moments(whole)[chosen])
        owners, at, records, entered = every_moment(trips)
        times_s, sizes = times_at(trips, owners, at), np.bincount(owners)
        usual = self.usual_ends(trips.objects, np.full(len(trips), -1)).astype(np.float32)[:, owners]
        motion = motion_at(self.plane, trips, owners, at, self.model.time_bins(times_s, CLOCK_HOURS), usual)
        order = (keys := trips.locations[records] + heading(motion)).argsort(kind="stable")
        owners, keys, motion = owners[order], keys[order], motion.take(order, axis=2)
        reached = self.plane.positions(trips, entered[order])
        left = np.log((self.ends_s[chosen[owners]] - times_s[order]).clip(1), dtype=np.float32)
        self.samples[by_position] = Moments(
            keys,
            keys.searchsorted(np.arange(len(self.places) + 1)),
            np.pad(motion, [(0, 0), (0, 0), (0, WIDE)]),
            chosen[owners].astype(np.int32),
            (np.median(sizes) / sizes[owners]).astype(np.float32),
            np.column_stack([np.ones_like(left), *ends[:, owners], left, left * left]),
            np.array([trips.locations[records[order] + 1], self.trip_places[chosen[owners]]]),
            np.column_stack([*reached, *(reached - drifted(motion))]) / self.cell_size,
        )
        return self.samples[by_position]


def _places(xy: NDArray[np.float32], ended: NDArray[np.int64], radius: float) -> NDArray[np.int32]:
    """(L,) the place nearest each location, as the location at its middle.

    The commonest last location takes those around it, then the commonest of the rest does, and so on.
    """
    places, distances, ended = np.zeros(len(ended), np.int32), np.full(len(ended), np.inf), ended.copy()
    for _ in range(MOST_PLACES):
        if ended[middle := ended.argmax()]:
            away = length(xy - xy[:, middle, None])
            away[middle] = -1  # two cameras may share their coordinates
            places[away < distances], ended[away < radius] = middle, 0
            distances = np.minimum(away, distances)
    return places
