"""Each kind of job and each way to end, with the worker run in the test's own process."""

import threading
from dataclasses import replace

import pytest

from tests.workspace.town import SETTINGS, TRIPS, contents, upload_town, work
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.ingest import ImportOptions
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.assigning import OWN_TRIPS, is_assigned
from tralfm_core.workspace.demo import prepared_demo
from tralfm_core.workspace.jobs import queue, reporter, worker

pytestmark = pytest.mark.usefixtures("no_processes")

NEW = replace(SETTINGS, seed=1)
MARKOV = StudySettings(methods=("markov",), folds=3)


def test_an_empty_workspace_prepares_the_sample_city_once(empty):
    demo = empty.jobs.start_demo()
    assert Workspace(empty.root).jobs.start_demo() is None
    (model,) = empty.models.list()  # before the job has run
    assert (model.settings.k, model.simulated, model.dataset_name) == (12, True, "Sample city cameras")
    assert len(empty.models.stability(model.id)) == 12 and work(empty, demo).result_id == model.id

    empty.delete_dataset(model.dataset_id, with_models=True)
    assert empty.jobs.start_demo() is None


def test_changes_and_the_predictor_are_prepared_after_the_demo_has_left_the_queue(empty, monkeypatch):
    monkeypatch.setattr(worker, "_wait_for_quiet", lambda: None)
    fitted = []
    monkeypatch.setattr(empty.models, "blend", lambda model_id, _: fitted.append(model_id))
    demo = work(empty, empty.jobs.start_demo())
    closure = empty.datasets.id_of("Sample city, bridge closed")
    assert demo.state == "done" and not is_assigned(empty, demo.result_id, closure)
    worker.Worker(empty, demo.id).follow_demo()
    assert all(is_assigned(empty, demo.result_id, each) for each in (OWN_TRIPS, closure))
    assert fitted == [demo.result_id]


def test_a_sample_that_was_not_trained_in_advance_is_trained_by_its_job(empty, monkeypatch):
    monkeypatch.setattr(queue, "prepared_demo", lambda: replace(prepared_demo(), trained=None))
    monkeypatch.setattr(worker, "complete_model", lambda *_: None)
    demo = empty.jobs.start_demo()
    assert not empty.models.list()
    assert empty.models.get(work(empty, demo).result_id).settings.k == 12


def test_a_workspace_in_use_gets_no_demo(workspace):
    assert workspace.jobs.start_demo() is None


def test_an_upload_becomes_a_dataset(empty):
    upload = upload_town(empty)
    job = empty.jobs.submit_import(upload.id, "town", ImportOptions(timezone="Asia/Tokyo"))
    assert empty.jobs.submit_import(upload.id, "town", ImportOptions()).id == job.id  # a double click
    dataset = empty.datasets.load(work(empty, job).result_id)
    assert (len(dataset.trajectories), dataset.timezone) == (TRIPS, "Asia/Tokyo")
    assert dataset.locations.names[0] == "A Street"


def test_the_taxi_sample_is_labelled_as_simulated(empty):
    info = empty.datasets.get(work(empty, empty.jobs.submit_sample("taxis")).result_id)
    assert (info.name, info.shape, info.simulated) == ("Sample city taxis", "porto", True)


def test_a_failed_import_says_why_and_stores_nothing(empty):
    upload = upload_town(empty, text="plate,camera\nX1,A\nX1,B\nX1,C\n")
    job = work(empty, empty.jobs.submit_import(upload.id, "town", ImportOptions()))
    assert job.state == "failed" and "time" in job.error
    assert all(name.startswith("jobs/") for name in contents(empty.root))


def test_another_visitor_finds_a_training_job_and_its_curve(workspace, town):
    job = workspace.jobs.submit_training(town, "new", NEW)
    visitor = Workspace(workspace.root)
    assert [(each.id, each.state) for each in visitor.jobs.list()] == [(job.id, "queued")]
    assert visitor.jobs.submit_training(town, "new", NEW).id == job.id
    with pytest.raises(TralfmError, match="already training"):
        visitor.jobs.submit_training(town, "new", replace(NEW, k=3))

    work(workspace, job)
    job = visitor.jobs.get(job.id)
    assert (job.state, job.share) == ("done", 1)
    assert job.trace[-1] == (30, visitor.models.get(job.result_id).log_likelihood)


def test_a_stored_result_needs_no_worker(workspace, town, habits):
    job = workspace.jobs.submit_training(town, "habits", SETTINGS)
    assert (job.state, job.result_id, job.pid) == ("done", habits, None)


def test_a_job_cancelled_in_the_queue_does_nothing_and_can_be_resumed(workspace, town):
    job = workspace.jobs.submit_training(town, "new", NEW)
    workspace.jobs.cancel(job.id)
    job = work(workspace, job)
    assert (job.state, job.can_resume, len(workspace.models.list())) == ("cancelled", True, 1)

    job = work(workspace, workspace.jobs.resume(job.id))
    assert workspace.models.get(job.result_id).name == "new"
    with pytest.raises(TralfmError, match="has finished"):
        workspace.jobs.resume(job.id)
    workspace.jobs.dismiss(job.id)
    assert ([each.kind for each in workspace.jobs.list()], len(workspace.models.list())) == (["stability"], 2)


def test_a_worker_that_dies_just_after_saving_does_not_save_twice(empty, monkeypatch):
    job = empty.jobs.submit_import(upload_town(empty).id, "town", ImportOptions())
    with monkeypatch.context() as patch:
        patch.setattr(worker.Jobs, "clear_leftovers", lambda self, job: None)
        patch.setattr(worker.Reporter, "end", lambda self, *_, **__: setattr(self, "_ended", True))
        assert work(empty, job).state == "interrupted"
    job = work(empty, empty.jobs.resume(job.id))
    assert [info.id for info in empty.datasets.list()] == [job.result_id]


def test_work_that_ignores_being_cancelled_is_ended_by_force(workspace, town, monkeypatch):
    job, exited = workspace.jobs.submit_training(town, "new", NEW), threading.Event()
    seen = []

    def stubborn(*_, **__):
        with workspace.folder.scratch() as half_built:
            workspace.jobs.cancel(job.id)
            assert exited.wait(30)
            seen.append((workspace.jobs.get(job.id).state, half_built.exists()))
        raise SystemExit

    monkeypatch.setattr(reporter, "_GRACE_S", 0)
    monkeypatch.setattr(worker, "train_model", stubborn)
    monkeypatch.setattr(worker, "_exit", exited.set)
    with pytest.raises(SystemExit):
        work(workspace, job)
    assert seen == [("cancelled", False)]


def test_a_fault_of_our_own_fails_the_job_without_quoting_data(workspace, town, monkeypatch):
    monkeypatch.setattr(worker, "train_model", lambda *_, **__: {}["KX-100"])
    job = work(workspace, workspace.jobs.submit_training(town, "new", NEW))
    assert (job.state, job.can_resume) == ("failed", True)
    assert "KeyError" in job.error and "KX-100" not in job.error


def test_a_damaged_job_is_listed_and_can_be_dismissed(workspace, town):
    job = workspace.jobs.submit_training(town, "habits", SETTINGS)
    (workspace.root / "jobs" / job.id / "status.json").write_text("{")
    assert "damaged" in workspace.jobs.list()[0].error
    workspace.jobs.dismiss(job.id)
    assert workspace.jobs.list() == ()


def test_the_queue_has_a_limit(empty):
    for number in range(queue.MAX_ACTIVE_JOBS):
        empty.jobs.submit_sample("taxis", f"taxis {number}")
    with pytest.raises(TralfmError, match="queued already"):
        empty.jobs.submit_sample("taxis")


def test_a_widened_study_runs_only_the_new_fits(workspace, town):
    first = work(workspace, workspace.jobs.submit_study(town, replace(MARKOV, folds_run=2))).result_id
    fits = workspace.datasets.path(town) / "fits"
    stamps = {path: path.stat().st_mtime_ns for path in fits.iterdir()}
    second = work(workspace, workspace.jobs.submit_study(town, MARKOV)).result_id

    results = workspace.studies.results(workspace.studies.get(town, second))
    assert (len(stamps), len(results), sum(len(each.ranks) for each in results)) == (2, 3, TRIPS)
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}

    workspace.studies.delete(town, second)
    assert [study.id for study in workspace.studies.list(town)] == [first]
    assert set(fits.iterdir()) == set(stamps)


def test_a_damaged_fit_is_run_again(workspace, town):
    study = workspace.studies.get(town, work(workspace, workspace.jobs.submit_study(town, MARKOV)).result_id)
    next(workspace.root.glob("datasets/*/fits/*")).write_text("{}")
    assert len(workspace.studies.results(study)) == 2
    work(workspace, workspace.jobs.submit_study(town, MARKOV))
    assert len(workspace.studies.results(study)) == 3


@pytest.mark.parametrize("wrong", [{"folds": TRIPS + 1}, {"methods": ("oracle",)}])
def test_a_study_that_cannot_run_makes_no_job(workspace, town, wrong):
    with pytest.raises(TralfmError, match=r"121 folds need|oracle"):
        workspace.jobs.submit_study(town, replace(MARKOV, **wrong))
    assert workspace.jobs.list() == workspace.studies.list(town) == ()


def test_a_study_goes_to_the_scheduler_that_the_dashboard_was_given(workspace, town, monkeypatch):
    asked = []
    monkeypatch.setenv("TRALFM_SCHEDULER", "dask")
    job = workspace.jobs.submit_study(town, MARKOV)
    monkeypatch.delenv("TRALFM_SCHEDULER")
    monkeypatch.setattr("tralfm_core.workspace.evaluating.run_fits", lambda *_, **given: asked.append(given))
    work(workspace, job)
    assert [each["scheduler"] for each in asked] == ["dask"]
