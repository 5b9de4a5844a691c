import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.change.builders import MONDAY, between, by_day, daily_of
from tralfm_core.analysis.change.comparison import ALL
from tralfm_core.analysis.change.periods import period_of, read_dates
from tralfm_core.analysis.change.sentences import method_text, period_text
from tralfm_core.calendars import read_calendar
from tralfm_core.errors import TralfmError

WEEK = [[400, 0]] * 4 + [[600, 0]] + [[100, 0]] * 2  # Fridays are busy, and weekends quiet


def without(daily, day, hours, share=1.0):
    starts_s = daily.trips.starts_s
    lost = (starts_s // 86400 == MONDAY + day) & np.isin(starts_s // 3600 % 24, hours)
    kept = ~lost | (np.random.default_rng(1).random(len(lost)) > share)
    columns = {
        name: getattr(daily.trips, name)[kept] for name in ("factors", "starts_s", "durations_s", "vehicles")
    }
    return by_day(replace(daily.trips, **columns))


def test_dates_are_read_with_both_ends_included():
    daily = daily_of(WEEK)
    assert period_of(daily, read_dates("2024-03-05..2024-3-7")).rows.tolist() == [1, 2, 3]
    assert period_text(period_of(daily, read_dates("2024-03-05..2024-3-7"))) == "5 to 7 March 2024"
    assert period_text(period_of(daily, read_dates(" 2024-03-05 "))) == "5 March 2024"
    assert read_dates("march") is None


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("2024-03-07..2024-03-05", "earlier date first"),
        ("2023-03-01..2023-03-09", "2024-03-04..2024-03-10"),
        ("2024-02-30..2024-03-05", "does not exist"),
    ],
)
def test_bad_dates_are_refused(text, remedy):
    with pytest.raises(TralfmError, match=remedy):
        period_of(daily_of(WEEK), read_dates(text))


@pytest.mark.parametrize(
    ("before", "after", "matched_by"),
    [
        (range(14), [18], "weekday"),  # a Friday against two weeks
        (range(5), range(10, 21), "weekday"),  # no weekend before
        ([0, 1, 5], [9, 10, 13, 20], "working day"),
    ],
)
def test_another_mix_of_days_is_no_change(before, after, matched_by):
    comparison = between(daily_of(WEEK * 3), before, after)
    assert comparison.days.matched_by == matched_by
    assert comparison.trips.after[ALL] == pytest.approx(comparison.trips.before[ALL])


def test_whole_weeks_give_the_plain_average():
    comparison = between(daily_of(WEEK * 3), range(14), range(14, 21))
    assert comparison.trips.before[ALL] == pytest.approx(2400 / 7)


def test_a_holiday_is_not_compared_with_working_days():
    counts = np.array(WEEK * 2)
    counts[7] = 100, 0
    calendar = read_calendar(holidays=[dt.date(2024, 3, 11)])
    comparison = between(daily_of(counts, calendar), range(7), range(7, 14))
    assert comparison.trips.after[ALL] == pytest.approx(comparison.trips.before[ALL])
    assert "2 days with no like day" in method_text(comparison)


def test_working_days_against_a_weekend_get_no_verdict():
    comparison = between(daily_of(WEEK * 2), range(5), [12, 13])
    assert comparison.trips.after[ALL] == 100 and not comparison.trips.significant.any()
    assert "only working days" in comparison.caveats[0]


def test_a_day_without_data_or_with_an_outage_is_no_drop():
    counts = np.array(WEEK * 3)
    counts[15], counts[16] = 0, (3, 0)
    daily = without(daily_of(counts), 17, range(12, 18))
    assert (daily.days[~daily.whole] - MONDAY).tolist() == [16, 17]
    comparison = between(daily, range(14), range(14, 20))
    assert comparison.trips.after[ALL] == pytest.approx(comparison.trips.before[ALL])


def test_thin_hours_are_missing_data_at_the_end_and_traffic_elsewhere():
    afternoon = range(13, 24)
    daily = without(without(daily_of((WEEK * 3)[:-2]), 18, afternoon, 0.85), 8, afternoon, 0.8)
    assert np.flatnonzero(~daily.whole).tolist() == [18]


def test_a_period_of_one_part_of_a_day_is_compared_with_a_warning():
    comparison = between(without(daily_of(WEEK * 2), 8, range(14)), range(7), [8])
    assert any("only part of the days after" in caveat for caveat in comparison.caveats)


def test_a_day_that_outweighs_its_period_is_named():
    counts = np.array(WEEK * 2)
    assert not between(daily_of(counts), range(7), range(7, 14)).caveats
    counts[1] *= 30
    caveat = between(daily_of(counts), range(7), range(7, 14)).caveats[0]
    assert f"{counts[1].sum() / counts[:7].sum():.0%} of the trips before are on 2024-03-05" in caveat
