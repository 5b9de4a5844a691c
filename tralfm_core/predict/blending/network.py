"""A network of one hidden layer that corrects the first guess, with a softmax over each path's options."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import concatenated_ranges, starts_of
from tralfm_core.predict.blending.blend import FEATURES, HIDDEN_UNITS, KNOTS
from tralfm_core.predict.blending.calibration import fit_shifts

MIN_LESSONS = 200
"""With fewer paths than this to learn from, the first guess stands."""

_EPOCHS, _BATCH, _RATE = 5, 128, 0.0125
_MIN_STEPS = 200
_CALIBRATING_SHARE = 0.2  # of the paths are kept from the network, to show where it is too sure
_PRIOR_PRECISION = 20.0  # of each weight, so that little data moves the first guess little
_MIN_SPREAD = 0.25  # a feature that hardly varies is not blown up


class Lesson(NamedTuple):
    """Paths whose next step is known, with R options among them."""

    features: NDArray[np.float32]  # (R, F + 1); the first is the log of the first guess, the last is 1
    starts: NDArray[np.int64]  # (Q + 1,)
    taken: NDArray[np.int64]  # (Q,) options

    def take(self, chosen: NDArray[np.int64]) -> tuple["Lesson", NDArray[np.int64]]:
        """These paths, and the rows that their options had."""
        firsts = self.starts[chosen]
        sizes = self.starts[chosen + 1] - firsts
        rows, starts = concatenated_ranges(firsts, sizes), starts_of(sizes)
        return Lesson(
            self.features.take(rows, axis=0), starts, self.taken[chosen] - firsts + starts[:-1]
        ), rows


class Network(NamedTuple):
    hidden_weights: NDArray[np.float32]  # (H, F + 1); the last column is the bias
    output_weights: NDArray[np.float32]  # (H + F,) of the hidden units, then of the features themselves

    def probabilities(
        self, features: NDArray[np.float32], starts: NDArray[np.int64], guess: NDArray[np.float32]
    ) -> NDArray[np.float64]:
        """(R,) from (F, R) features and the log of the first guess."""
        hidden = self.hidden_weights[:, :-1] @ features
        hidden += self.hidden_weights[:, -1:]
        np.maximum(hidden, 0, out=hidden)
        scores = self.output_weights[:HIDDEN_UNITS] @ hidden + self.output_weights[HIDDEN_UNITS:] @ features
        return _softmax((scores + guess).astype(np.float64), starts)


def _softmax(scores: NDArray, starts: NDArray[np.int64]) -> NDArray:
    firsts, sizes = starts[:-1], starts[1:] - starts[:-1]
    # The floor keeps every candidate possible, and float32 clear of slow subnormal numbers.
    odds = np.exp(np.maximum(scores - np.maximum.reduceat(scores, firsts).repeat(sizes), -30))
    return odds / np.add.reduceat(odds, firsts).repeat(sizes)


def train_network(lesson: Lesson, rng: np.random.Generator) -> tuple[Network, NDArray[np.float32]]:
    """The network and its calibration, by Adam at a falling rate. It scales the lesson in place."""
    weights, gradient, mean, square = np.zeros((4, HIDDEN_UNITS * (FEATURES + 2) + FEATURES), np.float32)
    network, slopes, paths = _unflatten(weights), _unflatten(gradient), len(lesson.taken)
    if paths < MIN_LESSONS:
        return network, np.zeros(KNOTS, np.float32)
    features = lesson.features
    guess, sample = features[:, 0].copy(), features[rng.integers(len(features), size=10_000)]
    centre, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), _MIN_SPREAD)
    centre[-1], spread[-1] = 0, 1
    features -= centre
    features /= spread
    network.hidden_weights[:] = rng.normal(0, 0.5 * FEATURES**-0.5, network.hidden_weights.shape)
    unseen, taught = np.split(rng.permutation(paths), [int(paths * _CALIBRATING_SHARE)])
    epochs = max(_EPOCHS, _MIN_STEPS * _BATCH // len(taught))
    order = np.concatenate([rng.permutation(taught) for _ in range(epochs)])
    batches = np.array_split(order, len(order) // _BATCH)
    for step, chosen in enumerate(batches, 1):
        batch, rows = lesson.take(chosen)
        find_gradient(network, batch, guess[rows], slopes)
        gradient += _PRIOR_PRECISION / len(taught) * weights
        mean += 0.1 * (gradient - mean)
        square += 0.01 * (gradient * gradient - square)
        rate = _RATE * (1 - step / len(batches)) * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)
        weights -= rate * mean / (np.sqrt(square) + 1e-6)
        weights[abs(weights) < 1e-12] = 0  # subnormal numbers are slow
    batch, rows = lesson.take(unseen)
    probabilities = network.probabilities(batch.features[:, :-1].T, batch.starts, guess[rows])
    shifts = fit_shifts(probabilities, batch.starts, batch.taken)
    # Fold the scaling in. What it adds to all of a path's options alike, the softmax ignores.
    network.hidden_weights[:] /= spread
    network.hidden_weights[:, -1] -= network.hidden_weights @ centre
    network.output_weights[HIDDEN_UNITS:] /= spread[:-1]
    return network, shifts


def _unflatten(weights: NDArray[np.float32]) -> Network:
    hidden, output = np.split(weights, [HIDDEN_UNITS * (FEATURES + 1)])
    return Network(hidden.reshape(HIDDEN_UNITS, -1), output)


def find_gradient(network: Network, batch: Lesson, guess: NDArray, slopes: Network) -> None:
    """Put in `slopes` the gradient of the batch's mean negative log-likelihood."""
    features, starts, taken = batch
    outputs, direct = network.output_weights[:HIDDEN_UNITS], network.output_weights[HIDDEN_UNITS:]
    hidden = network.hidden_weights @ features.T
    active = (hidden > 0).astype(hidden.dtype)
    hidden *= active
    errors = _softmax(outputs @ hidden + features[:, :-1] @ direct + guess, starts)
    errors[taken] -= 1
    errors /= len(taken)
    slopes.output_weights[:HIDDEN_UNITS] = hidden @ errors
    slopes.output_weights[HIDDEN_UNITS:] = errors @ features[:, :-1]
    active *= errors
    slopes.hidden_weights[:] = outputs[:, None] * (active @ features)
