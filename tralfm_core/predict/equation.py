"""The paper's prediction: Σ_k θ_k φ_ks ψ_ko ϕ_kt over the sequences that continue a path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel
from tralfm_core.dataset import starts_of
from tralfm_core.model import FactorModel
from tralfm_core.model.inference import MIX_ROUNDS, MIX_TOLERANCE, settle_mix
from tralfm_core.predict.paths.queries import Queries, fixed
from tralfm_core.predict.ranking import count_below
from tralfm_core.predict.successors import Successors

MIX_SEQUENCES = 100  # θ is inferred from at most this many of a path's latest sequences


class Tables(NamedTuple):
    """A model's counts, and two ways into its sequences."""

    sequences: NDArray[np.int32]  # (S, r + 1)
    first_rows: NDArray[np.int64]  # (L + 1,) the rows that start with each location
    mention_starts: NDArray[np.int64]  # (L + 1,) into `mentions`
    mentions: NDArray[np.int64]  # (S r,) row · r + place, for each location but a sequence's last
    sequence_counts: NDArray[np.int32]  # (S, K)
    object_counts: NDArray[np.int32]  # (O, K)
    time_counts: NDArray[np.int32]  # (B, K)
    sizes: NDArray[np.int64]  # (K,)
    alpha: float
    beta: float
    eta: float
    gamma: float
    known_objects: int
    use_objects: bool
    use_time: bool


class Solution(NamedTuple):
    """The equation solved for Q paths."""

    scores: NDArray[np.float64]  # for each candidate of each path, end to end; all 0 at depth 0
    mixes: NDArray[np.float64]  # (Q, K) the factors' shares of the path's sequences and of the next one
    depths: NDArray[np.int64]  # (Q,) how many of the last locations the sequences matched; 0 for none


def build_tables(model: FactorModel) -> Tables:
    model = model.observed  # the next location is the next recorded, and never a filled cell
    units, settings, locations = model.units, model.settings, len(model.dataset.locations)
    leading = units.sequences[:, :-1].ravel()
    # numpy sorts narrow integers by radix.
    mentions = np.argsort(leading.astype(np.min_scalar_type(locations)), kind="stable")
    return Tables(
        fixed(units.sequences, np.int32),
        fixed(starts_of(np.bincount(units.sequences[:, 0], minlength=locations)), np.int64),
        fixed(starts_of(np.bincount(leading, minlength=locations)), np.int64),
        fixed(mentions, np.int64),
        fixed(model.sequence_counts, np.int32),
        fixed(model.object_counts, np.int32),
        fixed(model.time_counts, np.int32),
        fixed(model.sizes, np.int64),
        float(model.alpha),
        float(settings.beta),
        float(settings.eta),
        float(settings.gamma),
        int(model.known_objects.sum()),
        bool(settings.use_objects),
        bool(settings.use_time),
    )


def solve(tables: Tables, successors: Successors, queries: Queries) -> Solution:
    """A path that no sequence continues is matched by fewer of its last locations."""
    offsets, count, k = successors.offsets(queries.here), len(queries.ends), len(tables.sizes)
    solution = Solution(np.zeros(offsets[-1]), np.zeros((count, k)), np.zeros(count, np.int64))
    slots = np.zeros(len(tables.first_rows), np.int64)
    _solve(tables, successors, queries, (offsets, slots, np.zeros((MIX_SEQUENCES + 5, k))), solution)
    return solution


@kernel
def _solve(tables: Tables, successors: Successors, queries: Queries, work: tuple, solution: Solution) -> None:
    sequences, path, (scores, mixes, depths) = tables.sequences, queries.locations, solution
    k, r, (offsets, slots, scratch) = len(tables.sizes), sequences.shape[1] - 1, work
    weights, theta, ahead, terms, prior = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    seen = scratch[5:]
    for query in range(len(queries.ends)):
        first, end = queries.firsts[query], queries.ends[query]
        _weigh_factors(tables, queries.objects[query], queries.time_bins[query], weights)

        known = np.int64(0)
        for begin in range(max(first, end - r - MIX_SEQUENCES), end - r):
            row, row_end = _rows_starting(tables, path, begin, r + 1)
            if row < row_end:
                _sequence_terms(tables, row, weights, seen[known])
                known += 1
        mix = mixes[query]
        for factor in range(k):
            theta[factor], prior[factor] = 1 / k, tables.alpha
        settle_mix(seen[:known], prior, k * tables.alpha, np.int64(MIX_ROUNDS), MIX_TOLERANCE, theta, mix)

        here = path[end - 1]
        for place in range(successors.starts[here], successors.starts[here + 1]):
            slots[successors.locations[place]] = offsets[query] + place - successors.starts[here]
        for factor in range(k):
            weights[factor] *= theta[factor]
            ahead[factor] = 0.0
        total, depth = 0.0, min(r, end - first)
        while total == 0 and depth > 0:
            low, high = tables.mention_starts[here], tables.mention_starts[here + 1]
            if depth == r:
                low, high = _rows_starting(tables, path, end - r, r)
            for entry in range(low, high):
                mention = entry * r + r - 1 if depth == r else tables.mentions[entry]
                row, place = mention // r, mention % r
                same = 1
                while same < min(depth, place + 1) and sequences[row, place - same] == path[end - 1 - same]:
                    same += 1
                if same == depth:
                    _sequence_terms(tables, row, weights, terms)
                    score = 0.0
                    for factor in range(k):
                        score += terms[factor]
                        ahead[factor] += terms[factor]
                    scores[slots[sequences[row, place + 1]]] += score
                    total += score
                    depths[query] = depth
            depth -= 1
        if total:
            for factor in range(k):
                mix[factor] += ahead[factor] / total
            for place in range(offsets[query], offsets[query + 1]):
                scores[place] /= total


@inner
def _weigh_factors(tables: Tables, owner: int, time_bin: int, weights: NDArray[np.float64]) -> None:
    """Put ψ_ko ϕ_kt over φ's denominator in `weights`."""
    units = 0
    if owner >= 0 and tables.use_objects:
        for count in tables.object_counts[owner]:
            units += count
    for factor in range(len(weights)):
        size = tables.sizes[factor]
        weight = 1 / (size + len(tables.sequences) * tables.beta)
        if units > 0:
            count = tables.object_counts[owner, factor]
            weight *= (count + tables.eta) / (size + tables.known_objects * tables.eta)
        if time_bin >= 0 and tables.use_time:
            count = tables.time_counts[time_bin, factor]
            weight *= (count + tables.gamma) / (size + len(tables.time_counts) * tables.gamma)
        weights[factor] = weight


@inner
def _sequence_terms(tables: Tables, row: int, weights: NDArray, terms: NDArray) -> None:
    """Put (n_ks + β) · weight in `terms`."""
    for factor in range(len(terms)):
        terms[factor] = (tables.sequence_counts[row, factor] + tables.beta) * weights[factor]


@inner
def _rows_starting(tables: Tables, path: NDArray, begin: int, length: int) -> tuple[int, int]:
    """The range of sequences that start with `path[begin : begin + length]`."""
    low, high = tables.first_rows[path[begin]], tables.first_rows[path[begin] + 1]
    for place in range(1, length):
        column, location = tables.sequences[low:high, place], np.int64(path[begin + place])
        low, high = low + count_below(column, location), low + count_below(column, location + 1)
    return low, high
