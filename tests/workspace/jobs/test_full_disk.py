import errno
import os

import psutil
import pytest

from tests.workspace.test_faults import fill_disk_after
from tests.workspace.town import upload_town, wait_until, work
from tralfm_core.evaluation import StudySettings
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace.jobs import worker

STARTS = {
    "import": lambda space, town: space.jobs.submit_import(upload_town(space).id, "new", ImportOptions()),
    "train": lambda space, town: space.jobs.submit_training(town, "new", ModelSettings(k=3, iterations=2)),
    "study": lambda space, town: space.jobs.submit_study(town, StudySettings(methods=("markov",), folds=2)),
    "assign": lambda space, town: space.jobs.submit_assignment(space.models.id_of("habits"), town),
}


def assert_blames_the_disk(job):
    assert job.state == "failed" and "no room left on the disk" in job.error


@pytest.mark.parametrize("kind", STARTS)
def test_a_job_that_cannot_even_write_its_status_blames_the_disk(
    workspace, town, no_processes, monkeypatch, kind
):
    job = STARTS[kind](workspace, town)
    for _ in range(1 if kind == "import" else 2):  # a failed import's upload is gone
        with monkeypatch.context() as patch:
            fill_disk_after(patch, 0)
            assert_blames_the_disk(work(workspace, job))
        if kind != "import":
            workspace.jobs.resume(job.id)
    assert kind == "import" or work(workspace, job).state == "done"


def test_a_job_whose_result_alone_finds_no_room_is_not_done(workspace, town, no_processes, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("tralfm_core.workspace.assigning.write_archive", no_room)
    assert_blames_the_disk(work(workspace, STARTS["assign"](workspace, town)))


def test_a_full_disk_is_named_whatever_met_it(workspace, town, no_processes, monkeypatch):
    def wrapped(*_, **__):
        raise RuntimeError from OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(worker, "train_model", wrapped)
    assert_blames_the_disk(work(workspace, STARTS["train"](workspace, town)))


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs limits on another process")
def test_a_real_worker_that_can_write_no_byte_blames_the_disk(workspace, town):
    job = STARTS["import"](workspace, town)
    psutil.Process(job.pid).rlimit(psutil.RLIMIT_FSIZE, (0, 0))
    wait_until(lambda: not workspace.jobs.get(job.id).active)
    assert_blames_the_disk(workspace.jobs.get(job.id))
