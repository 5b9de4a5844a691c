"""From features to probabilities: scikit-learn's multi-layer perceptron, kept as plain arrays.

Only fitting imports scikit-learn, which takes longer to load than an answer may.
"""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tralfm_core.predict.blend.calibration import calibrate, fit_shifts
from tralfm_core.predict.blend.candidates import SHORTLIST, Asked, Candidates, find_candidates
from tralfm_core.predict.blend.features import Features, describe
from tralfm_core.predict.blend.stored import Ranker

_MIN_PATHS = 160  # with fewer to learn from, the first guess stands
_HIDDEN_UNITS, _BATCH = 48, 1024
_WEIGHED = (SHORTLIST, 32)  # candidates for each question. A destination lies among many places
# Of each weight. Without it, a few trips would teach that the truth has one count less than it should have.
_PRIOR_PRECISION = 10.0
_RATES = (0.01, 0.01, 0.008, 0.006, 0.005, 0.004, 0.003, 0.002, 0.001, 0.0005, 0.0002)  # Adam's, in turn
_STEPS, _LEAST_EPOCHS, _MOST_EPOCHS = 1200, 2, 300
_SCALING_ROWS, _MIN_SPREAD = 20_000, 0.25  # a feature that hardly varies is not blown up
_DOUBT = 4  # the log-likelihood by which the network must beat the first guess, lest it win by luck


def weigh(asked: Asked, question: int, ranker: Ranker, top: int = 0) -> tuple[Candidates, NDArray]:
    """With (Q, C) probabilities. Those off the shortlist share the rest as they share the first guess."""
    candidates = find_candidates(asked, question, ranker.sharpness, max(top, _WEIGHED[question]))
    if not ranker.trust.size:
        return candidates, candidates.guess
    guess, values = describe(asked, candidates)
    found = calibrate(_combined(_network(ranker, values), guess, ranker.trust[0]), ranker.shifts)
    chances = candidates.guess * (found[-1] / guess[-1]).astype(np.float32)[:, None]
    np.copyto(chances[:, :SHORTLIST], found[:-1].T, where=guess[:-1].T > 0)
    return candidates, chances


def _network(ranker: Ranker, values: NDArray[np.float32]) -> NDArray[np.float64]:
    """Each row's probability, taken alone."""
    units = ranker.hidden[:, :-1] @ values.reshape(len(values), -1)
    units += ranker.hidden[:, -1:]
    score = ranker.output[:-1] @ np.maximum(units, 0, out=units) + ranker.output[-1]
    return 1 / (1 + np.exp(-score.clip(-25, 25).astype(np.float64).reshape(values.shape[1:])))


def _combined(learnt: NDArray[np.float64], guess: NDArray[np.float32], trust: float) -> NDArray[np.float64]:
    """Between the first guess and the network. Each column sums to 1."""
    both = learnt**trust * guess ** (1 - trust) * (guess > 0)
    return both / both.sum(axis=0)


def fit_ranker(ranker: Ranker, batches: Iterable[tuple[Features, NDArray, NDArray]], seed: int) -> Ranker:
    """Each batch says which rows came true, and which paths are held back for trust and calibration."""
    rows, truths, held_back = bytearray(), [], []  # it grows in place, where joining parts would copy them
    for (guess, values), came_true, held in batches:
        used = (guess > 0) & ~held
        rows += values.reshape(len(values), -1).T[used.ravel()].astype(np.float16).tobytes()  # to save memory
        truths.append(came_true[used])
        held_back.append([each[..., held] for each in (guess, values, came_true)])
    guess, values, came_true = (np.concatenate(each, -1) for each in zip(*held_back, strict=True))
    if (truth := np.concatenate(truths)).sum() < _MIN_PATHS or truth.all():
        return ranker
    examples = np.frombuffer(rows, np.float16).reshape(len(truth), -1)
    ranker = ranker._replace(**_fit_network(examples, truth, seed))
    learnt = _network(ranker, values)
    trials = {trust: _combined(learnt, guess, trust) for trust in (0, 0.25, 0.5, 0.75, 1)}
    trust = max(trials, key=lambda trust: np.log(trials[trust][came_true]).sum() - _DOUBT * trust)
    shifts = fit_shifts(trials[trust][guess > 0], came_true[guess > 0])
    return ranker._replace(trust=np.array([trust], np.float32), shifts=shifts.astype(np.float32))


def _fit_network(rows: NDArray[np.float16], came_true: NDArray, seed: int) -> dict[str, NDArray[np.float32]]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    order, batch = np.random.default_rng(seed).permutation(len(rows)), min(_BATCH, len(rows))
    sample = rows[order[:_SCALING_ROWS]].astype(np.float32)
    centre, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), _MIN_SPREAD)
    network = MLPClassifier((_HIDDEN_UNITS,), alpha=_PRIOR_PRECISION * batch / len(rows), batch_size=batch)
    # With Adam's usual epsilon, idle weights shrink to subnormal numbers, which are many times slower.
    network.set_params(epsilon=1e-4, warm_start=True, shuffle=False, max_iter=1, random_state=seed % 2**32)
    shown = int(np.clip(_STEPS * batch, _LEAST_EPOCHS * len(rows), _MOST_EPOCHS * len(rows)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # it stops by the schedule
        for rate, at in zip(_RATES, np.array_split(np.resize(order, shown), len(_RATES)), strict=True):
            network.set_params(learning_rate_init=rate).fit((rows[at] - centre) / spread, came_true[at])
    (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
    weights = first.T * (abs(first.T) > 1e-12) / spread  # the scaling is folded in
    return {"hidden": np.c_[weights, first_bias - weights @ centre], "output": np.append(second, second_bias)}
