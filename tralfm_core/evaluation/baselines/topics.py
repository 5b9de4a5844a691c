"""What the topic baselines share: a corpus of items, a fitted prior, and a new path's mix of topics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import digamma

from tralfm_core.dataset import concatenated_ranges
from tralfm_core.evaluation.baselines.candidates import Steps
from tralfm_core.model.inference import infer_mixes
from tralfm_core.model.settings import MAX_PRIOR, MIN_PRIOR

STAGE = "Finding the topics"
_ALPHA_EVERY_SWEEPS = 10
_ALPHA_DOCUMENTS = 2000
_ALPHA_ROUNDS = 20

infer_topic_mixes = partial(infer_mixes, rounds=15, tolerance=0)


@dataclass(frozen=True, eq=False)
class Corpus:
    """The training trajectories as N tokens over V items. Trajectory m has `starts[m]:starts[m + 1]`."""

    vocabulary: pd.Index  # (V,) keys, ascending: only those seen in training
    items: NDArray[np.int32]  # (N,) rows of the vocabulary
    starts: NDArray[np.int64]  # (M + 1,)

    def rows(self, keys: NDArray[np.integer]) -> NDArray[np.intp]:
        """-1 for a key never seen."""
        return self.vocabulary.get_indexer(pd.Index(keys))


@dataclass(frozen=True, eq=False)
class Topics:
    corpus: Corpus
    item_weights: NDArray  # (V, K) rank the items within each topic
    scores: Callable[[Steps], NDArray[np.float64]]  # (C,) for candidate steps from the ends of paths


def build_corpus(keys: NDArray[np.integer], starts: NDArray[np.int64]) -> Corpus:
    items, vocabulary = pd.factorize(keys, sort=True, size_hint=1 << 16)
    return Corpus(pd.Index(vocabulary), items.astype(np.int32), starts)


def item_probabilities(counts: NDArray[np.int32], beta: float) -> NDArray[np.float64]:
    """(V + 1, K) each topic's distribution. The last row is zero, so an unseen item says nothing."""
    smoothed = counts + beta
    return np.vstack([smoothed / smoothed.sum(axis=0), np.zeros(counts.shape[1])])


def refit_alpha(alpha: float, sweep: int, assignments: NDArray, starts: NDArray[np.int64], k: int) -> float:
    """Every few sweeps, move the symmetric prior on the documents' mixes towards its likeliest value.

    This is Minka's fixed point. 50/K would swamp a document of a few tokens, and leave the topics random.
    """
    if sweep % _ALPHA_EVERY_SWEEPS:
        return alpha
    every = -(-(len(starts) - 1) // _ALPHA_DOCUMENTS)
    lengths = np.diff(starts)[::every]
    topics = assignments[concatenated_ranges(starts[:-1:every], lengths)]
    cells = np.bincount(np.repeat(np.arange(len(lengths)) * k, lengths) + topics)
    counts, often = np.unique(cells, return_counts=True)
    for _ in range(_ALPHA_ROUNDS):
        above = (often * (digamma(counts + alpha) - digamma(alpha))).sum()
        below = k * (digamma(lengths + k * alpha) - digamma(k * alpha)).sum()
        alpha = float(np.clip(alpha * above / below, MIN_PRIOR, MAX_PRIOR))
    return alpha


def mixed_scores(
    mixes: NDArray[np.floating], probabilities: NDArray[np.floating], path: NDArray, rows: NDArray
) -> NDArray[np.float64]:
    """(C,) Σ_k mixes[path, k] · probabilities[rows, k], without a (C, K) table."""
    scores = np.zeros(len(path))
    for mix, topic in zip(mixes.T, probabilities.T, strict=True):
        scores += mix[path] * topic[rows]
    return scores
