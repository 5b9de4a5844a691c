"""T-BiLDA: topics over transitions, each with a continuous distribution of the time of day.

A topic is one distribution over pairs (from, to), the "global transition probability", not a table of
next locations for each location. Its time of day is von Mises, so that midnight is no edge, and is
refitted to its tokens' moments after each sweep of collapsed Gibbs sampling.
A transition is timed by its first record, which is known of a step not yet made too.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e

from tralfm_core.clock import DAY_S, wall_seconds
from tralfm_core.compiling import compiled
from tralfm_core.dataset import Dataset, starts_of
from tralfm_core.evaluation.baselines.candidates import Steps, steps_made
from tralfm_core.evaluation.baselines.topics import (
    STAGE,
    Topics,
    build_corpus,
    infer_topic_mixes,
    item_probabilities,
    mixed_scores,
    refit_alpha,
)
from tralfm_core.model import ModelSettings
from tralfm_core.model.counting import tally
from tralfm_core.progress import Progress

_MINUTES = DAY_S // 60
_ANGLES = (np.arange(_MINUTES) + 0.5) * 2 * np.pi / _MINUTES
# Tokens of no preferred hour, added to each topic so that a small one cannot shrink to a single minute.
_TIMELESS_TOKENS = 5
# Keeps a token at an hour that no topic has within float32.
_MIN_DENSITY = 1e-12


def fit_t_bilda(train: Dataset, settings: ModelSettings, progress: Progress) -> Topics:
    settings = settings.resolved(train)
    k, alpha, beta = settings.k, settings.alpha, settings.beta
    assert k and alpha
    steps = steps_made(train.trajectories)
    corpus = build_corpus(steps.transitions, starts_of(train.trajectories.lengths - 1))
    minutes = _minutes_of_day(train.trajectories.times_s[steps.record], train.timezone)
    rng = np.random.default_rng(settings.seed)
    topics = rng.integers(k, size=len(steps), dtype=np.uint16)
    counts = tally(corpus.items, topics, (len(corpus.vocabulary), k))
    by_minute = tally(minutes, topics, (_MINUTES, k))
    for sweep in range(1, settings.iterations + 1):
        densities = time_densities(by_minute).astype(np.float32)
        draws = rng.random(len(topics), np.float32)
        _sweep(corpus.starts, corpus.items, minutes, draws, topics, counts, by_minute, densities, alpha, beta)
        alpha = refit_alpha(alpha, sweep, topics, corpus.starts, k)
        progress(STAGE, sweep / settings.iterations)
    probabilities, at_minute = item_probabilities(counts, beta), time_densities(by_minute)

    def scores(candidates: Steps) -> NDArray[np.float64]:
        paths = candidates.paths
        made = steps_made(paths)
        seen, when = (
            corpus.rows(made.transitions),
            _minutes_of_day(paths.times_s[made.record], train.timezone),
        )
        mixes = infer_topic_mixes(
            np.full((len(paths), k), alpha),
            starts_of(paths.lengths - 1),
            lambda tokens: probabilities[seen[tokens]] * at_minute[when[tokens]],
        )
        mixes *= at_minute[_minutes_of_day(paths.times_s[paths.starts[1:] - 1], train.timezone)]
        return mixed_scores(mixes, probabilities, candidates.path, corpus.rows(candidates.transitions))

    return Topics(corpus, counts, scores)


def time_densities(by_minute: NDArray[np.int32]) -> NDArray[np.float64]:
    """(minutes, K) each topic's von Mises density, scaled so that an even spread is 1."""
    moment = (np.exp(1j * _ANGLES)[:, None] * by_minute).sum(axis=0)
    length = np.abs(moment) / (by_minute.sum(axis=0) + _TIMELESS_TOKENS)
    concentration = length * (2 - length**2) / (1 - length**2)  # Banerjee's approximation
    closeness = np.cos(_ANGLES[:, None] - np.angle(moment)) - 1
    return np.maximum(np.exp(concentration * closeness) / i0e(concentration), _MIN_DENSITY)


def _minutes_of_day(times_s: NDArray[np.int64], timezone: str) -> NDArray[np.int32]:
    return (wall_seconds(times_s, timezone) // 60 % _MINUTES).astype(np.int32)


@compiled
def _sweep(
    starts: NDArray[np.int64],
    items: NDArray[np.int32],
    minutes: NDArray[np.int32],
    draws: NDArray[np.float32],
    topics: NDArray[np.uint16],
    counts: NDArray[np.int32],
    by_minute: NDArray[np.int32],
    densities: NDArray[np.float32],
    alpha: float,
    beta: float,
) -> None:
    """p(k) ∝ (n_mk + α) / (n_k + Vβ) · (n_kv + β) · density_k(minute). `weights` holds the first ratio."""
    k, beta_sum = counts.shape[1], len(counts) * beta
    totals, in_trajectory = np.zeros(k, np.int64), np.zeros(k, np.int64)
    weights, sums = np.empty(k, np.float32), np.empty(k, np.float32)
    for topic in topics:
        totals[topic] += 1

    def move(topic, item, minute, step):  # type: ignore[no-untyped-def]
        counts[item, topic] += step
        by_minute[minute, topic] += step
        totals[topic] += step
        in_trajectory[topic] += step
        weights[topic] = (in_trajectory[topic] + alpha) / (totals[topic] + beta_sum)

    for trajectory in range(len(starts) - 1):
        for topic in range(k):
            in_trajectory[topic] = 0
        for token in range(starts[trajectory], starts[trajectory + 1]):
            in_trajectory[topics[token]] += 1
        for topic in range(k):
            weights[topic] = (in_trajectory[topic] + alpha) / (totals[topic] + beta_sum)
        for token in range(starts[trajectory], starts[trajectory + 1]):
            item, minute = np.uintp(items[token]), np.uintp(minutes[token])
            move(topics[token], item, minute, -1)
            total = np.float32(0)
            for topic in range(k):
                support = np.float32(counts[item, topic]) + np.float32(beta)
                total += weights[topic] * support * densities[minute, topic]
                sums[topic] = total
            limit, new = draws[token] * total, 0
            for topic in range(k - 1):
                new += sums[topic] <= limit
            topics[token] = new
            move(topics[token], item, minute, 1)
