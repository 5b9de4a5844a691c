"""Two periods under one model, compared. Tables have a column for each factor, the unexplained, and all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tralfm_core.analysis.change.caveats import camera_caveats, day_caveats, fleet_caveats
from tralfm_core.analysis.change.intervals import Estimates, Floats, compare_counts, compare_means
from tralfm_core.analysis.change.periods import DailyTrips, LikeDays, Period, like_days
from tralfm_core.analysis.change.roads import RoadChanges, RoadTraffic
from tralfm_core.analysis.change.unusual_days import DayByDay, day_by_day

UNEXPLAINED, ALL = -2, -1
"""The last two columns."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each part is worked out when it is first asked for."""

    before: Period
    after: Period

    @cached_property
    def days(self) -> LikeDays:
        return like_days(self.before, self.after)

    @cached_property
    def trips(self) -> Estimates:
        """Trips a day, and an interval for their ratio."""
        return compare_counts(self._counts, self.days)

    @property
    def unexplained(self) -> tuple[float, float]:
        """The share of the trips that fit no factor, before and after."""
        before, after = (
            float(each[UNEXPLAINED] / each[ALL]) for each in (self.trips.before, self.trips.after)
        )
        return before, after

    @cached_property
    def hourly(self) -> Floats:
        """(2, K + 2, 24) trips a day by the hour of their start, before and after."""
        return np.tensordot(self.days.weights, self.days.gather(lambda daily: daily.hourly), 1)

    @cached_property
    def start_minutes(self) -> Estimates:
        """The typical start, of which only the difference between the periods means something.

        Hours count from the pattern's quietest, as midnight would cut a night in two. Starts are clipped to
        its main hours and scaled by the share within (Huber), so that a few at other hours do not move it.
        """
        hourly = self.hourly.sum(axis=0)
        around = sum(np.roll(hourly, shift, axis=1) * (4 - abs(shift)) for shift in range(-3, 4))
        quietest, hours = np.argmin(around, axis=1), np.arange(24)
        shares = np.take_along_axis(hourly, (quietest[:, None] + hours) % 24, 1)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
        first, last = (np.argmax(shares.cumsum(axis=1) >= quartile, axis=1) for quartile in (0.25, 0.75))
        within = np.maximum((shares * (hours >= first[:, None]) * (hours <= last[:, None])).sum(axis=1), 0.5)

        # Within one hour, a trip's value is a line in its start: flat where it is clipped.
        since = (hours - quietest[:, None]) % 24
        level = np.clip(since, first[:, None], last[:, None] + 1) * 60 / within[:, None]
        slope = (since >= first[:, None]) * (since <= last[:, None]) * 60 / within[:, None]

        def sums(daily: DailyTrips) -> Floats:
            trips, (past, squared) = daily.hourly, daily.past_the_hour
            values = level * trips + slope * past
            squares = level**2 * trips + 2 * level * slope * past + slope**2 * squared
            return np.stack([values.sum(axis=2), squares.sum(axis=2)], axis=1)

        return compare_means(self._counts, self.days.gather(sums), self.days)

    @cached_property
    def log_minutes(self) -> Estimates:
        """The mean logarithm of the travel time, which a few very long trips do not sway."""
        return compare_means(self._counts, self.days.gather(lambda daily: daily.log_minutes), self.days)

    @cached_property
    def roads(self) -> RoadChanges:
        return self._traffic.changes()

    @cached_property
    def unexplained_roads(self) -> RoadChanges:
        return self._traffic.changes(unexplained_only=True)

    @cached_property
    def day_by_day(self) -> DayByDay:
        return day_by_day(self.before.daily, self.after.daily)

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        totals = np.array([self.trips.before[ALL], self.trips.after[ALL]])
        found = [*day_caveats(self.before, self.after, self.days)]
        found += fleet_caveats(self.before, self.after, self.days, totals)
        if self._traffic.locations.cell_size_m is None:
            found += camera_caveats(self._traffic.by_location(), self._traffic.locations, self.days)
        if min(self.unexplained) > 1 / 3:
            found.append(
                "In both periods the patterns explain too few of the trips to stand for the traffic, as most "
                "routes were driven only once or twice. Train on more data, or on larger cells."
            )
        return tuple(found)

    @cached_property
    def _counts(self) -> Floats:
        return self.days.gather(lambda daily: daily.counts)

    @cached_property
    def _traffic(self) -> RoadTraffic:
        return RoadTraffic(self.days)
