import numpy as np
import pytest

from tests.analysis.change.builders import MONDAY, between, daily_of
from tralfm_core.analysis.change.comparison import ALL, Comparison
from tralfm_core.analysis.change.intervals import compare_counts
from tralfm_core.analysis.change.periods import period_of

SIZES = np.geomspace(0.5, 3000, 40)


def noisy(rng, days, variation, sizes=SIZES):
    """Days that vary more than Poisson counts do: each pattern by itself, and all together."""
    week = np.where(np.arange(days) % 7 < 5, 1, 0.4)[:, None]
    luck = rng.normal(0, variation, (days, len(sizes))) + rng.normal(0, variation / 2, (days, 1))
    return rng.poisson(sizes * week * np.exp(luck)).astype(float)


def like(before, after):
    return between(
        daily_of(np.full((before + after, 2), 30)), range(before), range(before, before + after)
    ).days


@pytest.mark.parametrize("variation", [0, 0.1, 0.25])
@pytest.mark.parametrize(("before", "after"), [(7, 7), (28, 7), (21, 1), (12, 11)])
def test_forty_patterns_that_only_vary_are_seldom_called_changed(before, after, variation):
    rng, days = np.random.default_rng(0), like(before, after)
    alarms = [
        compare_counts(noisy(rng, before + after, variation), days).significant.any() for _ in range(100)
    ]
    assert np.mean(alarms) <= 0.05


def test_the_patterns_that_changed_are_found_and_their_intervals_hold_the_truth():
    counts, truth = noisy(np.random.default_rng(1), 28, 0.1), np.ones(len(SIZES))
    truth[[25, 35]] = 0.4, 1.6
    counts[14:] = np.round(counts[14:] * truth)
    found = compare_counts(counts, like(14, 14))
    assert np.flatnonzero(found.significant).tolist() == [25, 35]
    assert ((found.low <= truth) & (truth <= found.high)).all()
    assert found.high[35] / found.low[35] < 1.6


def test_two_fleets_on_the_same_dates_are_compared_date_by_date():
    rng = np.random.default_rng(3)
    due = np.exp(rng.normal(0, 0.7, (20, 1))) * [200, 200, 5]
    first, second = (period_of(daily_of(rng.poisson(due * share))) for share in ([1, 1, 1], [1, 0.7, 1]))
    comparison = Comparison(first, second)
    assert comparison.days.matched_by == "date"
    assert comparison.trips.significant[:ALL].tolist() == [False, True, False]


def test_a_few_trips_at_other_hours_do_not_shift_a_pattern():
    before = daily_of(np.full((14, 2), 150), hours=(6, 8))
    after = daily_of(np.full((14, 2), 150), hours=(6, 8), first=MONDAY + 21, seed=1)
    after.trips.starts_s[::25] += 9 * 3600  # which moves the plain mean by 22 minutes
    start = Comparison(period_of(before), period_of(after)).start_minutes
    assert abs(start.after - start.before).max() < 6


def test_a_pattern_may_vanish_appear_or_never_run():
    found = compare_counts(np.array([[50.0, 0, 0]] * 7 + [[0, 50, 0]] * 7), like(7, 7))
    assert found.significant.tolist() == [True, True, False]
    assert (found.low[[0, 2]] == 0).all() and np.isinf(found.high[1:]).all()


def test_one_day_against_one_learns_from_the_other_days_how_days_vary():
    counts = noisy(np.random.default_rng(2), 28, 0.03, np.array([800, 800, 5])).astype(int)
    counts[15, 0] //= 2
    assert between(daily_of(counts), [8], [15]).trips.significant[:2].tolist() == [True, False]
    alone = (period_of(daily_of(counts[[day]], first=MONDAY + day)) for day in (8, 15))
    assert not Comparison(*alone).trips.significant.any()


@pytest.mark.parametrize(("later", "slower"), [(0, 1), (0.5, 1.2)])
def test_a_shift_in_hours_and_travel_time_is_measured_across_midnight(later, slower):
    counts = np.full((14, 2), 150)
    before = daily_of(counts, hours=(21, 26))
    after = daily_of(counts, hours=(21 + later, 26 + later), minutes=10 * slower, first=MONDAY + 21, seed=1)
    comparison = Comparison(period_of(before), period_of(after))
    start, travel = comparison.start_minutes, comparison.log_minutes
    assert start.after[ALL] - start.before[ALL] == pytest.approx(60 * later, abs=8)
    assert np.exp([travel.before[0], travel.after[0]]) == pytest.approx([10, 10 * slower], rel=0.03)
    assert (start.significant == bool(later)).all() and (travel.significant == bool(later)).all()
