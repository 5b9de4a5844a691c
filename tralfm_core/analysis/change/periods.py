"""The days of a period: which have data, which are whole, and which are alike."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.change.assigned import AssignedTrips
from tralfm_core.calendars import country_of, date_of, day_of, weekdays_of
from tralfm_core.clock import DAY_S, HOUR_S
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel

if TYPE_CHECKING:  # every command imports this module
    from scipy.sparse import csr_array

Ints = NDArray[np.int64]
Dates = tuple[dt.date, dt.date]
"""The first and the last day of a period."""
Matching = Literal["date", "weekday", "working day"]
_DATES = re.compile(r"(\d{4}-\d\d?-\d\d?)(?:\s*\.\.\s*(\d{4}-\d\d?-\d\d?))?")
_SILENT_TRIPS = 12  # hours without a trip are an outage if this many were due, which chance never explains
_THIN_SHARE = 1 / 3  # of the trips that were due
_MOST_MISSING = 0.1  # of a whole day's traffic
_SAME_DATES_SHARE = 0.8
_ENOUGH_SPARE_DAYS = 6


class DailyTrips:
    """A dataset's assigned trips by the D dates that have any. A trip belongs to the date of its start."""

    def __init__(self, trips: AssignedTrips, model: FactorModel) -> None:
        calendar = model.settings.calendar
        self.trips, self.calendar = trips, calendar
        # Holidays are named, even for a model that treats them as any other day.
        country = None if calendar.dates or calendar.country else country_of(model.dataset.timezone)
        self.named_calendar = replace(calendar, country=country) if country else calendar
        since = trips.starts_s // DAY_S - (first := trips.starts_s.min() // DAY_S)
        has_trips = np.bincount(since) > 0
        self.days: Ints = first + np.flatnonzero(has_trips)
        self.rows: Ints = (np.cumsum(has_trips) - 1)[since]  # (M,) each trip's day
        self.off = calendar.is_day_off(self.days)

    @property
    def span(self) -> Dates:
        """The first and last date, without a part of a day at either end."""
        days = self.days[self.whole] if self.whole.any() else self.days
        return date_of(days[0]), date_of(days[-1])

    @cached_property
    def hourly(self) -> NDArray:
        """(D, K + 2, 24) trips by the hour of their start, for each factor, the unexplained, and all."""
        return self._by_hour(None)

    @cached_property
    def counts(self) -> NDArray[np.float64]:
        return self.sums()

    def sums(self, values: NDArray | None = None) -> NDArray[np.float64]:
        """(D, K + 2) trips, or their values."""
        return (self.hourly if values is None else self._by_hour(values)).sum(axis=2, dtype=np.float64)

    @cached_property
    def past_the_hour(self) -> list[NDArray]:
        """As `hourly`, the sums of how far into their hour trips start, and of its square."""
        past = self.trips.starts_s % HOUR_S / HOUR_S
        return [self._by_hour(past), self._by_hour(past**2)]

    @cached_property
    def log_minutes(self) -> NDArray[np.float64]:
        """(D, 2, K + 2) the sums of the logarithms of the travel times, and of their squares."""
        values = np.log(np.maximum(self.trips.durations_s, 1) / 60)
        return np.stack([self.sums(values), self.sums(values**2)], axis=1)

    def _by_hour(self, values: NDArray | None) -> NDArray:
        shape = (len(self.days), self.trips.k + 1, 24)
        cells = (self.rows * shape[1] + self.trips.factors) * 24 + self.trips.starts_s // HOUR_S % 24
        sums = np.bincount(cells, values, np.prod(shape)).reshape(shape)
        return np.concatenate([sums, sums.sum(axis=1, keepdims=True)], axis=1)

    @cached_property
    def vehicle_trips(self) -> tuple[NDArray[np.uint64], "csr_array"]:
        """V vehicles, and (D, V) their trips on each day."""
        from scipy.sparse import csr_array

        codes, vehicles = pd.factorize(self.trips.vehicles)
        return vehicles, csr_array((np.ones(len(codes), np.int32), (self.rows, codes)))

    @cached_property
    def road_passages(self) -> list["csr_array"]:
        """(D, E) the passages over each road: of all trips, and of the unexplained."""
        from scipy.sparse import csr_array

        day, road, unexplained, count = self.trips.passages.T
        cells, shape = (np.searchsorted(self.days, day), road), (len(self.days), len(self.trips.roads))
        return [csr_array((counts, cells), shape) for counts in (count, count * unexplained)]

    @cached_property
    def whole(self) -> NDArray[np.bool_]:
        """(D,) false where the data starts, stops or breaks off, and for a date with a few stray trips."""
        hours, totals = self.hourly[:, -1], self.counts[:, -1]
        whole = totals >= np.quantile(totals, 0.75, method="higher") / 10
        due = np.zeros(hours.shape)
        for alike in (self.off, ~self.off):
            usual = alike & whole if np.count_nonzero(alike & whole) > 1 else whole
            due[alike] = hours[usual].sum(axis=0) / totals[usual].sum() * np.median(totals[usual])
        silent = hours == 0
        runs = np.cumsum(~silent | (np.arange(24) == 0)).reshape(hours.shape)
        missed = np.bincount(runs.ravel(), (due * silent).ravel())[runs]
        lost = silent & (missed >= _SILENT_TRIPS)
        # Traces start and end at different times. Anywhere else, thin traffic may well be a holiday.
        shortfall = ((due * _THIN_SHARE - hours) * whole[:, None]).ravel()
        for order in (slice(None), slice(None, None, -1)):
            from_edge = np.cumsum(shortfall[order])
            if from_edge.max() >= _SILENT_TRIPS * _THIN_SHARE:
                lost.ravel()[order][: np.argmax(from_edge) + 1] = True
        return whole & ((due * lost).sum(axis=1) <= _MOST_MISSING * due.sum(axis=1))


@dataclass(frozen=True, eq=False)
class Period:
    daily: DailyTrips
    rows: Ints  # of `daily.days`
    name: str = ""  # of the dataset, where that is not the model's own

    @property
    def days(self) -> Ints:
        return self.daily.days[self.rows]

    @cached_property
    def used(self) -> Ints:
        """The rows of its whole days, unless most of its trips are on the others."""
        whole, totals = self.daily.whole[self.rows], self.daily.counts[self.rows, -1]
        return self.rows[whole] if 2 * totals[whole].sum() >= totals.sum() else self.rows


def read_dates(text: str) -> Dates | None:
    """The first and last date of "2008-05-17..2008-05-28", or of one date. None for any other text."""
    if not (found := _DATES.fullmatch(text.strip())):
        return None
    try:
        first, last = (dt.datetime.strptime(each or found[1], "%Y-%m-%d").date() for each in found.groups())
    except ValueError:
        raise TralfmError(f'"{text}" holds a date that does not exist. Write year-month-day.') from None
    return first, last


def period_of(daily: DailyTrips, dates: Dates | None = None, name: str = "") -> Period:
    """From the first date to the last, both included, or else all."""
    if dates is None:
        return Period(daily, np.arange(len(daily.days)), name)
    first, last = dates
    if first > last:
        raise TralfmError(f"The period {first}..{last} ends before it starts. Give the earlier date first.")
    rows = np.flatnonzero((daily.days >= day_of(first)) & (daily.days <= day_of(last)))
    if not len(rows):
        raise TralfmError(
            f"There are no trips in {first}..{last}. Choose dates in "
            f"{date_of(daily.days[0])}..{date_of(daily.days[-1])}, which the data covers."
        )
    return Period(daily, rows, name)


def suggested_halves(daily: DailyTrips) -> tuple[Dates, Dates]:
    """The earlier and the later half of the days that have data."""
    days = daily.days[daily.whole] if np.count_nonzero(daily.whole) > 1 else daily.days
    earlier, later = days[: max(len(days) // 2, 1)], days[len(days) // 2 :]
    return (date_of(earlier[0]), date_of(earlier[-1])), (date_of(later[0]), date_of(later[-1]))


@dataclass(frozen=True, eq=False)
class LikeDays:
    """The D days of a comparison: those before, those after, and perhaps others that show how days vary."""

    parts: tuple[tuple[DailyTrips, Ints], ...]  # the rows that each group of days takes
    kinds: Ints  # (D,) from 0; days of one kind are alike
    weights: NDArray[np.float64]  # (2, D) an average day before, and after. Both mix the kinds alike
    matched_by: Matching | None  # None if no day has a counterpart

    @cached_property
    def groups(self) -> Ints:
        """(D,) 0 before, 1 after, and more for the others."""
        return np.repeat(np.arange(len(self.parts)), [len(rows) for _, rows in self.parts])

    @cached_property
    def days(self) -> Ints:
        return np.concatenate([daily.days[rows] for daily, rows in self.parts])

    @cached_property
    def spare_days(self) -> int:
        """The degrees of freedom that are left when each group and each kind has its level."""
        groups = np.eye(len(self.parts))[self.groups]
        apart = groups - pd.DataFrame(groups).groupby(self.kinds).transform("mean").to_numpy()
        return len(groups) - int(self.kinds.max() + 1 + np.linalg.matrix_rank(apart, 1e-6))

    def gather(self, by_day: Callable[[DailyTrips], NDArray]) -> NDArray:
        """(D, ...) these days' rows of a table that each dataset has."""
        tables = {daily: by_day(daily) for daily in {daily for daily, _ in self.parts}}
        return np.concatenate([tables[daily][rows] for daily, rows in self.parts])


def like_days(before: Period, after: Period) -> LikeDays:
    parts = [(before.daily, before.used), (after.daily, after.used)]
    if (matched := _matched(parts)).spare_days >= _ENOUGH_SPARE_DAYS:
        return matched
    for daily in dict.fromkeys([before.daily, after.daily]):
        taken = np.concatenate([period.rows for period in (before, after) if period.daily is daily])
        if len(others := np.setdiff1d(np.flatnonzero(daily.whole), taken)):
            parts.append((daily, others))
    return _matched(parts)


def _matched(parts: list[tuple[DailyTrips, Ints]]) -> LikeDays:
    days = np.concatenate([daily.days[rows] for daily, rows in parts])
    member = np.repeat(np.arange(len(parts)), [len(rows) for _, rows in parts]) == np.arange(2)[:, None]
    matched_by, labels = _kinds_of(days, member, parts[0][0], parts[1][0])
    kinds = np.unique(labels, return_inverse=True)[1]
    sizes = np.array([np.bincount(kinds, side) for side in member])
    shares = sizes.prod(axis=0) / np.maximum(sizes.sum(axis=0), 1)  # the mix that measures a change best
    if not shares.any():
        return LikeDays(tuple(parts), kinds, member / member.sum(axis=1, keepdims=True), None)
    weights = member * (shares / shares.sum() / np.maximum(sizes, 1))[:, kinds]
    return LikeDays(tuple(parts), kinds, weights, matched_by)


def _kinds_of(
    days: Ints, member: NDArray[np.bool_], before: DailyTrips, after: DailyTrips
) -> tuple[Matching, NDArray]:
    """The finest matching that the two periods allow, and a label for each day. `member` is (2, D)."""
    shared = np.intersect1d(days[member[0]], days[member[1]])
    if before is not after and len(shared) >= _SAME_DATES_SHARE * member.sum(axis=1).max():
        return "date", days  # as for two fleets
    off, weekdays = before.calendar.is_day_off(days), weekdays_of(days)
    ordinary = off == np.isin(weekdays, before.calendar.weekend)
    first, second = (set(weekdays[ordinary & side]) for side in member)
    if first and second and (first <= second or second <= first):
        return "weekday", np.where(ordinary, weekdays, 7 + off)
    return "working day", off
