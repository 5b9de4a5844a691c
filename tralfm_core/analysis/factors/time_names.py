"""The "when" of a name, such as "Weekday 06-10 and 16-20"."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import clock_text

_LEAST_SHARE = 0.6  # of the group's traffic, which the named hours must hold
_LEAST_CONTRAST = 0.15  # below this, no hours stand out
_LONGEST_HOURS = 16
_LONGEST_OF_TWO_HOURS = 6
_TWO_SPAN_DISCOUNT = 0.8  # a longer name must say clearly more


def time_phrase(counts: NDArray) -> str:
    """The days and hours that best part the busy bins of time-bin counts (B,) from the quiet ones."""
    shares = _at_most_hourly(counts.reshape(2, -1)) / counts.sum()
    texts, masks, discounts = _candidates(shares.shape[1])
    held = masks @ shares.ravel()
    of_week = masks @ np.repeat([5, 2], shares.shape[1]) / (7 * shares.shape[1])
    contrast = discounts * (held - of_week) ** 2 / (of_week * (1 - of_week))
    contrast[held < np.maximum(_LEAST_SHARE, of_week)] = 0
    return texts[contrast.argmax()] if contrast.max() >= _LEAST_CONTRAST else "Any time"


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
    return texts, masks, np.array([_TWO_SPAN_DISCOUNT if " and " in text else 1.0 for text in texts])


def _span_text(first: int, length: int, bins: int) -> str:
    edges = (first, (first + length - 1) % bins + 1)
    return "-".join(clock_text(24 * edge / bins).removesuffix(":00") for edge in edges)
