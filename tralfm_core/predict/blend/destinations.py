"""From the probabilities of the places to one best guess of where a trip ends, and when."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.degrees import from_local_metres
from tralfm_core.predict.blend.candidates import Asked, Candidates, Column
from tralfm_core.predict.blend.history import History
from tralfm_core.predict.blend.motion import POSITION

RANGE = (0.1, 0.5, 0.9)
"""The quantiles of the time left that are given."""

_MEDIAN_ROUNDS = 10
_PRIOR_WEIGHT = 0.3  # of a place's own middle, beside the neighbours that ended there
_LEAST_SPREAD = 0.3


def best_guesses(
    history: History, asked: Asked, candidates: Candidates, chances: Column
) -> tuple[NDArray, NDArray]:
    """(Q,) locations and (Q, 2) degrees.

    For cameras it is the likeliest. For GPS it is the geometric median, the point with the least expected
    distance to the end, which may lie between likely places.
    """
    count, plane = len(candidates.likeness), history.plane
    chances = chances.reshape(count, -1)
    if history.dataset.shape == "passages":
        likeliest = candidates.locations[candidates.offsets[:-1] + chances.argmax(axis=1)]
        return likeliest, history.dataset.locations.points[likeliest]
    middles, (weights, *sums) = plane.xy.take(candidates.locations, axis=1), candidates.sums[:3]
    ends = ((sums + _PRIOR_WEIGHT * middles) / (weights + _PRIOR_WEIGHT)).reshape(2, count, -1)
    # Far from every place, and where few trips have been, the training trips say little: it may end nearby.
    position, visits = (
        asked.motion[POSITION][..., None],
        np.diff(history.visits.location_starts)[asked.queries.here],
    )
    remote = ((ends - position) ** 2).sum(axis=0).min(axis=1) / (
        history.places.usual_trip * (1 + visits)
    ) ** 2
    ends, chances = np.dstack([ends, position]), np.column_stack([chances, remote.astype(np.float32)])
    pulls = chances
    for _ in range(_MEDIAN_ROUNDS):  # Weiszfeld's: the mean, with ends weighed down by their distance from it
        point = np.einsum("aqz,qz->aq", ends, pulls) / pulls.sum(axis=1)
        east, north = ends - point[..., None]
        pulls = chances / np.sqrt(east * east + north * north + 0.01)
    return history.nearest(point.T)[:, 0], from_local_metres(point.T * np.float64(plane.step_m), plane.origin)


def time_terms(
    history: History, asked: Asked, candidates: Candidates, chances: Column
) -> tuple[NDArray, NDArray]:
    """(Q, 3) terms that are linear in the log of the seconds left, and (Q,) how unsure that is.

    They are the neighbours' time to each place, and its distance, averaged by the places' probabilities.
    """
    plane, firsts, (weights, *_, logs, squares) = history.plane, candidates.offsets[:-1], candidates.sums
    way = plane.xy.take(candidates.locations, axis=1) - asked.motion[POSITION].repeat(
        np.diff(candidates.offsets), axis=1
    )
    far = np.add.reduceat(chances * np.log1p((way * way).sum(axis=0)), firsts) / np.add.reduceat(
        chances, firsts
    )
    total, mean, square = np.add.reduceat(
        np.array([weights, logs, squares]) * (chances / (weights + 0.01)), firsts, axis=1
    )
    # Without neighbours, the usual time stands.
    usual, total = history.usual_log_left, total + 1e-6
    mean, square = (mean + 1e-6 * usual) / total, (square + 1e-6 * (usual**2 + 1)) / total
    spread = np.sqrt(np.maximum(square - mean**2, 0)) + _LEAST_SPREAD
    return np.column_stack([mean, far * plane.placed[history.visited].all(), np.ones(len(far))]), spread


def fit_timing(terms: NDArray, spread: NDArray, log_left: NDArray) -> NDArray[np.float32]:
    """(2, 3) the terms' weights, and the quantiles of the error in units of the spread."""
    # The neighbours' own time is the starting point, which a few trips do not overturn.
    gram, gaps = terms.T @ terms + np.eye(3), log_left - terms[:, 0]
    weights = np.linalg.solve(gram, terms.T @ gaps) + np.array([1, 0, 0])
    errors = np.append((log_left - terms @ weights) / spread, [-1, 0, 1])
    return np.array([weights, np.quantile(errors, RANGE)], np.float32)


def minutes_left(terms: NDArray, spread: NDArray, timing: NDArray[np.float32]) -> NDArray[np.float64]:
    """(Q, 3) at the quantiles of RANGE."""
    return np.exp((terms @ timing[0])[:, None] + spread[:, None] * timing[1]) / 60
