"""A smoothed back-off Markov model up to order 4: the one to beat.

Each order's counts are discounted and interpolated with the order below, as in a Pitman-Yor language model:

    p(next | context) = (count - discount + (strength + discount · kinds) · p(next | shorter context))
                        / (total + strength)

A lower order only matters where the higher has little to say, so it may count a gram once for each longer
context it was seen in (Kneser-Ney), or each time it occurred. `repeats` slides between the two. All three
are fitted for each order, by likelihood on training trajectories set aside.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from tralfm_core.dataset import Trajectories
from tralfm_core.evaluation.baselines.candidates import Steps, steps_made, validation_split
from tralfm_core.evaluation.baselines.contexts import at_rows, count_contexts, find_contexts

ORDER = 4
_START = np.tile([0.6, 0.0, -1.0], (ORDER, 1))  # discount, log strength, log repeats
_BOUNDS = [(0.0, 0.99), (-5.0, 7.0), (-7.0, 0.0)] * ORDER
_MIN_TUNING_STEPS = 100


class _Evidence(NamedTuple):
    """(C,) what one order knows of each step. A gram's count is its `distinct` plus its `repeated`."""

    distinct: NDArray[np.float64]
    repeated: NDArray[np.float64]
    distinct_total: NDArray[np.float64]
    repeated_total: NDArray[np.float64]
    kinds: NDArray[np.float64]


def markov_scores(train: Trajectories, candidates: Steps, seed: int) -> NDArray[np.float64]:
    """(C,) each candidate's probability."""
    return _probabilities(_evidence(train, candidates), _tuned_smoothing(train, seed))


def _evidence(train: Trajectories, steps: Steps) -> list[_Evidence]:
    evidence = []
    for level, context, gram in find_contexts(count_contexts(steps_made(train), ORDER), steps):
        distinct = np.where(level.extensions > 0, level.extensions, level.counts)
        repeated = level.counts - distinct
        totals = (at_rows(level.by_context(each), context) for each in (distinct, repeated, None))
        evidence.append(_Evidence(at_rows(distinct, gram), at_rows(repeated, gram), *totals))
    return evidence


def _probabilities(evidence: list[_Evidence], smoothing: NDArray[np.float64]) -> NDArray[np.float64]:
    probability = 1 / np.maximum(evidence[0].kinds, 1)
    for order, (discount, log_strength, log_repeats) in zip(evidence, smoothing, strict=True):
        strength, repeats = np.exp(log_strength), np.exp(log_repeats)
        own = np.maximum(order.distinct + repeats * order.repeated - discount, 0)
        total = order.distinct_total + repeats * order.repeated_total
        probability = (own + (strength + discount * order.kinds) * probability) / (total + strength)
    return probability


def _tuned_smoothing(train: Trajectories, seed: int) -> NDArray[np.float64]:
    evidence = _evidence(*validation_split(train, seed))
    # A step that is no candidate is lost whatever the smoothing.
    possible = evidence[0].distinct > 0
    if possible.sum() < _MIN_TUNING_STEPS:
        return _START
    evidence = [_Evidence(*(column[possible] for column in order)) for order in evidence]

    def surprise(smoothing: NDArray[np.float64]) -> float:
        return -np.log(_probabilities(evidence, smoothing.reshape(ORDER, -1))).mean()

    fitted = minimize(surprise, _START.ravel(), method="L-BFGS-B", bounds=_BOUNDS, options={"ftol": 1e-6})
    return fitted.x.reshape(ORDER, -1)
