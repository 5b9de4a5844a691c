"""What the model is told about each candidate. Changing any of it calls for a new version in `stored`.

Only a shortlist by the first guess is described. One more row stands for every other outcome.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.predict.blend.candidates import NEIGHBOURS, SHORTLIST, Asked, Candidates
from tralfm_core.predict.blend.history import NEXT
from tralfm_core.predict.blend.motion import INTERVAL, ORIGIN, POSITION, VELOCITY, drifted, length, unshrunk

_PRIOR_COUNTS, _SLIGHT, _LEAST_LISTED = 2, 1e-6, 0.002
_LEAST_TRAFFIC = 20  # below this, a trip that is left out would show in the count
_ON_ON_BACK = np.array([1, 1, -1], np.float32)[:, None, None]


class Features(NamedTuple):
    """Paths lie along the last axis, as numpy is slow on short ones."""

    guess: NDArray[np.float32]  # (SHORTLIST + 1, Q); 0 where a row is not in use
    values: NDArray[np.float32]  # (F, SHORTLIST + 1, Q)


def describe(asked: Asked, candidates: Candidates) -> Features:
    history, queries, motion = asked.history, asked.queries, np.nan_to_num(asked.motion)[:, :, None]
    targets, totals = candidates.locations[:, :SHORTLIST].T.copy(), candidates.totals.T[:, None].copy()
    listed, known = candidates.guess[:, :SHORTLIST].T >= _LEAST_LISTED, queries.ends - queries.firsts
    guess = _with_rest(candidates.guess.T[None], 1, listed)[0].clip(_SLIGHT, 1 - _SLIGHT)
    counts, placed = _with_rest(candidates.counts.T, totals, listed), history.model.dataset.locations.placed
    traffic = np.array([history.visits.counts[targets], history.ended[targets]], np.float32)
    rows = [
        np.array([np.log(known), known == 1])[:, None],
        np.log(totals + 1),
        motion[INTERVAL:].reshape(6, 1, -1)[:5],
        np.log(length(motion[VELOCITY : ORIGIN + 1].swapaxes(0, 1)) + 0.2),
        np.array([np.log(guess / (1 - guess)), guess]),
        np.eye(SHORTLIST + 1)[None, :, -1:],
        # How far each source would move the first guess, were that worth a few counts.
        np.log((counts / guess + _PRIOR_COUNTS) / (totals + _PRIOR_COUNTS)),
        np.log(np.maximum(traffic / _LEAST_TRAFFIC, 1)),
        (queries.earlier(np.arange(1, 4)[:, None])[:, None] == targets).any(axis=0, keepdims=True),
        _geometry(history.plane.xy.take(targets, axis=1), motion) * (placed[targets] & placed[queries.here]),
    ]
    if history.on_gps and candidates.question == NEXT:
        rows += _landing(asked, candidates.members, history.centres.take(targets, axis=1), listed.sum(axis=0))
    values = np.zeros((sum(map(len, rows)), *guess.shape), np.float32)
    for row, end in zip(rows, np.cumsum([len(row) for row in rows]), strict=True):
        values[end - len(row) : end, : SHORTLIST + (row.shape[1] != SHORTLIST)] = row
    guess[:-1] *= listed
    return Features(guess, values)


def _with_rest(parts: NDArray[np.float32], whole: NDArray | int, listed: NDArray) -> NDArray[np.float32]:
    parts = np.multiply(parts[:, :SHORTLIST], listed, order="C")
    return np.hstack([parts, np.maximum(whole - parts.sum(axis=1, keepdims=True), 0)])


def _geometry(targets: NDArray[np.float32], motion: NDArray[np.float32]) -> NDArray[np.float32]:
    """How far each target lies, and how well it agrees with each of the vehicle's moves."""
    way, moves = targets - motion[POSITION], motion[VELOCITY : ORIGIN + 1].swapaxes(0, 1)
    distance, (east, north) = length(way), moves / (length(moves) + 1e-6)
    # From where one more of each of the latest two moves would lead, and from where the path began.
    missed = length(unshrunk(moves[:, [0, 1, -1]]) * _ON_ON_BACK - way[:, None])
    cosines = (east * way[0] + north * way[1]) / (distance + 1e-6)
    return np.vstack([np.log(np.vstack([distance[None], missed]) + 0.2), cosines])


def _landing(asked: Asked, members: NDArray[np.int64], cells: NDArray, listed: NDArray) -> list:
    """Whether the neighbours' next points, or their moves made from here, fall in or near each cell."""
    history, motion, reached = asked.history, asked.motion[:, :, None], asked.moments.reached
    velocity, way, size = unshrunk(motion[VELOCITY]), cells - motion[POSITION], history.cell_size
    targets = np.vstack([cells, cells - drifted(motion)]) / size
    densities = np.zeros((3, *way.shape[1:]), np.float32)
    _densities(reached.take(members, axis=0).swapaxes(1, 2).copy(), targets, listed, densities)
    rows = [np.log(densities + 0.003), densities / (densities.sum(axis=1, keepdims=True) + 1e-6)]
    if asked.by_position:  # whether the vehicle is about to cross the border, halfway between the centres
        step = cells - history.centres[:, None, asked.queries.here]
        towards = step / (length(step) + 1e-6)
        border, closing = ((towards * each).sum(axis=0) for each in (way - step / 2, velocity))
        inside = 3 * abs(velocity - way).max(axis=0) / size - 1.5
        rows.append(np.tanh([2 * border, 2 * closing, 3 * (border - closing), inside]))
    return rows


@kernel
def _densities(reached: NDArray, targets: NDArray, listed: NDArray, found: NDArray) -> None:
    """Kernel density estimates, in cells: a bell on the points, and a box and a wide bell on the moves."""
    one, four, ninth, each = np.float32(1), np.float32(4), np.float32(1 / 9), np.float32(1 / NEIGHBOURS)
    for query, moves in enumerate(reached):
        for row in range(listed[query]):
            cell, near, inside, wide = targets[:, row, query], np.float32(0), np.float32(0), np.float32(0)
            for at in range(NEIGHBOURS):
                x, y = moves[0, at] - cell[0], moves[1, at] - cell[1]
                far = one + x * x + y * y
                near += each / (far * far)
                x, y = moves[2, at] - cell[2], moves[3, at] - cell[3]
                far, edge = one + (x * x + y * y) * ninth, four * max(x * x, y * y)
                inside, wide = inside + each / (one + edge * edge * edge), wide + each / (far * far)
            found[0, row, query], found[1, row, query], found[2, row, query] = near, inside, wide
