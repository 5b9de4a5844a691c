"""The workspace: what is stored, and the jobs that add to it."""

from functools import cached_property

from tralfm_core.workspace.assigning import forget_assignments
from tralfm_core.workspace.jobs.queue import Jobs
from tralfm_core.workspace.storage.root import Storage


class Workspace(Storage):
    @cached_property
    def jobs(self) -> Jobs:
        return Jobs(self)

    def delete_dataset(self, dataset_id: str, with_models: bool = False) -> None:
        """Its studies, checkpoints and jobs go too. A model that stays keeps its copy of the trajectories."""
        with self.folder.locked():
            path = self.datasets.path(dataset_id)
            for job in self.jobs.list():
                if job.dataset_id == dataset_id:
                    self.jobs.forget(job.id)
            for model_id in self.models.ids_from(dataset_id) if with_models else ():
                self.models.delete(model_id)
            forget_assignments(self, dataset_id)
            self.folder.discard(path)
            self.folder.clean_scratch()  # a killed job may have left a copy there

    def delete_study(self, dataset_id: str, study_id: str) -> None:
        """Its jobs go too."""
        for job in self.jobs.list():
            if (job.dataset_id, job.study_id) == (dataset_id, study_id):
                self.jobs.forget(job.id)
        self.studies.delete(dataset_id, study_id)
