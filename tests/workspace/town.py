"""A made-up town of two habits, whose every count is known, and ways to put it in a workspace."""

import io
import os
import time

import pandas as pd

from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace.importing import import_files
from tralfm_core.workspace.jobs.worker import Worker
from tralfm_core.workspace.training import train_model

PLATES = [f"KX-{number}-PLATE" for number in range(100, 112)]
EARLY, LATE = PLATES[0], PLATES[1]  # those at even places drive the morning route
MORNING, EVENING = "ABCDE", "FBCGH"
DAYS = pd.bdate_range("2024-03-04", periods=10)
TRIPS = len(PLATES) * len(DAYS)
ZONE = "Europe/Berlin"
SETTINGS = ModelSettings(k=2, iterations=30, alpha=0.5, paper=True)
CAMERAS = "camera,name,lon,lat\n" + "".join(
    f"{camera},{camera} Street,{13.40 + index / 100:.2f},{52.50 + index % 3 / 100:.2f}\n"
    for index, camera in enumerate("ABCDEFGH")
)


def passages():
    """TRIPS trips of five records, then four records to drop: a duplicate, a short trip, and no time."""
    rows = [
        f"{plate},{camera},{day:%Y-%m-%d} {18 if index % 2 else 8:02d}:{minute:02d}:00"
        for index, plate in enumerate(PLATES)
        for day in DAYS
        for minute, camera in enumerate(EVENING if index % 2 else MORNING)
    ]
    rows += [rows[0], f"{EARLY},A,2024-03-04 13:00:00", f"{EARLY},B,2024-03-04 13:01:00", f"{EARLY},A,"]
    return "\n".join(["plate,camera,time", *rows, ""])


def write_town(folder):
    (folder / "passages.csv").write_text(passages())
    (folder / "cameras.csv").write_text(CAMERAS)
    return folder / "passages.csv", folder / "cameras.csv"


def import_town(workspace, folder, name="town", **options):
    records, cameras = write_town(folder)
    return import_files(workspace, [records], name, ImportOptions(), locations=cameras, **options)


def train_town(workspace, dataset_id, name="habits", settings=SETTINGS, with_blend=False, **options):
    info = train_model(workspace, dataset_id, name, settings, **options)
    if with_blend:
        assert workspace.models.load(info.id).predictor
    return info


def upload_town(workspace, filename="passages.csv", text=None):
    records = io.BytesIO((passages() if text is None else text).encode())
    return workspace.uploads.stage([(filename, records)], ("cameras.csv", io.BytesIO(CAMERAS.encode())))


def launch_nothing(root, job_path):
    """In place of starting a process: the job counts as alive until `work` runs it."""
    (job_path / "starting").write_text(str(os.getpid()))
    return os.getpid()


def work(workspace, job):
    """With the refits that a training job leaves in the queue."""
    Worker(workspace, job.id).run()
    for waiting in (each for each in reversed(workspace.jobs.list()) if each.active):
        if waiting.kind != "stability":
            break
        Worker(workspace, waiting.id).run()
    return workspace.jobs.get(job.id)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def contents(folder):
    """Every file's bytes by relative path, but for locks."""
    files = (
        path for path in folder.rglob("*") if path.is_file() and "lock" not in str(path.relative_to(folder))
    )
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
