"""Matching GPS points to streets: what the engine is given, and its processes on all cores."""

import importlib.util
import math
import pickle
import queue
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import GpsPoints
from tralfm_core.degrees import distance_m, local_metres
from tralfm_core.errors import TralfmError
from tralfm_core.machine import available_bytes, require_memory, usable_cores
from tralfm_core.places.streets import engine
from tralfm_core.places.streets.geometry import Floats, Integers, StreetGeometry, cheapest_links, point_keys
from tralfm_core.progress import Progress

NO_ENGINE = (
    "Matching GPS points to streets needs the package fastmm, which is made for Python 3.11 and 3.12 on "
    "x86-64 Linux, x86-64 Windows and Apple silicon."
)
_BATCH_POINTS = 10_000
_SPACING_M = 40  # nearer points add noise and time, and say nothing new about the street
_MOST_STRAYS = 2  # points in a row that are off every street, and yet only errors of the GPS
REACH_M = (1000, 5000)
_MOST_PATHS, _BYTES_PER_PATH, _PROCESS_BYTES = 10_000_000, 100, 100_000_000
_TILE_M = 200
_POLL_S = 0.3


@dataclass(frozen=True, eq=False)
class Matched:
    """The U points of some consecutive trips that the engine was given, and the way to each."""

    trips: NDArray[np.int64]
    used: Integers  # (U,) ascending indices of points
    counts: Integers  # (U,) of the edges from the used point before to this one; 0 where no way was found
    edges: Integers  # those edges, end to end


def has_engine() -> bool:
    return importlib.util.find_spec("fastmm") is not None


def choose_reach_m(geometry: StreetGeometry, points: GpsPoints) -> float:
    """Room for a detour on all but the longest steps between points, if the table stays within bounds."""
    after = np.setdiff1d(np.arange(0, len(points.lon_e6), 1 + len(points.lon_e6) // 200_000), points.starts)
    steps_m = distance_m(points.degrees(after - 1), points.degrees(after))
    wanted = float(np.clip(2.5 * np.quantile(steps_m, 0.99), *REACH_M))
    lengths_m, paths_each = _sampled_paths(geometry, _edges_near(geometry, points, wanted), wanted)
    most = int(_MOST_PATHS / paths_each)
    return float(math.ceil(wanted if len(lengths_m) <= most else lengths_m[most]))


def match(geometry: StreetGeometry, points: GpsPoints, progress: Progress) -> Iterator[Matched]:
    """Batch by batch, in the trips' order. A trip's result does not depend on the other trips."""
    if not has_engine():
        raise TralfmError(f"{NO_ENGINE} Use one of those for this dataset.")
    reach_m = geometry.streets.reach_m
    edges = _edges_near(geometry, points, reach_m)
    trips = np.arange(len(points.lengths))
    batches = np.split(trips, np.flatnonzero(np.diff(points.starts[:-1] // _BATCH_POINTS)) + 1)
    if not len(edges):
        used = np.arange(len(points.lon_e6))
        yield Matched(trips, used, np.zeros_like(used), edges)
        return
    lengths_m, paths_each = _sampled_paths(geometry, edges, reach_m)
    needed = int(len(lengths_m) * paths_each * _BYTES_PER_PATH) + _PROCESS_BYTES
    require_memory("Matching to these streets", needed, "Give an extract of a smaller area.")
    count = max(min(usable_cores(), len(batches), available_bytes() // (2 * needed)), 1)
    ends = geometry.ends.ravel()[np.column_stack([edges, edges ^ 1])]
    network = {"edges": edges, "ends": ends, "starts": geometry.streets.starts, "metres": geometry.metres}

    # On the way out the engines end first, which frees the threads that wait for them.
    with ExitStack() as stack:
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="tralfm-", ignore_cleanup_errors=True)
        )
        table = {"max_distance_between_candidates": reach_m, "cache_dir": folder}
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        engines = [stack.enter_context(_Engine()) for _ in range(count)]
        idle: queue.SimpleQueue[_Engine] = queue.SimpleQueue()

        def start(each: _Engine) -> None:
            each.ask({"network": network, "table": table})
            idle.put(each)

        def run(batch: NDArray[np.int64]) -> Matched:
            used, metres = _worth_matching(geometry, points, batch)
            starts = np.searchsorted(used, points.starts[batch[0] : batch[-1] + 2])
            each = idle.get()
            try:
                return Matched(batch, used, *each.ask({"metres": metres, "starts": starts}))
            finally:
                idle.put(each)

        for group in (engines[:1], engines[1:]):  # the first makes the table, and the others read it
            for started in [threads.submit(start, each) for each in group]:
                _result(started, progress, "Finding the paths between junctions", 0)
        waiting = [threads.submit(run, batch) for batch in batches][::-1]
        while waiting:
            yield _result(
                waiting.pop(), progress, "Matching trips to streets", 1 - len(waiting) / len(batches)
            )


class _Engine:
    def __enter__(self) -> "_Engine":
        self._process = subprocess.Popen(
            [sys.executable, "-P", engine.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        return self

    def ask(self, message: dict[str, Any]) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise TralfmError(
                "The process that matches trips to streets has stopped, perhaps for lack of memory or of "
                "room for temporary files. Give an extract of a smaller area, or leave the streets out."
            ) from error

    def __exit__(self, *problem: Any) -> None:
        self._process.kill()
        with suppress(OSError):
            self._process.__exit__(*problem)


def _result(future: Future[Any], progress: Progress, stage: str, share: float) -> Any:
    """Reports while it waits, since that is how the work is cancelled."""
    progress(stage, share)
    while not wait([future], _POLL_S).done:
        progress(stage, share)
    return future.result()


def _worth_matching(geometry: StreetGeometry, points: GpsPoints, trips: Integers) -> tuple[Integers, Floats]:
    """The points of consecutive trips, without strays and without those where a vehicle has hardly moved."""
    first, end = points.starts[[trips[0], trips[-1] + 1]]
    metres = local_metres(points.degrees(slice(first, end)), geometry.origin)
    positions = (metres[:, 0] + 1j * metres[:, 1]).tolist()
    spaced: list[int] = []
    for start, stop in pairwise((points.starts[trips[0] : trips[-1] + 2] - first).tolist()):
        for at in range(start, stop):
            if at in (start, stop - 1) or abs(positions[at] - positions[spaced[-1]]) >= _SPACING_M:
                spaced.append(at)
    used = np.array(spaced, np.int64)
    off = np.isinf(geometry.nearest(metres[used], engine.SEARCH_RADIUS_M)[0][:, 0])
    owners = np.searchsorted(points.starts, first + used, "right")
    runs = np.cumsum(np.diff(2 * owners + off, prepend=-1) != 0)
    on_street = np.bincount(owners - owners[:1], ~off)[owners - owners[:1]] >= 2
    used = used[~(off & on_street & (np.bincount(runs)[runs] <= _MOST_STRAYS))]
    return first + used, metres[used]


def _edges_near(geometry: StreetGeometry, points: GpsPoints, reach_m: float) -> Integers:
    """Those that a path between two of the points could use."""
    from scipy.spatial import KDTree

    tiles = []
    for first in range(0, len(points.lon_e6), 1_000_000):
        metres = local_metres(points.degrees(slice(first, first + 1_000_000)), geometry.origin)
        cells = np.rint(metres / _TILE_M).astype(np.int32)
        tiles.append(cells[np.unique(point_keys(*cells.T), return_index=True)[1]] * _TILE_M)
    within_m = reach_m / 2 + engine.SEARCH_RADIUS_M + _TILE_M + geometry.lengths_m
    distances = KDTree(np.concatenate(tiles)).query(geometry.metres[geometry.streets.starts[:-1]])[0]
    return np.flatnonzero(np.repeat(distances < within_m, 2) & geometry.legal)


def _sampled_paths(geometry: StreetGeometry, edges: Integers, reach_m: float) -> tuple[Floats, float]:
    """The sorted lengths of the paths from a sample of junctions, and how many paths each stands for."""
    from scipy.sparse.csgraph import dijkstra

    junctions = np.unique(geometry.ends[edges // 2])
    sample = junctions[:: 1 + len(junctions) // 60]
    if not len(sample):
        return np.zeros(0), 1.0
    nodes = geometry.ends.ravel()
    _, graph = cheapest_links(
        nodes[edges], nodes[edges ^ 1], geometry.lengths_m[edges // 2], geometry.node_count
    )
    lengths_m = dijkstra(graph, indices=sample, limit=reach_m)
    return np.sort(lengths_m[np.isfinite(lengths_m)]), len(junctions) / len(sample)
