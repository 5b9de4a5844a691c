from pathlib import Path

import pandas as pd
import pytest

import tralfm_core
from tests.workspace.town import passages

WEEKS = "--before 2024-03-04..2024-03-08 --after 2024-03-11..2024-03-15"


@pytest.fixture
def april(tralfm):
    """Nobody drives the evening route any more."""
    rows = [row.replace("2024-03-", "2024-04-") for row in passages().splitlines() if " 18:" not in row]
    Path("april.csv").write_text("\n".join(rows))
    assert tralfm("import april.csv --locations cameras.csv --name april").code == 0


def test_two_like_weeks_show_no_change(tralfm):
    result = tralfm(f"compare habits {WEEKS} --json").json
    assert [(each["number"], each["significant"]) for each in result["factors"]] == [(1, False), (2, False)]
    for factor in result["factors"]:
        assert (factor["before"], factor["after"]) == pytest.approx((6, 6))
        assert factor["low"] < 1 < factor["high"]
    assert result["unexplained"] == {"before": 0, "after": 0}
    assert result["warnings"] == result["roads"] == result["unusual_days"] == []
    assert "No pattern clearly grew" in tralfm(f"compare habits {WEEKS}").out


def test_two_datasets_are_compared_alike_by_the_command_and_the_api(tralfm, april):
    factors = tralfm("compare habits --before town --after april --json").json["factors"]
    assert sorted((round(each["after"]), each["significant"]) for each in factors) == [(0, True), (6, False)]
    back = tralfm("compare habits --before april --after town --json").json["factors"]
    assert [each["high"] for each in back if each["before"] == 0] == [None]

    tralfm("save habits --out habits.tralfm")
    model, data = tralfm_core.load("habits.tralfm"), tralfm_core.read("april.csv", locations="cameras.csv")
    with pytest.warns(UserWarning, match="The fleet differs|The working cameras differ"):
        changes = model.compare("2024-03-01..2024-03-31", data)
    assert changes.factors.reset_index()[["number", "after", "high"]].to_dict("records") == [
        {key: each[key] for key in ("number", "after", "high")} for each in factors
    ]
    assert model.days().query("number == 1").trips.tolist() == [6] * 10
    with pytest.raises(tralfm_core.TralfmError, match="For `before`, pass what read gives"):
        model.compare("april.csv", data)


def test_the_comparison_goes_into_the_report_and_the_tables(tralfm, april):
    tralfm("rename factor habits 1", "<i>first")
    assert tralfm("export habits --out out --before town --after april").code == 0
    report = Path("out/report.html").read_text("utf-8")
    assert "What changed" in report and "from 6 to 0 trips a day" in report and "<i>first" not in report
    assert pd.read_csv("out/changes.csv").after.tolist()[-1] == pytest.approx(6)
    assert pd.read_csv("out/days.csv").date.nunique() == 20
    roads = pd.read_csv("out/road_changes.csv").set_index("route")
    assert roads.loc["B Street → C Street", ["before", "after"]].tolist() == pytest.approx([12, 6])
    assert "both --before and --after" in tralfm("export habits --out other --before town").err


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ("march", 'no dataset named "march". Stored datasets: "town". For dates'),
        ("2020-01-01..2020-02-01", "Choose dates in 2024-03-04..2024-03-15"),
    ],
)
def test_a_bad_period_is_refused(tralfm, period, message):
    outcome = tralfm(f"compare habits --before town --after {period}")
    assert outcome.code == 2 and message in outcome.err
