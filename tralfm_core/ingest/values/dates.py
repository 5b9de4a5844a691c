"""Calendar dates, and whether a column puts the day or the month first."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.options import DATE_ORDERS, DateOrder

NO_DAY = -(10**6)
SPREADSHEET_EPOCH_DAY = -25569
SPREADSHEET_DAYS = (26_000, 73_000)  # 1971 to 2099

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(星期|周).|\b(at|of)\b|(?<=\d)(st|nd|rd|th)\b"
)
_STRAY_SHARE = 0.01


class AmbiguousDates(TralfmError):
    """Only more rows, or the user, can tell the date order."""


def read_days(
    texts: Sequence[str], counts: NDArray[np.integer], order: DateOrder | None
) -> tuple[NDArray[np.int64], DateOrder | None]:
    """Days since 1970, or NO_DAY, for distinct dates seen `counts` times; and the order, if it mattered."""
    readings = np.array([_readings(text) for text in texts], np.int64).reshape(-1, len(DATE_ORDERS))
    in_doubt = (readings != readings[:, :1]).any(axis=1)
    if not in_doubt.any():
        return readings[:, 0], None
    doubtful = [text for text, doubt in zip(texts, in_doubt, strict=True) if doubt]
    order = order or _decide(doubtful, readings[in_doubt], counts[in_doubt])
    return readings[:, DATE_ORDERS.index(order)], order


def _decide(texts: list[str], readings: NDArray[np.int64], counts: NDArray[np.integer]) -> DateOrder:
    readable = readings != NO_DAY
    rows = counts @ readable
    best = int(rows.argmax())
    if counts[~readable[:, best]].sum() > max(_STRAY_SHARE * counts.sum(), 1):
        one, other = texts[readable[:, best].argmax()], texts[readable[:, best].argmin()]
        raise TralfmError(
            f'The dates are not all in one order: "{one.strip()}" and "{other.strip()}" both occur. Mend the '
            "file, or choose the date order (--date-order day-first or month-first) and lose the other rows."
        )
    fitting = [at for at in range(len(DATE_ORDERS)) if rows[at] == rows[best]]
    spans = {at: np.ptp(readings[readable[:, at], at]) for at in fitting}
    # 22/2/22 to 27/2/22 could be one day in each of six years, but is not. So the year comes first only
    # where that brings the dates closer together, and then it is still for the user to say.
    if len(fitting) > 1 and 2 in spans and spans[2] >= min(spans[at] for at in fitting[:-1]):
        fitting.remove(2)
    if fitting == [0, 1] and all(re.search(r"\d\.\d+\.\d", text) for text in texts):
        return "day-first"  # no country writes month.day.year
    differ = (readings[:, fitting] != readings[:, fitting[:1]]).any(axis=1)
    if not differ.any():
        return DATE_ORDERS[fitting[0]]
    example = int(differ.argmax())
    meanings = " or ".join(f"{_day_text(readings[example, at])} ({DATE_ORDERS[at]})" for at in fitting)
    raise AmbiguousDates(
        f'The date "{texts[example].strip()}" could be {meanings}, and no other date settles it. Choose the '
        f"date order ({' or '.join(f'--date-order {DATE_ORDERS[at]}' for at in fitting)})."
    )


def _day_text(day: int) -> str:
    date = dt.date(1970, 1, 1) + dt.timedelta(int(day))
    return f"{date.day} {_MONTHS.split()[date.month - 1].title()} {date.year}"


def _readings(text: str) -> tuple[int, ...]:
    """The day under each of DATE_ORDERS."""
    text = _WEEKDAY.sub(" ", text.lower())
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[a-z]+", text)
    if words:
        months = [at for at, name in enumerate(_MONTHS.split(), 1) if name.startswith(words[0])]
        if len(words) > 1 or len(words[0]) < 3 or not months or len(numbers) != 2:
            return (NO_DAY,) * 3
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return (_day(year, str(months[0]), day),) * 3
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        year_first = _day(digits[:4], digits[4:6], digits[6:])
        numbers = [digits[:2], digits[2:4], digits[4:]]
        if year_first != NO_DAY:
            return (year_first,) * 3
    if (
        len(numbers) == 1
        and len(numbers[0]) == 5
        and SPREADSHEET_DAYS[0] < int(numbers[0]) < SPREADSHEET_DAYS[1]
    ):
        return (int(numbers[0]) + SPREADSHEET_EPOCH_DAY,) * 3
    if len(numbers) != 3:
        return (NO_DAY,) * 3
    first, second, third = numbers
    if len(first) == 4 or "年" in text:
        return (_day(first, second, third),) * 3
    return _day(third, second, first), _day(third, first, second), _day(first, second, third)


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return NO_DAY
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return (dt.date(century + int(year), int(month), int(day)) - dt.date(1970, 1, 1)).days
    except ValueError:
        return NO_DAY
