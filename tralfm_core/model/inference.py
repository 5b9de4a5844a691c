"""A trip's mix of factors, inferred by EM while the factors stay fixed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel

MIX_ROUNDS = 30
MIX_TOLERANCE = 1e-4
_CHUNK_CELLS = 1 << 22


def infer_mixes(
    priors: NDArray[np.float64],
    starts: NDArray[np.int64],
    likelihood: Callable[[slice], NDArray[np.float64]],
    *,
    first_mix: NDArray[np.float64] | None = None,
    rounds: int = MIX_ROUNDS,
    tolerance: float = MIX_TOLERANCE,
) -> NDArray[np.float64]:
    """(Q, K) the mixes of Q trips, of which trip q has units `starts[q]:starts[q + 1]`.

    `priors` (Q, K) are pseudo-counts. `likelihood` gives (n, K) for a run of units, a few million numbers at
    a time. EM starts from `first_mix` (K,), or else from the priors.
    """
    priors, starts = np.array(priors, np.float64, order="C"), starts.astype(np.int64)
    count, k = priors.shape
    mixes = np.empty((count, k))
    mixes[:] = priors / priors.sum(axis=1, keepdims=True) if first_mix is None else first_mix
    chunk = max(1, _CHUNK_CELLS * count // (k * max(int(starts[-1]), 1)))
    for first in range(0, count, chunk):
        trips, edges = slice(first, first + chunk), starts[first : first + chunk + 1]
        units = np.ascontiguousarray(likelihood(slice(edges[0], edges[-1])), np.float64)
        _infer_each(
            units, edges - edges[0], priors[trips], rounds, float(tolerance), mixes[trips], np.empty(k)
        )
    return mixes


@kernel
def _infer_each(
    units: NDArray,
    starts: NDArray,
    priors: NDArray,
    rounds: int,
    tolerance: float,
    mixes: NDArray,
    shares: NDArray,
) -> None:
    for trip in range(len(mixes)):
        prior_sum = 0.0
        for count in priors[trip]:
            prior_sum += count
        own = units[starts[trip] : starts[trip + 1]]
        settle_mix(own, priors[trip], prior_sum, rounds, tolerance, mixes[trip], shares)


@inner
def settle_mix(
    units: NDArray,
    prior: NDArray,
    prior_sum: float,
    rounds: int,
    tolerance: float,
    mix: NDArray,
    shares: NDArray,
) -> None:
    """Share each unit among the factors by mix · likelihood, set mix ∝ shares + prior, and repeat.

    `units` (n, K) are the likelihoods; a unit that no factor explains says nothing. `mix` (K,) is updated in
    place, until it moves by less than `tolerance`. `shares` (K,) is left with each factor's share of units.
    """
    k = len(mix)
    for _ in range(rounds):
        for factor in range(k):
            shares[factor] = 0.0
        explained = 0
        for unit in range(len(units)):
            total = 0.0
            for factor in range(k):
                total += units[unit, factor] * mix[factor]
            if total > 0:
                explained += 1
                scale = 1 / total
                for factor in range(k):
                    shares[factor] += units[unit, factor] * mix[factor] * scale
        if explained + prior_sum == 0:
            break
        change = 0.0
        for factor in range(k):
            updated = (shares[factor] + prior[factor]) / (explained + prior_sum)
            change += abs(updated - mix[factor])
            mix[factor] = updated
        if change < tolerance:
            break
