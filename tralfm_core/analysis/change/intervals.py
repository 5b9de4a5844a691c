"""Intervals for a change between two periods. The day, not the trip, is the unit of chance.

Each function tests n things at once, and its intervals hold for all of them together (Bonferroni).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import betaincinv, ndtri, stdtrit

from tralfm_core.analysis.change.periods import LikeDays

Floats = NDArray[np.float64]

FALSE_ALARMS = 0.01
"""The chance that one of the n is called changed when none is."""
# A few days can agree by luck. So they are joined by this many imagined ones, which vary by this share.
PRIOR_DAYS, PRIOR_VARIATION = 4, 0.1
_FITTING_ROUNDS = 10
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Estimates:
    """n quantities before and after, with an interval for the change. That is NaN where none can be given."""

    before: Floats
    after: Floats
    low: Floats
    high: Floats
    significant: NDArray[np.bool_]


def compare_counts(counts: Floats, days: LikeDays) -> Estimates:
    """Daily counts (D, n) as rates a day, with an interval for after / before.

    Quasi-Poisson: the counts are divided by how much more like days vary than Poisson counts would, and then
    get the exact binomial interval, widened as Student's t is for the few days that it rests on.
    """
    rates, n = days.weights @ counts, counts.shape[1]
    if days.matched_by is None:
        return Estimates(rates[0], rates[1], np.full(n, np.nan), np.full(n, np.nan), np.zeros(n, bool))
    # A level for each group and each kind, which need only the totals of each and the days that they share.
    groups, kinds = _members(days.groups), _members(days.kinds)
    shared, by_group, by_kind = (groups @ kinds.T).toarray(), groups @ counts, kinds @ counts
    group_levels = np.ones(by_group.shape)
    for _ in range(_FITTING_ROUNDS):
        kind_levels = by_kind / np.maximum(shared.T @ group_levels, _TINY) + _TINY
        group_levels = by_group / np.maximum(shared @ kind_levels, _TINY) + _TINY
    kind_levels = kind_levels[days.kinds]
    fitted = group_levels[days.groups] * kind_levels
    typical = (fitted**2).sum(axis=0) / fitted.sum(axis=0)
    # Days on which a pattern hardly runs say little of how it varies.
    spare = days.spare_days * fitted.mean(axis=0) / typical
    seen = ((counts - fitted) ** 2).sum(axis=0) / fitted.mean(axis=0) / max(days.spare_days, 1)
    assumed = 1 + PRIOR_VARIATION**2 * typical
    dispersion = np.maximum(np.maximum(seen, 1), (spare * seen + PRIOR_DAYS * assumed) / (spare + PRIOR_DAYS))
    tail = FALSE_ALARMS / 2 / max(n, 1)
    dispersion *= (stdtrit(spare + PRIOR_DAYS, tail) / ndtri(tail)) ** 2
    exposures = (days.weights @ kind_levels) / (days.weights**2 @ kind_levels)  # about the days in each
    before, after = rates * exposures / dispersion
    low = np.where(after > 0, betaincinv(after, before + 1, tail), 0)
    high = np.where(before > 0, betaincinv(after + 1, before, 1 - tail), 1)
    with np.errstate(divide="ignore"):
        low, high = (share / (1 - share) * exposures[0] / exposures[1] for share in (low, high))
    return Estimates(rates[0], rates[1], low, high, (low > 1) | (high < 1))


def compare_means(counts: Floats, moments: Floats, days: LikeDays) -> Estimates:
    """A value's mean over the trips, with an interval for after - before.

    `moments` (D, 2, n) are the daily sums of the values, and of their squares.
    """
    sums, squares = moments[:, 0], moments[:, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        trips, means = days.weights @ counts, np.nan_to_num(sums / counts)
        before, after = (days.weights @ sums) / trips
        group_levels = np.zeros_like(sums)
        within_kinds, within_groups = _ratios_within(days.kinds), _ratios_within(days.groups)
        for _ in range(_FITTING_ROUNDS):
            kind_levels = within_kinds(sums - counts * group_levels, counts)
            group_levels = within_groups(sums - counts * kind_levels, counts)
        spare = days.spare_days * (counts > 0).mean(axis=0)
        between_days = (counts * (means - kind_levels - group_levels) ** 2).sum(axis=0) / spare
        between_trips = (squares.sum(axis=0) - sums.sum(axis=0) ** 2 / counts.sum(axis=0)) / counts.sum(
            axis=0
        )
        variance = np.maximum(between_days, between_trips) * ((days.weights**2 @ counts) / trips**2).sum(
            axis=0
        )
        margin = -stdtrit(spare, FALSE_ALARMS / 2 / counts.shape[1]) * np.sqrt(variance) + _TINY
    margin[(spare < 1) | (days.matched_by is None)] = np.nan
    return Estimates(
        before, after, after - before - margin, after - before + margin, abs(after - before) > margin
    )


def _members(classes: NDArray[np.int64]) -> csr_array:
    """(C, D) which days each class has."""
    return csr_array((np.ones(len(classes)), (classes, np.arange(len(classes)))))


def _ratios_within(classes: NDArray[np.int64]) -> Callable[[Floats, Floats], Floats]:
    """Takes two tables (D, n), and gives each day the ratio of their sums over the days of its class."""
    members = _members(classes)
    return lambda above, below: (members @ above / np.maximum(members @ below, _TINY))[classes]
