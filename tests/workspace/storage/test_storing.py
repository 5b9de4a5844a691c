import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import ROOT, dataset_of, trip
from tests.workspace.town import SETTINGS, TRIPS, ZONE, contents, import_town, train_town, upload_town
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.ingest import ImportOptions, ImportReport
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.workspace import Workspace


def test_a_dataset_comes_back_as_it_was_saved(empty):
    saved = dataset_of(trip("007 7 卡口", by="123456789012345678"), trip("7 NA 007", by="=1+1"), placed=False)
    report = ImportReport(7, 6, {"missing time": 1}, warnings=("careful",))
    info = empty.datasets.save("ids", saved, report)

    loaded = Workspace(empty.root).datasets.load(info.id)
    assert list(loaded.object_ids) == ["123456789012345678", "=1+1"]
    assert list(loaded.locations.ids[loaded.trajectories.locations]) == ["007", "7", "卡口", "7", "NA", "007"]
    assert np.array_equal(loaded.trajectories.times_s, saved.trajectories.times_s)
    assert not loaded.locations.placed.any()
    assert empty.datasets.report(info.id) == report


def test_a_stored_model_is_the_one_that_training_gives(workspace, town, habits):
    direct = fit_model(workspace.datasets.load(town), SETTINGS)
    stored, info = workspace.models.load(habits).model, workspace.models.get(habits)
    for name in ("assignments", "sequence_counts", "object_counts", "time_counts"):
        assert np.array_equal(getattr(stored, name), getattr(direct, name))
    assert stored.trace == direct.trace
    assert stored.dataset.timezone == ZONE
    assert (info.trajectories, info.units, info.sequences) == (TRIPS, 3 * TRIPS, 6)


def test_loading_a_model_loads_neither_the_compiler_nor_the_clustering(workspace, habits):
    script = (
        "import sys; from tralfm_core.workspace import Workspace\n"
        "print(len(Workspace(sys.argv[1]).models.load(sys.argv[2]).factors))\n"
        "print(*{'numba', 'sklearn', 'streamlit'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, workspace.root, habits]
    assert subprocess.check_output(command, cwd=ROOT, text=True).split() == ["2"]


def test_reading_an_empty_workspace_creates_nothing(empty):
    assert empty.datasets.list() == empty.models.list() == empty.jobs.list() == ()
    assert not empty.root.exists()


def test_the_same_settings_are_not_trained_twice(workspace, town, habits, monkeypatch):
    monkeypatch.setattr("tralfm_core.model.fit.fit_model", None)
    assert train_town(workspace, town).id == habits

    twin = train_town(workspace, town, "twin")
    assignments = workspace.models.load(habits).model.assignments
    workspace.models.delete(habits)
    assert np.array_equal(workspace.models.load(twin.id).model.assignments, assignments)


def test_a_name_in_use_is_never_overwritten(workspace, town, tmp_path):
    other = train_town(workspace, town, "other")
    before = contents(workspace.root)
    for attempt in (
        lambda: import_town(workspace, tmp_path, " town "),
        lambda: train_town(workspace, town, "habits", replace(SETTINGS, k=3)),
        lambda: workspace.jobs.submit_training(town, "habits", replace(SETTINGS, k=3)),
        lambda: workspace.jobs.submit_sample("taxis", "town"),
        lambda: workspace.models.rename(other.id, "habits"),
    ):
        with pytest.raises(TralfmError, match="already exists"):
            attempt()
    assert contents(workspace.root) == before


def test_names_that_look_alike_are_one_name(workspace, town):
    workspace.datasets.rename(town, "Caf\u00e9")
    assert workspace.datasets.id_of("Cafe\u0301") == town
    assert workspace.datasets.unused_name("Cafe\u0301") == "Caf\u00e9 (2)"
    assert workspace.models.list()[0].dataset_name == "Caf\u00e9"


@pytest.mark.parametrize("name", ["", "  ", "two\nlines", "x" * 201])
def test_an_unusable_name_is_refused(workspace, town, name):
    with pytest.raises(TralfmError, match="The name"):
        workspace.datasets.rename(town, name)


def test_a_factor_keeps_the_users_name_until_it_is_cleared(workspace, habits):
    loaded = workspace.models.load(habits)
    workspace.models.rename_factor(habits, 2, "<b>=Rush</b>")
    assert [each.name for each in workspace.models.summaries(habits)] == [
        loaded.factors[0].name,
        "<b>=Rush</b>",
    ]
    workspace.models.rename_factor(habits, 2, "")
    assert workspace.models.named_factors(loaded) == loaded.factors
    with pytest.raises(TralfmError, match="numbered 1 to 2"):
        workspace.models.rename_factor(habits, 3, "None such")


def test_a_model_predicts_after_its_dataset_is_deleted(workspace, town, habits):
    workspace.delete_dataset(town)
    assert workspace.models.load(habits).predictor.predict(["C", "G"]).next[0].location == "H"


def test_the_blend_is_fitted_once_and_again_only_if_its_cache_is_unusable(workspace, habits, monkeypatch):
    from tralfm_core.predict import training as fit

    def answer():
        return workspace.models.load(habits).predictor.predict(["A", "B", "C"]).next

    fits, fit_blend = [], fit.fit_blend
    monkeypatch.setattr(fit, "fit_blend", lambda model, progress: fits.append(fit_blend(model)) or fits[-1])
    first, cache = answer(), workspace.models.path(habits) / "blend.npz"
    assert (answer(), len(fits)) == (first, 1)

    cache.write_bytes(cache.read_bytes()[:100])
    assert (answer(), len(fits)) == (first, 2)

    for count, step in ((3, -1), (4, 1)):
        arrays = Blend.to_arrays(fits[0])
        np.savez(cache, **arrays | {"version": arrays["version"] + step})
        assert (answer(), len(fits)) == (first, count)


def test_a_read_only_workspace_serves_results_and_changes_nothing(workspace, town, habits, tmp_path):
    model_file = tmp_path / "habits.tralfm"
    model_file.write_bytes(workspace.model_file(habits))
    before, shown = contents(workspace.root), Workspace(workspace.root, read_only=True)

    assert shown.models.load(habits).predictor.predict(["C", "D"]).next[0].location == "E"
    assert shown.jobs.start_demo() is None
    for attempt in (
        lambda: upload_town(shown),
        lambda: import_town(shown, tmp_path, "new"),
        lambda: train_town(shown, town, "new", replace(SETTINGS, k=3)),
        lambda: train_town(shown, town, "twin"),
        lambda: shown.jobs.submit_sample("taxis"),
        lambda: shown.jobs.submit_porto(ImportOptions(), url="nowhere"),
        lambda: shown.jobs.submit_training(town, "new", SETTINGS),
        lambda: shown.jobs.submit_study(town, StudySettings()),
        lambda: shown.open_model_file(model_file),
        lambda: shown.datasets.rename(town, "new"),
        lambda: shown.models.rename_factor(habits, 1, "new"),
        lambda: shown.models.delete(habits),
        lambda: shown.delete_dataset(town),
    ):
        with pytest.raises(TralfmError, match="read-only"):
            attempt()
    assert contents(workspace.root) == before
