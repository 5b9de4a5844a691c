"""The default model's start and fit on one thread, against 100 sweeps of the paper's sampler and of tomotopy.

    python -m benchmarks.fit_speed

tomotopy gets the default model's own sequences, filled on GPS. The paper's sampler gets the dataset's, as in
training. Both are timed over a few sweeps after a burn-in, and all times are the processor's.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from benchmarks.corpora import add_corpus_options, corpora
from benchmarks.sampler_speed import burnt_in_tomotopy
from tralfm_core.dataset import Dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.em.fitter import Fitter
from tralfm_core.model.fit import assign_units, units_for
from tralfm_core.model.gibbs.sampler import Sampler

_BURN_IN, _TIMED_SWEEPS, _SWEEPS = 5, 3, 100


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(dataset: Dataset, k: int) -> str:
    settings, owners = ModelSettings(k=k, threads=1).resolved(dataset), dataset.trajectories.objects
    paper = ModelSettings(k=k, threads=1, paper=True).resolved(dataset)
    units, locations, _ = units_for(dataset, settings)
    Fitter.compile()
    assign_units(units, owners, locations, replace(settings, iterations=1))
    ours = cpu_seconds(lambda: assign_units(units, owners, locations, settings))

    lda = burnt_in_tomotopy(units, paper, _BURN_IN)
    one, more = (cpu_seconds(lambda n=n: lda.train(n, workers=1)) for n in (1, 1 + _TIMED_SWEEPS))  # type: ignore[misc]
    theirs = (more - one) / _TIMED_SWEEPS * _SWEEPS

    sampler = Sampler(units_for(dataset, paper)[0], owners, paper)
    with ThreadPoolExecutor(1) as pool:
        sweeps = [cpu_seconds(lambda n=n: sampler.sweep(n, pool)) for n in range(_BURN_IN + _TIMED_SWEEPS)]  # type: ignore[misc]
    gibbs = sum(sweeps[_BURN_IN:]) / _TIMED_SWEEPS * _SWEEPS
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
