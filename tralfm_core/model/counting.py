"""Count tables from assignments, and the joint log-likelihood from count tables."""

import math

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.compiling import compiled
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

_TABLE = 1024


def aligned_zeros(rows: int, columns: int) -> NDArray[np.int32]:
    """An int32 table that begins on a cache line and shares none with other data."""
    buffer = np.zeros(rows * columns + 32, np.int32)
    skip = -buffer.ctypes.data % 64 // 4
    return buffer[skip : skip + rows * columns].reshape(rows, columns)


def tally(
    rows: NDArray[np.integer], factors: NDArray[np.uint16], shape: tuple[int, int]
) -> NDArray[np.int32]:
    """A table of how often each (row, factor) pair occurs."""
    table = aligned_zeros(*shape)
    _tally(rows.astype(np.int32, copy=False), factors, table)
    return table


@compiled
def _tally(rows: NDArray[np.int32], factors: NDArray[np.uint16], table: NDArray[np.int32]) -> None:
    for unit in range(len(rows)):
        table[rows[unit], factors[unit]] += 1


def log_joint(
    units: Units, owners: NDArray[np.int32], assignments: NDArray[np.uint16], settings: ModelSettings
) -> float:
    """log p(z, s, o, t), the paper's joint distribution, less any term that is switched off."""
    k = settings.k or 1
    times = tally(units.time_bin, assignments, (2 * bins_per_day(settings.bin_hours), k))
    sequences, totals = tally(units.sequence, assignments, (len(units.sequences), k)), times.sum(axis=0)
    total = _log_marginal(sequences, totals, settings.beta, settings.beta * len(sequences))
    if settings.use_objects:
        objects = tally(units.spread(owners), assignments, (int(owners.max()) + 1, k))
        known = np.count_nonzero(np.bincount(owners, units.lengths))
        total += _log_marginal(objects, totals, settings.eta, settings.eta * known)
    if settings.use_time:
        total += _log_marginal(times, totals, settings.gamma, settings.gamma * len(times))
    return total + _log_marginal_of_trajectories(units.starts, assignments, k, settings.alpha or 1)


def _log_marginal(counts: NDArray[np.int32], totals: NDArray, prior: float, prior_sum: float) -> float:
    """The paper's log Π_k Δ(n_k + prior) / Δ(prior) for one count table, whose columns sum to `totals`."""
    cells = _log_rising_sum(counts.reshape(-1), prior)
    return cells - _log_rising_sum(totals.astype(np.int32), prior_sum)


def _log_marginal_of_trajectories(
    starts: NDArray[np.int64], assignments: NDArray[np.uint16], k: int, alpha: float
) -> float:
    """The same for the trajectories' own counts, which are never kept as a table."""
    lengths = np.diff(starts).astype(np.int32)
    logs = np.log(alpha + np.arange(lengths.max()))
    return _log_urn(starts, assignments, logs, np.zeros(k, np.int32)) - _log_rising_sum(lengths, k * alpha)


@compiled
def _log_rising_sum(counts: NDArray[np.int32], prior: float) -> float:
    """Σ log Γ(count + prior) / Γ(prior). Nearly all counts are small, so those are looked up."""
    small = np.empty(_TABLE)
    for count in range(_TABLE):
        small[count] = math.lgamma(count + prior) - math.lgamma(prior)
    total = 0.0
    for count in counts:
        total += small[np.uintp(count)] if count < _TABLE else math.lgamma(count + prior) - math.lgamma(prior)
    return total


@compiled
def _log_urn(
    starts: NDArray[np.int64], assignments: NDArray[np.uint16], logs: NDArray[np.float64], seen: NDArray
) -> float:
    total = 0.0
    for trajectory in range(len(starts) - 1):
        for unit in range(starts[trajectory], starts[trajectory + 1]):
            total += logs[seen[assignments[unit]]]
            seen[assignments[unit]] += 1
        for unit in range(starts[trajectory], starts[trajectory + 1]):
            seen[assignments[unit]] = 0
    return total
