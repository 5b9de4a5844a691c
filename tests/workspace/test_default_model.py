"""The default model and its stability, stored, passed on and made by jobs."""

import io

import numpy as np
import pytest

from benchmarks.corpora import sample_city
from tests.model.towns import gps_dataset
from tests.workspace.storage.test_model_file import on_array, rewritten
from tests.workspace.town import train_town
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportReport
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.workspace.jobs.worker import Worker
from tralfm_core.workspace.memory import training_bytes
from tralfm_core.workspace.storage import checkpoints
from tralfm_core.workspace.training import complete_model

TRACES = [[(0, 0), (5, 0), (9, 3)], [(9, 9), (4, 9), (0, 7)]] * 20


@pytest.fixture
def filled(empty):
    source = empty.datasets.save("sparse", gps_dataset(*TRACES), ImportReport(120, 120))
    return train_town(empty, source.id, "filled", ModelSettings(k=2, holdout_percent=10)).id


def test_filled_routes_habits_points_and_stability_reach_another_workspace(empty, filled, workspace):
    complete_model(empty, filled)
    there = workspace.open_model_file(io.BytesIO(empty.model_file(filled)))
    original, copy = empty.models.load(filled).model, workspace.models.load(there.id).model
    assert (there.engine, there.locations, len(copy.locations)) == ("em 1", 6, 13 + 12)
    assert (copy.locations.ids.tolist(), copy.habits) == (original.locations.ids.tolist(), original.habits)
    assert not set(copy.locations.names) & set(copy.locations.ids)
    assert np.array_equal(copy.sequence_counts, original.sequence_counts)
    assert (len(copy.dataset.trajectories.points.lon_e6), len(copy.held_out.points.lon_e6)) == (108, 12)
    assert [(f.stability, f.confidence) for f in workspace.models.summaries(there.id)] == [(1, "solid")] * 2


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("filling.cells.npy", lambda array: array + 100),
        ("filling.steps.npy", lambda array: array * 0),
        ("filling.steps.npy", lambda array: array.ravel()),
        ("filling.starts.npy", lambda array: array[::-1]),
        ("trajectories.points.arrivals.npy", lambda array: array + 3),
        ("trajectories.points.starts.npy", lambda array: array * 2),
        ("held_out.points.lat_e6.npy", lambda array: array * 3),
    ],
)
def test_a_file_with_unsound_cells_or_points_is_refused(empty, filled, name, change):
    with pytest.raises(TralfmError, match="The model file is damaged"):
        empty.open_model_file(rewritten(empty.model_file(filled), name, on_array(change)))


def test_quick_refits_end_with_the_training_and_leave_only_the_predictor(
    workspace, town, no_processes, monkeypatch
):
    monkeypatch.setattr("tralfm_core.workspace.training.QUICK_FIT_S", np.inf)
    job = workspace.jobs.submit_training(town, "new", ModelSettings(k=2))
    Worker(workspace, job.id).run()
    blend = workspace.models.path(job.id) / "blend.npz"
    assert (workspace.models.stability(job.id), blend.exists()) == ((1, 1), False)
    Worker(workspace, workspace.jobs.measuring(job.id).id).run()
    assert blend.exists()


@pytest.mark.parametrize("quick_s, scheduler", [(0, ""), (np.inf, "tcp://127.0.0.1:1")])
def test_refits_that_are_slow_or_for_dask_wait_for_a_job_of_their_own(
    workspace, town, no_processes, monkeypatch, quick_s, scheduler
):
    monkeypatch.setattr("tralfm_core.workspace.training.QUICK_FIT_S", quick_s)
    monkeypatch.setenv("TRALFM_SCHEDULER", scheduler)
    job = workspace.jobs.submit_training(town, "new", ModelSettings(k=2))
    Worker(workspace, job.id).run()
    assert workspace.models.stability(job.id) is None and workspace.jobs.measuring(job.id)


def test_the_model_is_ready_before_its_refits_which_can_be_cancelled_and_resumed(
    workspace, town, no_processes, monkeypatch
):
    monkeypatch.setattr("tralfm_core.workspace.training.QUICK_FIT_S", 0)
    jobs, models = workspace.jobs, workspace.models
    model_id = jobs.submit_training(town, "new", ModelSettings(k=2)).id
    Worker(workspace, model_id).run()
    refits = jobs.measuring(model_id)
    assert (jobs.get(model_id).state, refits.state) == ("done", "queued")
    jobs.cancel(refits.id)
    Worker(workspace, refits.id).run()
    assert (jobs.measuring(model_id), [f.stability for f in models.summaries(model_id)]) == (
        None,
        [None, None],
    )
    Worker(workspace, jobs.resume(refits.id).id).run()
    assert [factor.stability for factor in models.summaries(model_id)] == [1, 1]
    assert models.stability(models.copy(model_id, "again").id) == (1, 1)


def test_a_checkpoint_keeps_what_the_start_found(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_INTERVAL_S", 0)
    dataset = sample_city().take(np.arange(4000))
    settings = ModelSettings(k=6).resolved(dataset)
    file = checkpoints.CheckpointFile(tmp_path, settings)
    unbroken = fit_model(dataset, settings, watch=file.save_if_due)
    assert file.load().habits == unbroken.habits
    assert (
        fit_model(dataset, settings, resume=file.load()).assignments.tolist() == unbroken.assignments.tolist()
    )


def test_the_memory_forecast_grows_with_the_cells_to_fill():
    dense, sparse = (gps_dataset(*[[(0, 0), (step, 0), (2 * step, 0)]] * 50) for step in (1, 10))
    forecasts = [training_bytes(each, ModelSettings(k=2), 0) for each in (dense, sparse)]
    assert forecasts[1] - forecasts[0] == pytest.approx(50 * 18 * 25, rel=0.02)  # 18 more cells a trip
