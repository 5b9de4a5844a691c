"""Jobs in real processes, which these tests start, kill and outlive."""

import subprocess
import sys
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest

from tests.builders import ROOT, dataset_of, trip
from tests.workspace.held_worker import HELD_SWEEP, killed_while
from tests.workspace.town import launch_nothing, upload_town, wait_until, work
from tralfm_core.ingest import ImportOptions, ImportReport
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.settings import MAX_ITERATIONS
from tralfm_core.workspace.storage.checkpoints import CheckpointFile

SETTINGS = ModelSettings(k=5, iterations=8, threads=1, alpha=10.0, paper=True)


@pytest.fixture
def wanderers(empty):
    """A dataset without habits, on which the sampler never settles."""
    stops = np.random.default_rng(0).integers(1, 9, (200, 50)).cumsum(axis=1) % 9
    dataset = dataset_of(*(trip(" ".join(map(str, row)), by=f"car {n}") for n, row in enumerate(stops)))
    yield empty.datasets.save("wanderers", dataset, ImportReport(stops.size, stops.size)).id
    for job in empty.jobs.list():
        if job.active:
            with suppress(psutil.NoSuchProcess):
                psutil.Process(job.pid).kill()


def reaches(workspace, job, condition):
    def look():
        now = workspace.jobs.get(job.id)
        assert condition(now) or now.active, now
        return condition(now) and now

    return wait_until(look)


def test_a_worker_killed_starting_sampling_and_saving_resumes_to_the_unbroken_model(
    empty, wanderers, monkeypatch
):
    start = partial(empty.jobs.submit_training, wanderers, "survivor", SETTINGS)
    checkpoint, sweeps = CheckpointFile(empty.datasets.path(wanderers), SETTINGS), []
    for point in ("starting", "sampling", "saving"):
        job = killed_while(point, empty, start, monkeypatch)
        assert empty.models.list() == empty.models.damaged() == ()
        sweeps.append(getattr(checkpoint.load(), "sweeps", None))
        start = partial(empty.jobs.resume, job.id)
    assert sweeps == [None, HELD_SWEEP, SETTINGS.iterations]
    assert list(empty.root.glob("scratch/*/factor-names.json"))

    monkeypatch.setattr("tralfm_core.workspace.jobs.queue.launch_worker", launch_nothing)
    job = work(empty, start())
    resumed, unbroken = (
        empty.models.load(job.result_id).model,
        fit_model(empty.datasets.load(wanderers), SETTINGS),
    )
    assert np.array_equal(resumed.assignments, unbroken.assignments)
    assert resumed.trace == unbroken.trace
    assert not [*empty.root.glob("scratch/*"), *empty.root.glob("datasets/*/checkpoints/*")]


def test_a_job_outlives_its_server_and_the_next_waits_until_it_is_cancelled(empty, wanderers):
    server = (
        "import sys; from tralfm_core.workspace import Workspace\n"
        "from tralfm_core.model import ModelSettings\n"
        f"settings = ModelSettings(k=500, iterations={MAX_ITERATIONS}, paper=True)\n"
        "Workspace(sys.argv[1]).jobs.submit_training(sys.argv[2], 'endless', settings)"
    )
    subprocess.run([sys.executable, "-c", server, empty.root, wanderers], cwd=ROOT, check=True, timeout=60)
    (first,) = empty.jobs.list()
    second = empty.jobs.submit_import(upload_town(empty).id, "town", ImportOptions())

    reaches(empty, first, lambda now: now.state == "running" and now.trace and now.seconds_left)
    reaches(empty, second, lambda now: (now.state, now.stage) == ("queued", "Waiting for an earlier job"))
    empty.jobs.cancel(first.id)
    reaches(empty, first, lambda now: now.state == "cancelled")
    reaches(empty, second, lambda now: now.state == "done")
    assert empty.models.list() == ()
    assert not list(empty.root.glob("datasets/*/checkpoints/*"))
