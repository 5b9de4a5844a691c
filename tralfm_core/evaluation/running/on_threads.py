"""Running tasks on this machine."""

import warnings
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from threading import Event

from threadpoolctl import threadpool_limits

from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.fits import FitResult, Task
from tralfm_core.evaluation.running.fitting import run_task
from tralfm_core.evaluation.running.updates import HEARTBEAT_S, Stopped, Update, Updates


def run_on_threads(dataset: Dataset, tasks: list[Task], workers: int) -> Updates:
    """Threads share the dataset, and cannot outlive a killed process. The heavy loops release the GIL."""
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
        # Fits set both for the whole process. Set here too, neither is lifted by a fit that ends first.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Stochastic Optimizer")  # the blend stops by its schedule
            pending = {pool.submit(run, task): task for task in tasks}
            while pending:
                finished, _ = wait(pending, HEARTBEAT_S, FIRST_COMPLETED)
                moved = {task: shares.pop(task) for task in list(shares)}
                moved |= {pending.pop(future): 1.0 for future in finished}
                yield Update([result for future in finished for result in future.result()], moved)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
