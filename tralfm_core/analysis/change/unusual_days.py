"""Day by day: each pattern's trips by date, what like days had, and the days that stand out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from tralfm_core.analysis.change.intervals import FALSE_ALARMS, PRIOR_DAYS, PRIOR_VARIATION, Floats
from tralfm_core.analysis.change.periods import DailyTrips
from tralfm_core.calendars import weekdays_of

_SUSPECT = 3  # standard deviations
_NEAREST_DAYS = 8
_LEAST_LIKE_DAYS = 2


@dataclass(frozen=True, eq=False)
class DayByDay:
    """The D dates that have trips, in order. The columns are the K factors, the unexplained, and all."""

    days: NDArray[np.int64]  # (D,)
    whole: NDArray[np.bool_]  # (D,) the others are gaps, like the dates without trips
    counts: NDArray[np.float64]  # (D, K + 2)
    usual: NDArray[np.float64]  # (D, K + 2) the median of like days; NaN where there are too few
    unusual: NDArray[np.bool_]  # (D, K + 2)
    by_weekday: NDArray[np.bool_]  # (D,) whether the like days share the weekday, or only that it is worked
    holidays: dict[int, str]  # by day number


def day_by_day(*datasets: DailyTrips) -> DayByDay:
    """Datasets whose dates do not overlap make one series. Of those that do, the last is shown."""
    parts: Sequence[DailyTrips] = sorted(set(datasets), key=lambda daily: daily.days[0])
    days = np.concatenate([daily.days[daily.whole] for daily in parts])
    if len(np.unique(days)) < len(days):
        parts = datasets[-1:]
    days, whole, counts = (
        np.concatenate([getattr(daily, name) for daily in parts]) for name in ("days", "whole", "counts")
    )
    order = np.lexsort((~whole, days))
    order = order[np.unique(days[order], return_index=True)[1]]  # a stray trip after midnight shares a date
    days, whole, counts = days[order], whole[order], counts[order]
    calendar = parts[0].named_calendar
    holidays, weekdays = calendar.names(days[0], days[-1]), weekdays_of(days)
    holiday, weekend = np.isin(days, list(holidays)), np.isin(weekdays, calendar.weekend)
    like, by_weekday = np.full((len(days), _NEAREST_DAYS), -1), np.zeros(len(days), bool)
    for row in np.flatnonzero(whole):
        others = whole & ~holiday & (days != days[row])
        alike = np.flatnonzero(others & (weekdays == weekdays[row]))
        by_weekday[row] = len(alike) >= _LEAST_LIKE_DAYS
        alike = alike if by_weekday[row] else np.flatnonzero(others & (weekend == weekend[row]))
        if len(alike) >= _LEAST_LIKE_DAYS:
            nearest = alike[np.argsort(abs(days[alike] - days[row]), kind="stable")[:_NEAREST_DAYS]]
            like[row, : len(nearest)] = nearest
    return DayByDay(days, whole, counts, *_stand_out(counts, like, holiday), by_weekday, holidays)


def _stand_out(
    counts: Floats, like: NDArray[np.int64], holiday: NDArray[np.bool_]
) -> tuple[Floats, NDArray[np.bool_]]:
    """The usual count for each of (D, n), and whether it is far from that. `like` lists days, or -1.

    An outlier test on logarithms. A first look finds the suspects, so that they are no part of what is usual,
    nor of the spread that they are measured by.
    """
    peers = np.ma.masked_where((like < 0)[..., None] | np.zeros(counts.shape[1], bool), counts[like])
    medians = np.ma.median(peers, axis=1)
    squares, chance = _squared_misses(counts, medians, peers.count(axis=1))
    assumed = chance + PRIOR_VARIATION**2
    spread = np.ma.median(squares / assumed, axis=0) / ndtri(0.75) ** 2
    # Beside one odd Monday, the median of two is off too. So a suspect must miss its nearest peer as well.
    nearest = abs(np.ma.log((peers + 0.5) / (counts[:, None] + 0.5))).min(axis=1)
    limit = _SUSPECT**2 * np.ma.maximum(spread * assumed, chance)
    suspect = ((squares > limit) & ((nearest**2 > limit) | (peers.count(axis=1) > 2))).filled(False)

    peers = np.ma.masked_where(
        suspect[like] & ~(suspect[like] | peers.mask).all(axis=1, keepdims=True), peers
    )
    usual, like_days = np.ma.median(peers, axis=1), peers.count(axis=1)
    squares, chance = _squared_misses(counts, usual, like_days)
    assumed = chance + PRIOR_VARIATION**2
    ordinary = np.ma.masked_where(suspect, squares / assumed)
    spare = (~ordinary.mask * like_days / (like_days + 1)).sum(axis=0)  # days share their peers
    spread = (spare * ordinary.mean(axis=0).filled(0) + PRIOR_DAYS) / (spare + PRIOR_DAYS)
    # Holidays are known beforehand, so they are not picked from all the days, only from each other.
    tests = np.where(holiday, holiday.sum(), len(counts))[:, None] * counts.shape[1]
    limit = stdtrit(spare + PRIOR_DAYS, FALSE_ALARMS / 2 / tests) ** 2
    return usual.filled(np.nan), suspect & (squares > limit * np.ma.maximum(spread * assumed, chance)).filled(
        False
    )


def _squared_misses(
    counts: Floats, usual: np.ma.MaskedArray, like_days: NDArray
) -> tuple[np.ma.MaskedArray, Floats]:
    """On logarithms, with their Poisson variance. Masked on the days on which a pattern never runs."""
    widening = 1 + np.clip(like_days / 2, 1, np.pi / 2) / np.maximum(like_days, 1)  # a median errs too
    squares = np.ma.log((counts + 0.5) / (usual + 0.5)) ** 2 / widening
    return np.ma.masked_where(counts + usual.filled(0) == 0, squares), 2 / (counts + usual.filled(0) + 1)
