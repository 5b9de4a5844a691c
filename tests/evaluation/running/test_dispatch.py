import threading
from functools import partial

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tests.builders import dataset_of, trip
from tests.evaluation.towns import outcomes, results_of, sparse_gps_town, wait_until, wandering_town
from tests.workspace.held_worker import killed_while
from tralfm_core.analysis.factors.coherence import model_coherence
from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import (
    METHODS,
    StudySettings,
    failures,
    methods_table,
    plan_fits,
    quick_study,
    revisions,
    suggest_k,
    summary_table,
)
from tralfm_core.evaluation.fits import group_tasks
from tralfm_core.evaluation.protocol import build_trial
from tralfm_core.evaluation.running import cost, dispatch, fitting, on_threads
from tralfm_core.ingest import ImportReport
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.stability import measure_stability
from tralfm_core.workspace import Workspace, evaluating
from tralfm_core.workspace.evaluating import run_study

TOWN = wandering_town()
SMALL = StudySettings(k_values=(3,), folds=3, folds_run=1, iterations=5)


def test_a_quick_study_of_twenty_records_gives_its_tables_at_every_stage():
    dataset = dataset_of("A B C D", "A B C E", trip("B C D A", "van"), trip("E A B C", "van"), "C D A B")
    shares = []
    results = results_of(dataset, quick_study(dataset), progress=lambda stage, share: shares.append(share))
    assert failures(results).empty
    assert methods_table(results)["method"].tolist() == list(METHODS)
    assert suggest_k(results)[0] in (5, 10, 20, 40)
    assert shares[0] == 0 and shares[-1] == 1
    assert shares == pytest.approx(sorted(shares))
    for done in (1, 4, 12, 40):
        assert summary_table(results[:done])["folds"].sum() == done
        assert methods_table(results[:done])["queries"].nunique() == 1


def test_a_query_that_nothing_is_known_of_scores_zero_with_every_method():
    dataset = dataset_of("A B C", trip("X Y Z", by="van"), placed=False)
    results = results_of(dataset, StudySettings(k_values=(1, 7), folds=2, iterations=10))
    assert {(tuple(each.ranks), each.error) for each in results} == {((0,), None)}


def test_only_methods_with_factors_have_a_coherence_and_only_the_two_models_a_stability():
    results = {each.spec.method: each for each in results_of(TOWN, SMALL)}
    measured = {name for name, each in results.items() if each.pmi is not None}
    assert measured == {"tralfm", "default", "gtm", "rdm", "st-sage", "t-bilda"}
    stabilities = {name: len(each.stabilities) for name, each in results.items() if each.stabilities}
    assert stabilities == {"tralfm": 3, "default": 3}
    assert results["default"].unfilled_pmi is None  # cameras are not filled


@pytest.mark.parametrize("method", ["default", "tralfm"])
def test_a_models_row_is_that_of_the_model_that_training_gives(method):
    town = sparse_gps_town()
    [result] = results_of(town, StudySettings((method,), (4,), folds_run=1))
    model = fit_model(build_trial(town, result.spec.fold).train, ModelSettings(4, paper=method == "tralfm"))
    assert result.pmi == model_coherence(model).mean_pmi
    assert result.stabilities == measure_stability(model, refits=2)
    if method == "default":
        assert result.pmi != result.unfilled_pmi == model_coherence(model.observed).mean_pmi


def test_the_blend_rests_on_the_default_model_and_alone_gets_the_gps_points(monkeypatch):
    models, trained = [], fitting.fit_model

    def noting(*arguments, **options):
        models.append(trained(*arguments, **options))
        return models[-1]

    monkeypatch.setattr(fitting, "fit_model", noting)
    monkeypatch.setattr(fitting, "fit_blend", raising(TralfmError("It is not needed here.")))
    results_of(sparse_gps_town(), StudySettings(("tralfm", "blend"), (3,), folds_run=1, iterations=5))
    seen = {(each.settings.paper, each.dataset.trajectories.points is not None) for each in models}
    assert seen == {(True, False), (False, True)}
    assert {(*each.dataset.layout, *set(each.dataset.object_ids)) for each in models} == {("grid", "")}


def test_a_dataset_without_vehicles_reaches_its_fits_as_one(monkeypatch):
    seen = []
    monkeypatch.setattr(on_threads, "run_task", lambda dataset, *_: seen.append(dataset.has_vehicles) or [])
    for by in (NO_VEHICLE, "car"):
        town = dataset_of(trip("A B C", by), trip("B C D", by))
        results_of(town, StudySettings(("default",), folds=2, folds_run=1))
    assert seen == [False, True]


def test_fits_side_by_side_keep_blas_to_one_thread_and_give_its_threads_back(monkeypatch):
    def blas_threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    seen, ranks_in = set(), fitting.ranks_in
    monkeypatch.setattr(fitting, "ranks_in", lambda *given: seen.update(blas_threads()) or ranks_in(*given))
    monkeypatch.setattr(dispatch, "local_workers", lambda *_: 3)
    with threadpool_limits(2, "blas"):
        results_of(TOWN, StudySettings(("default",), (2, 3, 4), folds=2))
        assert (seen, blas_threads()) == ({1}, {2})


def test_results_do_not_depend_on_how_many_fits_run_at_once(monkeypatch):
    found = []
    for workers in (1, 4):
        monkeypatch.setattr(dispatch, "local_workers", lambda *_, workers=workers: workers)
        found.append(outcomes(results_of(TOWN, SMALL)))
    assert found[0] == found[1]


def test_fits_fill_the_cores_as_far_as_memory_allows(monkeypatch):
    specs = plan_fits(TOWN, SMALL)
    monkeypatch.setattr(cost, "usable_cores", lambda: 16)
    assert cost.local_workers(TOWN, specs) == 16
    monkeypatch.setenv("TRALFM_MEMORY_GB", str(5 * cost.estimate_bytes(TOWN, specs) / 1e9))
    assert cost.local_workers(TOWN, specs) == 3  # with room to spare
    monkeypatch.setenv("TRALFM_MEMORY_GB", "0.000001")
    assert cost.local_workers(TOWN, specs) == 1


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


def test_a_failed_fit_is_reported_and_loses_no_other(monkeypatch):
    monkeypatch.setitem(fitting._TOPICS, "rdm", raising(MemoryError()))
    monkeypatch.setattr(fitting, "fit_blend", raising(ZeroDivisionError("no weights")))
    results = results_of(TOWN, SMALL)
    errors = failures(results).set_index("method")["error"]
    assert list(errors.index) == ["blend", "rdm"]
    assert "ZeroDivisionError: no weights" in errors["blend"] and "not enough memory" in errors["rdm"]
    assert set(methods_table(results)["method"]) == set(METHODS) - {"blend", "rdm"}


def test_a_fold_whose_training_trips_are_too_short_for_r_fails_alone():
    dataset = dataset_of("A B C", "A B C D E")
    results = results_of(dataset, StudySettings(("tralfm",), r_values=(4,), folds=2, iterations=2))
    [error] = failures(results)["error"]
    assert error.startswith("r = 4 needs trips of 5 or more locations")
    assert summary_table(results)["folds"].tolist() == [1]


def test_a_callback_that_raises_stops_the_fits_that_are_running():
    def stop(stage, share):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        results_of(TOWN, StudySettings(("t-bilda",), iterations=100_000), progress=stop)
    wait_until(lambda: not any(thread.name.startswith("fit_") for thread in threading.enumerate()))


@pytest.fixture
def stored(tmp_path):
    workspace, records = Workspace(tmp_path / "home"), len(TOWN.trajectories.locations)
    return workspace, workspace.datasets.save("town", TOWN, ImportReport(records, records)).id


@pytest.fixture
def ran(monkeypatch):
    """The fits that this process carries out."""
    specs, run_task = [], fitting.run_task
    monkeypatch.setattr(
        on_threads,
        "run_task",
        lambda dataset, task, progress: specs.extend(task) or run_task(dataset, task, progress),
    )
    return specs


def run_stored(workspace, dataset_id, settings):
    study = workspace.studies.register(dataset_id, settings)
    run_study(workspace, dataset_id, study.id)
    return workspace.studies.results(study)


def test_a_widened_study_runs_only_what_is_new_and_gives_what_a_fresh_one_does(stored, ran):
    run_stored(*stored, StudySettings(("tralfm", "markov"), (3,), folds_run=1, iterations=5))
    ran.clear()
    wider = StudySettings(("tralfm", "markov"), (3, 4), folds_run=2, iterations=5)
    results = run_stored(*stored, wider)
    new = {("tralfm", 4, 0), ("tralfm", 3, 1), ("tralfm", 4, 1), ("markov", None, 1)}
    assert {(spec.method, spec.k, spec.fold.number) for spec in ran} == new
    assert outcomes(results) == outcomes(results_of(TOWN, wider))


@pytest.mark.parametrize(
    ("raised", "again"),
    [
        ("markov", {"markov"}),
        ("SAMPLER", {"tralfm", "gtm"}),
        ("FITTER", {"default"}),
        ("PROTOCOL", {"tralfm", "default", "gtm", "markov"}),
    ],
)
def test_a_raised_revision_leaves_the_old_study_whole_until_it_is_run_again(
    stored, ran, monkeypatch, raised, again
):
    workspace, dataset_id = stored
    old = run_stored(
        *stored, StudySettings(("tralfm", "default", "gtm", "markov"), (3,), folds_run=1, iterations=5)
    )
    ran.clear()
    names = revisions.BY_METHOD if raised in METHODS else vars(revisions)
    monkeypatch.setitem(names, raised, names[raised] + 1)
    (study,) = workspace.studies.list(dataset_id)
    assert outcomes(workspace.studies.results(study)) == outcomes(old)

    run_study(workspace, dataset_id, study.id)
    new = workspace.studies.results(workspace.studies.get(dataset_id, study.id))
    assert {spec.method for spec in ran} == again
    assert {now.spec.method for now, then in zip(new, old, strict=True) if now.spec != then.spec} == again


def test_the_default_and_the_blend_share_a_model_whatever_their_revisions(monkeypatch):
    monkeypatch.setitem(revisions.BY_METHOD, "blend", 99)
    assert len(group_tasks(plan_fits(TOWN, StudySettings(("default", "blend"), folds_run=1)))) == 1


def test_a_study_whose_process_dies_is_reported_and_goes_on_from_its_finished_fits(stored, monkeypatch):
    workspace, dataset_id = stored
    start = partial(workspace.jobs.submit_study, dataset_id, StudySettings(("markov",), folds=3))
    job = killed_while("fitting", workspace, start, monkeypatch)
    study = workspace.studies.get(dataset_id, job.study_id)
    assert (job.state, job.can_resume) == ("interrupted", True)

    kept, asked = [result.spec.key for result in workspace.studies.results(study)], []
    monkeypatch.setattr(evaluating, "run_fits", lambda dataset, specs, **options: asked.extend(specs))
    run_study(workspace, dataset_id, study.id)
    assert (len(kept), len(asked)) == (1, 2)
    assert sorted(kept + [spec.key for spec in asked]) == sorted(study.fit_keys)
