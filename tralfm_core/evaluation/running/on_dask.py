"""Running tasks on Dask's workers. Nothing is read from or written to the workers' disks."""

import asyncio
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.running.updates import HEARTBEAT_S, Stopped, Update, Updates
from tralfm_core.progress import Progress

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 60
_MAX_SENDS_WITHOUT_A_RESULT = 3
_INSTALL = 'run pip install ".[cluster]" in the TraLFM folder'

Work = Callable[[Any, Any, Progress], list[Any]]
"""From the shared data and a task to one or more results. Workers import it by its name."""
Failed = Callable[[Any, str], list[Any]]
"""The results of a task that no worker could run, given the reason. It may raise instead."""


def run_on_dask(work: Work, failed: Failed, data: Any, tasks: Sequence[Hashable], address: str) -> Updates:
    """Dask moves a dead worker's tasks to the others. If every copy of the data dies, it is sent again."""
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
            for update in _run_round(client, address, work, failed, data, list(waiting)):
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
        # The scheduler then drops this client's tasks and its data, as it does if the process is killed.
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


def _run_round(client: Any, address: str, work: Work, failed: Failed, data: Any, tasks: list[Any]) -> Updates:
    """Send the data and the tasks. A task that loses the data is left for the next round."""
    try:
        [shared] = client.scatter([data], hash=False)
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
        future = client.submit(_work, work, shared, _Opaque(task), key=key, priority=-place)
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
        if results := _collect(future, task, failed):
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


def _collect(future: Any, task: Any, failed: Failed) -> list[Any]:
    """Nothing if the task has to be sent again."""
    from distributed import KilledWorker

    try:
        return list(future.result(CONNECT_SECONDS * 2))
    except (CancelledError, OSError):
        return []
    except KilledWorker:
        error = "Each worker that tried this fit died. It may need more memory than they have."
    except Exception as fault:
        error = (
            f"The worker could not run it ({type(fault).__name__}: {fault}). Has it this version of TraLFM?"
        )
    return failed(task, error)


def _require_scheduler(client: Any, address: str) -> None:
    if client.status != "running":
        raise _lost(address)


def _lost(address: str) -> TralfmError:
    return TralfmError(f"The scheduler at {address} stopped answering. Start it again, then try once more.")


class _Opaque:
    """Keeps Dask from taking a task's tuple and dataclasses apart in search of futures."""

    def __init__(self, task: Any) -> None:
        self.task = task


def _work(work: Work, data: Any, wrapped: _Opaque) -> list[Any]:
    """Runs on a worker."""
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    worker = get_worker()
    key = worker.get_current_task()

    def check_wanted(stage: str, share: float) -> None:
        # Dask cannot interrupt a running task; it only marks one that nobody waits for any more.
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            raise Stopped

    threadpool_limits(1)  # for good: a limit that ended with one task would be lifted under another
    try:
        return work(data, wrapped.task, check_wanted)
    except Stopped:
        return []
