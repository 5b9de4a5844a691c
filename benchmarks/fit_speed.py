"""The default model's start and fit on one thread, against 100 sweeps of the paper's sampler and of tomotopy.

    python -m benchmarks.fit_speed

tomotopy gets the default model's own sequences, filled on GPS. The paper's sampler gets the dataset's, as in
training. Both are timed over a few sweeps after a burn-in, and all times are the processor's.
On small data they take three turns, and each keeps its best. The targets are 6 times tomotopy on Porto, and
10 on the others.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np

from benchmarks.corpora import add_corpus_options, corpora
from benchmarks.sampler_speed import burnt_in_tomotopy
from tralfm_core.dataset import Dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import assign_units, units_for
from tralfm_core.model.gibbs.sampler import Sampler

_BURN_IN, _SWEEPS = 5, 100
_SMALL_UNITS = 1_000_000


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(dataset: Dataset, k: int) -> str:
    settings, owners = ModelSettings(k=k, threads=1).resolved(dataset), dataset.trajectories.objects
    paper = ModelSettings(k=k, threads=1, paper=True).resolved(dataset)
    units, locations, _ = units_for(dataset, settings)
    turns, timed = (3, 10) if len(units) < _SMALL_UNITS else (1, 3)
    trips = np.arange(min(len(owners), 2000))
    assign_units(units.take(trips), owners[trips], locations, settings)  # to compile
    lda = burnt_in_tomotopy(units, paper, _BURN_IN)
    sampler, numbers = Sampler(units_for(dataset, paper)[0], owners, paper), count(1)

    with ThreadPoolExecutor(1) as pool:

        def sweep(times: int) -> None:
            for _ in range(times):
                sampler.sweep(next(numbers), pool)

        sweep(_BURN_IN)
        runs = [
            partial(assign_units, units, owners, locations, settings),
            partial(lda.train, 1, workers=1),
            partial(lda.train, 1 + timed, workers=1),
            partial(sweep, timed),
        ]
        ours, one, more, gibbs = np.min([[cpu_seconds(run) for run in runs] for _ in range(turns)], axis=0)
    theirs, gibbs = (more - one) / timed * _SWEEPS, gibbs / timed * _SWEEPS
    return f"{ours:6.2f} s; tomotopy takes {theirs / ours:5.1f} times that, Gibbs {gibbs / ours:4.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_corpus_options(parser, ["porto", "cabs", "passages"])
    parser.add_argument("-k", nargs="+", type=int, default=[10, 40, 100])
    given = parser.parse_args()
    warnings.filterwarnings("ignore", message=".*training result may differ.*")
    for name, dataset in corpora(given):
        print(name)
        for k in given.k:
            print(f"  K = {k:<4}{measure(dataset, k)}", flush=True)


if __name__ == "__main__":
    main()
