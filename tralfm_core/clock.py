"""The city's wall clock, and the time bins of the paper's Table 3."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.calendars import USUAL_CALENDAR, Calendar, day_of

HOUR_S = 3600
DAY_S = 24 * HOUR_S
BIN_HOURS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 24.0)
"""The bin sizes on offer. Any whole number of minutes that divides a day works."""

_QUARTER_S = 900


def wall_seconds(times_s: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    """Seconds since 1970-01-01 00:00 on the city's wall clock, daylight saving included."""
    if len(times_s) == 0:
        return times_s.copy()
    first, last = int(times_s.min()) // _QUARTER_S, int(times_s.max()) // _QUARTER_S
    if last - first >= len(times_s):
        return _convert(times_s, timezone)
    # Clocks change on a quarter hour, so one look-up for each quarter serves all its records.
    quarters = np.arange(first, last + 1) * _QUARTER_S
    return times_s + (_convert(quarters, timezone) - quarters)[times_s // _QUARTER_S - first]


def _convert(times_s: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    instants = pd.DatetimeIndex(times_s.astype("datetime64[s]"), tz="UTC")
    return instants.tz_convert(timezone).tz_localize(None).to_numpy().astype(np.int64)


def local_time(time_s: int, timezone: str) -> pd.Timestamp:
    return pd.Timestamp(int(time_s), unit="s", tz="UTC").tz_convert(timezone)


def time_in_week(near_s: int, timezone: str, weekday: int, hours: float, calendar: Calendar) -> int:
    """The Unix time of this wall-clock time in the week of `near_s`, or the next in which it is no holiday.

    Monday is 0.
    """
    day = local_time(near_s, timezone).tz_localize(None).normalize()
    wall = day + pd.Timedelta(days=weekday - day.weekday(), hours=hours)
    while calendar.names(day_of(wall.date()), day_of(wall.date())):
        wall += pd.Timedelta(weeks=1)
    return int(wall.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward").timestamp())


def hours_of_week(times_s: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    """0 for Monday 00:00-01:00, up to 167."""
    return (wall_seconds(times_s, timezone) // HOUR_S + 3 * 24) % (7 * 24)  # 1970 began on a Thursday


def local_days(times_s: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    """Each time's date in the city, as a day number."""
    return wall_seconds(times_s, timezone) // DAY_S


def days_covered(times_s: NDArray[np.int64], timezone: str, calendar: Calendar) -> NDArray[np.int64]:
    """(2,) working days and days off, at least one of each. A date with a few stray times is not counted."""
    dates = local_days(times_s, timezone)
    counts = np.bincount(dates - dates.min())
    covered = dates.min() + np.flatnonzero(counts >= np.median(counts[counts > 0]) / 10)
    return np.maximum(np.bincount(calendar.is_day_off(covered), minlength=2), 1)


def bins_per_day(bin_hours: float) -> int:
    return round(24 / bin_hours)


def time_bins(
    times_s: NDArray[np.int64], timezone: str, bin_hours: float, calendar: Calendar = USUAL_CALENDAR
) -> NDArray[np.int16]:
    """The index of each time's bin: Table 3's number less one. Every day off has the weekend's bins."""
    if len(times_s) == 0:
        return np.zeros(0, np.int16)
    per_day = bins_per_day(bin_hours)
    days, bin_of_day = np.divmod(wall_seconds(times_s, timezone) // (DAY_S // per_day), per_day)
    return bin_of_day.astype(np.int16) + np.int16(per_day) * calendar.is_day_off(days)


def clock_text(hours: float) -> str:
    """8.5 as 08:30."""
    return "{:02d}:{:02d}".format(*divmod(round(hours * 60), 60))


def bin_labels(bin_hours: float) -> list[str]:
    """A label such as "Weekday 08:00-10:00" for each bin, in order."""
    return [
        f"{day} {clock_text(index * bin_hours)}-{clock_text((index + 1) * bin_hours)}"
        for day in ("Weekday", "Weekend")
        for index in range(bins_per_day(bin_hours))
    ]
