"""Both predictors on codes: the probabilities of every candidate, and the best of them."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import METHODS, Endings, Ranking
from tralfm_core.predict.blend.candidates import Asked, next_candidates, place_candidates
from tralfm_core.predict.blend.counts import find_habits
from tralfm_core.predict.blend.destinations import best_guesses, minutes_left, time_terms
from tralfm_core.predict.blend.features import describe
from tralfm_core.predict.blend.history import History
from tralfm_core.predict.blend.model import probabilities
from tralfm_core.predict.blend.motion import add_gps_motion, path_motion
from tralfm_core.predict.blend.stored import Blend, Fitted
from tralfm_core.predict.equation import Tables, build_tables, solve
from tralfm_core.predict.paths.queries import Queries, queries_of
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.successors import count_successors
from tralfm_core.predict.support import Returns, count_support, list_returns
from tralfm_core.predict.visits import Visits, find_contexts, index_visits, sort_visits


class Outcome(NamedTuple):
    """The answers to Q paths, filled in as far as they were asked for."""

    ranking: Ranking
    endings: Endings
    mixes: NDArray[np.float64]  # (Q, K)
    depths: NDArray[np.int64]  # (Q,) the length of the context used
    support: NDArray[np.int64]  # (Q, 2) the trips that hold that context and go on: all, and the object's


class Engine:
    def __init__(self, model: FactorModel, blend: Blend | None) -> None:
        trajectories = model.dataset.trajectories
        if blend and not blend.indexes(trajectories):
            raise TralfmError("This blend was fitted to another model. Fit one to this model.")
        self.model, self._blend = model, blend
        self.successors = count_successors(trajectories, len(model.dataset.locations))

    @cached_property
    def tables(self) -> Tables:
        return build_tables(self.model)

    @cached_property
    def visits(self) -> Visits:
        order = self._blend.visit_order if self._blend else sort_visits(self.model.dataset)
        return index_visits(self.model.dataset, self.successors, order)

    @cached_property
    def history(self) -> History:
        return History(self.model, self.successors, self.visits)

    @cached_property
    def _returns(self) -> Returns:
        return list_returns(self.visits)

    def require(self, method: str, top: int) -> None:
        if method not in METHODS:
            raise TralfmError(f'There is no method "{method}". Choose {" or ".join(METHODS)}.')
        if method == "blend" and self._blend is None:
            raise TralfmError("This model has no fitted blend. Choose the method tralfm, or train it again.")
        if top < 1:
            raise TralfmError(f"Ask for at least one next location, not {top}.")

    def answer(
        self,
        paths: Trajectories,
        top: int,
        method: str | None,
        *,
        endings: bool = False,
        explain: bool = False,
        threads: int = 1,
    ) -> Outcome:
        """Without a `method`, no next locations are ranked. Endings are the blend's under either method."""
        outcome, kept = _blank(len(paths), top, self.model.k), np.flatnonzero(paths.lengths)
        paths = paths if len(kept) == len(paths) else paths.take(kept)
        queries = queries_of(self.model, paths)

        def fill(chosen: NDArray[np.int64]) -> None:
            chunk, rows = queries.take(chosen), kept[chosen]
            if explain or method == "tralfm":
                self._solve(chunk, outcome, rows, rank=method == "tralfm")
            going = chosen[self._by_position(paths) | (np.diff(self.successors.offsets(chunk.here)) > 0)]
            if self._blend and len(going) and (endings or method == "blend"):
                asked, fitted = self.ask(paths, queries, going), self._blend.fitted[self._by_position(paths)]
                if method == "blend":
                    self._rank_next(asked, fitted, outcome, kept[going])
                if endings:
                    self._find_ends(asked, fitted, outcome.endings, kept[going])
            if explain:
                ranges, depths = find_contexts(self.visits, chunk), outcome.depths[rows]
                outcome.support[rows] = count_support(self.visits, self._returns, chunk, ranges, depths)

        chunks = queries.chunks()
        alone = 1 if threads > 1 else len(chunks)  # the first builds the indexes that the rest share
        for chosen in chunks[:alone]:
            fill(chosen)
        if chunks[alone:]:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, chunks[alone:]))
        return outcome

    def ask(self, paths: Trajectories, queries: Queries, chosen: NDArray) -> Asked:
        chunk, plane = queries.take(chosen), self.history.plane
        motion = path_motion(plane, chunk.locations, chunk.firsts, chunk.ends - 1, chunk.clock_bins)
        by_position = self._by_position(paths)
        if paths.points and by_position:
            add_gps_motion(motion, plane, paths.points, chosen, paths.points.starts[chosen + 1] - 1)
        habits = find_habits(self.visits, self.successors, plane.xy, self.history.clock_bins, chunk)
        return Asked(chunk, motion, by_position, find_contexts(self.visits, chunk), habits)

    def _by_position(self, paths: Trajectories) -> bool:
        return bool(paths.points and self.model.dataset.trajectories.points)

    def _rank_next(self, asked: Asked, fitted: Fitted, outcome: Outcome, rows: NDArray) -> None:
        candidates = next_candidates(self.history, asked, fitted.next.sharpness)
        chances = probabilities(fitted.next, describe(self.history, asked, candidates), candidates)
        _rank(outcome.ranking, rows, chances, candidates.locations, candidates.offsets)
        matched = (asked.ranges[..., 1] > asked.ranges[..., 0]).sum(axis=1)
        outcome.depths[rows] = np.minimum(matched, asked.queries.ends - asked.queries.firsts)

    def _find_ends(self, asked: Asked, fitted: Fitted, endings: Endings, rows: NDArray) -> None:
        history = self.history
        candidates = place_candidates(history, asked, fitted.place.sharpness)
        chances = probabilities(fitted.place, describe(history, asked, candidates), candidates)
        _rank(endings.places, rows, chances, candidates.locations, candidates.offsets)
        endings.locations[rows], endings.points[rows] = best_guesses(history, asked, candidates, chances)
        endings.minutes[rows] = minutes_left(*time_terms(history, asked, candidates, chances), fitted.timing)

    def _solve(self, queries: Queries, outcome: Outcome, rows: NDArray, rank: bool) -> None:
        """The paper's equation gives the mixes, and if asked the ranking."""
        scores, mixes, depths = solve(self.tables, self.successors, queries)
        mixes = np.where(mixes.any(axis=1, keepdims=True), mixes, self.model.shares)
        outcome.mixes[rows] = mixes / mixes.sum(axis=1, keepdims=True)
        if rank:
            offsets, entries = self.successors.offsets(queries.here), self.successors.entries(queries.here)
            # Trips too short to hold a sequence still make candidates. Where there are no others, count them.
            for query in np.flatnonzero((depths == 0) & (np.diff(offsets) > 0)):
                own = slice(offsets[query], offsets[query + 1])
                scores[own] = (
                    self.successors.counts[entries[own]] / self.successors.counts[entries[own]].sum()
                )
            outcome.depths[rows] = np.maximum(depths, np.diff(offsets) > 0)
            _rank(outcome.ranking, rows, scores, self.successors.locations[entries], offsets)


def _blank(count: int, top: int, k: int) -> Outcome:
    ranking, places = (Ranking(np.full((count, top), -1, np.int32), np.zeros((count, top))) for _ in range(2))
    endings = Endings(
        places, np.full(count, -1, np.int32), np.full((count, 2), np.nan), np.full((count, 3), np.nan)
    )
    return Outcome(
        ranking, endings, np.zeros((count, k)), np.zeros(count, np.int64), np.zeros((count, 2), np.int64)
    )


def _rank(ranking: Ranking, rows: NDArray, chances: NDArray, locations: NDArray, offsets: NDArray) -> None:
    best = best_places(chances, offsets, ranking.locations.shape[1])
    # Place -1 reads the value appended.
    ranking.locations[rows], ranking.probabilities[rows] = (
        np.append(locations, -1)[best],
        np.append(chances, 0)[best],
    )
