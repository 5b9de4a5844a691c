"""train, factors, export, save, open, list, rename and delete."""

import csv
import math
from pathlib import Path

import pytest

from tests.workspace.town import PLATES, TRIPS, contents
from tralfm_core.calendars import Calendar
from tralfm_core.errors import TralfmError
from tralfm_core.workspace import Workspace


def test_train_reports_the_model_with_the_papers_defaults(tralfm):
    result = tralfm("train town --name new --paper --json").json
    expected = {"paper": True, "units": 3 * TRIPS, "sequences": 6, "iterations": 100, "threads": 1}
    expected |= {"k": 40, "r": 2, "bin_hours": 2, "alpha": 1.25, "beta": 0.01, "eta": 0.01, "gamma": 0.01}
    assert {key: result[key] for key in expected} == expected
    assert result["sampling_seconds"] > 0 > result["log_likelihood"]
    pmis = [each["pmi"] for each in tralfm("factors new --json").json["factors"] if each["pmi"] is not None]
    assert result["pmi"] == pytest.approx(sum(pmis) / len(pmis))
    assert tralfm("train town --name new --paper --json").json == result


def test_every_model_setting_has_a_flag(tralfm):
    result = tralfm(
        "train town --name new -k 3 -r 1 --bin-hours 0.5 --iterations 4 --seed 9 --threads 2 --no-objects "
        "--no-time --alpha 0.2 --beta 0.3 --eta 0.4 --gamma 0.5 --holdout-percent 25 "
        "--weekend fri --paper --json"
    ).json
    expected = {"k": 3, "r": 1, "bin_hours": 0.5, "iterations": 4, "seed": 9, "threads": 2}
    expected |= {"use_objects": False, "use_time": False, "holdout_percent": 25}
    expected |= {"alpha": 0.2, "beta": 0.3, "eta": 0.4, "gamma": 0.5}
    expected |= {"calendar": Calendar(weekend=(4,)), "paper": True}
    assert vars(Workspace().models.list()[0].settings) == expected
    assert result["units"] == 4 * 90


def test_factors_gives_the_towns_two_habits(tralfm):
    factors = tralfm("factors habits --top 3 --json").json["factors"]
    assert [each["number"] for each in factors] == [1, 2]
    by_peak = {max(each["time_bins"], key=lambda b: b["probability"])["bin"]: each for each in factors}
    morning = by_peak[5]
    assert set(by_peak) == {5, 10}
    assert {"".join(each["locations"]) for each in morning["sequences"]} == {"ABC", "BCD", "CDE"}
    assert [each["probability"] for each in morning["sequences"]] == pytest.approx([1 / 3] * 3, abs=0.01)
    assert {each["id"] for each in morning["objects"]} < set(PLATES[::2])
    assert [each["probability"] for each in morning["objects"]] == pytest.approx([1 / 6] * 3, abs=0.01)
    assert (len(morning["time_bins"]), morning["time_bins"][4]["label"]) == (24, "Weekday 08:00-10:00")
    assert morning["share"] == pytest.approx(0.5, abs=0.01)
    # Each pair of its routes shares the same 60 of the 120 trips, and one is added to that count.
    assert morning["pmi"] == pytest.approx(math.log(61 / 120 / 0.5**2))
    assert morning["name"].startswith("Weekday")

    text = tralfm("factors habits").out
    assert "A Street > B Street > C Street" in text and "Weekday 08:00-10:00 (bin 5)" in text


def test_export_writes_the_users_factor_names_and_replaces_nothing_unasked(tralfm):
    tralfm("rename model habits Commuters --factor 2")
    files = tralfm("export habits --out deep/report --json").json["files"]
    out = Path("deep/report")
    assert set(map(Path, files)) == set(out.iterdir()) > {out / "report.html", out / "routes.geojson"}
    assert "Commuters" in (out / "report.html").read_text("utf-8")
    assert "Commuters" in list(csv.reader((out / "factors.csv").read_text("utf-8-sig").splitlines()))[2]

    (out / "report.html").unlink()
    (out / "factors.csv").write_text("mine")
    before = contents(out)
    outcome = tralfm("export habits --out deep/report")
    assert outcome.code == 2 and "factors.csv already exists" in outcome.err
    assert contents(out) == before
    assert tralfm("export habits --out deep/report --overwrite --json").json["files"] == files
    assert (out / "factors.csv").read_bytes() != b"mine"


def test_a_saved_model_opens_in_another_workspace(tralfm, monkeypatch, tmp_path):
    factors = tralfm("factors habits --json").json
    assert tralfm("save habits --out habits.tralfm --json").json == {"files": ["habits.tralfm"]}
    assert tralfm("save habits --out habits.tralfm").code == 2
    assert tralfm("save habits --out habits.tralfm --overwrite").code == 0

    monkeypatch.setenv("TRALFM_HOME", str(tmp_path / "elsewhere"))
    assert "Nothing is stored yet" in tralfm("list").out
    assert tralfm("open habits.tralfm --json").json["name"] == "habits"
    assert tralfm("factors habits --json").json == factors


def test_renaming_and_deleting_show_in_the_list(tralfm):
    def listed():
        result = tralfm("list --json").json
        return [each["name"] for each in result["datasets"]], [
            (m["name"], m["dataset"]) for m in result["models"]
        ]

    tralfm("rename dataset town city")
    tralfm("rename model habits routines")
    assert listed() == (["city"], [("routines", "city")])
    assert "models remain" in tralfm("delete dataset city").err
    assert listed() == ([], [("routines", "town")])
    tralfm("delete model routines")
    assert listed() == ([], [])


def test_a_dataset_can_be_deleted_with_its_models(tralfm):
    assert '"habits"' in tralfm("delete dataset town --with-models").out
    assert contents(Workspace().root) == {}


def test_a_damaged_model_is_a_warning_in_the_list_and_can_be_deleted(tralfm):
    next(Workspace().root.glob("models/*/assignments.npy")).unlink()
    outcome = tralfm("list --json")
    assert [(each["kind"], each["name"]) for each in outcome.json["damaged"]] == [("model", "habits")]
    assert len(outcome.json["datasets"]) == 1 and "assignments.npy is missing" in outcome.err
    assert tralfm("factors habits").code == 2
    assert tralfm("delete model habits").code == 0


def test_the_default_model_says_what_it_found_and_how_sure_it_is(tralfm):
    assert "These vehicles keep to their own routes" in tralfm("train town --name new -k 2").out
    assert [each["stability"] for each in tralfm("factors new --json").json["factors"]] == [1, 1]
    quick = tralfm("train town --name quick -k 2 --seed 1 --factors-only --json").json
    assert (quick["paper"], quick["alpha"]) == (False, 0.1)
    assert [each["stability"] for each in tralfm("factors quick --json").json["factors"]] == [None, None]


def test_factors_beyond_what_the_data_holds_are_empty_and_have_no_stability(tralfm):
    assert "holds only 2 patterns" in tralfm("train town --name new -k 4").out
    factors = tralfm("factors new --json").json["factors"]
    assert [(each["share"], each["stability"]) for each in factors] == [(0.5, 1)] * 2 + [(0, None)] * 2


def test_training_succeeds_though_the_environments_scheduler_fails(tralfm, monkeypatch):
    def refuse(*_, **__):
        raise TralfmError("No scheduler answers.")

    monkeypatch.setattr("tralfm_core.evaluation.running.refits.run_refits", refuse)
    outcome = tralfm("train town --name new -k 2 --json")
    assert outcome.json["k"] == 2 and "stability is not measured" in outcome.err
