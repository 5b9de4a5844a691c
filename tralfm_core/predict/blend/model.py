"""From features to probabilities: scikit-learn's multi-layer perceptron, kept as plain arrays.

Only fitting imports scikit-learn, which takes longer to load than an answer may.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from tralfm_core.predict.blend.calibration import calibrate, fit_shifts
from tralfm_core.predict.blend.candidates import SHORTLIST, Asked, Candidates, find_candidates
from tralfm_core.predict.blend.features import Features, describe
from tralfm_core.predict.blend.stored import Ranker

_MIN_PATHS = 200  # with fewer to learn from, the first guess stands
_HIDDEN_UNITS, _BATCH = 48, 1024
_WEIGHED = (SHORTLIST, 32)  # candidates for each question. A destination lies among many places
# Of each weight. Without it, a few trips would teach that the truth has one count less than it should have.
_PRIOR_PRECISION = 10.0
_SCHEDULE = ((0.01, 600), (0.003, 400), (0.0005, 200))  # Adam's rate, and about how many steps to take at it
_MOST_EPOCHS, _SCALING_ROWS, _MIN_SPREAD = 20, 20_000, 0.25  # a feature that hardly varies is not blown up
_DOUBT = 4  # the log-likelihood by which the network must beat the first guess, lest it win by luck


def weigh(
    asked: Asked, question: int, ranker: Ranker, top: int = 0
) -> tuple[Candidates, NDArray[np.float32]]:
    """With (Q, C) probabilities. Those off the shortlist share the rest as they share the first guess."""
    candidates = find_candidates(asked, question, ranker, max(top, _WEIGHED[question]))
    if not ranker.trust.size:
        return candidates, candidates.guess
    guess, values = describe(asked, candidates)
    found = calibrate(_combined(_network(ranker, values), guess, ranker.trust[0]), ranker.shifts)
    chances = candidates.guess * (found[:, -1:] / guess[:, -1:]).astype(np.float32)
    np.copyto(chances[:, :SHORTLIST], found[:, :-1], where=guess[:, :-1] > 0)
    return candidates, chances


def _network(ranker: Ranker, values: NDArray[np.float32]) -> NDArray[np.float64]:
    """Each column's probability, taken alone."""
    units = ranker.hidden[:, :-1] @ values.reshape(len(values), -1)
    units += ranker.hidden[:, -1:]
    score = ranker.output[:-1] @ np.maximum(units, 0, out=units) + ranker.output[-1]
    return 1 / (1 + np.exp(-score.clip(-25, 25).astype(np.float64).reshape(values.shape[1:])))


def _combined(learnt: NDArray[np.float64], guess: NDArray[np.float32], trust: float) -> NDArray[np.float64]:
    """Between the first guess and the network. Each row sums to 1."""
    both = learnt**trust * guess ** (1 - trust) * (guess > 0)
    return both / both.sum(axis=1, keepdims=True)


def fit_ranker(ranker: Ranker, features: Features, came_true: NDArray, held: NDArray, seed: int) -> Ranker:
    """The paths `held` back set the trust and the calibration, and the others the network."""
    (guess, values), used = features, features.guess > 0
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(used & ~held[:, None]))
    if len(guess) < _MIN_PATHS or came_true.ravel()[rows].all():
        return ranker
    hidden, output = _fit_network(values.reshape(len(values), -1).T[rows], came_true.ravel()[rows], seed)
    ranker = ranker._replace(hidden=hidden.astype(np.float32), output=output)
    learnt, used, came_true = _network(ranker, values[:, held]), used[held], came_true[held]
    trials = {trust: _combined(learnt, guess[held], trust) for trust in (0, 0.25, 0.5, 0.75, 1)}
    trust = max(trials, key=lambda trust: np.log(trials[trust][came_true]).sum() - _DOUBT * trust)
    shifts = fit_shifts(trials[trust][used], came_true[used])
    return ranker._replace(trust=np.array([trust], np.float32), shifts=shifts.astype(np.float32))


def _fit_network(values: NDArray[np.float32], came_true: NDArray, seed: int) -> tuple[NDArray, NDArray]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    sample, batch = values[:_SCALING_ROWS], min(_BATCH, len(values))
    centre, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), _MIN_SPREAD)
    scaled = np.divide(np.subtract(values, centre, out=values), spread, out=values)
    network = MLPClassifier((_HIDDEN_UNITS,), alpha=_PRIOR_PRECISION * batch / len(values), batch_size=batch)
    # With Adam's usual epsilon, idle weights shrink to subnormal numbers, which are many times slower.
    network.set_params(epsilon=1e-4, warm_start=True, shuffle=False, random_state=seed % 2**32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it stops by the schedule
        for rate, steps in _SCHEDULE:
            epochs = int(np.clip(round(steps * batch / len(values)), 1, _MOST_EPOCHS))
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(scaled, came_true)
    (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
    weights = first.T * (abs(first.T) > 1e-12) / spread  # the scaling is folded in
    return np.column_stack([weights, first_bias - weights @ centre]), np.append(second, second_bias)
