"""What the model is told about each candidate. Changing any of it calls for a new version in `stored`.

Only a shortlist by the first guess is described. One more column stands for every other outcome.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.predict.blend.candidates import SHORTLIST, Asked, Candidates
from tralfm_core.predict.blend.history import NEXT
from tralfm_core.predict.blend.motion import (
    FROM_ORIGIN,
    INTERVAL,
    POSITION,
    VELOCITY,
    drifted,
    length,
    unshrunk,
)

_PRIOR_COUNTS, _LEAST_GUESS, _LEAST_LISTED = 2, 1e-6, 0.002
_LEAST_TRAFFIC = 20  # below this, a trip that is left out would show in the count
_ON_ON_BACK = np.array([1, 1, -1], np.float32)[:, None, None]


class Features(NamedTuple):
    guess: NDArray[np.float32]  # (Q, SHORTLIST + 1); 0 where a column is not in use
    values: NDArray[np.float32]  # (F, Q, SHORTLIST + 1)


def describe(asked: Asked, candidates: Candidates) -> Features:
    queries, motion, totals = asked.queries, np.nan_to_num(asked.motion)[..., None], candidates.totals.T
    targets, listed = candidates.locations[:, :SHORTLIST], candidates.guess[:, :SHORTLIST] >= _LEAST_LISTED
    counts = np.dstack([np.moveaxis(candidates.counts[:, :SHORTLIST], 2, 0) * listed, totals])
    guess = np.column_stack([candidates.guess[:, :SHORTLIST] * listed, np.ones(len(listed), np.float32)])
    for each in (counts, guess):
        each[..., -1] = np.maximum(each[..., -1] - np.einsum("...c->...", each[..., :-1]), 0)
    guess, known = guess.clip(_LEAST_GUESS, 1 - _LEAST_GUESS), queries.ends - queries.firsts
    history, placed = asked.history, asked.history.model.dataset.locations.placed
    traffic = np.array([history.visits.counts[targets], history.ended[targets]], np.float32)
    rows = [
        np.array([np.log(known), known == 1, np.log(candidates.neighbours.likest + 1e-9)])[..., None],
        np.log1p(totals)[..., None],
        motion[INTERVAL:].reshape(6, -1, 1)[:5],
        np.log(length(motion[VELOCITY : FROM_ORIGIN + 1].swapaxes(0, 1)) + 0.2),
        np.array([np.log(guess / (1 - guess)), guess]),
        np.eye(SHORTLIST + 1)[None, -1:],
        # How far each source would move the first guess, were that worth a few counts.
        np.log((counts / guess + _PRIOR_COUNTS) / (totals[..., None] + _PRIOR_COUNTS)),
        np.log(np.maximum(traffic / _LEAST_TRAFFIC, 1)),
        (queries.earlier(np.arange(1, 4)[:, None])[..., None] == targets).any(axis=0, keepdims=True),
        _geometry(history.plane.xy[:, targets], motion) * (placed[targets] & placed[queries.here, None]),
    ]
    if history.on_gps and candidates.question == NEXT:
        rows += _landing(asked, candidates, history.centres.take(targets, axis=1), listed.sum(axis=1))
    values = np.zeros((sum(map(len, rows)), *guess.shape), np.float32)
    for row, end in zip(rows, np.cumsum([len(row) for row in rows]), strict=True):
        values[end - len(row) : end, :, : SHORTLIST + (row.shape[2] != SHORTLIST)] = row
    guess[:, :-1] *= listed
    return Features(guess, values)


def _geometry(targets: NDArray[np.float32], motion: NDArray[np.float32]) -> NDArray[np.float32]:
    """How far each target lies, and how well it agrees with each of the vehicle's moves."""
    way, moves = targets - motion[POSITION], motion[VELOCITY : FROM_ORIGIN + 1].swapaxes(0, 1)
    distance, (east, north) = length(way), moves / (length(moves) + 1e-6)
    aside = abs(east[:2] * way[1] - north[:2] * way[0])
    # From where one more of each of the latest two moves would lead, and from where the path began.
    missed = length(unshrunk(moves[:, [0, 1, -1]]) * _ON_ON_BACK - way[:, None])
    cosines = (east * way[0] + north * way[1]) / (distance + 1e-6)
    return np.vstack([np.log(np.vstack([distance[None], aside, missed]) + 0.2), cosines])


def _landing(asked: Asked, found: Candidates, cells: NDArray, listed: NDArray) -> list:
    """Whether the neighbours' next points, or their moves made from here, fall in or near each cell."""
    reached, weights = asked.moments.reached.take(found.neighbours.members, axis=0), found.weights
    history, motion = asked.history, asked.motion[..., None]
    velocity, way, size = unshrunk(motion[VELOCITY]), cells - motion[POSITION], history.cell_size
    densities, roots = np.zeros((3, *cells.shape[1:]), np.float32), np.sqrt(weights)
    targets = np.vstack([cells, cells - drifted(motion)]) / size
    _densities(reached.swapaxes(1, 2).copy(), (weights, roots), targets, listed, densities)
    densities /= np.einsum("dqn->dq", [weights, weights, roots])[..., None] + 1e-6
    rows = [np.log(densities + 0.003), densities / (np.einsum("dqc->dq", densities)[..., None] + 1e-6)]
    if asked.by_position:  # whether the vehicle is about to cross the border, halfway between the centres
        step = cells - history.centres[:, asked.queries.here, None]
        towards = step / (length(step) + 1e-6)
        border, closing = ((towards * each).sum(axis=0) for each in (way - step / 2, velocity))
        inside = 3 * abs(velocity - way).max(axis=0) / size - 1.5
        rows.append(np.tanh([2 * border, 2 * closing, 3 * (border - closing), inside]))
    return rows


@kernel
def _densities(reached: NDArray, weighed: tuple, targets: NDArray, listed: NDArray, found: NDArray) -> None:
    """Kernel density estimates, in cells: a bell on the points, and a box and a wide bell on the moves."""
    (weights, roots), one, four, ninth = weighed, np.float32(1), np.float32(4), np.float32(1 / 9)
    for query in range(len(weights)):
        for column in range(listed[query]):
            near = inside = wide = np.float32(0)
            for each in range(weights.shape[1]):
                x = reached[query, 0, each] - targets[0, query, column]
                y = reached[query, 1, each] - targets[1, query, column]
                far = one + x * x + y * y
                near += weights[query, each] / (far * far)
                x = reached[query, 2, each] - targets[2, query, column]
                y = reached[query, 3, each] - targets[3, query, column]
                far, edge = one + (x * x + y * y) * ninth, four * max(x * x, y * y)
                inside += weights[query, each] / (one + edge * edge * edge)
                wide += roots[query, each] / (far * far)
            found[0, query, column], found[1, query, column], found[2, query, column] = near, inside, wide
