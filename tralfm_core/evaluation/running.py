"""Running a study's fits, here or on a cluster, and telling the caller how far they are."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from threading import Event
from typing import NamedTuple

from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.cost import local_workers, task_seconds
from tralfm_core.evaluation.fits import FitResult, FitSpec, Task, group_tasks
from tralfm_core.progress import Progress, silent

HEARTBEAT_S = 0.25


class Update(NamedTuple):
    results: list[FitResult]  # those that are new
    moved: dict[Task, float]  # the share done of each task that has moved
    hold_up: str = ""  # why nothing is running, in a user's words


Updates = Generator[Update, None, None]
"""One at least every heartbeat."""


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
    if scheduler:
        from tralfm_core.evaluation.dask_runner import run_on_cluster

        updates = run_on_cluster(dataset, tasks, scheduler)
    else:
        updates = _run_here(dataset, tasks, local_workers(dataset, specs))
    costs = {task: task_seconds(dataset, task) for task in tasks}
    shares = dict.fromkeys(tasks, 0.0)
    total, whole, done, spent = sum(map(len, tasks)), sum(costs.values()), 0, 0.0
    progress("Connecting to the cluster" if scheduler else "Preparing the methods", 0.0)
    with closing(updates):
        for results, moved, hold_up in updates:
            for result in results:
                on_result(result)
            done += len(results)
            spent += sum(costs[task] * (share - shares[task]) for task, share in moved.items())
            shares |= moved
            share = 1.0 if done == total else min(spent / whole, 1.0)
            progress(hold_up or f"{done:,} of {total:,} fits done", share)


def _run_here(dataset: Dataset, tasks: list[Task], workers: int) -> Updates:
    """Threads share the dataset, and cannot outlive a killed process. The heavy loops release the GIL."""
    from threadpoolctl import threadpool_limits

    from tralfm_core.evaluation.fitting import Stopped, run_task

    stop = Event()
    shares: dict[Task, float] = {}

    def run(task: Task) -> list[FitResult]:
        def note(stage: str, share: float) -> None:
            if stop.is_set():
                raise Stopped
            shares[task] = share

        return run_task(dataset, task, note)

    pool = ThreadPoolExecutor(workers, thread_name_prefix="fit")
    try:
        with threadpool_limits(1):
            pending = {pool.submit(run, task): task for task in tasks}
            while pending:
                finished, _ = wait(pending, HEARTBEAT_S, FIRST_COMPLETED)
                moved = {task: shares.pop(task) for task in list(shares)}
                moved |= {pending.pop(future): 1.0 for future in finished}
                yield Update([result for future in finished for result in future.result()], moved)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
