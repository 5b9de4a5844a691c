"""From the probabilities of the places to one best guess of where a trip ends, and when."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from tralfm_core.degrees import from_local_metres
from tralfm_core.predict.blend.candidates import NEIGHBOURS, Asked, Candidates
from tralfm_core.predict.blend.motion import POSITION, length

RANGE = (0.1, 0.5, 0.9)  # the quantiles of the time left that are given
_MEDIAN_ROUNDS, _LEAST_SPREAD = 7, 0.3
_PRIOR_WEIGHT = 0.3  # of a place's own middle, beside the neighbours that ended there


class Guesses(NamedTuple):
    locations: NDArray[np.integer]  # (Q,)
    points: NDArray[np.float64]  # (Q, 2) degrees
    terms: NDArray[np.float64]  # (Q, 3) linear in the log of the seconds left
    spread: NDArray[np.float64]  # (Q,) how unsure that is

    def minutes(self, timing: NDArray[np.float32]) -> NDArray[np.float64]:
        """(Q, 3) left, at the quantiles of RANGE."""
        return np.exp((self.terms @ timing[0])[:, None] + self.spread[:, None] * timing[1]) / 60


def guess_ends(asked: Asked, candidates: Candidates, chances: NDArray) -> Guesses:
    """For cameras the likeliest. For GPS the geometric median: the point least far from the end on average.

    The terms are the neighbours' time to each place, and its distance, averaged by the places' probabilities.
    """
    history, endings = asked.history, asked.moments.endings
    plane, locations = history.plane, history.model.dataset.locations
    (count, size), middles = chances.shape, plane.xy.take(candidates.locations, axis=1)
    cells = (candidates.columns + np.c_[:count] * (size + 1)).ravel(), candidates.members.ravel()
    drawn = coo_array((candidates.weights.repeat(NEIGHBOURS), cells), (count * (size + 1), len(endings)))
    sums = (drawn @ endings).T.reshape(-1, count, size + 1)[..., :-1].copy()
    # Without neighbours, the usual time stands.
    usual = endings[:: 1 + len(endings) // 1000].mean(axis=0)[:, None]
    total, _, _, mean, square = np.einsum("vqc,qc->vq", sums, chances / (sums[0] + 0.01)) + 1e-6 * usual
    spread = np.sqrt(np.maximum(square / total - (mean / total) ** 2, 0)) + _LEAST_SPREAD
    far = np.average(np.log1p(length(middles - asked.motion[POSITION, ..., None]) ** 2), 1, chances)
    terms = np.column_stack([mean / total, far * locations.placed.all(), np.ones(count)])
    if not history.on_gps:
        likeliest = candidates.locations[np.arange(count), chances.argmax(axis=1)]
        return Guesses(likeliest, locations.points[likeliest], terms, spread)
    ends, pulls = (sums[1:3] + _PRIOR_WEIGHT * middles) / (sums[0] + _PRIOR_WEIGHT), chances
    for _ in range(_MEDIAN_ROUNDS):  # Weiszfeld's: the mean, with ends weighed down by their distance from it
        point = np.einsum("aqc,qc->aq", ends, pulls) / np.einsum("qc->q", pulls)
        pulls = chances / (length(ends - point[..., None]) + 0.1)
    degrees = from_local_metres(point.T * np.float64(plane.step_m), plane.origin)
    return Guesses(history.nearest(point)[:, 0], degrees, terms, spread)


def fit_timing(guesses: list[Guesses], left_s: NDArray) -> NDArray[np.float32]:
    """(2, 3) the terms' weights, and the quantiles of the error in units of the spread."""
    (*_, terms, spread), log_left = map(np.concatenate, zip(*guesses, strict=True)), np.log(left_s.clip(1))
    # The neighbours' own time is the starting point, which a few trips do not overturn.
    weights = np.linalg.solve(terms.T @ terms + np.eye(3), terms.T @ (log_left - terms[:, 0])) + np.eye(3)[0]
    errors = np.append((log_left - terms @ weights) / spread, [-1, 0, 1])
    return np.array([weights, np.quantile(errors, RANGE)], np.float32)
