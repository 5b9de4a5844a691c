"""The process behind one job: `python -m tralfm_core.workspace.jobs.worker WORKSPACE JOB`."""

import os
import re
import sys
import time
import traceback
from contextlib import suppress
from typing import Any

import psutil

from tralfm_core.errors import TralfmError
from tralfm_core.machine import OUT_OF_MEMORY, collect_garbage_rarely
from tralfm_core.progress import Progress, portion
from tralfm_core.workspace.assigning import OWN_TRIPS, assign_dataset
from tralfm_core.workspace.demo import compile_training
from tralfm_core.workspace.evaluating import run_study
from tralfm_core.workspace.importing import add_streets, import_files, import_porto, import_sample
from tralfm_core.workspace.jobs.job import Job, JobState, Request
from tralfm_core.workspace.jobs.job_files import REQUEST_FILE, STARTING_FILE, JobFiles, log_path
from tralfm_core.workspace.jobs.queue import Jobs
from tralfm_core.workspace.jobs.reporter import TICK_S, Cancelled, Reporter
from tralfm_core.workspace.samples import DEMO_SETTINGS, SECOND_PERIOD, find_sample
from tralfm_core.workspace.storage.folder import disk_full_message, is_disk_full
from tralfm_core.workspace.storage.formats.records import Unreadable, read_record
from tralfm_core.workspace.storage.root import Storage
from tralfm_core.workspace.training import complete_model, refit_if_quick, train_model

_NICENESS = 5
_QUIET_PERCENT, _LONGEST_WAIT_S = 40, 20
_TURN = "turn"
# A job's error is stored, and any cell that it quotes could be a raw id. So could a supposed header.
_QUOTED_FROM_FILE = re.compile(r'".*"|(?<=The columns are: ).*', re.DOTALL)


class Worker:
    def __init__(self, workspace: Storage, job_id: str) -> None:
        self._workspace, self._files, self._id = workspace, JobFiles(workspace.folder), job_id
        self._alive, self._turn = workspace.folder.named_lock(job_id), workspace.folder.named_lock(_TURN)

    def run(self) -> None:
        try:
            self._run()
        except (OSError, TralfmError) as error:
            if not is_disk_full(error):
                raise
            self._files.report_full_disk(self._id)

    def _run(self) -> None:
        self._alive.acquire()
        with self._workspace.folder.locked():
            self._path = self._files.path(self._id)
            (self._path / STARTING_FILE).unlink(missing_ok=True)
            self._reporter = Reporter(self._files, self._files.read(self._id), self._abort)
        self._reporter.start()
        try:
            self._wait_for_turn()
            result_id = self._work(self._reporter.job, read_record(self._path / REQUEST_FILE, Request))
        except Cancelled:
            self._end("cancelled")
        except Exception as error:
            self._end("failed", error=self._explain(error))
        else:
            job, models = self._reporter.job, self._workspace.models
            with suppress(TralfmError):  # with a full queue, the Train page offers it instead
                # After quick refits, that job has only the predictor to fit.
                if job.kind == "train" or (job.kind == "demo" and models.stability(result_id) is None):
                    Jobs(self._workspace).submit_stability(result_id)
            self._end("done", stage="Done", share=1.0, result_id=result_id)

    def follow_demo(self) -> None:
        """What a new user will want next is made while they look at the first map, and holds up no job."""
        job, workspace = self._files.read(self._id), self._workspace
        if (job.kind, job.state) != ("demo", "done"):
            return
        _wait_for_quiet()
        compile_training()
        loaded = workspace.models.load(job.result_id)
        for dataset_id in (OWN_TRIPS, workspace.datasets.id_of(find_sample(SECOND_PERIOD).name)):
            assign_dataset(workspace, loaded, dataset_id)
        if not Jobs(workspace).measuring(loaded.id):  # that job fits the predictor too
            workspace.models.blend(loaded.id, loaded.model)

    def _wait_for_turn(self) -> None:
        """The order comes from the list; the lock makes sure of one at a time."""
        while True:
            first = next((job.id for job in self._files.all() if job.active), None)
            if first == self._id and not self._files.is_cancelled(self._id):
                with suppress(TimeoutError):
                    self._turn.acquire(timeout=TICK_S)
                    self._reporter.update(state="running", stage="Starting")
                    return
            self._reporter.update(stage="Waiting for an earlier job")
            time.sleep(TICK_S)

    def _work(self, job: Job, request: Request) -> str:
        """Results take ids that were fixed at submission, so a run killed just after saving is not redone."""
        workspace = self._workspace
        progress: Progress = self._reporter.progress
        if job.kind == "study":
            run_study(workspace, job.dataset_id, job.study_id, scheduler=request.address, progress=progress)
            return job.study_id
        if job.kind == "assign":
            assign_dataset(
                workspace, workspace.models.load(job.model_id), job.dataset_id, progress, must_store=True
            )
            return job.model_id
        if job.kind == "stability":
            complete_model(workspace, job.model_id, progress)
            return job.model_id
        if job.kind == "demo" and not workspace.datasets.exists(job.dataset_id):
            name = workspace.datasets.unused_name(find_sample(request.sample).name)
            import_sample(workspace, request.sample, name, item_id=job.dataset_id)
        if not job.makes_model:
            if not workspace.datasets.exists(job.dataset_id):
                self._import(job, request)
            return job.dataset_id
        if workspace.models.exists(job.id):
            return job.id
        info = train_model(
            workspace,
            job.dataset_id,
            job.name,
            request.settings or DEMO_SETTINGS,
            progress=portion(progress, 0, 0.9),
            on_trace=lambda trace: self._reporter.update(trace=trace),
            item_id=job.id,
        )
        refit_if_quick(workspace, info, portion(progress, 0.9, 1))
        return info.id

    def _import(self, job: Job, request: Request) -> None:
        workspace, options = self._workspace, request.import_options
        common: dict[str, Any] = {"progress": self._reporter.progress, "item_id": job.dataset_id}
        if job.kind == "sample":
            import_sample(workspace, request.sample, job.name, **common)
        elif job.kind == "porto":
            import_porto(workspace, job.name, options, url=request.address, **common)
        elif job.kind == "streets":
            file = workspace.uploads.get(job.upload_id).files[0] if job.upload_id else None
            add_streets(workspace, request.source_id, job.name, file, **common)
        else:
            upload = workspace.uploads.get(job.upload_id)
            common |= {"locations": upload.locations, "pseudonymise": request.pseudonymise}
            common |= {"places": upload.places, "streets": upload.streets}
            try:
                import_files(workspace, upload.files, job.name, options, **common)
            except TralfmError as error:
                if not request.pseudonymise:
                    raise
                raise TralfmError(_QUOTED_FROM_FILE.sub("(hidden)", str(error))) from None

    def _explain(self, error: Exception) -> str:
        if is_disk_full(error):
            return disk_full_message(self._workspace.root)
        if isinstance(error, Unreadable):
            return error.about("This job's record", "Dismiss it and start the work again.")
        if isinstance(error, TralfmError):
            return str(error)
        if isinstance(error, MemoryError):
            return OUT_OF_MEMORY
        # The exception's own text could quote a raw id, so only its kind and place are kept.
        with suppress(OSError):
            traceback.print_tb(error.__traceback__)
        return (
            f"TraLFM met a fault of its own ({type(error).__name__}). Nothing already stored was harmed. "
            f"The details, for a bug report, are in {log_path(self._path)}."
        )

    def _end(self, state: JobState, **changes: Any) -> None:
        job = self._reporter.job
        with suppress(TralfmError):
            # Failed training keeps its checkpoint: a full disk can be mended, and the job resumed.
            if state == "failed":
                self._workspace.uploads.discard(job.upload_id)
            else:
                Jobs(self._workspace).clear_leftovers(job)
        self._reporter.end(state, **changes)
        self._turn.release()
        self._alive.release()
        self._workspace.folder.remove_lock(self._id)

    def _abort(self) -> None:
        """Under the lock, the work is not in the middle of publishing its result."""
        with self._workspace.folder.locked():
            self._workspace.folder.abandon_scratch()
            self._end("cancelled")
            _exit()


def _exit() -> None:
    """At once: threads of cancelled work would otherwise keep the process alive."""
    os._exit(0)


def _wait_for_quiet() -> None:
    """Without a GPU, a browser needs every core for its first map, and niceness alone leaves it too few."""
    for _ in range(_LONGEST_WAIT_S):
        if psutil.cpu_percent(interval=1) < _QUIET_PERCENT:
            return


def _lower_priority() -> None:
    with suppress(OSError, psutil.Error):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(_NICENESS)


if __name__ == "__main__":
    _lower_priority()
    collect_garbage_rarely()
    with suppress(TralfmError):  # the job, or what it made, has been removed
        worker = Worker(Storage(sys.argv[1]), sys.argv[2])
        worker.run()
        worker.follow_demo()
    _exit()
