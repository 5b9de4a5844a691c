"""Running tasks on Dask's workers. Nothing is read from or written to the workers' disks."""

import asyncio
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.fits import FitResult, Task
from tralfm_core.evaluation.running.updates import HEARTBEAT_S, Update, Updates

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 60
_MAX_SENDS_WITHOUT_A_RESULT = 3
_INSTALL = 'run pip install ".[cluster]" in the TraLFM folder'


def run_on_dask(dataset: Dataset, tasks: list[Task], address: str) -> Updates:
    """Dask moves a dead worker's tasks to the others. If every copy of the dataset dies, it is sent again."""
    # No fit reads the objects' ids, so they stay on this machine.
    dataset = replace(dataset, object_ids=np.full(len(dataset.object_ids), "", object), layout={})
    waiting, failed_sends = dict.fromkeys(tasks), 0
    with _connected(address) as client:
        while waiting:
            if failed_sends == _MAX_SENDS_WITHOUT_A_RESULT:
                raise TralfmError(
                    f"The workers at {address} keep dying before a fit finishes. See their logs: they may "
                    "need more memory, or fewer threads each."
                )
            yield from _await_workers(client, address)
            _require_tralfm(client, address)
            before = len(waiting)
            for update in _run_round(client, address, dataset, list(waiting)):
                for task in update.moved:
                    del waiting[task]
                yield update
            failed_sends = failed_sends + 1 if len(waiting) == before else 0


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise TralfmError(
            f"Running on other machines needs Dask, which is not installed. To add it, {_INSTALL}."
        ) from None
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's own thread already has an event loop
            pool.submit(asyncio.run, _probe(address)).result()
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except Exception as error:  # what else may be listening there can send anything
        raise TralfmError(
            f"No Dask scheduler answers at {address}. Check that `dask scheduler` is running and that the "
            "address is written like tcp://host:8786, or leave it out to run on this machine."
        ) from error
    try:
        yield client
    except OSError as error:
        raise _lost(address) from error
    finally:
        # The scheduler then drops this client's tasks and its dataset, as it does if the process is killed.
        with suppress(OSError):
            client.close(CONNECT_SECONDS)


async def _probe(address: str) -> None:
    """A client would wait for ever on a port that accepts and then says nothing, as Dask's web page does."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        identity = await asyncio.wait_for(server.identity(), CONNECT_SECONDS)
    if identity["type"] != "Scheduler":
        raise ConnectionError(f"{address} is a {identity['type']}")


def _await_workers(client: Any, address: str) -> Updates:
    deadline = time.monotonic() + WORKER_WAIT_SECONDS
    _require_scheduler(client, address)
    while not client.nthreads():
        yield Update([], {}, "Waiting for Dask's workers")
        if time.monotonic() > deadline:
            raise TralfmError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
            )
        time.sleep(HEARTBEAT_S)
        _require_scheduler(client, address)


def _require_tralfm(client: Any, address: str) -> None:
    found = client.run(find_spec, "tralfm_core", on_error="ignore")
    found["the scheduler"] = client.run_on_scheduler(find_spec, "tralfm_core")
    if lacking := [machine for machine, spec in found.items() if spec is None]:
        raise TralfmError(
            f"TraLFM is not installed on {', '.join(lacking)}. The scheduler at {address} "
            f"and every worker need the same version as here. On each, {_INSTALL}."
        )
    # Another version's results would be stored, and reused, as if they were this one's.
    here = _version()
    for worker, there in client.run(_version, on_error="ignore").items():
        if here and there and here != there:
            raise TralfmError(
                f"The worker at {worker} has TraLFM {there}, and this machine has {here}. "
                "Install the same version on both."
            )


def _version() -> str | None:
    """None for a checkout that was never installed."""
    try:
        return version("tralfm")
    except PackageNotFoundError:
        return None


def _run_round(client: Any, address: str, dataset: Dataset, tasks: list[Task]) -> Updates:
    """Send the dataset and the tasks. A task that loses the dataset is left for the next round."""
    try:
        [shared] = client.scatter([dataset], hash=False)
    except OSError:  # its worker died; if the scheduler did, the next round finds out
        return
    # Dask drops copies that no task waits for, and would send them again later. These tasks ask for a
    # resource that no worker has, so they wait until the round ends, and each holds one copy in place.
    holds = [client.submit(id, shared, resources={"tralfm-hold": 1}, pure=False) for _ in client.nthreads()]
    _await_arrival(client, address, holds)
    with suppress(ValueError, AssertionError):  # a worker died meanwhile; the others fetch their own copies
        client.replicate([shared])
    ended: SimpleQueue = SimpleQueue()
    pending = {}
    for place, task in enumerate(tasks):
        # Keys of one prefix make one group, which Dask hands out to workers as they fall idle.
        key = ("tralfm-fit", shared.key, place)
        future = client.submit(_work, shared, _Opaque(task), key=key, priority=-place)
        pending[future] = task
        future.add_done_callback(ended.put)
    while pending:
        _require_scheduler(client, address)
        try:
            future = ended.get(timeout=HEARTBEAT_S)
        except Empty:
            yield Update([], {})
            continue
        task = pending.pop(future)
        if results := _collect(future, task):
            yield Update(results, {task: 1.0})
    client.cancel(holds)


def _await_arrival(client: Any, address: str, futures: list[Any]) -> None:
    """Tasks travel in batches, so a later request can overtake them."""
    while keys := [future.key for future in futures if not future.done()]:
        _require_scheduler(client, address)
        with suppress(OSError):  # the next look finds out whether the scheduler is gone
            if all(client.sync(client.scheduler.get_task_status, keys=keys).values()):
                return
        time.sleep(0.01)


def _collect(future: Any, task: Task) -> list[FitResult]:
    """Nothing if the task has to be sent again."""
    from distributed import KilledWorker

    try:
        return [FitResult.from_json(stored) for stored in future.result(CONNECT_SECONDS * 2)]
    except (CancelledError, OSError):
        return []
    except KilledWorker:
        error = "Each worker that tried this fit died. It may need more memory than they have."
    except Exception as fault:
        error = (
            f"The worker could not run it ({type(fault).__name__}: {fault}). Has it this version of TraLFM?"
        )
    return [FitResult(spec, error=error) for spec in task]


def _require_scheduler(client: Any, address: str) -> None:
    if client.status != "running":
        raise _lost(address)


def _lost(address: str) -> TralfmError:
    return TralfmError(
        f"The scheduler at {address} stopped answering. Start it again, then repeat the study."
    )


class _Opaque:
    """Keeps Dask from taking a task's tuple and dataclasses apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _work(dataset: Dataset, wrapped: _Opaque) -> list[dict[str, Any]]:
    """Runs on a worker."""
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    from tralfm_core.evaluation.running.fitting import Stopped, run_task

    worker = get_worker()
    key = worker.get_current_task()

    def check_wanted(stage: str, share: float) -> None:
        # Dask cannot interrupt a running task; it only marks one that nobody waits for any more.
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            raise Stopped

    threadpool_limits(1)
    try:
        return [result.to_json() for result in run_task(dataset, wrapped.task, check_wanted)]
    except Stopped:
        return []
