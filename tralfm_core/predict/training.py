"""Fitting the blend to a trained model.

The training set is made of training trips that are cut short and put to the predictor as if they were new.
Each is left out of every count while it is asked about, so all of them still count once the blend is in use.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from tralfm_core.dataset import Trajectories, concatenated_ranges, starts_of
from tralfm_core.model import FactorModel
from tralfm_core.predict.blend.candidates import (
    Asked,
    Candidates,
    next_candidates,
    place_candidates,
)
from tralfm_core.predict.blend.destinations import fit_timing, time_terms
from tralfm_core.predict.blend.features import OTHER, Features, describe
from tralfm_core.predict.blend.history import History, log_seconds
from tralfm_core.predict.blend.model import MIN_PATHS, fit_ranker, probabilities
from tralfm_core.predict.blend.motion import ASPECTS
from tralfm_core.predict.blend.stored import Blend, Fitted, Ranker
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.paths.cutting import cut_at, latest_times_s, moments_of
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, queries_of
from tralfm_core.progress import Progress, portion, silent

_STAGE = "Fitting the predictor"
_PATHS = 30_000
_TUNING_CHUNKS = 8
_FIRST_SHARPNESS = (20, 4, 0.5, 0.5, 0.5, 0.1, 0.2, 0.1)
# Users often leave out the vehicle or the time, or start in the middle of a trip. So do this many paths.
_INCOMPLETE_SHARE = 0.1
_HOPELESS = 1e-3  # a truth that is given less counts about as one that is no candidate

Question = Callable[[History, Asked, NDArray[np.float32]], Candidates]


def fit_blend(model: FactorModel, *, progress: Progress = silent) -> Blend:
    """The same model always gives the same blend. Its time is bounded, apart from indexing the trips."""
    progress(_STAGE, 0.0)
    engine, trips = Engine(model, None), model.dataset.trajectories
    kinds = [replace(trips, points=None), *([trips] if trips.points else [])]
    # The matrices are too small to gain from threads, which would only spin.
    with threadpool_limits(1, "blas"):
        fitted = tuple(
            _fit(engine, kind, portion(progress, done / len(kinds), (done + 1) / len(kinds)))
            for done, kind in enumerate(kinds)
        )
    return Blend(engine.visits.order, fitted)


def _fit(engine: Engine, trips: Trajectories, progress: Progress) -> Fitted:
    history, rng = engine.history, np.random.default_rng(engine.model.settings.seed)
    owners = rng.integers(len(trips), size=_PATHS)
    owners, known = np.unique([owners, rng.integers(moments_of(trips, owners)) + 1], axis=1)
    paths = cut_at(trips, owners, known)
    following = trips.locations[trips.starts[owners] + paths.lengths]
    places = history.places.locations[history.places.of_trips[owners]]
    left = log_seconds(history.places.ends_s[owners] - latest_times_s(paths))
    paths = _incomplete(paths, rng)
    queries = queries_of(engine.model, paths, owners)
    chunks = [(chosen, engine.ask(paths, queries, chosen)) for chosen in queries.chunks()]
    # Paths of one trip are alike, so the validation split takes whole trips.
    order = rng.permutation(len(trips))[owners]
    few = np.sort(rng.permutation(len(paths))[: _TUNING_CHUNKS * len(chunks[0][0])])
    tuning = [(few[chosen], engine.ask(paths, queries, few[chosen])) for chosen in queries.take(few).chunks()]
    rankers: list[Ranker] = []
    for question, truth in ((next_candidates, following), (place_candidates, places)):
        progress(_STAGE, 0.1 + 0.4 * len(rankers))
        sharpness = _fit_sharpness(history, question, tuning, truth)
        rankers.append(_fit_question(history, question, sharpness, chunks, truth, order))
    terms = []
    for _, asked in tuning:
        candidates = place_candidates(history, asked, rankers[1].sharpness)
        chances = probabilities(rankers[1], describe(history, asked, candidates), candidates)
        terms.append(time_terms(history, asked, candidates, chances))
    timed = np.concatenate([chosen for chosen, _ in tuning])
    progress(_STAGE, 1.0)
    linear, spread = map(np.concatenate, zip(*terms, strict=True))
    return Fitted(rankers[0], rankers[1], fit_timing(linear, spread, left[timed]))


def _incomplete(paths: Trajectories, rng: np.random.Generator) -> Trajectories:
    nameless, timeless, midway = rng.random((3, len(paths))) < _INCOMPLETE_SHARE
    midway &= paths.points is None
    lengths = np.where(midway, np.minimum(paths.lengths, rng.geometric(0.4, len(paths))), paths.lengths)
    records = concatenated_ranges(paths.starts[1:] - lengths, lengths)
    times_s = np.where(timeless.repeat(lengths), UNKNOWN_TIME, paths.times_s[records])
    objects = np.where(nameless, UNKNOWN_OBJECT, paths.objects)
    return Trajectories(starts_of(lengths), objects, paths.locations[records], times_s, paths.points)


def _fit_sharpness(history: History, question: Question, chunks: list, truth: NDArray) -> NDArray[np.float32]:
    """One aspect at a time, for the likelihood of the truth among the neighbours."""
    sharpness = np.array(_FIRST_SHARPNESS, np.float32)

    def score(trial: NDArray[np.float32]) -> float:
        total = 0.0
        for chosen, asked in chunks:
            found = question(history, asked, trial)
            right = found.locations == truth[chosen].repeat(np.diff(found.offsets))
            total += np.log1p(found.guess[right] / _HOPELESS).sum()
        return total

    if sum(len(chosen) for chosen, _ in chunks) < MIN_PATHS:
        return sharpness
    best = score(sharpness)
    for aspect in range(ASPECTS):
        if np.isnan(chunks[0][1].motion[aspect]).all():
            continue
        for factor in (3, 1 / 3):
            moved = False
            for _ in range(3):
                trial = sharpness.copy()
                trial[aspect] *= factor
                if (tried := score(trial)) <= best + 1:
                    break
                sharpness, best, moved = trial, tried, True
            if moved:
                break
    return sharpness


def _fit_question(
    history: History, question: Question, sharpness: NDArray, chunks: list, truth: NDArray, order: NDArray
) -> Ranker:
    parts, right = [], []
    for chosen, asked in chunks:
        candidates = question(history, asked, sharpness)
        features = describe(history, asked, candidates)
        listed = features.candidates != OTHER
        came_true = listed & (
            candidates.locations[features.candidates] == truth[chosen].repeat(np.diff(features.starts))
        )
        came_true[~listed] = ~np.logical_or.reduceat(came_true, features.starts[:-1])
        parts.append(features)
        right.append(came_true)
    sizes = np.concatenate([np.diff(part.starts) for part in parts])
    shuffled = np.argsort(order[np.concatenate([chosen for chosen, _ in chunks])], kind="stable")
    rows = concatenated_ranges(starts_of(sizes)[shuffled], sizes[shuffled])
    chosen = np.concatenate([part.candidates for part in parts])[rows]
    guess = np.concatenate([part.guess for part in parts])[rows]
    values = np.concatenate([np.ascontiguousarray(part.values.T) for part in parts]).take(rows, axis=0)
    features = Features(starts_of(sizes[shuffled]), chosen, guess, values.T)
    return fit_ranker(features, np.concatenate(right)[rows], sharpness, history.model.settings.seed)
