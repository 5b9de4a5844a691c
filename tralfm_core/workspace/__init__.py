"""What is stored on disk, and the background jobs that fill it. docs/workspace.md describes the formats."""

from tralfm_core.workspace.datasets import DatasetInfo
from tralfm_core.workspace.jobs.job import Job
from tralfm_core.workspace.model_file import MODEL_SUFFIX
from tralfm_core.workspace.models import LoadedModel, ModelInfo
from tralfm_core.workspace.samples import SAMPLES, Sample
from tralfm_core.workspace.shelf import Damaged
from tralfm_core.workspace.studies import StudyInfo
from tralfm_core.workspace.uploads import Upload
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
