"""GTM and RDM: topics over locations, whatever their order.

GTM is LDA with a trajectory as the document. RDM is the author-topic model with the object as the author;
since a trajectory has one author, that is exactly LDA with all of an object's trajectories as one document.
TraLFM's sampler with its object and time terms off is the LDA sampler, so both use it.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.baselines.candidates import Steps
from tralfm_core.evaluation.baselines.topics import (
    STAGE,
    Corpus,
    Topics,
    build_corpus,
    infer_topic_mixes,
    item_probabilities,
    mixed_scores,
    refit_alpha,
)
from tralfm_core.model import ModelSettings, Units
from tralfm_core.model.counting import tally
from tralfm_core.model.gibbs.sampler import Sampler
from tralfm_core.progress import Progress


def fit_gtm(train: Dataset, settings: ModelSettings, progress: Progress) -> Topics:
    corpus = build_corpus(train.trajectories.locations, train.trajectories.starts)
    counts, _, alpha = _sample(corpus, corpus.starts, settings.resolved(train), progress)
    return _topics(corpus, counts, settings.beta, np.full((len(train.object_ids), counts.shape[1]), alpha))


def fit_rdm(train: Dataset, settings: ModelSettings, progress: Progress) -> Topics:
    trajectories = train.trajectories
    corpus = build_corpus(trajectories.locations, trajectories.starts)
    changes = np.flatnonzero(np.diff(trajectories.objects, prepend=-1, append=-1))
    counts, assignments, alpha = _sample(corpus, corpus.starts[changes], settings.resolved(train), progress)
    authors = np.repeat(trajectories.objects, trajectories.lengths)
    habits = tally(authors, assignments, (len(train.object_ids), counts.shape[1]))
    return _topics(corpus, counts, settings.beta, habits + alpha)


def _sample(
    corpus: Corpus, documents: NDArray[np.int64], settings: ModelSettings, progress: Progress
) -> tuple[NDArray[np.int32], NDArray[np.uint16], float]:
    """The (V, K) counts, each token's topic, and α. `documents` are where each document's tokens start."""
    words = corpus.vocabulary.to_numpy(np.int32)[:, None]
    units = Units(words, documents, corpus.items, np.zeros(len(corpus.items), np.int16))
    plain = replace(settings, use_objects=False, use_time=False, threads=1)
    sampler = Sampler(units, np.zeros(len(documents) - 1, np.int32), plain)
    k, alpha = sampler.priors.k, sampler.priors.alpha
    with ThreadPoolExecutor(1) as pool:
        for sweep in range(1, settings.iterations + 1):
            sampler.sweep(sweep, pool)
            alpha = refit_alpha(alpha, sweep, sampler.assignments, documents, k)
            sampler.priors = sampler.priors._replace(alpha=alpha)
            progress(STAGE, sweep / settings.iterations)
    return tally(corpus.items, sampler.assignments, (len(words), k)), sampler.assignments, alpha


def _topics(corpus: Corpus, counts: NDArray[np.int32], beta: float, priors: NDArray) -> Topics:
    """`priors` (O, K) are what is known of a path's mix before any of its locations is."""
    probabilities = item_probabilities(counts, beta)

    def scores(candidates: Steps) -> NDArray[np.float64]:
        paths = candidates.paths
        seen = corpus.rows(paths.locations)
        mixes = infer_topic_mixes(
            priors[paths.objects], paths.starts, lambda tokens: probabilities[seen[tokens]]
        )
        return mixed_scores(mixes, probabilities, candidates.path, corpus.rows(candidates.location))

    return Topics(corpus, counts, scores)
