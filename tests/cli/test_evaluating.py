import pytest

from tests.workspace.town import TRIPS
from tralfm_core.evaluation import FitResult
from tralfm_core.workspace import evaluating

STUDY = "evaluate town --methods tralfm,markov -k 2,3 -r 1,2 --bin-hours 2,4 --folds 2 --iterations 10"


def test_evaluate_gives_a_result_for_each_method_and_setting(tralfm):
    result = tralfm(f"{STUDY} --json").json
    rows = {(each["method"], each["k"], each["r"], each["bin_hours"]): each for each in result["results"]}
    own = {("tralfm", k, r, hours) for k in (2, 3) for r in (1, 2) for hours in (2, 4)}
    assert set(rows) == own | {("markov", None, None, None)}
    for (method, *_), row in rows.items():
        assert row["queries"] == TRIPS
        assert 0.5 < row["top1"] <= row["top5"] <= 1
        assert (row["pmi"] is None) == (method == "markov")
    assert rows["markov", None, None, None]["top1"] == 1  # a trip's first location gives its route away
    assert [each["method"] for each in result["comparison"]] == ["tralfm", "markov"]
    assert result["suggested_k"] in (2, 3) and result["failures"] == []

    again = tralfm(STUDY)
    assert "Fits: 18, of which 18 are stored" in again.err
    assert "paired t-tests against markov" in again.out and "Suggested: K = " in again.out


def test_the_default_model_gets_rows_with_a_stability_and_decides_the_suggested_k(tralfm):
    study = "evaluate town --methods default,markov -k 2,8 --folds 2"
    result = tralfm(f"{study} --json").json
    two, eight, markov = result["results"]
    assert two["stability"] > eight["stability"] and markov["stability"] is None
    assert (two["solid_factors"], result["suggested_k"]) == (2, 2)
    assert "Suggested: K = 2. Most of its patterns come back" in tralfm(study).out


def test_options_change_a_preset_and_a_dry_run_only_counts(tralfm):
    def fits(options):
        result = tralfm(f"evaluate town --dry-run --json {options}").json
        assert result["fits"] == result["fits_to_run"] and result["estimated_seconds"] > 0
        return result["fits"]

    assert fits("") == 10 * 10
    assert fits("--preset paper --methods gtm") == 10 * 10
    assert fits("--preset quick --methods gtm -k 2,3,4") == 3 * 2
    assert fits("--methods tralfm --partial-models --folds-run 1") == 4


def test_the_latest_split_tests_on_a_tenth(tralfm):
    (row,) = tralfm("evaluate town --methods markov --split latest --json").json["results"]
    assert (row["queries"], row["folds"]) == (TRIPS // 10, 1)


@pytest.mark.parametrize(("failing", "code"), [(1, 0), (2, 1)])
def test_a_failed_fit_is_reported_and_loses_no_other(tralfm, monkeypatch, failing, code):
    run_fits = evaluating.run_fits

    def fail_some(dataset, specs, **options):
        for spec in specs[:failing]:
            options["on_result"](FitResult(spec, error="It broke."))
        run_fits(dataset, specs[failing:], **options)

    monkeypatch.setattr(evaluating, "run_fits", fail_some)
    outcome = tralfm("evaluate town --methods markov --folds 2")
    assert outcome.code == code and "Markov, fold 1 failed. It broke." in outcome.err
    assert ("markov" in outcome.out) == (code == 0)


def test_the_scheduler_is_passed_on(tralfm, monkeypatch):
    asked = []
    monkeypatch.setattr(evaluating, "run_fits", lambda *_, **given: asked.append(given["scheduler"]))
    tralfm("evaluate town --methods markov --scheduler dask")
    assert asked == ["dask"]
