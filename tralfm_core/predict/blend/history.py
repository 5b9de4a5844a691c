"""A model's training trips, indexed for counting."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import starts_of
from tralfm_core.ingest.trips.grid import Grid
from tralfm_core.model import FactorModel
from tralfm_core.predict.blend.motion import POSITION, VELOCITY, lay_plane
from tralfm_core.predict.blend.neighbours import Moments, Outcomes, sample_moments
from tralfm_core.predict.blend.places import find_places
from tralfm_core.predict.paths.queries import CLOCK_BIN_HOURS, fixed
from tralfm_core.predict.successors import Successors
from tralfm_core.predict.visits import Visits

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_ADJACENT = 8  # from a GPS position, so many of the nearest locations are candidates, step taken or not
_BORROWED = 20  # so many lend their neighbours for a destination


class Sample(NamedTuple):
    """What answers one kind of query: by path, or by GPS position."""

    moments: Moments
    steps: Outcomes  # their next locations. The values, on GPS: their position and velocity
    ends: (
        Outcomes  # their last places. The values: the end's x and y, the log of the seconds left, its square
    )
    successors: Successors  # the training trips' own, and then any that are only adjacent
    adjacent: NDArray[np.bool_]  # for each successor


class History:
    def __init__(self, model: FactorModel, successors: Successors, visits: Visits) -> None:
        self.model, self.dataset, self.successors, self.visits = model, model.dataset, successors, visits
        self.plane = lay_plane(self.dataset, successors)
        self.places = find_places(self.dataset, self.plane)
        trips = self.dataset.trajectories
        self.clock_bins = model.time_bins(
            trips.times_s[trips.starts[:-1] + trips.lengths // 2], CLOCK_BIN_HOURS
        )
        self.visited = np.union1d(np.flatnonzero(np.diff(successors.starts)), successors.locations)
        self.usual_log_left = float(
            log_seconds(np.median(self.places.ends_s - trips.times_s[trips.starts[:-1]]) / 2)
        )
        self.origins = np.bincount(trips.locations[trips.starts[:-1]], minlength=len(self.plane.placed))
        self._samples: dict[bool, Sample] = {}

    def sample(self, by_position: bool) -> Sample:
        if by_position not in self._samples:
            self._samples[by_position] = self._sample(by_position)
        return self._samples[by_position]

    def _sample(self, by_position: bool) -> Sample:
        moments, following, times_s = sample_moments(self.model, self.visits, self.plane, by_position)
        places, around = self.places, self._around
        left = log_seconds(places.ends_s[moments.trips] - times_s)
        values = np.column_stack([*places.ends_xy[:, moments.trips], left, left**2])
        states = moments.motion[POSITION : VELOCITY + 1].reshape(4, -1)[: 4 * by_position]
        return Sample(
            moments,
            Outcomes(following, states.T.copy(), around[:, :1].copy()),
            Outcomes(places.locations[places.of_trips[moments.trips]], values, around),
            *_widened(self.successors, around[:, 1 : 1 + _ADJACENT * by_position]),
        )

    @cached_property
    def _around(self) -> NDArray[np.int64]:
        """(L, any) each location, and on GPS the visited locations nearest it."""
        own = np.arange(len(self.plane.placed))[:, None]
        if self.dataset.shape == "passages":
            return own
        nearest = self.nearest(self.plane.xy.T, _BORROWED + 1)
        others = np.take_along_axis(nearest, (nearest == own).argsort(axis=1, kind="stable"), axis=1)
        return np.hstack([own, others[:, :-1]])

    def nearest(self, points: NDArray, count: int = 1) -> NDArray[np.int64]:
        """(n, count) the visited locations nearest (n, 2) points of the plane, or as many as there are."""
        return self.visited[self._tree.query(points, range(1, min(count, len(self.visited)) + 1))[1]]

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.plane.xy.T[self.visited])

    @cached_property
    def centres(self) -> NDArray[np.float32]:
        """(2, L) as the plane's, but with each cell at its centre, rather than among its points."""
        locations, centres = self.dataset.locations, self.plane.xy.copy()
        if stored := self.dataset.layout.get("grid"):
            grid, cells = Grid(**stored), locations.is_cell
            centres[:, cells] = self.plane.project(grid.locations(grid.cells(locations.ids[cells])).points)
        return centres

    def place_of(self, locations: NDArray[np.integer]) -> NDArray[np.int32]:
        """The location at the middle of the place that is nearest each."""
        middles, xy, (ends, each) = (
            self.places.locations,
            self.plane.xy,
            np.unique(locations, return_inverse=True),
        )
        nearest = middles[np.hypot(*(xy[:, ends, None] - xy[:, None, middles])).argmin(axis=1)]
        return np.where(np.isin(ends, middles), ends, nearest)[each]


def log_seconds(seconds: NDArray) -> NDArray[np.float32]:
    return np.log(np.maximum(seconds, 1), dtype=np.float32)


def _widened(successors: Successors, adjacent: NDArray[np.int64]) -> tuple[Successors, NDArray[np.bool_]]:
    """With each location's (L, any) adjacent ones after its own successors, and which are adjacent."""
    size = len(adjacent)
    taken = np.arange(size).repeat(np.diff(successors.starts)) * size + successors.locations
    beside = (np.arange(size)[:, None] * size + adjacent).ravel()
    steps = np.concatenate([taken, beside[~np.isin(beside, taken)]])
    order = np.argsort(steps // size, kind="stable")
    counts = np.pad(successors.counts, (0, len(steps) - len(taken)))[order]
    starts = starts_of(np.bincount(steps // size, minlength=size))
    widened = Successors(
        fixed(starts, np.int64), fixed(steps[order] % size, np.int32), fixed(counts, np.int64)
    )
    return widened, np.isin(steps[order], beside)
