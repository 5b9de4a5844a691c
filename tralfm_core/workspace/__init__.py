"""What is stored on disk, and the background jobs that fill it. docs/workspace.md describes the formats."""

from tralfm_core.workspace.jobs.job import Job
from tralfm_core.workspace.samples import SAMPLES, Sample
from tralfm_core.workspace.storage.datasets import DatasetInfo
from tralfm_core.workspace.storage.items import Damaged
from tralfm_core.workspace.storage.model_file import MODEL_SUFFIX
from tralfm_core.workspace.storage.models import LoadedModel, ModelInfo
from tralfm_core.workspace.storage.studies import StudyInfo
from tralfm_core.workspace.storage.uploads import Upload
from tralfm_core.workspace.workspace import Workspace

__all__ = [
    "MODEL_SUFFIX",
    "SAMPLES",
    "Damaged",
    "DatasetInfo",
    "Job",
    "LoadedModel",
    "ModelInfo",
    "Sample",
    "StudyInfo",
    "Upload",
    "Workspace",
]
