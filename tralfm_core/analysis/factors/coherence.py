"""Coherence: whether a factor's top items tend to occur in the same trajectories."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.model import FactorModel

TOP_ITEMS = 10


@dataclass(frozen=True, eq=False)
class Coherence:
    """(K,) means over the pairs of each factor's top items; NaN where a factor has fewer than two."""

    pmi: NDArray[np.float64]
    npmi: NDArray[np.float64]

    @property
    def mean_pmi(self) -> float | None:
        return _mean(self.pmi)

    @property
    def mean_npmi(self) -> float | None:
        return _mean(self.npmi)


def _mean(values: NDArray[np.float64]) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def top_rows(scores: NDArray, top: int) -> NDArray[np.intp]:
    """The indices of up to `top` positive scores, highest first; ties go to the lower index."""
    rows = np.flatnonzero(scores > 0)
    if len(rows) > top:
        rows = rows[scores[rows] >= np.partition(scores[rows], -top)[-top]]
    return rows[np.argsort(-scores[rows], kind="stable")[:top]]


def model_coherence(model: FactorModel) -> Coherence:
    return coherence(model.sequence_counts, model.units.sequence, model.units.starts)


def coherence(scores: NDArray, items: NDArray[np.integer], starts: NDArray[np.int64]) -> Coherence:
    """`scores` (V, K) rank a vocabulary in each factor. Trajectory m holds `items[starts[m]:starts[m + 1]]`.

    P is the share of trajectories that hold an item or a pair. PMI adds one to a pair's count, since many
    pairs never meet. That flatters rare items, so normalised PMI adds nothing, and is -1 for such a pair.
    """
    from scipy.sparse import csr_array

    tops = [top_rows(column, TOP_ITEMS) for column in np.ascontiguousarray(scores.T)]
    wanted = np.unique(np.concatenate(tops))
    column_of = np.full(len(scores), -1, np.int32)
    column_of[wanted] = np.arange(len(wanted))
    columns = column_of[items]
    hits = np.flatnonzero(columns >= 0)
    total = len(starts) - 1
    holds = csr_array(
        (np.ones(len(hits), np.int32), columns[hits], np.searchsorted(hits, starts)), (total, len(wanted))
    )
    holds.sum_duplicates()
    holds.data[:] = 1
    together = (holds.T @ holds).tocsr()
    means = [_pair_means(together[np.ix_(column_of[t], column_of[t])].toarray(), total) for t in tops]
    return Coherence(*np.array(means).T)


def _pair_means(together: NDArray, total: int) -> tuple[float, float]:
    """`together` (q, q) counts the trajectories that hold both items; its diagonal, those that hold one."""
    if len(together) < 2:
        return np.nan, np.nan
    first, second = np.triu_indices(len(together), 1)
    alone, both = together.diagonal() / total, together[first, second]
    chance = alone[first] * alone[second]
    pmi = np.log((both + 1) / total / chance)
    with np.errstate(divide="ignore", invalid="ignore"):
        npmi = np.log(both / total / chance) / -np.log(both / total)
    return pmi.mean(), np.select([both == 0, both == total], [-1.0, 1.0], npmi).mean()
