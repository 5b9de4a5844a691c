"""A job as pages see it, and the request that only its worker reads."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings

JobKind = Literal["import", "porto", "sample", "streets", "demo", "train", "study", "assign", "stability"]
JobState = Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]


@dataclass(frozen=True)
class Job:
    id: str
    kind: JobKind
    title: str
    submitted: datetime  # UTC; a resumed job is submitted anew, and goes to the back of the queue
    state: JobState = "queued"
    stage: str = "Starting"
    share: float = 0.0
    seconds_left: float | None = None
    trace: tuple[tuple[int, float], ...] = ()  # (sweeps done, log-likelihood) so far
    error: str = ""
    result_id: str = ""  # once done: a model for "train" and "demo", a study for "study", else a dataset
    dataset_id: str = ""  # the dataset it reads, or the one it is making
    study_id: str = ""
    model_id: str = ""  # the stored model that it works with
    upload_id: str = ""
    name: str = ""  # of the dataset or model it is making
    finished: datetime | None = None
    can_resume: bool = False
    pid: int | None = None

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def makes_model(self) -> bool:
        return self.kind in ("train", "demo")


@dataclass(frozen=True)
class Request:
    """The names and ids that go with it are in the job."""

    import_options: ImportOptions = ImportOptions()  # noqa: RUF009 (it is frozen)
    pseudonymise: bool = False
    settings: ModelSettings | None = None  # resolved
    sample: str = ""
    source_id: str = ""  # of the dataset that is to get streets
    address: str | None = None  # of the Porto archive, or of a Dask scheduler
