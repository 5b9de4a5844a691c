"""From features to probabilities: scikit-learn's multi-layer perceptron, kept as plain arrays.

Only fitting imports scikit-learn, which takes longer to load than an answer may.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from tralfm_core.predict.blend.calibration import KNOTS, calibrate, fit_shifts
from tralfm_core.predict.blend.candidates import Candidates
from tralfm_core.predict.blend.features import OTHER, Features
from tralfm_core.predict.blend.stored import Ranker

HIDDEN_UNITS = 32
MIN_PATHS = 200
"""With fewer paths than this to learn from, the first guess stands."""

_VALIDATION_SHARE = 0.2
_BATCH = 512
# Of each weight. Without it, a few trips would teach that the truth has one count less than it should have.
_PRIOR_PRECISION = 10.0
_SCHEDULE = ((0.01, 500), (0.003, 250), (0.0005, 200))  # Adam's rate, and about how many steps to take at it
_MOST_EPOCHS, _SCALING_ROWS = 20, 20_000
_MIN_SPREAD = 0.25  # a feature that hardly varies is not blown up


def probabilities(ranker: Ranker, features: Features, candidates: Candidates) -> NDArray[np.float32]:
    """(C,) Those off the shortlist share the chance of the other outcomes as they share the first guess."""
    rows = _combined(_network(ranker, features), features, float(ranker.trust[0]))
    rows = calibrate(rows, features.starts, ranker.shifts).astype(np.float32)
    listed = features.candidates != OTHER
    chances = candidates.guess * (rows / features.guess)[~listed].repeat(np.diff(candidates.offsets))
    chances[features.candidates[listed]] = rows[listed]
    return chances


def _network(ranker: Ranker, features: Features) -> NDArray[np.float64]:
    """(R,) each row's probability, taken alone."""
    units = ranker.hidden[:, :-1] @ features.values
    units += ranker.hidden[:, -1:]
    score = ranker.output[:-1] @ np.maximum(units, 0, out=units) + ranker.output[-1]
    return 1 / (1 + np.exp(-score.clip(-25, 25).astype(np.float64)))


def _combined(learnt: NDArray[np.float64], features: Features, trust: float) -> NDArray[np.float64]:
    """(R,) between the first guess and the network, summing to 1 over each path's rows."""
    both = learnt**trust * features.guess ** (1 - trust)
    return both / np.add.reduceat(both, features.starts[:-1]).repeat(np.diff(features.starts))


def fit_ranker(features: Features, came_true: NDArray[np.bool_], sharpness: NDArray, seed: int) -> Ranker:
    """The paths must be in random order. The last of them set the trust and the calibration."""
    hidden = np.zeros((HIDDEN_UNITS, len(features.values) + 1), np.float32)
    ranker = Ranker(
        sharpness, hidden, *(np.zeros(size, np.float32) for size in (HIDDEN_UNITS + 1, 1, len(KNOTS)))
    )
    paths = len(features.starts) - 1
    split = int(paths * (1 - _VALIDATION_SHARE))
    row = features.starts[split]
    if paths < MIN_PATHS or came_true[:row].all():
        return ranker
    ranker.hidden[:], ranker.output[:] = _fit_network(features.values[:, :row].T, came_true[:row], seed)
    starts, candidates, guess, values = features
    unseen = Features(starts[split:] - row, candidates[row:], guess[row:], values[:, row:])
    learnt = _network(ranker, unseen)
    trials = {trust: _combined(learnt, unseen, trust) for trust in (0, 0.25, 0.5, 0.75, 1)}
    trust = max(trials, key=lambda trust: np.log(trials[trust][came_true[row:]]).sum())
    ranker.trust[:], ranker.shifts[:] = trust, fit_shifts(trials[trust], came_true[row:])
    return ranker


def _fit_network(
    values: NDArray[np.float32], came_true: NDArray[np.bool_], seed: int
) -> tuple[NDArray, NDArray]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    sample, batch = values[:_SCALING_ROWS], min(_BATCH, len(values))
    centre, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), _MIN_SPREAD)
    scaled = values - centre
    scaled /= spread
    network = MLPClassifier(
        (HIDDEN_UNITS,),
        alpha=_PRIOR_PRECISION * batch / len(values),
        batch_size=batch,
        random_state=seed % 2**32,
    )
    # With Adam's usual epsilon, idle weights shrink to subnormal numbers, which are many times slower.
    network.set_params(epsilon=1e-4, warm_start=True, shuffle=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it stops by the schedule
        for rate, steps in _SCHEDULE:
            epochs = int(np.clip(round(steps * batch / len(values)), 1, _MOST_EPOCHS))
            network.set_params(learning_rate_init=rate, max_iter=epochs).fit(scaled, came_true)
    (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
    weights = first.T * (abs(first.T) > 1e-12) / spread  # the scaling is folded in
    return np.column_stack([weights, first_bias - weights @ centre]), np.append(second, second_bias)
