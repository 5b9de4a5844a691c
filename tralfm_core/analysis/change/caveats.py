"""What can make a change that is none: another fleet, cameras that were off, and days without their like."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tralfm_core.analysis.change.intervals import Floats
from tralfm_core.analysis.change.periods import LikeDays, Period
from tralfm_core.calendars import date_of
from tralfm_core.dataset import Locations

_FLEET_DIFFERENCE = 0.1
_SILENT_SHARE = 0.05  # of a camera's usual records: some are always filed under the wrong one
_DUE_RECORDS = 20  # with so many due, silence is not chance
_SILENT_DAYS = 0.1  # how much larger a share of one period's days a camera must be off
_CROWDED, _CROWDED_SHARE = 10, 0.25  # days of so many times the usual trips, which hold this share of all
_LISTED = 4


def day_caveats(before: Period, after: Period, days: LikeDays) -> Iterator[str]:
    if days.matched_by is None:
        yield (
            "One period has only working days and the other only days off, so no difference is called a "
            "change. Choose periods with days of the same kind."
        )
    for word, period in (("before", before), ("after", after)):
        if not period.daily.whole[period.used].all():
            yield f"The data covers only part of the days {word}, so its trips a day may be too few."
        totals = period.daily.counts[period.used, -1]
        crowded = totals > _CROWDED * np.median(totals)
        if (share := totals[crowded].sum() / totals.sum()) > _CROWDED_SHARE:
            dates = listed([str(date_of(day)) for day in period.daily.days[period.used[crowded]]])
            yield (
                f"{share:.0%} of the trips {word} are on {dates}, which hides what ordinary days did. "
                "Choose dates that leave such days out."
            )
    if before.daily is after.daily and len(np.intersect1d(before.rows, after.rows)):
        yield "The periods share days, which hides part of any change."
    for period in {before.daily: before, after.daily: after}.values():
        yield from (
            f'"{period.name}" differs from the model\'s data. {note}' for note in period.daily.trips.notes
        )


def fleet_caveats(before: Period, after: Period, days: LikeDays, trips_a_day: Floats) -> Iterator[str]:
    daily = pd.Series(days.gather(lambda each: np.diff(each.vehicle_trips[1].indptr)))
    if daily.groupby(days.groups).max().min() == 1:  # data without vehicle ids
        return
    cells = daily.groupby([days.groups, days.gather(lambda each: each.off)])
    variance = ((daily - cells.transform("mean")) ** 2).sum() / max(len(daily) - cells.ngroups, 1)
    first, second = days.weights @ daily.to_numpy()
    if abs(second - first) > max(_FLEET_DIFFERENCE * first, 3 * np.sqrt(variance * (days.weights**2).sum())):
        yield (
            f"The fleet differs: {first:,.0f} vehicles a day before, and {second:,.0f} after. Each made "
            f"{trips_a_day[0] / first:.1f} trips a day before, and {trips_a_day[1] / second:.1f} after. "
            "If only the vehicles in the data changed, and not those on the road, the changes are not real."
        )
    (ours, earlier), (theirs, later) = before.daily.vehicle_trips, after.daily.vehicle_trips
    earlier, later_trips = earlier[before.used], later[after.used].sum(axis=0)
    days_seen = np.bincount(earlier.indices, minlength=len(ours))
    returning = np.average(days_seen > 1, weights=earlier.sum(axis=0))
    known = np.average(pd.Index(theirs).isin(ours[days_seen > 0]), weights=later_trips)
    if returning > 0.5 and known < 0.8 * returning:
        yield (
            f"The vehicles differ: only {known:.0%} of the trips after are by a vehicle that was seen "
            "before. Another fleet may have other habits. If just the ids are new, the comparison holds."
        )


def camera_caveats(records: Floats, cameras: Locations, days: LikeDays) -> Iterator[str]:
    """`records` (D, L) are each camera's by day. It is held to its share of them in its better period."""
    totals, sides = records.sum(axis=1, keepdims=True), [days.groups == group for group in (0, 1)]
    due = totals * np.max([records[side].sum(axis=0) / max(totals[side].sum(), 1) for side in sides], axis=0)
    off: list[Floats] = []
    for side in sides:
        seen, expected = records[side], due[side]
        throughout = (seen.sum(axis=0) <= _SILENT_SHARE * expected.sum(axis=0)) & (
            expected.sum(axis=0) >= _DUE_RECORDS
        )
        on_days = (seen <= _SILENT_SHARE * expected) & (expected >= _DUE_RECORDS)
        off.append(np.where(throughout, 1, on_days.mean(axis=0)))
    for word, here, there in zip(("before", "after"), off, off[::-1], strict=True):
        silent = np.flatnonzero(here - there >= _SILENT_DAYS)
        if len(silent):
            silent = silent[np.argsort(-due[:, silent].sum(axis=0), kind="stable")]
            when = f"the period {word}" if (here[silent] == 1).all() else f"all or part of the period {word}"
            yield (
                f"The working cameras differ: {listed(list(cameras.names[silent]))} recorded next to "
                f"nothing in {when}. Unless the road was closed, the changes there are not real."
            )


def listed(names: Sequence[str]) -> str:
    """Such as "A, B and 3 more"."""
    *others, last = (
        names if len(names) <= _LISTED else [*names[: _LISTED - 1], f"{len(names) - _LISTED + 1} more"]
    )
    return f"{', '.join(others)} and {last}" if others else last
