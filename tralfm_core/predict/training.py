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
from tralfm_core.predict.blend.candidates import SHORTLIST, Asked, ask, find_candidates
from tralfm_core.predict.blend.destinations import fit_timing, guess_ends
from tralfm_core.predict.blend.features import Features, describe
from tralfm_core.predict.blend.history import PLACE, QUESTIONS, History
from tralfm_core.predict.blend.model import fit_ranker, weigh
from tralfm_core.predict.blend.stored import Blend, Ranker
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, queries_of
from tralfm_core.predict.visits import Visits
from tralfm_core.progress import Progress, silent

_STAGE = "Fitting the predictor"
_PATHS, _TUNING_PATHS, _TUNING_CANDIDATES, _VALIDATION_SHARE = 30_000, 2048, 32, 0.2
_MOST_TRIPS, _CUTS, _MOST_HELD = 90_000, 3, 18_000  # a GPS trip without its points is cut only once
_FIRST_SHARPNESS = np.array([10, 4, 2, 1, 0.1, 1, 0.3, 0.2, 0.1], np.float32)
_SHARPEST = 30 * _FIRST_SHARPNESS  # beyond it, too few neighbours are left to tell the time to the end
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
    rng, cuts = np.random.default_rng(seed), _CUTS if trips.points or not history.on_gps else 1
    owners = np.resize(rng.permutation(len(trips)), np.clip(len(trips) * cuts, _PATHS, cuts * _MOST_TRIPS))
    owners, known = rng.permutation(np.unique([owners, rng.integers(moments_of(trips, owners))], axis=1), 1)
    paths = cut_at(trips, owners, known + 1)
    records, left = trips.starts[owners] + paths.lengths - 1, history.ends_s[owners] - latest_times_s(paths)
    queries = queries_of(history.model, paths := _incomplete(paths, rng), owners)

    def put(most: int) -> Iterator[tuple[NDArray, Asked]]:
        for at in queries.take(slice(most)).chunks():
            yield at, ask(history, paths, chunk := queries.take(at), at, history.visits.match(chunk))

    def examples(question: int, ranker: Ranker) -> Iterator[tuple[Features, NDArray, NDArray]]:
        for chosen, asked in put(most := _PATHS if question == PLACE else len(paths)):
            features = describe(asked, found := find_candidates(asked, question, ranker.sharpness, SHORTLIST))
            truth = history.outcomes(records[chosen], question)
            right = (truth == found.locations.T) & (features.guess[:-1] > 0)
            held = draws[chosen] < min(_VALIDATION_SHARE, _MOST_HELD / most)
            yield features, np.vstack([right, ~right.any(axis=0)]), held

    # Paths of one trip are alike, so the validation split takes whole trips.
    few, draws = list(put(_TUNING_PATHS)), rng.random(len(trips))[owners]
    for question in QUESTIONS:
        ranker = Ranker(_fit_sharpness(question, few, history.outcomes(records, question)[:, None]))
        ranker = fit_ranker(ranker, examples(question, ranker), seed)
        if question == PLACE:
            ends = [guess_ends(asked, *weigh(asked, PLACE, ranker)) for _, asked in few]
            ranker = ranker._replace(timing=fit_timing(ends, np.hstack([left[chosen] for chosen, _ in few])))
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


def _fit_sharpness(question: int, chunks: list[tuple[NDArray, Asked]], truth: NDArray) -> NDArray[np.float32]:
    """One aspect at a time, for the likelihood that the first guess gives to the truth."""

    def score(sharpness: NDArray[np.float32]) -> Iterator[float]:
        for chosen, asked in chunks:
            found = find_candidates(asked, question, sharpness, _TUNING_CANDIDATES)
            yield np.log((found.guess * (found.locations == truth[chosen])).sum(axis=1) + 0.01).sum()

    best = sum(score(sharpness := _FIRST_SHARPNESS))
    for step in 3 ** np.kron(np.eye(len(sharpness)), [[1], [-1]]).astype(np.float32):
        while (sharpness * step < _SHARPEST).all() and (tried := sum(score(sharpness * step))) > best + 1:
            sharpness, best = sharpness * step, tried
    return sharpness
