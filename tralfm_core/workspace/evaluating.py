"""Running a stored study. Jobs and the command line both call this."""

from dataclasses import replace

from tralfm_core.evaluation import estimate_bytes, plan_fits, run_fits
from tralfm_core.machine import require_memory
from tralfm_core.progress import Progress, portion, silent
from tralfm_core.workspace.storage.root import Storage
from tralfm_core.workspace.storage.studies import scheduler_address


def run_study(
    workspace: Storage,
    dataset_id: str,
    study_id: str,
    *,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> None:
    """Run the fits that are not stored yet, and store each as it ends."""
    progress("Loading the dataset", 0.0)
    study, dataset = workspace.studies.get(dataset_id, study_id), workspace.datasets.load(dataset_id)
    finished, scheduler = workspace.studies.finished_keys(dataset_id), scheduler_address(scheduler)
    planned = plan_fits(dataset, study.settings)
    if tuple(spec.key for spec in planned) != study.fit_keys:  # it was begun by an older release
        workspace.studies.save(replace(study, fit_keys=tuple(spec.key for spec in planned)))
    specs = [spec for spec in planned if spec.key not in finished]
    if specs and not scheduler:
        require_memory(
            "The study's largest fit",
            estimate_bytes(dataset, specs),
            "Choose a smaller K or r, import with larger cells, or run it on Dask (--scheduler).",
        )
    run_fits(
        dataset,
        specs,
        on_result=lambda result: workspace.studies.save_result(dataset_id, result),
        scheduler=scheduler,
        progress=portion(progress, 1 - len(specs) / len(planned), 1),
    )
