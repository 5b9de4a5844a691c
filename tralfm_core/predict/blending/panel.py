"""For each location a sample of its visits, with where each came from and when.

Counts need an exact match. A panel lets visits that are merely like the path have a say as well.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import time_bins
from tralfm_core.dataset import Dataset, concatenated_ranges, starts_of
from tralfm_core.predict.blending.plane import Plane
from tralfm_core.predict.blending.visits import Visits
from tralfm_core.predict.queries import CLOCK_BIN_HOURS, fixed

PANEL_SIZE = 1024
EARLIER = 3
"""Besides a visit's previous location and its origin, the one this many steps back is compared."""


class Panel(NamedTuple):
    starts: NDArray[np.int64]  # (L + 1,)
    records: NDArray[np.uint32]  # (P,)
    following: NDArray[np.int32]
    clock_bins: NDArray[np.int16]
    points: NDArray[np.float32]  # (6, P) x and y of the previous location, the earlier one and the origin


def draw_panel(dataset: Dataset, visits: Visits, plane: Plane) -> Panel:
    """Evenly spaced in the order of `visits`, so that each way of arriving gets its share."""
    totals = np.diff(visits.location_starts)
    sizes = np.minimum(totals, PANEL_SIZE)
    places = concatenated_ranges(np.zeros_like(sizes), sizes)
    spacing = np.repeat(totals / np.maximum(sizes, 1), sizes)
    chosen = np.repeat(visits.location_starts[:-1], sizes) + (places * spacing).astype(np.int64)
    records = visits.order[chosen].astype(np.int64)
    firsts = visits.trip_starts[visits.trips[records]]
    points = np.empty((3, 2, len(records)), np.float32)
    for pair, back in zip(points, (records - 1, records - EARLIER, firsts), strict=True):
        locations = visits.locations[np.maximum(back, firsts)]
        pair[0], pair[1] = plane.x[locations], plane.y[locations]
    return Panel(
        fixed(starts_of(sizes), np.int64),
        fixed(records, np.uint32),
        fixed(visits.following[chosen], np.int32),
        fixed(time_bins(dataset.trajectories.times_s[records], dataset.timezone, CLOCK_BIN_HOURS), np.int16),
        fixed(points.reshape(6, -1), np.float32),
    )
