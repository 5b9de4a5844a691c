"""The "when" of a name, such as "Weekday 06-10 and 16-20": hours that set a group apart from all traffic."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.groups import Group
from tralfm_core.clock import clock_text
from tralfm_core.model import FactorModel

# What a phrase promises: the least share of the group's traffic in its hours, and that over all traffic's.
MOST_SHARE, MOST_RATIO = 0.6, 1.25
PEAK_SHARE, PEAK_RATIO = 0.15, 2.0
_FALSE_CLAIMS = 0.01  # the most chance that any of a model's names has hours which are not there
_LONGEST_HOURS = 16
_LONGEST_OF_TWO_HOURS = 6
_LONGER_NAME_DISCOUNT = 0.8  # it must say clearly more


def own_hours(model: FactorModel, group: Group, counts: NDArray) -> str:
    """For a group with these time-bin counts (B,). Empty where its hours could be those of all traffic."""
    return time_phrase(counts, model.time_counts.sum(axis=1), group.trips_behind(counts), model.k)


def time_phrase(counts: NDArray, overall: NDArray, trips: float, groups: int = 1) -> str:
    """The days and hours that best tell `counts` (B,), from so many trips, from `overall` (B,).

    "Weekday 04-08" holds most of the group's traffic, and "Weekday 04-08 peak" less. One of `groups` is asked
    about at a time, and the chance of a false claim is shared among them all and among all the phrases.
    """
    own, usual = (_at_most_hourly(each.reshape(2, -1)) / max(each.sum(), 1e-12) for each in (counts, overall))
    texts, masks, discounts = _candidates(own.shape[1])
    week = np.repeat([5, 2], own.shape[1]) / (7 * own.shape[1])
    held, expected, even = (np.clip(masks @ each.ravel(), 1e-12, 1 - 1e-12) for each in (own, usual, week))
    # By Chernoff's bound, chance gives so large a share with a probability under exp(-trips · excess).
    beyond_chance = trips * _excess(held, expected) > np.log(len(texts) * groups / _FALSE_CLAIMS)
    most = (held >= MOST_SHARE) & (held >= MOST_RATIO * expected)
    peak = (held >= PEAK_SHARE) & (held >= PEAK_RATIO * expected)
    # Against all traffic alone, hours in which nobody drives could be added to a phrase at no cost.
    scores = _excess(held, expected) ** 0.75 * _excess(held, even) ** 0.25
    scores *= discounts * beyond_chance * np.select([most, peak], [1, _LONGER_NAME_DISCOUNT])
    if not scores.any():
        return ""
    best = scores.argmax()
    return texts[best] if most[best] else f"{texts[best].removesuffix('s')} peak"


def _excess(shares: NDArray, expected: NDArray) -> NDArray:
    """The Kullback-Leibler divergence of each share from its expected value, or 0 where it is smaller."""
    divergence = shares * np.log(shares / expected) + (1 - shares) * np.log((1 - shares) / (1 - expected))
    return np.maximum(divergence, 0) * (shares > expected)


def share_in_hours(phrase: str, counts: NDArray) -> float:
    """The share of time-bin counts (B,) that falls in the hours of a `time_phrase`."""
    own = _at_most_hourly(counts.reshape(2, -1))
    texts, masks, _ = _candidates(own.shape[1])
    hours = phrase.removesuffix(" peak")
    return float(masks[texts.index(hours if hours in texts else f"{hours}s")] @ own.ravel() / own.sum())


def _at_most_hourly(counts: NDArray) -> NDArray:
    """(2, bins a day) unchanged, or as (2, 24) if the bins are shorter than an hour."""
    if counts.shape[1] <= 24:
        return counts
    edges = np.linspace(0, 24, counts.shape[1] + 1)
    return np.diff([np.interp(np.arange(25), edges, np.append(0, np.cumsum(day))) for day in counts])


@cache
def _candidates(bins: int) -> tuple[list[str], NDArray[np.float64], NDArray[np.float64]]:
    """Every phrase for this many bins a day, the bins (phrases, 2 × bins) it covers, and its discount."""
    spans = {
        _span_text(first, length, bins): np.roll(np.arange(bins) < length, first)
        for first in range(bins)
        for length in range(1, bins * _LONGEST_HOURS // 24 + 1)
    }
    short = [text for text, mask in spans.items() if mask.sum() * 24 <= _LONGEST_OF_TWO_HOURS * bins]
    widened = {text: spans[text] | np.roll(spans[text], 1) | np.roll(spans[text], -1) for text in short}
    spans |= {
        f"{a} and {b}": spans[a] | spans[b] for a, b in combinations(short, 2) if not widened[a] @ spans[b]
    }
    hours = np.array(list(spans.values()), float).reshape(-1, bins)
    days = {"Weekday": [1, 0], "Weekend": [0, 1], "Daily": [1, 1]}
    texts = ["Weekdays", "Weekends", *(f"{day} {span}" for day in days for span in spans)]
    masks = np.vstack([np.repeat(np.eye(2), bins, axis=1), *(np.kron(each, hours) for each in days.values())])
    return texts, masks, np.array([_LONGER_NAME_DISCOUNT if " and " in text else 1.0 for text in texts])


def _span_text(first: int, length: int, bins: int) -> str:
    edges = (first, (first + length - 1) % bins + 1)
    return "-".join(clock_text(24 * edge / bins).removesuffix(":00") for edge in edges)
