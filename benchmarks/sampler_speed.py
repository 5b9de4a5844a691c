"""Our sampler against a textbook numba loop and against tomotopy, in nanoseconds a unit and sweep.

    python -m benchmarks.sampler_speed [--data porto cabs passages] [-k 10 40 100] [--avx2]

tomotopy runs plain LDA on the same sequences, which is less work, with the same fixed priors. Every chain
has the same burn-in. Then the samplers take turns, and each keeps its best time. What tomotopy spends on
setting up a call is measured and taken off, and with two workers it gets the better of its two schemes.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from itertools import count, pairwise

import numba
import numpy as np
import tomotopy

from benchmarks.corpora import add_corpus_options, corpora
from benchmarks.textbook import TextbookSampler
from tralfm_core.dataset import Dataset
from tralfm_core.machine import usable_cores
from tralfm_core.model import ModelSettings, Units, build_units
from tralfm_core.model.gibbs.sampler import Sampler

_AVX2 = "x86-64-v3"
_TIMED_UNITS = 3_000_000  # in each turn, so that small data gets more sweeps
_SCHEMES = (tomotopy.ParallelScheme.PARTITION, tomotopy.ParallelScheme.COPY_MERGE)
# The slower sampler, the faster one, and the least ratio aimed at for each K.
_RATIOS: dict[tuple[str, str], dict[int, float]] = {
    ("textbook", "ours 1"): {40: 4},
    ("tomotopy 1", "ours 1"): dict.fromkeys((10, 40, 100), 5),
    ("ours 1", "ours 2"): dict.fromkeys((10, 40, 100), 1.6),
    ("tomotopy 2", "ours 2"): dict.fromkeys((10, 40, 100), 3.5),
}


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def burnt_in_tomotopy(units: Units, settings: ModelSettings, burn_in: int) -> tomotopy.LDAModel:
    lda = tomotopy.LDAModel(k=settings.k, alpha=settings.alpha, eta=settings.beta, seed=1)
    lda.optim_interval = 0
    words = np.arange(len(units.sequences)).astype(str).astype(object)[units.sequence].tolist()
    for first, end in pairwise(units.starts.tolist()):
        if end > first:
            lda.add_doc(words[first:end])
    lda.train(burn_in, workers=2)
    return lda


def measure(
    dataset: Dataset, units: Units, k: int, given: argparse.Namespace, pool: Executor
) -> dict[str, float]:
    """Each sampler's nanoseconds a unit and sweep."""
    owners, numbers = dataset.trajectories.objects, count(1)
    one, two = (ModelSettings(k=k, threads=threads, paper=True).resolved(dataset) for threads in (1, 2))
    threaded = Sampler(units, owners, two)
    for _ in range(given.burn_in):
        threaded.sweep(next(numbers), pool)
    exact = Sampler(units, owners, one, threaded.assignments)
    textbook = TextbookSampler(units, owners, threaded.assignments, threaded.priors)
    lda = burnt_in_tomotopy(units, one, given.burn_in)
    sweeps = int(np.clip(_TIMED_UNITS // len(units), 2, 10))

    def ours(sampler: Sampler) -> None:
        for _ in range(sweeps):
            sampler.sweep(next(numbers), pool)

    peers = [(1, tomotopy.ParallelScheme.NONE), *((2, scheme) for scheme in _SCHEMES)]
    runs: dict[object, Callable[[], object]] = {"ours 1": partial(ours, exact)}
    if given.one_thread:
        del peers[1:]
    else:
        runs |= {"textbook": textbook.sweep, "ours 2": partial(ours, threaded)}
    for workers, scheme in peers:
        for length in (1, 1 + sweeps):
            runs[scheme, length] = partial(lda.train, length, workers=workers, parallel=scheme)
    turns = [[seconds_of(run) for run in runs.values()] for _ in range(given.turns)]
    best = dict(zip(runs, np.min(turns, axis=0) * 1e9 / len(units), strict=True))
    alone, *paired = ((best[scheme, 1 + sweeps] - best[scheme, 1]) / sweeps for _, scheme in peers)
    times_ns = {"tomotopy 1": alone, "ours 1": best["ours 1"] / sweeps}
    if paired:
        times_ns |= {
            "textbook": best["textbook"],
            "tomotopy 2": min(paired),
            "ours 2": best["ours 2"] / sweeps,
        }
    return times_ns


def report(k: int, times_ns: dict[str, float]) -> None:
    print(f"  K = {k}: " + ", ".join(f"{name}: {ns:.1f}" for name, ns in times_ns.items()))
    for (slower, faster), targets in _RATIOS.items():
        if not {slower, faster} <= times_ns.keys():
            continue
        target = f"  (target {targets[k]:g})" if k in targets else ""
        ratio = times_ns[slower] / times_ns[faster]
        print(f"    {slower + ' / ' + faster:<20}{ratio:6.2f}{target}", flush=True)


def rerun_with_avx2() -> int:
    """numba reads its target when it is imported, so that takes a new process."""
    with tempfile.TemporaryDirectory() as cache:
        held = {"NUMBA_CPU_NAME": _AVX2, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "benchmarks.sampler_speed", *sys.argv[1:]]
        return subprocess.run(command, env=os.environ | held, check=False).returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_corpus_options(parser, ["porto", "cabs", "passages"])
    parser.add_argument("-k", nargs="+", type=int, default=[10, 40, 100])
    parser.add_argument("--burn-in", type=int, default=20, help="sweeps before any is timed")
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--one-thread", action="store_true", help="only ours and tomotopy, each on one")
    parser.add_argument("--avx2", action="store_true", help="hold numba to AVX2; tomotopy keeps its best")
    given = parser.parse_args()
    if given.avx2 and numba.config.CPU_NAME != _AVX2:
        sys.exit(rerun_with_avx2())
    warnings.filterwarnings("ignore", message=".*training result may differ.*")
    print(
        f"numba {numba.__version__} for {numba.config.CPU_NAME or 'this processor'}, "
        f"tomotopy {tomotopy.__version__} with {tomotopy.isa}, {usable_cores()} cores.\n"
        "Nanoseconds a unit and sweep; 1 and 2 are threads or workers. Targets are for cabs and passages."
    )
    with ThreadPoolExecutor(2) as pool:
        for name, dataset in corpora(given):
            units = build_units(dataset, ModelSettings.r, ModelSettings.bin_hours)
            print(f"\n{name}: {len(units):,} units, {len(units.sequences):,} sequences", flush=True)
            for k in given.k:
                report(k, measure(dataset, units, k, given, pool))


if __name__ == "__main__":
    main()
