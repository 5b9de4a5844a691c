import numpy as np
import pandas as pd
import pytest

from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.analysis.factors.groups import factor_groups
from tralfm_core.analysis.factors.naming import factor_names
from tralfm_core.analysis.factors.time_names import time_phrase
from tralfm_core.analysis.factors.time_profiles import time_profile
from tralfm_core.clock import bin_labels


def even_week(bins=24):
    return np.repeat([5.0, 2.0], bins // 2)


def traffic(weekday=(), weekend=(), bin_hours=2):
    """Bin counts for a week with even traffic in these spans of hours."""
    hours = np.arange(0, 24, bin_hours)
    return np.concatenate(
        [
            100 * days * sum(((first <= hours) & (hours < end) for first, end in spans), np.zeros(len(hours)))
            for days, spans in ((5, weekday), (2, weekend))
        ]
    )


@pytest.mark.parametrize(
    ("counts", "phrase"),
    [
        (traffic([(4, 8)]), "Weekday 04-08"),
        (traffic([(4, 8)]) + 10, "Weekday 04-08"),
        (traffic([(6, 10), (16, 20)]), "Weekday 06-10 and 16-20"),
        (traffic(weekend=[(10, 18)]), "Weekend 10-18"),
        (traffic([(0, 4), (22, 24)], [(0, 4), (22, 24)]), "Daily 22-04"),
        (traffic([(20, 24)]), "Weekday 20-24"),
        (traffic([(0, 24)]), "Weekdays"),
        (traffic([(0, 24)], [(0, 24)]), ""),
        (traffic(weekend=[(0, 24)], bin_hours=24), "Weekends"),
        (traffic([(7.5, 9)], bin_hours=1.5), "Weekday 07:30-09"),
        (traffic([(7, 9)], bin_hours=0.25), "Weekday 07-09"),
    ],
)
def test_the_time_phrase_names_the_busy_hours(counts, phrase):
    assert time_phrase(counts, even_week(len(counts)), 1000) == phrase


def test_named_hours_hold_what_the_phrase_promises():
    phrases, rng = set(), np.random.default_rng(0)
    for spread in np.repeat([0.2, 2], 150):
        counts, overall = rng.dirichlet(np.full(24, spread)), rng.dirichlet(np.full(24, 20))
        if not (phrase := time_phrase(counts, overall, 5000)):
            continue
        phrases.add(phrase)
        day, _, spans = phrase.removesuffix(" peak").partition(" ")
        edges = [[int(hour) for hour in span.split("-")] for span in (spans or "0-24").split(" and ")]
        named = [
            day in ("Daily", label[:7], label[:7] + "s")
            and any((int(label[8:10]) - first) % 24 <= (end - first - 1) % 24 for first, end in edges)
            for label in bin_labels(2)
        ]
        share, ratio = (0.15, 2) if phrase.endswith("peak") else (0.6, 1.25)
        assert counts[named].sum() >= max(share, ratio * overall[named].sum()), phrase
    assert len(phrases) > 50 and {phrase.endswith("peak") for phrase in phrases} == {True, False}


def test_the_hours_of_all_traffic_are_nobodys_own():
    rush = traffic([(6, 10), (16, 20)]) + 10
    assert time_phrase(rush, rush * 12, 100_000) == ""


def test_an_early_run_within_a_days_traffic_is_a_peak():
    assert time_phrase(even_week() + traffic([(4, 8)]) / 40, even_week(), 1000) == "Weekday 04-08 peak"


@pytest.mark.parametrize("trips", [3, 10, 30, 300])
def test_trips_drawn_from_all_traffic_get_no_hours(trips):
    rng, overall = np.random.default_rng(0), traffic([(6, 10), (16, 20)]) + 40
    samples = rng.multinomial(trips, overall / overall.sum(), 200)
    assert sum(bool(time_phrase(counts, overall, trips)) for counts in samples) <= 2  # the 1% allowed


@pytest.mark.parametrize(("night_trips", "stops", "claimed"), [(2, 200, False), (40, 3, True)])
def test_trips_count_and_not_their_units(night_trips, stops, claimed):
    night = [trip(" ".join(f"n{n}" for n in range(stops)), "owl", "2024-03-04 02:00", 1)] * night_trips
    day = [trip("A B C D E F G H I J K L", "lark", f"2024-03-04 {8 + n % 10}:00") for n in range(300)]
    assert factor_names(model_of(day, night))[1].startswith("Weekday 02-04") == claimed


def profile_of(first, second):
    model = model_of(first, second)
    return pd.DataFrame(time_profile(model, factor_groups(model)[1], model.time_counts[:, 1])).set_index(
        "label"
    )


def test_a_bars_interval_is_that_of_its_trips():
    early, late = trip("A B C D E F G H"), trip("A B C D E F G H", at="2024-03-04 18:00")
    bar = profile_of([trip("X Y Z", "van")] * 1000, [early] * 30 + [late] * 70).loc["Weekday 08:00-10:00"]
    assert (bar.low, bar.high) == pytest.approx((0.217, 0.395), abs=0.001)  # Jeffreys' for 30 of 100


def test_one_trip_in_a_thin_bin_makes_no_spike():
    own = [trip("A B C")] * 99 + [trip("A B C", at="2024-03-04 02:00")]
    profile = profile_of([trip("X Y Z", "van")] * 1900, own)
    night = profile.loc["Weekday 02:00-04:00"]
    assert night.probability / night.all_traffic == pytest.approx(20, rel=0.02)
    assert night.ratio_low < 1 < night.ratio < 1.5
    assert np.isnan(profile.ratio["Weekend 02:00-04:00"])
