"""A group's traffic by time bin, with how far each bar can be trusted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, gammaincinv

from tralfm_core.analysis.factors.groups import Group
from tralfm_core.analysis.factors.summaries import time_columns
from tralfm_core.model import FactorModel

_TAILS = (0.025, 0.975)
_PRIOR_TRIPS = 5  # in each bin, expected and seen alike: a few trips in a thin bin then make no spike


def time_profile(model: FactorModel, group: Group, counts: NDArray) -> dict[str, Any]:
    """The `time_columns` of a group's counts (B,), with 95% intervals that count trips.

    `low` and `high` bound the probability. `ratio` is that over all traffic's, between `ratio_low` and
    `ratio_high`; these three are NaN in a bin with no traffic at all.
    """
    table, trips = time_columns(model, counts), group.trips_behind(counts)
    seen = trips * counts / max(counts.sum(), 1)
    low, high = (betaincinv(seen + 0.5, trips - seen + 0.5, tail) for tail in _TAILS)  # Jeffreys' interval
    usual, probability = table["all_traffic"], table["probability"]
    expected = np.where(usual > 0, trips * usual, np.nan) + _PRIOR_TRIPS
    ratio_low, ratio_high = (gammaincinv(seen + _PRIOR_TRIPS, tail) / expected for tail in _TAILS)
    return table | {
        "low": np.minimum(low, probability),
        "high": np.maximum(high, probability),
        "ratio": (seen + _PRIOR_TRIPS) / expected,
        "ratio_low": ratio_low,
        "ratio_high": ratio_high,
    }
