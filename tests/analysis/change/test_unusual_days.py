import datetime as dt

import numpy as np

from tests.analysis.change.builders import MONDAY, daily_of
from tests.analysis.change.test_intervals import noisy
from tralfm_core.analysis.change.sentences import unusual_day_texts
from tralfm_core.analysis.change.tables import days_table
from tralfm_core.analysis.change.unusual_days import day_by_day
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.calendars import day_of

FACTORS = [FactorSummary(number, name, 0.5, None, None) for number, name in ((1, "Commute"), (2, "Shops"))]
WEEK = [[300, 100, 5]] * 5 + [[40, 200, 5]] * 2


def test_one_odd_monday_in_three_stands_out_alone_and_is_named():
    counts = np.array(WEEK * 3)
    counts[7, 0] = 120
    series = day_by_day(daily_of(counts, first=day_of(dt.date(2008, 5, 19)), zone="America/Los_Angeles"))
    assert np.flatnonzero(series.unusual.any(axis=1)).tolist() == [7]
    assert list(unusual_day_texts(series, FACTORS, 0).values()) == [
        "On Monday 26 May 2008 (Memorial Day), pattern 1 · Commute had 120 trips against 300 on a usual "
        "Monday (−60%)."
    ]
    assert unusual_day_texts(series, FACTORS, 1) == {}


def test_a_day_without_data_is_a_gap():
    counts = np.array(WEEK * 4)
    counts[8], counts[9] = 0, (2, 1, 0)
    series = day_by_day(daily_of(counts))
    assert not series.unusual.any()
    dates = set(days_table(series, FACTORS).date)
    assert len(dates) == 26 and not dates & {"2024-03-12", "2024-03-13"}


def test_days_that_only_vary_seldom_stand_out():
    rng, sizes = np.random.default_rng(0), np.geomspace(1, 200, 12)
    alarms = [day_by_day(daily_of(noisy(rng, 28, 0.1, sizes).astype(int))).unusual.any() for _ in range(60)]
    assert np.mean(alarms) <= 0.05


def test_two_days_are_too_few_to_judge():
    series = day_by_day(daily_of([[300, 100, 5], [100, 300, 5]]))
    assert np.isnan(series.usual).all() and not series.unusual.any()


def test_datasets_make_one_series_unless_they_share_dates():
    first, later, same = (daily_of(WEEK, first=MONDAY + days) for days in (0, 14, 3))
    assert len(day_by_day(later, first).days) == 14
    assert day_by_day(first, same).days.tolist() == same.days.tolist()
