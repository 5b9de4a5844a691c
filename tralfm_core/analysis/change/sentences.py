"""A comparison in words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.change.caveats import listed
from tralfm_core.analysis.change.comparison import ALL, UNEXPLAINED, Comparison
from tralfm_core.analysis.change.intervals import FALSE_ALARMS
from tralfm_core.analysis.change.periods import Period
from tralfm_core.analysis.change.tables import Factors
from tralfm_core.analysis.change.unusual_days import DayByDay
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.calendars import WEEKDAYS, date_of

WHAT_SIGNIFICANT_IS = (
    "A change counts only if it is more than like days vary. With nothing changed, about one comparison in "
    f"{1 / FALSE_ALARMS:.0f} would still show one."
)
_NAMED = 2


def date_text(day: int) -> str:
    date = date_of(day)
    return f"{date.day} {date:%B %Y}"


def period_text(period: Period) -> str:
    """Such as "3 to 30 March 2025"."""
    first, last = (date_text(day).split() for day in period.daily.days[period.used[[0, -1]]])
    while first and first[-1] == last[len(first) - 1]:
        first.pop()
    dates = " ".join([*first, *["to"] * bool(first), *last])
    return f"{period.name} ({dates})" if period.name else dates


def change_text(before: float, after: float) -> str:
    """Such as "+12%"."""
    if before == 0:
        return "new" if after else "–"
    change = after / before - 1
    return (
        f"×{rate_text(change + 1)}"
        if change >= 2
        else f"{change:+.0%}".replace("-0%", "+0%").replace("-", "−")
    )


def interval_text(low: float, high: float) -> str:
    """An interval for a ratio, such as "−3% to +12%"."""
    if np.isnan(low) or (low == 0 and np.isinf(high)):
        return "–"
    return (
        f"{change_text(1, low)} or more"
        if np.isinf(high)
        else f"{change_text(1, low)} to {change_text(1, high)}"
    )


def rate_text(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 9.95 else f"{rate:.1f}".removesuffix(".0")


class Finding(NamedTuple):
    headline: str
    sentence: str
    factor: FactorSummary | None = None  # the one whose name opens the sentence

    def __str__(self) -> str:
        number = f"{self.factor.number} · " if self.factor else ""
        return f"{self.headline}. {number}{self.sentence}."


def findings(comparison: Comparison, factors: Factors) -> list[Finding]:
    """What changed by more than days vary: the largest change of each kind."""
    if comparison.days.matched_by is None:
        return []
    found = [
        *_trip_findings(comparison, factors),
        *_road_findings(comparison),
        *_time_findings(comparison, factors),
    ]
    if not comparison.trips.significant[:UNEXPLAINED].any():
        found.append(
            Finding("No pattern clearly grew or shrank", "The differences are within what like days vary")
        )
    return found


def _trip_findings(comparison: Comparison, factors: Factors) -> Iterator[Finding]:
    trips = comparison.trips
    gains = (trips.after - trips.before) * trips.significant

    def from_to(column: int) -> str:
        before, after = trips.before[column], trips.after[column]
        return f"from {rate_text(before)} to {rate_text(after)} trips a day ({change_text(before, after)})"

    for verb, sign in (("grew", 1), ("shrank", -1)):
        if (most := _largest(np.maximum(sign * gains, 0))) is not None:
            count = np.count_nonzero(sign * gains[:UNEXPLAINED] > 0)
            factor = factors[most]
            if count > 1:
                yield Finding(f"{count} patterns {verb}", f"Most of all {factor.label}, {from_to(most)}")
            else:
                yield Finding(f"One pattern {verb}", f"{factor.name}, {from_to(most)}", factor)
    if gains[ALL]:
        yield Finding(f"Traffic {'grew' if gains[ALL] > 0 else 'fell'}", f"It went {from_to(ALL)}")
    if gains[UNEXPLAINED]:
        title = f"{'More' if gains[UNEXPLAINED] > 0 else 'Fewer'} trips fit no pattern"
        yield Finding(title, f"They went {from_to(UNEXPLAINED)}")


def _road_findings(comparison: Comparison) -> Iterator[Finding]:
    roads = comparison.roads
    gains = roads.gains * roads.passages.significant
    for verb, sign in (("lost", -1), ("gained", 1)):
        if (sign * gains >= 1).any():  # under a trip a day is no headline
            most = np.argmax(sign * gains)
            yield Finding(f"A road {verb} {rate_text(abs(gains[most]))} trips a day", roads.names[most])


def _time_findings(comparison: Comparison, factors: Factors) -> Iterator[Finding]:
    start, travel = comparison.start_minutes, comparison.log_minutes
    shifts = (start.after - start.before) * start.significant
    if (most := _largest(shifts)) is not None:
        yield Finding(f"A pattern starts {_later(shifts[most])}", factors[most].name, factors[most])
    if (most := _largest((travel.after - travel.before) * travel.significant)) is not None:
        before, after = np.exp([travel.before[most], travel.after[most]])
        detail = f"{factors[most].name}, from {before:.1f} to {after:.1f} minutes"
        yield Finding(f"A pattern takes {'longer' if after > before else 'less time'}", detail, factors[most])


def _largest(changes: NDArray[np.float64]) -> int | None:
    sizes = np.nan_to_num(abs(changes[:UNEXPLAINED]))
    return int(np.argmax(sizes)) if sizes.any() else None


def timing_text(comparison: Comparison, column: int) -> str:
    start, travel = comparison.start_minutes, comparison.log_minutes
    shift = start.after[column] - start.before[column]
    if np.isnan(shift):
        return "One of the periods has none of these trips."
    before, after = np.exp([travel.before[column], travel.after[column]])
    hours = "The average start has not clearly moved."
    if start.significant[column]:
        hours = f"Trips start {_later(shift)} on average."
    verdict = "" if travel.significant[column] else ", which is no clear change"
    return f"{hours} A typical trip took {before:.1f} minutes before and {after:.1f} after{verdict}."


def _later(minutes: float) -> str:
    return f"{abs(minutes):.0f} minutes {'later' if minutes > 0 else 'earlier'}"


def map_caption(comparison: Comparison, unexplained: bool) -> str:
    if unexplained:
        before, after = comparison.unexplained
        share = f"{after:.1%} of the trips after fit no pattern, against {before:.1%} before."
        roads = comparison.unexplained_roads
        grown = (roads.passages.significant & (roads.gains > 0)).any()
        where = "the purple roads: look there for a new pattern" if grown else "no road"
        return f"{share} They grew on {where}."
    if not comparison.roads.passages.significant.any():
        return "No road gained or lost more than days vary."
    return "Orange roads gained traffic, and blue ones lost it. Wider is more."


def method_text(comparison: Comparison) -> str:
    """Which days were compared with which."""
    days, periods = comparison.days, (comparison.before, comparison.after)
    counts = np.count_nonzero(days.weights, axis=1)
    how = {
        "date": ", date by date",
        "weekday": ", weekday by weekday",
        "working day": ", working days and days off apart",
        None: "",
    }
    text = f"{_days(counts[0])} before against {counts[1]:,} after{how[days.matched_by]}."
    partial = sum(len(period.rows) - len(period.used) for period in periods)
    unmatched = sum(len(period.used) for period in periods) - counts.sum()
    reasons = {
        "that the data covers only in part": partial,
        "with no like day in the other period": unmatched,
    }
    left_out = [f"{_days(count)} {reason}" for reason, count in reasons.items() if count]
    return f"{text} Left out: {listed(left_out)}." if left_out else text


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"


def unusual_day_texts(series: DayByDay, factors: Factors, column: int = ALL) -> dict[int, str]:
    """A sentence for each day on which this column stands out, by day number. For all trips, any column."""
    labels = [*(f"pattern {factor.label}" for factor in factors), "unexplained traffic", "all traffic"]
    column %= len(labels)
    shown = series.unusual & ((np.arange(len(labels)) == column) | (column == len(labels) - 1))
    texts = {}
    for row in np.flatnonzero(shown.any(axis=1)):
        day, counts, usual = int(series.days[row]), series.counts[row], series.usual[row]
        columns = sorted(np.flatnonzero(shown[row]), key=lambda at: -abs(counts[at] - usual[at]))
        weekday = WEEKDAYS[date_of(day).weekday()]
        like = f"a usual {weekday}" if series.by_weekday[row] else "like days"
        parts = [
            f"{labels[at]} had {counts[at]:,.0f} trips against {rate_text(usual[at])}"
            f"{f' on {like}' * (not place)} ({change_text(usual[at], counts[at])})"
            for place, at in enumerate(columns[:_NAMED])
        ]
        parts += [f"{len(columns) - _NAMED} more stood out"] * (len(columns) > _NAMED)
        holiday = f" ({series.holidays[day]})" if day in series.holidays else ""
        texts[day] = f"On {weekday} {date_text(day)}{holiday}, {'; '.join(parts)}."
    return texts
