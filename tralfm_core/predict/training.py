"""Fitting the blend to a trained model.

The training set is made of training trips that are cut short and put to the predictor as if they were new.
Each is left out of every count while it is asked about, though its end stays in its vehicle's mean end.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from tralfm_core.cutting import cut_at, latest_times_s, moments_of
from tralfm_core.dataset import Trajectories, concatenated_ranges, starts_of
from tralfm_core.model import FactorModel
from tralfm_core.predict.blend.candidates import HALF_COUNTS, SHORTLIST, Asked, ask, find_candidates
from tralfm_core.predict.blend.destinations import fit_timing, guess_ends
from tralfm_core.predict.blend.features import Features, describe
from tralfm_core.predict.blend.history import PLACE, QUESTIONS, History
from tralfm_core.predict.blend.model import fit_ranker, weigh
from tralfm_core.predict.blend.stored import Blend, Ranker
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, queries_of
from tralfm_core.predict.visits import Visits
from tralfm_core.progress import Progress, silent

_STAGE = "Fitting the predictor"
_PATHS, _TUNING_PATHS, _TUNING_CANDIDATES, _VALIDATION_SHARE = 30_000, 2048, 96, 0.2
_MOST_PATHS = 90_000  # the next location gains from more, where each can have a trip of its own
_FIRST_SHARPNESS = (10, 4, 2, 1, 0.1, 1, 0.3, 0.2, 0.1)
_FIRST_WEIGHTS = (0.1, 0.5, 1, 2, 3, 4, 2, 3, 1, 0.2, 0.5, 3, 0.5, 3, 0.1, 0.01)
# Users often leave out the vehicle or the time, or start in the middle of a trip. So do this many paths.
_INCOMPLETE_SHARE = 0.1


def fit_blend(model: FactorModel, *, progress: Progress = silent) -> Blend:
    """The same model always gives the same blend. Its time is bounded, apart from indexing the trips."""
    progress(_STAGE, 0.0)
    history, trips, rankers = History(model, Visits(model.dataset)), model.dataset.trajectories, []
    kinds = [replace(trips, points=None), *([trips] if trips.points else [])]
    with threadpool_limits(1, "blas"):  # the matrices are too small to gain from threads, which would spin
        for ranker in (each for kind in kinds for each in _fit(history, kind, model.settings.seed)):
            rankers.append(ranker)
            progress(_STAGE, len(rankers) / len(QUESTIONS) / len(kinds))
    return Blend(history.visits.order, rankers)


def _fit(history: History, trips: Trajectories, seed: int) -> Iterator[Ranker]:
    rng = np.random.default_rng(seed)
    owners = np.resize(rng.permutation(len(trips)), np.clip(len(trips), _PATHS, _MOST_PATHS))
    owners, known = rng.permutation(np.unique([owners, rng.integers(moments_of(trips, owners))], axis=1), 1)
    paths = cut_at(trips, owners, known + 1)
    records, left = trips.starts[owners] + paths.lengths - 1, history.ends_s[owners] - latest_times_s(paths)
    queries = queries_of(history.model, paths := _incomplete(paths, rng), owners)

    def put(most: int) -> Iterator[tuple[NDArray, Asked]]:
        chunks = ((at, history.visits.match(queries.take(at))) for at in queries.take(slice(most)).chunks())
        return ((at, ask(history, paths, queries, at, matches)) for at, matches in chunks)

    # Paths of one trip are alike, so the validation split takes whole trips.
    few, held = list(put(_TUNING_PATHS)), (rng.random(len(trips)) < _VALIDATION_SHARE)[owners]
    for question in QUESTIONS:
        truth = history.outcomes(records, question)[:, None]
        ranker, parts = _fit_first_guess(question, few, truth), []
        for chosen, asked in put(_PATHS if question == PLACE else _MOST_PATHS):
            found = find_candidates(asked, question, ranker, SHORTLIST)
            parts.append((*describe(asked, found), found.locations == truth[chosen], held[chosen, None]))
        guess, values, right, unseen = (np.concatenate(part, axis=-2) for part in zip(*parts, strict=True))
        del parts
        right &= guess[:, :-1] > 0
        ranker = fit_ranker(ranker, Features(guess, values), np.c_[right, ~right.any(1)], unseen[:, 0], seed)
        if question == PLACE:
            ends = [guess_ends(asked, *weigh(asked, PLACE, ranker)) for _, asked in few]
            ranker = ranker._replace(timing=fit_timing(ends, np.hstack([left[chosen] for chosen, _ in few])))
        del values
        yield ranker
    history.samples.clear()  # on large data, memory is short


def _incomplete(paths: Trajectories, rng: np.random.Generator) -> Trajectories:
    nameless, timeless, midway = rng.random((3, len(paths))) < _INCOMPLETE_SHARE
    midway &= paths.points is None
    lengths = np.where(midway, np.minimum(paths.lengths, rng.geometric(0.4, len(paths))), paths.lengths)
    records = concatenated_ranges(paths.starts[1:] - lengths, lengths)
    times_s = np.where(timeless.repeat(lengths), UNKNOWN_TIME, paths.times_s[records])
    objects = np.where(nameless, UNKNOWN_OBJECT, paths.objects)
    return Trajectories(starts_of(lengths), objects, paths.locations[records], times_s, paths.points)


def _fit_first_guess(question: int, chunks: list[tuple[NDArray, Asked]], truth: NDArray) -> Ranker:
    """The sharpness of one aspect at a time, and then the sources' weights, for the truth's likelihood."""

    def score(sharpness: NDArray[np.float32]) -> float:
        total = 0.0
        for chosen, asked in chunks:
            members, likeness, _ = asked.neighbours(sharpness)
            weights = asked.moments.weights[question].take(members) * likeness * (likeness + 0.1)
            right = weights * (asked.moments.outcomes[question].take(members) == truth[chosen])
            total += np.log(right.sum(axis=1) / (weights.sum(axis=1) + 1e-9) + 0.01).sum()
        return total

    ranker = Ranker(np.array(_FIRST_SHARPNESS, np.float32), np.array(_FIRST_WEIGHTS, np.float32))
    best, sharpness = score(ranker.sharpness), ranker.sharpness
    for step in 3 ** np.kron(np.eye(len(sharpness)), [[1], [-1]]).astype(np.float32):
        while (tried := score(sharpness * step)) > best + 2:
            sharpness[:], best = sharpness * step, tried
    shares = []
    for chosen, asked in chunks:
        found = find_candidates(asked, question, ranker, _TUNING_CANDIDATES)
        right = np.einsum("qcs,qc->qs", found.counts, found.locations == truth[chosen])
        shares.append((np.array([right, found.totals]) / (found.totals + HALF_COUNTS))[:, right.any(axis=1)])
    both, first = np.concatenate(shares, axis=1), ranker.weights.copy()
    for _ in range(30):  # multiplicative updates, drawn a little towards the first weights
        earned, due = (both / (both @ ranker.weights)[..., None]).sum(axis=1) * ranker.weights + first
        ranker.weights[:] *= earned / due
    return ranker
