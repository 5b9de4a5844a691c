"""What the model is told about each candidate. Changing any of it calls for a new version in `stored`.

Only a shortlist by the first guess is described. One more row stands for every other outcome.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import starts_of
from tralfm_core.predict.blend.candidates import Asked, Candidates, Column
from tralfm_core.predict.blend.history import History
from tralfm_core.predict.blend.motion import (
    DAY,
    FROM_ORIGIN,
    HOUR,
    LAST_STEP,
    POSITION,
    VELOCITY,
    length,
    unshrunk,
)
from tralfm_core.predict.ranking import best_places

SHORTLIST, OTHER = 12, -1
_PRIOR_COUNTS = 2
_LEAST_GUESS, _LEAST_LISTED = 1e-6, 0.002
_ON_ON_BACK = np.array([[1], [1], [-1]], np.float32)
_LEAST_TRAFFIC = 20  # below this, a trip that is left out would show in the count


class Features(NamedTuple):
    """R rows for Q paths, end to end. Each path's last row is for the other outcomes."""

    starts: NDArray[np.int64]  # (Q + 1,)
    candidates: NDArray[np.int64]  # (R,) an index into the candidates, or OTHER
    guess: Column  # (R,)
    values: NDArray[np.float32]  # (F, R)


def describe(history: History, asked: Asked, candidates: Candidates) -> Features:
    best = best_places(candidates.guess, candidates.offsets, SHORTLIST)
    best[candidates.guess[best] < _LEAST_LISTED] = -1
    sizes = (best >= 0).sum(axis=1) + 1
    starts = starts_of(sizes)
    chosen = np.full(starts[-1], OTHER)
    listed = np.ones(starts[-1], bool)
    listed[starts[1:] - 1] = False
    chosen[listed] = best[best >= 0]

    def by_row(values: NDArray[np.float32], totals: NDArray | float) -> NDArray[np.float32]:
        rows = values.take(chosen, axis=-1) * listed
        rows[..., ~listed] = np.maximum(totals - np.add.reduceat(rows, starts[:-1], axis=-1), 0)
        return rows

    totals = np.add.reduceat(candidates.counts, candidates.offsets[:-1], axis=1)
    counts = by_row(candidates.counts, totals)
    guess = np.clip(by_row(candidates.guess, 1), _LEAST_GUESS, 1 - _LEAST_GUESS)
    known, targets = asked.queries.ends - asked.queries.firsts, candidates.locations[chosen]
    clock = np.nan_to_num(asked.motion[HOUR : DAY + 1].reshape(4, -1)[:3])
    by_path = [np.log(known), known == 1, np.log(candidates.likeness + 1e-9), np.log1p(totals), clock]
    traffic = np.diff(history.visits.location_starts)[targets]
    values = [
        np.log(guess / (1 - guess)),
        guess,
        ~listed,
        np.vstack(by_path, dtype=np.float32).repeat(sizes, axis=1),
        # How far each source would move the first guess, were that worth a few counts.
        np.log((counts / guess + _PRIOR_COUNTS) / (totals + _PRIOR_COUNTS).repeat(sizes, axis=1)),
        np.log1p(counts),
        np.log(np.maximum(traffic / _LEAST_TRAFFIC, 1)) * listed,
        _geometry(history, asked, targets, sizes) * listed,
    ]
    if len(candidates.leads):
        values.append(
            _crossing(history, asked, targets, sizes, candidates.leads.take(chosen, axis=1)) * listed
        )
    return Features(starts, chosen, guess, np.vstack(values, dtype=np.float32))


def _geometry(
    history: History, asked: Asked, targets: NDArray[np.int32], sizes: NDArray
) -> NDArray[np.float32]:
    """How far each target lies, how well its direction agrees with each move, and whether it was passed."""
    queries, plane = asked.queries, history.plane
    placed = plane.placed[targets] & plane.placed[queries.here].repeat(sizes)
    way = plane.xy.take(targets, axis=1) - asked.motion[POSITION].repeat(sizes, axis=1)
    moves = asked.motion[VELOCITY if asked.by_position else LAST_STEP : FROM_ORIGIN + 1].swapaxes(0, 1)
    distance, lengths = length(way), length(moves)
    east, north = (moves / (lengths + 1e-6)).repeat(sizes, axis=2)
    cosines = (east * way[0] + north * way[1]) / (distance + 1e-6)
    aside = abs(east[:2] * way[1] - north[:2] * way[0])
    # From where one more of each of the latest two moves would lead, and from where the path began.
    missed = length((unshrunk(moves[:, [0, 1, -1]]) * _ON_ON_BACK).repeat(sizes, axis=2) - way[:, None])
    logs = np.log(np.vstack([distance, aside, missed, lengths.repeat(sizes, axis=1)]) + 0.2)
    earlier = queries.locations[np.maximum(queries.ends - np.arange(2, 5)[:, None], queries.firsts)]
    return np.vstack(
        [logs * placed, cosines * placed, (earlier.repeat(sizes, axis=1) == targets).any(axis=0)]
    )


def _crossing(
    history: History, asked: Asked, targets: NDArray, sizes: NDArray, leads: NDArray
) -> NDArray[np.float32]:
    """Whether the vehicle is about to cross into each target, also beside the neighbours that did."""
    xy = history.centres
    middles, velocity = xy.take(targets, axis=1), unshrunk(asked.motion[VELOCITY]).repeat(sizes, axis=1)
    way, step = (
        middles - asked.motion[POSITION].repeat(sizes, axis=1),
        middles - xy[:, asked.queries.here].repeat(sizes, axis=1),
    )
    size = length(step) + 1e-6
    east, north = step / size
    border = way[0] * east + way[1] * north - size / 2  # the way to go, to halfway between the two middles
    closing = velocity[0] * east + velocity[1] * north
    columns = [2 * border, 2 * closing, 3 * (border - closing), 3 * abs(velocity - way).max(axis=0) - 1.5]
    for x, y in 5 * leads[:2], 5 * leads[2:], 5 * (leads[:2] + leads[2:]):
        columns += [x * east + y * north, abs(x * north - y * east)]
    return np.tanh(columns)
