"""Full disks, visitors at the same moment, damaged files and too little memory."""

import errno
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import pytest

from tests.workspace.town import SETTINGS, contents, import_town, train_town
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.machine import require_memory
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.evaluating import run_study


def fill_disk_after(monkeypatch, files):
    written = count()

    def fsync(descriptor):
        if next(written) >= files:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def at_once(*actions):
    """What each gave, or the TralfmError that it raised."""
    barrier = threading.Barrier(len(actions))

    def run(action):
        barrier.wait()
        try:
            return action()
        except TralfmError as error:
            return error

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


@pytest.mark.parametrize("change", ["dataset", "model", "name", "factor name"])
def test_a_disk_that_fills_at_any_file_changes_nothing(workspace, town, habits, monkeypatch, change):
    model, report = workspace.models.load(habits).model, workspace.datasets.report(town)
    attempt = {
        "dataset": lambda: workspace.datasets.save("new", model.dataset, report),
        "model": lambda: workspace.models.save("new", model),
        "name": lambda: workspace.models.rename(habits, "new"),
        "factor name": lambda: workspace.models.rename_factor(habits, 1, "new"),
    }[change]
    before = contents(workspace.root)
    for files in count():
        fill_disk_after(monkeypatch, files)
        try:
            attempt()
            break
        except TralfmError as error:
            assert "no room left on the disk" in str(error)
            assert contents(workspace.root) == before
    assert files > 0
    assert contents(workspace.root) != before


def test_deleting_works_on_a_full_disk(workspace, town, monkeypatch):
    fill_disk_after(monkeypatch, 0)
    workspace.delete_dataset(town, with_models=True)
    assert contents(workspace.root) == {}


def test_of_several_visitors_saving_one_name_exactly_one_succeeds(workspace, habits):
    model = workspace.models.load(habits).model
    outcomes = at_once(*[lambda: Workspace(workspace.root).models.save("new", model)] * 4)
    refusals = [str(each) for each in outcomes if isinstance(each, TralfmError)]
    assert len(refusals) == 3 and all("already exists" in each for each in refusals)
    assert [info.name for info in workspace.models.list()] == ["new", "habits"]
    workspace.models.verify(workspace.models.id_of("new"))
    assert not any((workspace.root / "scratch").iterdir())


def test_visitors_renaming_different_factors_lose_neither_name(workspace, habits):
    for turn in range(5):
        at_once(
            *(lambda n=n, turn=turn: workspace.models.rename_factor(habits, n, f"{n}.{turn}") for n in (1, 2))
        )
        assert workspace.models.factor_names(habits) == {1: f"1.{turn}", 2: f"2.{turn}"}


def test_an_item_deleted_while_others_use_it_is_whole_or_gone_but_never_damaged(workspace, habits):
    models = workspace.models
    for _ in range(8):
        doomed = models.copy(habits, "doomed").id
        actions = [models.delete, models.delete, models.load, lambda each: models.rename(each, "renamed")]
        *outcomes, damaged = at_once(*(lambda act=act, it=doomed: act(it) for act in actions), models.damaged)
        assert outcomes[:2].count(None) == 1
        assert all("no longer in the" in str(each) for each in outcomes if isinstance(each, TralfmError))
        assert damaged == ()
        assert [info.name for info in models.list()] == ["habits"]


def test_a_dataset_deleted_during_training_leaves_no_model_with_its_data(workspace, town):
    def delete_near_the_end(stage, share):
        if stage == "Saving the model":
            workspace.delete_dataset(town, with_models=True)

    with pytest.raises(TralfmError, match="dataset is no longer"):
        train_town(workspace, town, "late", replace(SETTINGS, seed=1), progress=delete_near_the_end)
    assert contents(workspace.root) == {}


def change_a_byte(path):
    data = bytearray(path.read_bytes())
    at = data.rindex(b'"checksum": ') + 13 if path.suffix == ".json" else len(data) // 2
    data[at] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "missing": lambda path: path.unlink(),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "one byte changed": change_a_byte,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_to_any_file_of_a_model_is_named_and_spares_the_rest(workspace, town, habits, damage):
    for path in sorted(workspace.models.path(habits).iterdir()):
        sound = path.read_bytes()
        damage(path)
        with pytest.raises(TralfmError, match=rf"is damaged: {path.name} .* train it again"):
            workspace.models.load(habits)
        assert [info.id for info in workspace.datasets.list()] == [town]
        path.write_bytes(sound)


def test_a_damaged_item_is_listed_apart_and_can_be_deleted_by_name(workspace, town, habits):
    path = workspace.datasets.path(town) / "item.json"
    path.write_bytes(path.read_bytes()[:200])
    assert workspace.datasets.list() == ()
    assert [(each.id, each.name) for each in workspace.datasets.damaged()] == [(town, "town")]
    assert workspace.models.load(habits).model.k == 2

    workspace.delete_dataset(workspace.datasets.id_of("town"))
    assert workspace.datasets.damaged() == ()


def test_an_item_from_a_newer_version_asks_for_an_upgrade(workspace, town, habits):
    path = workspace.models.path(habits) / "item.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(TralfmError, match=r'"habits" was saved by a newer version .* Upgrade'):
        workspace.models.load(habits)
    assert len(workspace.models.damaged()) == len(workspace.datasets.list()) == 1


def test_work_that_will_not_fit_in_memory_is_refused_with_advice(workspace, town, tmp_path, monkeypatch):
    study = workspace.studies.register(town, StudySettings(methods=("gtm",)))
    before = contents(workspace.root)
    monkeypatch.setenv("TRALFM_MEMORY_GB", "0.00001")
    with pytest.raises(TralfmError, match=r"K = 3 and r = 2 needs about .* smaller K or r"):
        train_town(workspace, town, "large", replace(SETTINGS, k=3))
    with pytest.raises(TralfmError, match=r"largest fit needs about .* smaller K or r"):
        run_study(workspace, town, study.id)
    with pytest.raises(TralfmError, match=r"Importing these files needs about .*TRALFM_MEMORY_GB"):
        import_town(workspace, tmp_path, "large")
    assert contents(workspace.root) == before


def test_a_workspace_that_cannot_be_a_folder_gets_a_message(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(TralfmError, match="is a file"):
        Workspace(tmp_path / "file")
    with pytest.raises(TralfmError, match="Cannot write to"):
        import_town(Workspace(tmp_path / "file" / "inside"), tmp_path)


def test_a_refusal_for_lack_of_free_memory_says_how_to_overrule_it(monkeypatch):
    monkeypatch.delenv("TRALFM_MEMORY_GB", raising=False)
    with pytest.raises(TralfmError, match=r"is free\. Use less\..* set TRALFM_MEMORY_GB"):
        require_memory("This", 10**18, "Use less.")
