"""Count tables from assignments, and the joint log-likelihood from count tables."""

import math

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.compiling import kernel
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

_TABLE = 1024


def aligned_zeros(rows: int, columns: int, dtype: type = np.int32) -> NDArray:
    """A table that begins on a cache line and shares none with other data."""
    size = rows * columns * np.dtype(dtype).itemsize
    buffer = np.zeros(size + 128, np.uint8)
    skip = -buffer.ctypes.data % 64
    return buffer[skip : skip + size].view(dtype).reshape(rows, columns)


def tally(
    rows: NDArray[np.integer], factors: NDArray[np.uint16], shape: tuple[int, int]
) -> NDArray[np.int32]:
    """A table of how often each (row, factor) pair occurs."""
    table = aligned_zeros(*shape)
    add_pairs(table, rows, factors, 1)
    return table


def add_pairs(
    table: NDArray[np.int32], rows: NDArray[np.integer], factors: NDArray[np.uint16], step: int
) -> None:
    _add_pairs(table, rows.astype(np.int32, copy=False), factors, step)


@kernel
def _add_pairs(
    table: NDArray[np.int32], rows: NDArray[np.int32], factors: NDArray[np.uint16], step: int
) -> None:
    for unit in range(len(rows)):
        table[np.uintp(rows[unit]), factors[unit]] += step


def log_joint(
    units: Units,
    owners: NDArray[np.int32],
    assignments: NDArray[np.uint16],
    sequences: NDArray[np.integer],
    settings: ModelSettings,
) -> float:
    """log p(z, s, o, t), the paper's joint distribution, less any term that is switched off.

    `sequences` (S, K or more) are the assignments' counts, which each engine has at hand.
    """
    k = settings.k or 1
    times = tally(units.time_bin, assignments, (2 * bins_per_day(settings.bin_hours), k))
    totals = times.sum(axis=0)
    total = _log_marginal(sequences, totals, settings.beta, settings.beta * len(sequences))
    if settings.use_objects:
        objects = tally(units.spread(owners), assignments, (int(owners.max()) + 1, k))
        known = np.count_nonzero(np.bincount(owners, units.lengths))
        total += _log_marginal(objects, totals, settings.eta, settings.eta * known)
    if settings.use_time:
        total += _log_marginal(times, totals, settings.gamma, settings.gamma * len(times))
    return total + _log_marginal_of_trajectories(units.starts, assignments, k, settings.alpha or 1)


def _log_marginal(counts: NDArray[np.integer], totals: NDArray, prior: float, prior_sum: float) -> float:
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


def _log_rising_sum(counts: NDArray[np.integer], prior: float) -> float:
    """Σ log Γ(count + prior) / Γ(prior). Nearly all counts are small, so those are looked up."""
    small = np.array([math.lgamma(count + prior) for count in range(_TABLE)])
    return float(_sum_looked_up(counts, small - small[0], float(prior)))


@kernel
def _sum_looked_up(counts: NDArray[np.integer], small: NDArray[np.float64], prior: float) -> float:
    total = 0.0
    for count in counts:
        total += small[np.uintp(count)] if count < _TABLE else math.lgamma(count + prior) - math.lgamma(prior)
    return total


@kernel
def _log_urn(
    starts: NDArray[np.int64], assignments: NDArray[np.uint16], logs: NDArray[np.float64], seen: NDArray
) -> float:
    total = 0.0
    for trajectory in range(len(starts) - 1):
        begin, stop = np.uintp(starts[trajectory]), np.uintp(starts[trajectory + 1])
        for unit in range(begin, stop):
            total += logs[np.uintp(seen[assignments[unit]])]
            seen[assignments[unit]] += 1
        for unit in range(begin, stop):
            seen[assignments[unit]] = 0
    return total
