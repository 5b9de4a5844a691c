import io
import os
import zipfile

import pyarrow.parquet as pq
import pytest

from tests.workspace.town import (
    EARLY,
    PLATES,
    SETTINGS,
    contents,
    import_town,
    passages,
    train_town,
    upload_town,
    work,
)
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.ingest import ImportOptions

pytestmark = pytest.mark.usefixtures("no_processes")


def readable(name, data):
    """A file's name and text, with whatever compression would hide."""
    if name.endswith(".parquet"):
        return name + str(pq.read_table(io.BytesIO(data)).to_pydict())
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        return name + "".join(readable(each, archive.read(each)) for each in archive.namelist())
    return name + data.replace(b"\0", b"").decode("latin-1")


def files_with_plates(workspace):
    return [name for name, data in contents(workspace.root).items() if "-PLATE" in readable(name, data)]


@pytest.mark.parametrize("pseudonymise", [True, False])
def test_raw_ids_stay_on_disk_only_without_pseudonyms(empty, pseudonymise):
    upload = upload_town(empty, f"{EARLY}.csv")
    dataset_id = work(
        empty, empty.jobs.submit_import(upload.id, "town", ImportOptions(), pseudonymise)
    ).result_id
    model_id = work(empty, empty.jobs.submit_training(dataset_id, "habits", SETTINGS)).result_id

    assert len(empty.datasets.load(dataset_id).object_ids) == len(PLATES)
    assert not any((empty.root / "uploads").iterdir())
    assert bool(files_with_plates(empty)) != pseudonymise
    assert ("-PLATE" in readable("model file", empty.model_file(model_id))) != pseudonymise


@pytest.mark.parametrize(
    "text",
    [
        passages().replace("2024-", "never "),
        "\n".join(f"{plate},{plate}" for plate in PLATES),
        "\n".join(passages().splitlines()[:3]),
    ],
    ids=["no times", "no header", "no trip"],
)
def test_a_failed_pseudonymising_import_leaves_no_raw_id(empty, text):
    upload = upload_town(empty, f"{EARLY}.csv", text)
    job = work(empty, empty.jobs.submit_import(upload.id, "town", ImportOptions(), pseudonymise=True))
    assert (job.state, job.can_resume) == ("failed", False)
    assert files_with_plates(empty) == []


def test_a_plate_has_one_pseudonym_in_a_workspace_and_another_elsewhere(workspace, empty, tmp_path):
    first, second, elsewhere = (
        place.datasets.load(import_town(place, tmp_path, name, pseudonymise=True).id)
        for place, name in ((workspace, "first"), (workspace, "second"), (empty, "third"))
    )
    assert set(first.object_ids) == set(second.object_ids)
    assert not set(first.object_ids) & set(elsewhere.object_ids)
    assert {workspace.stored_object_id(first, plate) for plate in PLATES} == set(first.object_ids)


def test_deleting_a_dataset_with_its_models_removes_every_file(workspace, town):
    train_town(workspace, town, "twin")
    work(workspace, workspace.jobs.submit_study(town, StudySettings(methods=("markov",), folds=2)))
    left_by_a_killed_job = workspace.root / "scratch" / "0123456789ab"
    left_by_a_killed_job.mkdir()
    (left_by_a_killed_job / "objects.txt").write_text(EARLY)

    workspace.delete_dataset(town, with_models=True)
    assert contents(workspace.root) == {}


def test_an_upload_is_removed_an_hour_after_its_last_use(empty):
    forgotten, fresh, queued = (upload_town(empty) for _ in range(3))
    empty.jobs.submit_import(queued.id, "town", ImportOptions())
    for upload in (forgotten, queued):
        os.utime(empty.root / "uploads" / upload.id, (0, 0))
    empty.jobs.clean_up()
    assert [empty.uploads.exists(each.id) for each in (forgotten, fresh, queued)] == [False, True, True]


@pytest.mark.parametrize(
    "name", ["../../outside", "..\\..\\outside", "..", "CON", "C:outside", "{here}/outside"]
)
def test_names_and_file_names_stay_inside_the_workspace(workspace, town, tmp_path, name):
    name = name.format(here=tmp_path)
    assert workspace.datasets.rename(town, name).name == name
    assert train_town(workspace, town, name).name == name
    (file,) = upload_town(workspace, name).files
    assert file.resolve().is_relative_to(workspace.root.resolve() / "uploads")
    assert file.read_text() == passages()
    assert list(tmp_path.iterdir()) == [workspace.root]


def test_an_id_from_a_link_cannot_name_a_path(workspace, town):
    before = contents(workspace.root)
    for text in ("", ".", "..", f"../datasets/{town}", str(workspace.datasets.path(town))):
        for act in (
            workspace.datasets.load,
            workspace.delete_dataset,
            workspace.models.delete,
            workspace.uploads.get,
            workspace.jobs.dismiss,
            lambda text: workspace.studies.delete(town, text),
        ):
            with pytest.raises(TralfmError, match="no longer"):
                act(text)
        workspace.uploads.discard(text)
    assert contents(workspace.root) == before
