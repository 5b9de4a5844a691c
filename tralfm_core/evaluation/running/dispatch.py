"""Running a study's fits, here or on Dask, and telling the caller how far they are."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.fits import FitResult, FitSpec, Task, group_tasks, with_needed_points
from tralfm_core.evaluation.running.cost import local_workers, task_seconds
from tralfm_core.progress import Progress, silent


def run_fits(
    dataset: Dataset,
    specs: Sequence[FitSpec],
    *,
    on_result: Callable[[FitResult], None],
    scheduler: str | None = None,
    progress: Progress = silent,
) -> None:
    """Hand each fit's result to `on_result` as it arrives. `scheduler` is the address of a Dask scheduler.

    Both callbacks are called on the caller's thread, and either stops the study by raising.
    """
    tasks = group_tasks(specs)
    if not tasks:
        return
    dataset = _needed_part(dataset, specs)
    if scheduler:
        from tralfm_core.evaluation.running.fitting import run_task  # loads the samplers
        from tralfm_core.evaluation.running.on_dask import run_on_dask

        updates = run_on_dask(run_task, _all_failed, dataset, tasks, scheduler)
    else:
        from tralfm_core.evaluation.running.on_threads import run_on_threads

        updates = run_on_threads(dataset, tasks, local_workers(dataset, specs))
    costs = task_seconds(dataset, tasks)
    shares = dict.fromkeys(tasks, 0.0)
    total, whole, done, spent = sum(map(len, tasks)), sum(costs.values()), 0, 0.0
    progress("Connecting to Dask" if scheduler else "Preparing the methods", 0.0)
    with closing(updates):
        for results, moved, hold_up in updates:
            for result in results:
                on_result(result)
            done += len(results)
            spent += sum(costs[task] * (share - shares[task]) for task, share in moved.items())
            shares |= moved
            share = 1.0 if done == total else min(spent / whole, 1.0)
            progress(hold_up or f"{done:,} of {total:,} fits done", share)


def _needed_part(dataset: Dataset, specs: Sequence[FitSpec]) -> Dataset:
    """No fit reads the vehicles' ids, the file's columns, places or streets. Filling reads the grid."""
    grid, ids = dataset.layout.get("grid"), dataset.object_ids
    return replace(
        with_needed_points(dataset, specs),
        object_ids=np.full(len(ids), "", object) if dataset.has_vehicles else ids,
        layout={"grid": grid} if grid else {},
        places=None,
        streets=None,
    )


def _all_failed(task: Task, error: str) -> list[FitResult]:
    return [FitResult(spec, error=error) for spec in task]
