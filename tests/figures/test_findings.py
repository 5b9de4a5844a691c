from dataclasses import replace

import pytest

from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.figures.findings import findings
from tralfm_core.figures.wording import no_findings_sentence, rate_text

KM = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "D": (1, 1), "Far": (1, 19)}


@pytest.fixture(scope="module")
def model():
    paths = (("A B C", 12), ("A B D", 5), ("A B Far", 3))
    return model_of(*([trip(path, by=path)] * count for path, count in paths), places=KM)


def rated(model, *stabilities):
    factors = zip(summarise_factors(model), stabilities, strict=True)
    return [replace(each, name=f"P{each.number}", stability=value) for each, value in factors]


def test_the_findings_give_the_figures_of_solid_patterns(model):
    said = {each.headline: each.sentence for each in findings(model, rated(model, 0.9, 0.9, 0.9))}
    assert len(said) == 4
    assert (
        said["12 trips a day"]
        == "“P1” is the busiest solid pattern, with 60% of all trips, typically 2 km in 2 min."
    )
    # 3 trips of 20 km, beside 17 of 2 km.
    assert said["20 km a trip"] == "“P3” has long trips: 15% of all trips, but 64% of the distance driven."


def test_hours_are_a_finding_only_where_a_pattern_has_its_own():
    def headlines(early_at):
        usual = [trip("A B C", "car", f"2024-03-04 {hour}:00") for hour in ("05", "12", "12", "18")] * 30
        model = model_of(
            usual, [trip("A B D", "van", f"2024-03-04 {hour}:00") for hour in early_at] * 20, places=KM
        )
        return {each.headline: each.sentence for each in findings(model, rated(model, 0.9, 0.9))}

    assert headlines(("05", "05", "05", "05"))["Weekday 04-06"] == (
        "“P2” has 100% of its traffic in these hours, against 55% of all traffic."
    )
    assert not any("Weekday" in each for each in headlines(("05", "12", "12", "18")))


def test_a_pattern_that_is_not_solid_is_never_spoken_of(model):
    found = findings(model, rated(model, 0.84, 0.85, None))
    assert [each.headline for each in found] == ["5 trips a day", "25% of trips"]
    assert not any(name in each.sentence for each in found for name in ("P1", "P3"))


@pytest.mark.parametrize(
    ("stability", "measuring", "reason"),
    [
        (0.5, False, "No pattern proved solid"),
        (None, True, "still being measured"),
        (None, False, "not measured"),
    ],
)
def test_without_solid_patterns_the_reason_is_given(model, stability, measuring, reason):
    factors = rated(model, *[stability] * 3)
    assert findings(model, factors) == [] and reason in no_findings_sentence(factors, measuring)


def test_rates_are_rounded_to_what_matters():
    rates = [rate_text(each) for each in (12_345, 96.6, 1.2, 0.3, 0.1)]
    assert rates == [
        "12,000 trips a day",
        "97 trips a day",
        "1 trip a day",
        "2 trips a week",
        "Under 1 trip a week",
    ]


def test_a_thin_sample_of_many_days_gives_its_count_and_no_rate():
    days = [f"2024-{month:02d}-{day:02d} 08:00" for month in (3, 4) for day in range(1, 21)]
    model = model_of([trip("A B C", at=day) for day in days], places=KM)
    assert findings(model, rated(model, 0.9))[0].headline == "40 trips"
