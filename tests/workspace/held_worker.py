"""A real worker that stops for ever at a chosen point, so that a test can kill it exactly there."""

import sys
import threading
from pathlib import Path

import psutil

from tests.workspace.town import wait_until
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.jobs import launch
from tralfm_core.workspace.jobs.worker import Worker
from tralfm_core.workspace.storage import checkpoints
from tralfm_core.workspace.storage.folder import Folder
from tralfm_core.workspace.storage.studies import Studies

HELD_SWEEP = 3
# The method that is never returned from, and at which call. The first two never begin.
_POINTS = {
    "starting": (Worker, "run", 0),
    "saving": (Folder, "publish", 0),
    "sampling": (checkpoints.CheckpointFile, "save_if_due", HELD_SWEEP),
    "fitting": (Studies, "save_result", 1),
}


def killed_while(point, workspace, start, monkeypatch):
    """Start a job by calling `start`, kill its worker at the point, and wait until that is noticed."""
    signal, detached = workspace.root.parent / f"held-{point}", launch._detached
    held = [sys.executable, "-m", __name__, point, str(signal)]
    with monkeypatch.context() as patch:
        patch.setattr(
            launch, "_detached", lambda command, **options: detached(held + command[-2:], **options)
        )
        job = start()
    process = psutil.Process(job.pid)
    try:
        wait_until(lambda: signal.exists() or not workspace.jobs.get(job.id).active)
        assert signal.exists(), workspace.jobs.get(job.id)
    finally:
        if process.is_running():
            process.kill()
    wait_until(lambda: workspace.jobs.get(job.id).state == "interrupted")
    return workspace.jobs.get(job.id)


def _work(point, signal, root, job_id):
    owner, name, calls = _POINTS[point]
    method, made = getattr(owner, name), []

    def held(*arguments):
        if calls:
            made.append(method(*arguments))
        if len(made) == calls:
            Path(signal).touch()
            threading.Event().wait()

    setattr(owner, name, held)
    checkpoints.MIN_INTERVAL_S = checkpoints._WORK_PER_SAVE = 0
    Worker(Workspace(root), job_id).run()


if __name__ == "__main__":
    _work(*sys.argv[1:])
