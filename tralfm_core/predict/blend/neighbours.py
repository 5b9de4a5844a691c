"""Training moments at and around a path's last location, each weighed by its likeness to the path's.

A neighbour's likeness is the product over the aspects of 1 / (1 + sharpness · squared difference), relative
to the likest one. The sharpnesses are fitted to each dataset.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel
from tralfm_core.dataset import concatenated_ranges, starts_of
from tralfm_core.model import FactorModel
from tralfm_core.predict.blend.motion import Motion, Plane, add_gps_motion, path_motion
from tralfm_core.predict.paths.cutting import points_of_records
from tralfm_core.predict.paths.queries import CLOCK_BIN_HOURS, Queries, fixed
from tralfm_core.predict.visits import Visits

MOST_AT_A_LOCATION = 2048
MOST_IN_ALL = 3_000_000
ENOUGH = 1024
"""With fewer moments than this, a location may borrow those of the locations nearest it."""
POWERS = 3
"""Neighbours are counted by their likeness, by its square and by its fourth power."""

# Those under this likeness are not counted. The bar is raised a few times while too many pass it.
_NEGLIGIBLE, _TIGHTENINGS, _MOST_KEPT = 0.01, 8, 400
_HUGE_BITS = np.float32(1e30).view(np.int32)


class Moments(NamedTuple):
    """An even sample of the visits to each location, or of their GPS points."""

    starts: NDArray[np.int64]  # (L + 1,)
    motion: Motion
    trips: NDArray[np.int32]  # (n,)
    weights: NDArray[np.float32]  # (n,) less on a long trip, so that each trip counts alike


class Outcomes(NamedTuple):
    """What came of each moment."""

    locations: NDArray[np.int32]  # (n,)
    values: NDArray[np.float32]  # (n, V) to average
    around: NDArray[np.int64]  # (L, any) whose moments count for each location: its own, then the nearest


def sample_moments(
    model: FactorModel, visits: Visits, plane: Plane, by_position: bool
) -> tuple[Moments, NDArray[np.int32], NDArray[np.int64]]:
    """With each one's next location and its time."""
    trips, points = model.dataset.trajectories, model.dataset.trajectories.points
    starts, chosen = _even_sample(visits.location_starts)
    if points and by_position:
        records = visits.order[chosen].astype(np.int64)
        firsts, ends = (points_of_records(trips, visits.trips[records], records + step) for step in (0, 1))
        bounds = starts_of(ends - firsts)
        starts, picked = _even_sample(bounds[starts])
        visit = bounds.searchsorted(picked, "right") - 1
        chosen, at = chosen[visit], firsts[visit] + picked - bounds[visit]
    records = visits.order[chosen].astype(np.int64)
    owners, times_s, lengths = visits.trips[records], trips.times_s[records], trips.lengths
    clock_bins = model.time_bins(times_s, CLOCK_BIN_HOURS)
    motion = path_motion(plane, trips.locations, trips.starts[owners], records, clock_bins)
    if points and by_position:
        add_gps_motion(motion, plane, points, owners, at)
        times_s, lengths = trips.times_s[trips.starts[owners]] + points.elapsed_s[at], points.lengths
    weights = (np.median(lengths) / lengths[owners]).astype(np.float32)
    return Moments(starts, motion, owners, weights), trips.locations[records + 1], times_s


def _even_sample(starts: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """From each of the runs that `starts` bounds: where its sample begins, and the members sampled."""
    totals, most = np.diff(starts), MOST_AT_A_LOCATION
    while most > 1 and np.minimum(totals, most).sum() > MOST_IN_ALL:
        most = most * 3 // 4
    sizes = np.minimum(totals, most)
    places = concatenated_ranges(np.zeros_like(sizes), sizes)
    return starts_of(sizes), starts[:-1].repeat(sizes) + places * totals.repeat(sizes) // sizes.repeat(sizes)


def count_neighbours(
    moments: Moments,
    outcomes: Outcomes,
    queries: Queries,
    motion: Motion,
    sharpness: NDArray[np.float32],
    candidates: NDArray[np.int32],
    offsets: NDArray[np.int64],
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """(POWERS + V, C) the neighbours of Q paths by their outcome, and (Q,) the likeness of the likest.

    Path q has `candidates[offsets[q]:offsets[q + 1]]`. The last V rows sum the weighed values.
    """
    counts = np.zeros((offsets[-1] + 1, POWERS + outcomes.values.shape[1]), np.float32)
    best, asked = np.zeros(len(queries.ends), np.float32), fixed(np.moveaxis(motion, 2, 0), np.float32)
    room, rows = ENOUGH + MOST_AT_A_LOCATION, np.zeros(len(moments.starts), np.uint32)
    scratch = np.empty(room, np.float32), np.empty(room, np.uint32), rows
    _count_neighbours(
        moments,
        outcomes,
        queries,
        asked,
        fixed(sharpness, np.float32),
        candidates,
        offsets,
        scratch,
        counts,
        best,
    )
    return counts[1:].T, best


@kernel
def _count_neighbours(
    moments: Moments,
    outcomes: Outcomes,
    queries: Queries,
    asked: NDArray[np.float32],
    sharpness: NDArray[np.float32],
    candidates: NDArray[np.int32],
    offsets: NDArray[np.int64],
    scratch: tuple[NDArray, NDArray, NDArray],
    counts: NDArray[np.float32],
    best: NDArray[np.float32],
) -> None:
    """`rows` finds each candidate's row of `counts`, and for any other location the spare row 0."""
    unlikeness, members, rows = scratch
    for query in range(len(best)):
        size = 0
        for location in outcomes.around[queries.locations[queries.ends[query] - 1]]:
            begin, end = moments.starts[location], moments.starts[location + 1]
            if size < ENOUGH:
                own, listed = unlikeness[size : size + end - begin], members[size : size + end - begin]
                _compare(moments, begin, asked[query], sharpness, queries.left_out[query], own, listed)
                size += end - begin
        # Positive floats sort as their bits do, and a minimum of integers compiles to vector code.
        bits, lowest = unlikeness.view(np.int32), _HUGE_BITS
        for at in range(size):
            lowest = np.int32(min(lowest, bits[at]))
        least, kept = np.int32(lowest).view(np.float32), np.uint64(0)
        best[query], limit = 1 / least, least / np.float32(_NEGLIGIBLE)
        for _ in range(_TIGHTENINGS):
            within = np.int32(0)
            for at in range(size):
                within = np.int32(within + (unlikeness[at] < limit))
            if within <= _MOST_KEPT:
                break
            limit = least + (limit - least) * np.float32(0.6)
        for at in range(size):  # without a branch, which would be mispredicted
            value = unlikeness[at]
            members[kept], unlikeness[kept] = members[at], value
            kept += np.uint64(value < limit)
        for candidate in range(offsets[query], offsets[query + 1]):
            rows[candidates[candidate]] = candidate + 1
        for at in range(kept):
            moment, likeness = members[at], least / unlikeness[at]
            row, weight = rows[np.uint32(outcomes.locations[moment])], moments.weights[moment] * likeness
            counts[row, 0] += weight
            weight *= likeness
            counts[row, 1] += weight
            counts[row, 2] += weight * likeness * likeness
            for value in range(outcomes.values.shape[1]):
                counts[row, POWERS + value] += weight * outcomes.values[moment, value]
        for candidate in range(offsets[query], offsets[query + 1]):
            rows[candidates[candidate]] = 0


@inner
def _compare(
    moments: Moments,
    begin: int,
    asked: NDArray,
    sharpness: NDArray,
    left_out: int,
    unlikeness: NDArray,
    members: NDArray,
) -> None:
    """Fill the last two for the moments from `begin` on."""
    one, trips = np.float32(1), moments.trips[begin:]
    for at in range(len(members)):
        unlikeness[at], members[at] = np.float32(np.inf) if trips[at] == left_out else one, begin + at
    for aspect in range(len(sharpness)):
        x, y, scale = asked[aspect, 0], asked[aspect, 1], sharpness[aspect]
        if not np.isnan(x):
            xs, ys = moments.motion[aspect, 0, begin:], moments.motion[aspect, 1, begin:]
            for at in range(len(members)):
                east, north = xs[at] - x, ys[at] - y
                unlikeness[at] *= one + scale * (east * east + north * north)
