"""Submitting, watching, cancelling, resuming and dismissing jobs."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace.demo import prepared_demo
from tralfm_core.workspace.importing import PORTO_NAME
from tralfm_core.workspace.jobs.job import Job, JobKind, Request
from tralfm_core.workspace.jobs.job_files import (
    CANCEL_FILE,
    REQUEST_FILE,
    STARTING_FILE,
    STATUS_FILE,
    JobFiles,
)
from tralfm_core.workspace.jobs.launch import launch_worker
from tralfm_core.workspace.samples import DEMO_MODEL_NAME, DEMO_SAMPLE, find_sample
from tralfm_core.workspace.storage.checkpoints import CheckpointFile
from tralfm_core.workspace.storage.folder import new_id
from tralfm_core.workspace.storage.formats.records import read_record, write_record
from tralfm_core.workspace.storage.root import Storage
from tralfm_core.workspace.storage.studies import scheduler_address
from tralfm_core.workspace.training import stored_result

MAX_ACTIVE_JOBS = 10  # each waits in a process of its own
KEPT_JOBS = 50
_CLEAN_UP_EVERY_S = 60
_DEMO_MARKER = "demo-offered"


class Jobs:
    """A request that can be seen to be wrong is refused at once, with a TralfmError, and makes no job."""

    def __init__(self, workspace: Storage) -> None:
        self._workspace, self._folder = workspace, workspace.folder
        self._files = JobFiles(workspace.folder)
        self._clean_up_due = 0.0

    def list(self) -> tuple[Job, ...]:
        """Newest first. A read-only workspace shows none."""
        if self._folder.read_only:
            return ()
        if time.monotonic() >= self._clean_up_due:
            self.clean_up()
        return tuple(self._with_can_resume(job) for job in reversed(self._files.all()))

    def get(self, job_id: str) -> Job:
        return self._with_can_resume(self._files.read(job_id))

    def submit_import(
        self, upload_id: str, name: str, options: ImportOptions, pseudonymise: bool = False
    ) -> Job:
        """The upload is deleted when the job ends, however it ends."""
        with self._folder.locked():
            self._workspace.uploads.get(upload_id)
            for job in self._files.all():
                if job.active and job.upload_id == upload_id:
                    return job  # a double click
            job = self._dataset_job("import", "Import", name)
            return self._start(replace(job, upload_id=upload_id), Request(options, pseudonymise))

    def submit_sample(self, key: str, name: str | None = None) -> Job:
        with self._folder.locked():
            sample = find_sample(key)
            name = name or self._workspace.datasets.unused_name(sample.name)
            return self._start(self._dataset_job("sample", "Import", name), Request(sample=key))

    def submit_porto(self, options: ImportOptions, name: str | None = None, url: str | None = None) -> Job:
        with self._folder.locked():
            job = self._dataset_job(
                "porto", "Fetch", name or self._workspace.datasets.unused_name(PORTO_NAME)
            )
            return self._start(job, Request(options, address=url))

    def submit_streets(self, dataset_id: str, upload_id: str = "") -> Job:
        """Copies a dataset with the upload's one file as its streets, or else with those from Overpass."""
        with self._folder.locked():
            datasets = self._workspace.datasets
            name = datasets.unused_name(f"{datasets.get(dataset_id).name} with streets")
            job = replace(self._dataset_job("streets", "Make", name), upload_id=upload_id)
            return self._start(job, Request(source_id=dataset_id))

    def submit_training(self, dataset_id: str, name: str, settings: ModelSettings) -> Job:
        """Where the result is stored already, the job comes back done."""
        settings = settings.resolved(self._workspace.datasets.load(dataset_id))
        request = Request(settings=settings)
        with self._folder.locked():
            stored = stored_result(self._workspace, dataset_id, name, settings)
            name = stored.name if stored else self._workspace.models.require_unused(name)
            job = _job("train", f"Train {name}", name=name, dataset_id=dataset_id)
            if stored:
                done = replace(job, state="done", stage="Already trained", share=1.0, result_id=stored.id)
                return self._start(replace(done, finished=job.submitted), request)
            for other in self._files.all():
                if other.active and other.makes_model and other.name == name:
                    if other.dataset_id == dataset_id and self._request(other) == request:
                        return other
                    raise TralfmError(
                        f'A job is already training a model named "{name}". Choose another name.'
                    )
            return self._start(job, request)

    def submit_study(self, dataset_id: str, settings: StudySettings, scheduler: str | None = None) -> Job:
        """Only the fits that are not stored yet are run."""
        study = self._workspace.studies.register(dataset_id, settings)
        with self._folder.locked():
            for job in self._files.all():
                if job.active and (job.dataset_id, job.study_id) == (dataset_id, study.id):
                    return job
            title = f"Evaluate {self._workspace.datasets.get(dataset_id).name}"
            job = _job("study", title, dataset_id=dataset_id, study_id=study.id)
            return self._start(job, Request(address=scheduler_address(scheduler)))

    def submit_assignment(self, model_id: str, dataset_id: str) -> Job:
        """Give a dataset's trips to the model's factors, or without a dataset the model's own."""
        with self._folder.locked():
            for job in self._files.all():
                if job.active and (job.kind, job.model_id, job.dataset_id) == (
                    "assign",
                    model_id,
                    dataset_id,
                ):
                    return job
            source = (
                self._workspace.datasets.get(dataset_id)
                if dataset_id
                else self._workspace.models.get(model_id)
            )
            job = _job("assign", f"Sort the trips of {source.name}", model_id=model_id, dataset_id=dataset_id)
            return self._start(job, Request())

    def submit_stability(self, model_id: str) -> Job:
        """Refit the model to halves of its trips, to see which factors come back."""
        with self._folder.locked():
            title = f"Check {self._workspace.models.get(model_id).name}"
            return self.measuring(model_id) or self._start(
                _job("stability", title, model_id=model_id), Request()
            )

    def measuring(self, model_id: str) -> Job | None:
        """The job that is to give the model its stability, if there is one."""
        own = (job for job in self.list() if (job.kind, job.model_id) == ("stability", model_id))
        return next((job for job in own if job.active), None)

    def awaits_demo(self) -> bool:
        """Whether the workspace is empty, and was never offered the sample city."""
        if self._folder.read_only or (self._folder.root / _DEMO_MARKER).exists():
            return False
        stored = self._workspace.datasets, self._workspace.models
        return not self._files.all() and not any(each.list() or each.damaged() for each in stored)

    def start_demo(self) -> Job | None:
        """Store the sample city, the first time that an empty workspace is asked and never again.

        Its model is there at once if it was trained in advance. The job does whatever is left.
        """
        marker, started = self._folder.root / _DEMO_MARKER, None
        if self._folder.read_only or marker.exists():
            return None
        demo = prepared_demo() if self.awaits_demo() else None
        with self._folder.locked():
            if demo and self.awaits_demo():
                job = _job("demo", "Prepare the sample city", name=DEMO_MODEL_NAME, dataset_id=new_id())
                demo.store(self._workspace, job.dataset_id, job.id, job.name)
                started = self._start(job, Request(sample=DEMO_SAMPLE))
            marker.touch()
        return started

    def cancel(self, job_id: str) -> None:
        """The worker stops within a few seconds. A job that has ended stays as it is."""
        with self._folder.locked():
            job = self._files.read(job_id)
            if job.active or job.state == "interrupted":
                (self._files.path(job_id) / CANCEL_FILE).touch()
            if job.state == "interrupted":
                self.clear_leftovers(job)

    def resume(self, job_id: str) -> Job:
        with self._folder.locked():
            job = self.get(job_id)
            if job.active:
                return job
            if not job.can_resume:
                reason = "has finished" if job.state == "done" else "no longer has the data it worked on"
                raise TralfmError(f"That job {reason}, so it cannot be resumed.")
            self._require_room()
            (self._files.path(job_id) / CANCEL_FILE).unlink(missing_ok=True)
            again = replace(job, state="queued", stage="Starting", error="", finished=None, can_resume=False)
            return self._launch(replace(again, submitted=datetime.now(UTC)))

    def dismiss(self, job_id: str) -> None:
        """Remove an ended job from the list, with its checkpoint and upload. Its result stays."""
        with self._folder.locked():
            if self._files.read(job_id).active:
                raise TralfmError("That job has not ended. Cancel it first.")
            self.forget(job_id)

    def forget(self, job_id: str) -> None:
        """Dismiss a job in any state. A worker stops when its folder goes."""
        with self._folder.locked():
            job = self._files.read(job_id)
            self.clear_leftovers(job)
            self._folder.discard(self._files.path(job_id))
            self._files.clean_logs()
            if not job.active:
                self._folder.remove_lock(job_id)

    def clear_leftovers(self, job: Job) -> None:
        self._workspace.uploads.discard(job.upload_id)
        with suppress(TralfmError):
            if job.state != "done" and (settings := self._request(job).settings):
                CheckpointFile(self._workspace.datasets.path(job.dataset_id), settings).remove()

    def clean_up(self) -> None:
        """Remove abandoned uploads, what killed processes left, and the oldest ended jobs."""
        self._clean_up_due = time.monotonic() + _CLEAN_UP_EVERY_S
        if not self._folder.root.exists():
            return
        with suppress(TralfmError), self._folder.locked():  # housekeeping must never stop a reader
            jobs = self._files.all()
            self._folder.clean_scratch()
            self._files.clean_logs()
            self._workspace.uploads.clean_up(in_use={job.upload_id for job in jobs if job.active})
            self._workspace.datasets.clean_checkpoints()
            for job in [job for job in jobs if job.finished][:-KEPT_JOBS]:
                self.forget(job.id)

    def _dataset_job(self, kind: JobKind, verb: str, name: str) -> Job:
        name = self._workspace.datasets.require_unused(name)
        if any(job.active and not job.makes_model and job.name == name for job in self._files.all()):
            raise TralfmError(f'A job is already importing a dataset named "{name}". Choose another name.')
        return _job(kind, f"{verb} {name}", name=name, dataset_id=new_id())

    def _start(self, job: Job, request: Request) -> Job:
        if job.active:
            self._require_room()
        with self._folder.scratch() as built:
            write_record(built / REQUEST_FILE, request)
            write_record(built / STATUS_FILE, job)
            if job.active:
                (built / STARTING_FILE).touch()
            self._folder.publish(built, self._files.directory / job.id)
        return self._launch(job) if job.active else job

    def _launch(self, job: Job) -> Job:
        path = self._files.path(job.id)
        (path / STARTING_FILE).write_bytes(b"")
        self._files.prepare_for_full_disk(job)
        self._files.write(job)
        job = replace(job, pid=launch_worker(self._folder.root, path))
        self._files.write(job)
        return job

    def _require_room(self) -> None:
        if sum(job.active for job in self._files.all()) >= MAX_ACTIVE_JOBS:
            raise TralfmError(
                f"{MAX_ACTIVE_JOBS} jobs are queued already. Wait for one to end, or cancel one."
            )

    def _request(self, job: Job) -> Request:
        return read_record(self._files.path(job.id) / REQUEST_FILE, Request)

    def _with_can_resume(self, job: Job) -> Job:
        if job.active or job.state == "done":
            return job
        if job.kind == "import" or job.upload_id:
            return replace(job, can_resume=self._workspace.uploads.exists(job.upload_id))
        if job.model_id:
            return replace(job, can_resume=self._workspace.models.exists(job.model_id))
        reads_dataset = job.kind in ("train", "study")
        return replace(job, can_resume=not reads_dataset or self._workspace.datasets.exists(job.dataset_id))


def _job(kind: JobKind, title: str, **fields: Any) -> Job:
    return Job(new_id(), kind, title, datetime.now(UTC), **fields)
