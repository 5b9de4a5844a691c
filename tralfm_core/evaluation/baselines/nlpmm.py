"""NLPMM: a global and a personal variable-order Markov model, combined by linear regression.

Each model answers from the longest context it has seen, with plain frequencies. The weights of the two,
and the highest order of each, are fitted on training trajectories set aside.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from tralfm_core.dataset import Trajectories
from tralfm_core.evaluation.baselines.candidates import Steps, accuracy, steps_made, validation_queries
from tralfm_core.evaluation.baselines.contexts import at_rows, count_contexts, find_contexts

MAX_ORDER = 4
# Enough of the shorter context's answer to settle ties, and to order what the longer never saw.
_TIE_BREAK = 1e-3


def nlpmm_scores(train: Trajectories, candidates: Steps, seed: int) -> NDArray[np.float64]:
    """(C,) the weighted sum of the two models' probabilities."""
    (global_order, personal_order), weights = fit_combination(train, seed)
    everyone = _by_order(train, candidates, global_order, personal=False)[-1]
    own = _by_order(train, candidates, personal_order, personal=True)[-1]
    return weights[0] * everyone + weights[1] * own


def fit_combination(train: Trajectories, seed: int) -> tuple[tuple[int, int], NDArray[np.float64]]:
    """The highest order and the weight of the global model, and of the personal."""
    counted, options, taken = validation_queries(train, seed, MAX_ORDER)
    if not taken.any():
        return (MAX_ORDER, MAX_ORDER), np.full(2, 0.5)
    everyone, own = (_by_order(counted, options, MAX_ORDER, personal) for personal in (False, True))
    fits = []
    for orders in product(range(MAX_ORDER, 0, -1), repeat=2):  # of equals, the highest orders win
        answers = np.stack([everyone[orders[0] - 1], own[orders[1] - 1]], axis=1)
        # The global model keeps some weight, since it alone can answer for a new object.
        weights = nnls(answers, taken.astype(float))[0] + [_TIE_BREAK, 0]
        fits.append((accuracy(options, answers @ weights, taken), (orders[0], orders[1]), weights))
    return max(fits, key=lambda fit: fit[0])[1:]


def _by_order(train: Trajectories, steps: Steps, order: int, personal: bool) -> list[NDArray[np.float64]]:
    """(C,) the probabilities with the highest order at 1, 2, ... `order`."""
    made = steps_made(train)
    levels = count_contexts(made, order, made.objects if personal else None)
    answers = [np.zeros(len(steps))]
    for level, context, gram in find_contexts(levels, steps, steps.objects if personal else None):
        frequency = at_rows(level.counts / level.by_context(level.counts)[level.context_of], gram)
        answers.append(np.where(context >= 0, frequency + _TIE_BREAK * answers[-1], answers[-1]))
    return answers[1:]
