"""Both predictors on codes: the probabilities of every candidate, and the best of them."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import METHODS, Ranking
from tralfm_core.predict.blending.blend import Blend
from tralfm_core.predict.blending.calibration import calibrate
from tralfm_core.predict.blending.features import describe_options
from tralfm_core.predict.blending.network import Network
from tralfm_core.predict.blending.visits import Visits, find_contexts, index_visits, sort_visits
from tralfm_core.predict.blending.votes import Poll, Voters, enrol_voters, take_poll
from tralfm_core.predict.equation import Solution, build_tables, solve
from tralfm_core.predict.queries import Queries
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.successors import count_successors
from tralfm_core.predict.support import Returns, count_support, list_returns


class Outcome(NamedTuple):
    """The answers to Q paths. The rest is filled in only where they were to be explained."""

    ranking: Ranking
    mixes: NDArray[np.float64]  # (Q, K)
    depths: NDArray[np.int64]  # (Q,) the length of the context used
    support: NDArray[np.int64]  # (Q, 2) the trips that hold that context and go on: all, and the object's


def _weigh(blend: Blend, poll: Poll, features: NDArray[np.float32]) -> NDArray[np.float64]:
    """(C,) each candidate's probability."""
    options = Network(blend.hidden_weights, blend.output_weights).probabilities(
        features, poll.starts, features[0]
    )
    return calibrate(options, poll.starts, blend.shifts)[poll.rows] * poll.parts


class Engine:
    def __init__(self, model: FactorModel, blend: Blend | None) -> None:
        trajectories = model.dataset.trajectories
        if blend and not blend.indexes(trajectories):
            raise TralfmError("This blend was fitted to another model. Fit one to this model.")
        self.model, self._blend = model, blend
        self.successors = count_successors(trajectories, len(model.dataset.locations))
        self.tables = build_tables(model)

    @cached_property
    def visits(self) -> Visits:
        order = self._blend.visit_order if self._blend else sort_visits(self.model.dataset)
        return index_visits(self.model.dataset, self.successors, order)

    @cached_property
    def voters(self) -> Voters:
        return enrol_voters(self.model.dataset, self.successors, self.visits)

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
        self, queries: Queries, top: int, method: str, *, explain: bool = False, threads: int = 1
    ) -> Outcome:
        count = len(queries.ends)
        outcome = Outcome(
            Ranking(np.full((count, top), -1, np.int32), np.zeros((count, top))),
            np.zeros((count, self.model.k)),
            np.zeros(count, np.int64),
            np.zeros((count, 2), np.int64),
        )

        def fill(chosen: NDArray, chunk: Queries) -> None:
            solution = solve(self.tables, self.successors, chunk)
            if self._blend and method == "blend":
                ranges = find_contexts(self.visits, chunk)
                poll, features = self.gather(chunk, ranges, solution)
                probabilities = _weigh(self._blend, poll, features)
                depths = np.minimum((ranges[..., 1] > ranges[..., 0]).sum(axis=1), chunk.ends - chunk.firsts)
            else:
                ranges, (probabilities, depths) = None, self._completed(chunk, solution)
            best = self._best(chunk, probabilities, top)
            outcome.ranking.locations[chosen], outcome.ranking.probabilities[chosen] = best
            if explain:
                ranges = find_contexts(self.visits, chunk) if ranges is None else ranges
                mixes = np.where(solution.mixes.any(axis=1, keepdims=True), solution.mixes, self.model.shares)
                outcome.mixes[chosen], outcome.depths[chosen] = (
                    mixes / mixes.sum(axis=1, keepdims=True),
                    depths,
                )
                outcome.support[chosen] = count_support(self.visits, self._returns, chunk, ranges, depths)

        chunks = queries.chunks()
        # The first builds the indexes that the rest share.
        for part in islice(chunks, 1) if threads > 1 else chunks:
            fill(*part)
        if rest := list(chunks):
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(lambda part: fill(*part), rest))
        return outcome

    def gather(
        self, queries: Queries, ranges: NDArray[np.int64], solution: Solution
    ) -> tuple[Poll, NDArray[np.float32]]:
        """The blend's options, and their (F, R) features."""
        poll = take_poll(self.voters, queries, ranges, solution.scores)
        return poll, describe_options(poll, queries, self.voters.plane, solution.depths)

    def _completed(
        self, queries: Queries, solution: Solution
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """Trips too short to hold a sequence still make candidates. Where there are no others, count them."""
        offsets, firsts = self.successors.offsets(queries.here), self.successors.starts[queries.here]
        sizes = np.diff(offsets)
        for query in np.flatnonzero((solution.depths == 0) & (sizes > 0)):
            counts = self.successors.counts[firsts[query] :][: sizes[query]]
            solution.scores[offsets[query] : offsets[query + 1]] = counts / counts.sum()
        return solution.scores, np.maximum(solution.depths, sizes > 0)

    def _best(
        self, queries: Queries, probabilities: NDArray[np.float64], top: int
    ) -> tuple[NDArray, NDArray]:
        offsets, firsts = self.successors.offsets(queries.here), self.successors.starts[queries.here]
        best = best_places(probabilities, offsets, top)
        found, locations, chances = best >= 0, np.full(best.shape, -1), np.zeros(best.shape)
        locations[found] = self.successors.locations[(best + (firsts - offsets[:-1])[:, None])[found]]
        chances[found] = probabilities[best[found]]
        return locations, chances
