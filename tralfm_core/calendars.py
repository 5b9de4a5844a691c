"""The local calendar: which dates are days off. Dates are day numbers, counted from 1 January 1970."""

import datetime as dt
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WORKING_DAY = "Working day"
"""The name of a weekend date on which people work, as they do in China to make up for a long holiday."""

Weekend = str | Iterable[str] | None
Holidays = str | os.PathLike[str] | Mapping[str, str] | Iterable[str | dt.date] | None

_EPOCH = dt.date(1970, 1, 1)
_COUNTRY = re.compile(r"[A-Za-z]{2,3}(-[^./\\]+)?")
_DATED_LINE = re.compile(r'"?(\d{4})[-/.](\d\d?)[-/.](\d\d?)\b(?:[ T]00:00:00)?"?[\s,;]*(.*)')


def date_of(day: int) -> dt.date:
    return _EPOCH + dt.timedelta(days=int(day))


def day_of(date: dt.date) -> int:
    return (date - _EPOCH).days


def weekdays_of(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Monday is 0."""
    return (days + _EPOCH.weekday()) % 7


@dataclass(frozen=True)
class Calendar:
    """A model keeps the dates that it was trained with, so that no update of a package can move its bins."""

    weekend: tuple[int, ...] = (5, 6)  # Monday is 0. Empty until the country's own has been looked up
    country: str = ""  # such as "PT" or "US-CA"
    years: tuple[int, ...] = ()  # those for which `dates` holds the country's
    dates: tuple[tuple[dt.date, str], ...] = ()  # holidays and make-up working days, with their names

    def __post_init__(self) -> None:
        if not (set(self.weekend) < set(range(7)) and (self.weekend or self.country)):
            raise TralfmError("A week needs at least one working day and one day off. Try fri,sat.")

    def covering(self, first_day: int, last_day: int) -> "Calendar":
        """With the country's dates for these days too."""
        calendar = self
        for year in range(date_of(first_day).year, date_of(last_day).year + 1) if self.country else ():
            if year not in self.years:
                weekend, dates = _look_up(self.country, year)
                calendar = replace(
                    calendar,
                    weekend=self.weekend or weekend,
                    years=(*calendar.years, year),
                    dates=calendar.dates + dates,
                )
        return calendar

    def names(self, first_day: int, last_day: int) -> dict[int, str]:
        """The holidays and make-up working days from one day to another."""
        named = {day_of(date): name for date, name in self.covering(first_day, last_day).dates}
        return {day: name for day, name in named.items() if first_day <= day <= last_day}

    def is_day_off(self, days: NDArray[np.int64]) -> NDArray[np.bool_]:
        if len(days) == 0:
            return np.zeros(0, bool)
        first, last = int(days.min()), int(days.max())
        calendar = self.covering(first, last)
        off = np.isin(weekdays_of(np.arange(first, last + 1)), calendar.weekend)
        for day, name in calendar.names(first, last).items():
            off[day - first] = name != WORKING_DAY
        return off[days - first]

    def arguments(self) -> dict[str, object]:
        """What `read_calendar` takes to give the same days off, as JSON values."""
        own = {date.isoformat(): name for date, name in self.dates}
        return {
            "weekend": [WEEKDAYS[day][:3].lower() for day in self.weekend],
            "holidays": self.country or own or None,
        }

    def __str__(self) -> str:
        own = f"{len(self.dates)} date{'s' * (len(self.dates) != 1)} of your own" if self.dates else ""
        holidays = f"the holidays of {self.country}" if self.country else own
        *others, last = [WEEKDAYS[day] for day in self.weekend] + [holidays] * bool(holidays)
        return f"{', '.join(others)} and {last}" if others else last


USUAL_CALENDAR = Calendar()


def read_calendar(weekend: Weekend = None, holidays: Holidays = None) -> Calendar:
    """`holidays` is a country's code, a file of dates, or the dates. A country brings its own weekend."""
    days = _read_weekend(weekend) if weekend is not None else ()
    if isinstance(holidays, str) and _COUNTRY.fullmatch(holidays.strip()) and not Path(holidays).is_file():
        country, dash, region = holidays.strip().partition("-")
        code = country.upper() + dash + (region.upper() if len(region) <= 3 else region)
        _look_up(code, _EPOCH.year)
        return Calendar(days, code)
    if isinstance(holidays, str | os.PathLike):
        lines = _lines_of(Path(holidays).expanduser())
    elif isinstance(holidays, Mapping):
        lines = [f"{date},{name}" for date, name in holidays.items()]
    else:
        lines = [str(date) for date in (() if holidays is None else holidays)]
    return Calendar(days or USUAL_CALENDAR.weekend, dates=_read_dates(lines))


def countries() -> dict[str, str]:
    """The names of the countries whose holidays are known, by code."""
    from holidays.registry import COUNTRIES

    known = {code for _, code, *_ in COUNTRIES.values()}
    return {code: name for code, name in _tzdata_table("iso3166.tab") if code in known}


def country_of(timezone: str) -> str | None:
    """Every zone of the time zone database lies in one country."""
    found = [code for code, _, zone, *_ in _tzdata_table("zone.tab") if zone == timezone]
    return found[0] if found and found[0] in countries() else None


@cache
def _tzdata_table(name: str) -> list[list[str]]:
    lines = (files("tzdata") / "zoneinfo" / name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]


@cache
def _look_up(code: str, year: int) -> tuple[tuple[int, ...], tuple[tuple[dt.date, str], ...]]:
    """The country's weekend in that year, and its holidays and make-up working days."""
    import holidays

    country, _, region = code.partition("-")
    try:
        # A make-up day in December is listed with the holiday that it pays for, in January.
        known = holidays.country_holidays(country, region or None, [year, year + 1], False, language="en_US")
    except NotImplementedError:
        raise TralfmError(
            f'No holidays are known for "{code}". Give a country code such as PT, CN or US, a region such as '
            "US-CA, or a file with one date a line."
        ) from None
    named = dict(known) | dict.fromkeys(known.weekend_workdays, WORKING_DAY)
    dates = [dt.date(year, 1, 1) + dt.timedelta(days) for days in range(364)]
    weekends = np.bincount([day.weekday() for day in dates if known.is_weekend(day)], minlength=7)
    weekend = tuple(np.flatnonzero(weekends > 26).tolist())
    return weekend, tuple(sorted((date, name) for date, name in named.items() if date.year == year))


def _read_weekend(weekend: str | Iterable[str]) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;]+", weekend) if isinstance(weekend, str) else [str(word) for word in weekend]
    days = [
        [day for day, name in enumerate(WEEKDAYS) if name.lower().startswith(word.lower())] for word in words
    ]
    if not days or any(len(found) != 1 for found in days):
        raise TralfmError(
            f'The weekend "{",".join(words)}" cannot be read. Name its days with commas between them, '
            "such as fri,sat."
        )
    return tuple(sorted({day for (day,) in days}))


def _lines_of(path: Path) -> list[str]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise TralfmError(
            f"Cannot open {path}: {error.strerror}. For the holidays, give a country code such as PT, CN or "
            "US, or a file with one date a line."
        ) from error
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    lines = data.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()
    lines = [line for line in lines if line.strip(" \t,;") and not line.lstrip().startswith("#")]
    if lines and not re.search(r"\d", lines[0]):
        del lines[0]  # a header
    if not lines:
        raise TralfmError(f"{path} holds no dates. Write one a line, such as 2025-12-25.")
    return lines


def _read_dates(lines: Iterable[str]) -> tuple[tuple[dt.date, str], ...]:
    dates = {}
    for line in lines:
        try:
            (*numbers, name), *_ = _DATED_LINE.findall(line.strip())
            date = dt.date(*map(int, numbers))
        except ValueError:
            raise TralfmError(
                f'The holiday "{line.strip()[:60]}" cannot be read. Write the date as 2025-12-25, and a name '
                "after it if you like."
            ) from None
        name = name.strip('" \t,;')
        dates[date] = WORKING_DAY if re.fullmatch(r"work(ing)? ?day", name.lower()) else name or "Holiday"
    return tuple(sorted(dates.items()))
