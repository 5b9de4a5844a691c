"""A worker's side of the status file. A thread writes it, so the work never waits for the disk."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from tralfm_core.errors import TralfmError
from tralfm_core.workspace.jobs.job import Job, JobState
from tralfm_core.workspace.jobs.job_files import JobFiles
from tralfm_core.workspace.storage.folder import is_disk_full

TICK_S = 0.2
# Compiling and parsing report no progress for a while, and so cannot be stopped politely.
_GRACE_S = 2.0


class Cancelled(BaseException):
    """Not an Exception, so that code which reports one failed step and goes on does not swallow it."""


class Reporter:
    def __init__(self, files: JobFiles, job: Job, abort: Callable[[], None]) -> None:
        """`abort` is called, on another thread, when the work ignores being cancelled."""
        self.job = job
        self._files, self._abort = files, abort
        self._cancelled_at: float | None = None
        self._first_step: tuple[float, float] | None = None
        self._writing = threading.Lock()
        self._ended = False

    def start(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def update(self, **changes: Any) -> None:
        if self._cancelled_at is not None:
            raise Cancelled
        self.job = replace(self.job, **changes)

    def progress(self, stage: str, share: float) -> None:
        share = min(max(float(share), 0.0), 1.0)
        left = self.job.seconds_left if share == self.job.share else self._seconds_left(share)
        self.update(stage=stage, share=share, seconds_left=left)

    def end(self, state: JobState, **changes: Any) -> None:
        with self._writing:
            self._ended = True
            try:
                self._files.write(
                    replace(self.job, state=state, seconds_left=None, finished=datetime.now(UTC), **changes)
                )
            except (OSError, TralfmError) as error:  # the job may have been removed
                if is_disk_full(error) and state != "cancelled":
                    self._files.report_full_disk(self.job.id)

    def _seconds_left(self, share: float) -> float | None:
        """The pace is taken from the first step on, which leaves out compiling and work done before."""
        now = time.monotonic()
        if self._first_step is None or share <= self._first_step[1]:
            self._first_step = (now, share) if share > 0 else None
            return None
        then, share_then = self._first_step
        return (1 - share) * (now - then) / (share - share_then) if now - then > 2 * TICK_S else None

    def _watch(self) -> None:
        written = None
        while True:
            with self._writing:
                if self._ended:
                    return
                if self.job != written:
                    written = self.job
                    # The job was removed, or the disk is full. The work finds that out for itself.
                    with suppress(OSError, TralfmError):
                        self._files.write(written)
            if self._cancelled_at is None and self._files.is_cancelled(self.job.id):
                self._cancelled_at = time.monotonic()
            if self._cancelled_at is not None and time.monotonic() - self._cancelled_at > _GRACE_S:
                self._abort()
            time.sleep(TICK_S)
