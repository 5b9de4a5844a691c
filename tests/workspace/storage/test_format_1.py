"""What the first format stored must open for ever. tests/fixtures/README.md describes the data."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import tralfm_core as tralfm
from tests.builders import ROOT
from tralfm_core.api import predict_unfinished
from tralfm_core.evaluation import plan_fits, summary_table
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.storage.formats.records import write_record
from tralfm_core.workspace.training import train_model

FIXTURE = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def old(tmp_path):
    return Workspace(shutil.copytree(FIXTURE / "workspace", tmp_path / "old"))


def test_the_dataset_and_its_study_open(old):
    (info,) = old.datasets.list()
    dataset, report = old.datasets.load(info.id), old.datasets.report(info.id)
    assert (info.name, dataset.timezone, dataset.pseudonymised) == ("town", "Europe/Berlin", True)
    assert (len(dataset.trajectories), report.records_read, report.records_kept) == (120, 604, 600)
    assert old.datasets.statistics(info.id).first_time == "2024-03-04T08:00:00+01:00"

    (study,) = old.studies.list(info.id)
    table = summary_table(old.studies.results(study))
    assert (list(table.method), list(table.queries)) == (["tralfm", "markov"], [120, 120])
    assert set(study.fit_keys) == old.studies.finished_keys(info.id)
    assert tuple(spec.key for spec in plan_fits(dataset, study.settings)) == study.fit_keys
    assert table.stability.isna().all()


def test_the_model_opens_with_its_names_and_its_job(old):
    (info,), (job,) = old.models.list(), old.jobs.list()
    loaded = old.models.load(info.id)
    assert (info.name, info.dataset_name, job.state, job.result_id) == ("habits", "town", "done", info.id)
    assert (loaded.model.k, len(loaded.model.units), len(loaded.model.held_out)) == (2, 3 * 108, 12)
    assert old.models.named_factors(loaded)[0].name == "Renamed 早高峰"


@pytest.mark.parametrize("method", ["blend", "tralfm"])
def test_the_model_predicts_a_plates_habit_from_a_file_of_trips(old, method):
    loaded = old.models.load(old.models.id_of("habits"))
    plates = ["KX-100-PLATE", "KX-101-PLATE"]
    rows = [(plate, camera, f"2024-03-18 12:0{n}") for plate in plates for n, camera in enumerate("BC")]
    source = pd.DataFrame(rows, columns=["plate", "camera", "time"])
    answered = predict_unfinished(loaded, source, 1, method, old.pseudonym_key())
    assert [(trip.object_id, answer.next[0].location) for trip, answer in answered] == [
        (plates[0], "D"),
        (plates[1], "G"),
    ]


def test_the_model_file_opens_and_puts_points_in_its_own_cells():
    model = tralfm.load(FIXTURE / "eastbound.tralfm")
    assert model.factors().name[2] == "Second"
    assert not model.routes(1).route.str.contains(r"r\d+c\d+").any()
    line = json.dumps([[-8.61, 41.15], [-8.607, 41.15]])
    trip = pd.DataFrame(
        {"TRIP_ID": ["1"], "TAXI_ID": ["cab0"], "TIMESTAMP": [1404172800], "POLYLINE": [line]}
    )
    answer = model.predict_trips(trip).iloc[0]
    assert (answer.lon, answer.lat) == pytest.approx((-8.604, 41.15))


def test_its_models_and_jobs_are_the_papers(old):
    (info,), (job,) = old.models.list(), old.jobs.list()
    assert info.settings.paper and old.jobs._request(job).settings.paper
    assert (old.models.load(info.id).model.engine, old.models.stability(info.id)) == ("gibbs 1", None)
    assert tralfm.load(FIXTURE / "eastbound.tralfm").settings["paper"]


def test_a_command_that_named_the_alpha_which_is_now_the_default_finds_its_model(old):
    (info,) = old.models.list()
    settings = replace(info.settings, alpha=0.1)
    item = old.models._item(info.id)
    write_record(
        old.models.path(info.id) / "item.json",
        replace(item, info=replace(info, settings=settings)),
        old.models.item_type,
    )
    assert train_model(old, info.dataset_id, "habits", replace(settings, paper=False)).id == info.id


def test_a_command_that_trained_a_model_then_still_finds_it(old):
    (info,) = old.models.list()
    asked = replace(info.settings, paper=False)
    assert train_model(old, info.dataset_id, "habits", asked).id == info.id
    assert not train_model(old, info.dataset_id, "anew", asked).settings.paper
