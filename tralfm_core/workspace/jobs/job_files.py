"""A job's folder, which is all that a worker and the pages share."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import psutil

from tralfm_core.errors import TralfmError
from tralfm_core.workspace.jobs.job import Job, JobState
from tralfm_core.workspace.storage.folder import Folder, age_s, disk_full_message, ids_in, is_id
from tralfm_core.workspace.storage.formats.records import Unreadable, read_record, with_retries, write_record

STATUS_FILE = "status.json"
REQUEST_FILE = "request.json"
CANCEL_FILE = "cancel"
# Holds the process id until the worker holds its lock, which is the better sign of life.
STARTING_FILE = "starting"
_DISK_FULL_FILE = "status-if-disk-full.json"

_LONGEST_START_S = 120
_SECOND_LOOK_S = 0.1


def log_path(job_path: Path) -> Path:
    """Beside the job's folder: Windows cannot remove a folder while a worker has a file open in it."""
    return job_path.with_suffix(".log")


class JobFiles:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.directory = folder.root / "jobs"

    def path(self, job_id: str) -> Path:
        if not is_id(job_id) or not (self.directory / job_id).exists():
            raise TralfmError("That job is no longer in the workspace.")
        return self.directory / job_id

    def all(self) -> tuple[Job, ...]:
        """Oldest first."""
        jobs = []
        for job_id in ids_in(self.directory):
            with suppress(TralfmError):  # dismissed just now
                jobs.append(self.read(job_id))
        return tuple(sorted(jobs, key=lambda job: (job.submitted, job.id)))

    def read(self, job_id: str) -> Job:
        """The job as last reported, or as interrupted if its worker has died."""
        job = self._reported(job_id)
        if job.active and not self._is_alive(job):
            # It may have finished, or been resumed, since the first look.
            before, job = job, self._reported(job_id)
            if job.active and job.submitted == before.submitted:
                state: JobState = "cancelled" if self.is_cancelled(job_id) else "interrupted"
                job = replace(job, state=state, seconds_left=None)
        if job.active and self.is_cancelled(job_id):
            return replace(job, stage="Stopping", seconds_left=None)
        return job

    def write(self, job: Job) -> None:
        write_record(self.path(job.id) / STATUS_FILE, job)

    def prepare_for_full_disk(self, job: Job) -> None:
        """A full disk cannot take the news that it is full. So that is written now, and renamed then."""
        error = disk_full_message(self._folder.root)
        failed = replace(job, state="failed", error=error, finished=job.submitted)
        write_record(self.path(job.id) / _DISK_FULL_FILE, failed)

    def report_full_disk(self, job_id: str) -> None:
        with suppress(OSError, TralfmError):
            path = self.path(job_id)
            with_retries(lambda: (path / _DISK_FULL_FILE).replace(path / STATUS_FILE))

    def clean_logs(self) -> None:
        for log in self.directory.glob("*.log"):
            if not log.with_suffix("").exists():
                with suppress(OSError):
                    log.unlink()

    def is_cancelled(self, job_id: str) -> bool:
        """Removing a job's folder cancels it too."""
        path = self.directory / job_id
        return (path / CANCEL_FILE).exists() or not path.exists()

    def _is_alive(self, job: Job) -> bool:
        starting = self.directory / job.id / STARTING_FILE
        with suppress(OSError, psutil.Error):
            pid = starting.read_text("ascii")
            if not pid.isdigit():
                return age_s(starting) < 5  # being launched this moment
            if (
                age_s(starting) < _LONGEST_START_S
                and psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
            ):
                return True
        likely = job.pid is not None and psutil.pid_exists(job.pid)
        return self._folder.is_lock_held(job.id, timeout_s=0 if likely else _SECOND_LOOK_S)

    def _reported(self, job_id: str) -> Job:
        try:
            return replace(read_record(self.path(job_id) / STATUS_FILE, Job), id=job_id)
        except Unreadable as problem:
            self.path(job_id)
            error = problem.about("This job's record", "Dismiss it and start the work again.")
            return Job(job_id, "import", "Unknown job", datetime.fromtimestamp(0, UTC), "failed", error=error)
