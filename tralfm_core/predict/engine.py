"""Both predictors on codes: the probabilities of every candidate, and the best of them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.machine import usable_cores
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import DEFAULT_TOP, METHODS, Endings, Ranking
from tralfm_core.predict.blend.candidates import Asked, ask
from tralfm_core.predict.blend.destinations import guess_ends
from tralfm_core.predict.blend.history import NEXT, QUESTIONS, History
from tralfm_core.predict.blend.model import weigh
from tralfm_core.predict.blend.stored import Blend, Ranker
from tralfm_core.predict.equation import build_tables, solve
from tralfm_core.predict.paths.queries import CHUNK, Queries, queries_of
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.successors import count_successors
from tralfm_core.predict.visits import Visits


class Outcome(NamedTuple):
    """The answers to Q paths, filled in as far as they were asked for."""

    ranking: Ranking
    endings: Endings
    mixes: NDArray[np.float64]  # (Q, K)
    support: NDArray[np.int64]  # (Q, 3) the context's length; the trips that hold it and go on; the object's


class Engine:
    """Answers change nothing in it, so threads may share one. Only the method `blend` needs a `Blend`."""

    def __init__(self, model: FactorModel, blend: Blend | None) -> None:
        if blend and not blend.indexes(model.dataset.trajectories):
            raise TralfmError("This blend was fitted to another model. Fit one to this model.")
        self._model, self._blend, self._tables = model, blend, build_tables(model)
        self._successors = count_successors(model.dataset.trajectories, len(model.dataset.locations))

    @cached_property
    def _visits(self) -> Visits:
        return Visits(self._model.dataset, self._blend.visit_order if self._blend else None)

    @cached_property
    def _history(self) -> History:
        return History(self._model, self._visits)

    def rank(self, paths: Trajectories, top: int = DEFAULT_TOP, method: str = METHODS[0]) -> Ranking:
        """The blend reads the paths' GPS points, if the model has some. For unknowns, see `queries`."""
        return self._answer(paths, top, method).ranking

    def endings(self, paths: Trajectories, top: int = DEFAULT_TOP) -> Endings:
        return self._answer(paths, top, None, ends=True).endings

    def place_of(self, locations: NDArray[np.integer]) -> NDArray[np.int32]:
        """The place that each of these last locations counts for, as in `Endings.places`."""
        return self._history.places[locations]

    def _require(self, method: str, top: int) -> None:
        if method not in METHODS:
            raise TralfmError(f'There is no method "{method}". Choose {" or ".join(METHODS)}.')
        if method == "blend" and self._blend is None:
            raise TralfmError("This model has no fitted blend. Choose the method tralfm, or train it again.")
        if top < 1:
            raise TralfmError(f"Ask for at least one next location, not {top}.")

    def _answer(
        self, paths: Trajectories, top: int, method: str | None, ends: bool = False, explain: bool = False
    ) -> Outcome:
        """Without a `method`, no next locations are ranked. Endings are the blend's under either method."""
        self._require("blend" if method is None else method, top)
        outcome, kept = _blank(len(paths), top, self._model.k), np.flatnonzero(paths.lengths)
        paths = paths if len(kept) == len(paths) else paths.take(kept)
        paths = paths if self._model.dataset.trajectories.points else replace(paths, points=None)
        queries, wanted = queries_of(self._model, paths), (method == "blend", ends)
        fitted = self._blend.rankers[2 * bool(paths.points) :] if self._blend else []
        rankers = {question: fitted[question] for question in QUESTIONS if fitted and wanted[question]}
        going = (np.diff(self._successors.offsets(queries.here)) > 0) | (paths.points is not None)

        def fill(chosen: NDArray[np.int64]) -> None:
            if explain or method == "tralfm":
                self._solve(queries.take(chosen), outcome, kept[chosen], rank=method == "tralfm")
            if len(chosen := chosen[going[chosen]]) and (rankers or explain):
                rows, matches = kept[chosen], self._visits.match(chunk := queries.take(chosen))
                if rankers:
                    _blend_in(rankers, ask(self._history, paths, chunk, chosen, matches), outcome, rows)
                if explain:
                    outcome.support[rows, 1:] = self._visits.support(matches, outcome.support[rows, 0])

        chunks = queries.chunks(2 * CHUNK)  # the first builds the indexes that the rest share
        with ThreadPoolExecutor(usable_cores()) as pool:  # it starts no thread until it is given work
            list(map(fill, chunks[: (alone := 1 if explain else len(chunks))]))
            list(pool.map(fill, chunks[alone:]))
        return outcome

    def _solve(self, queries: Queries, outcome: Outcome, rows: NDArray, rank: bool) -> None:
        """The paper's equation gives the mixes, and if asked the ranking."""
        scores, mixes, depths = solve(self._tables, self._successors, queries)
        mixes = np.where(mixes.any(axis=1, keepdims=True), mixes, self._model.shares)
        outcome.mixes[rows] = mixes / mixes.sum(axis=1, keepdims=True)
        if rank:
            offsets, entries = self._successors.offsets(queries.here), self._successors.entries(queries.here)
            # Trips too short to hold a sequence still make candidates. Where there are no others, count them.
            for query in np.flatnonzero((depths == 0) & (np.diff(offsets) > 0)):
                counts = self._successors.counts[entries[offsets[query] : offsets[query + 1]]]
                scores[offsets[query] : offsets[query + 1]] = counts / counts.sum()
            outcome.support[rows, 0] = np.maximum(depths, np.diff(offsets) > 0)
            _rank(outcome.ranking, rows, scores, self._successors.locations[entries], offsets)


def _blend_in(rankers: dict[int, Ranker], asked: Asked, into: Outcome, rows: NDArray) -> None:
    places, locations, points, minutes = into.endings
    for question, ranker in rankers.items():
        found, chances = weigh(asked, question, ranker, places.locations.shape[1])
        offsets = np.arange(0, chances.size + 1, chances.shape[1])
        _rank(into.ranking if question == NEXT else places, rows, chances, found.locations, offsets)
        if question == NEXT:
            matched = (np.diff(asked.matches.ranges) > 0).sum(axis=(1, 2))
            into.support[rows, 0] = np.minimum(matched, asked.queries.ends - asked.queries.firsts)
        else:
            ends = guess_ends(asked, found, chances)
            locations[rows], points[rows], minutes[rows] = *ends[:2], ends.minutes(ranker.timing)


def _blank(count: int, top: int, k: int) -> Outcome:
    ranking, places = (Ranking(np.full((count, top), -1, np.int32), np.zeros((count, top))) for _ in range(2))
    endings = Endings(places, np.full(count, -1, np.int32), *(np.full((count, n), np.nan) for n in (2, 3)))
    return Outcome(ranking, endings, np.zeros((count, k)), np.zeros((count, 3), np.int64))


def _rank(ranking: Ranking, rows: NDArray, chances: NDArray, locations: NDArray, offsets: NDArray) -> None:
    best = best_places(chances.ravel(), offsets, ranking.locations.shape[1])  # -1 reads the value appended
    ranking.locations[rows] = np.append(locations, -1)[best]
    ranking.probabilities[rows] = np.append(chances, 0)[best]
