"""Training: from a dataset and settings to a model."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.dataset import Dataset, Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.model.counting import tally
from tralfm_core.model.factor_model import FactorModel
from tralfm_core.model.gibbs.sampler import Sampler
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units, build_units
from tralfm_core.progress import Progress, silent

SAMPLING_STAGE = "Finding the factors"
_TRACE_POINTS = 12


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All it takes to go on to the same model that an unbroken run gives."""

    sweeps: int
    assignments: NDArray[np.uint16]  # (U,) the sampler's own array: save or copy it before the next sweep
    trace: tuple[tuple[int, float], ...]
    sampling_seconds: float


def fit_model(
    dataset: Dataset,
    settings: ModelSettings,
    *,
    progress: Progress = silent,
    watch: Callable[[Checkpoint], None] | None = None,
    resume: Checkpoint | None = None,
) -> FactorModel:
    """Train a model. `watch` is called after each sweep; `resume` needs the same resolved settings."""
    settings = settings.resolved(dataset)
    progress("Cutting trips into routes", 0.0)
    dataset, held_out = _hold_out(dataset, settings)
    require_units(dataset, settings.r)
    units = build_units(dataset, settings.r, settings.bin_hours, settings.calendar)
    progress("Preparing the sampler", 0.0)
    sampler = Sampler(units, dataset.trajectories.objects, settings, resume.assignments if resume else None)
    sampler.compile()
    state = resume or Checkpoint(0, sampler.assignments, ((0, sampler.log_likelihood()),), 0.0)
    # The curve bends most at first, so the early sweeps are traced more closely.
    traced = set(np.ceil(np.linspace(0, 1, _TRACE_POINTS + 1) ** 2 * settings.iterations).astype(int))
    progress(SAMPLING_STAGE, state.sweeps / settings.iterations)
    with ThreadPoolExecutor(settings.threads) as pool:
        for sweep in range(state.sweeps + 1, settings.iterations + 1):
            began = time.perf_counter()
            sampler.sweep(sweep, pool)
            seconds = state.sampling_seconds + time.perf_counter() - began
            point = ((sweep, sampler.log_likelihood()),) if sweep in traced else ()
            state = Checkpoint(sweep, sampler.assignments, state.trace + point, seconds)
            if watch:
                watch(state)
            progress(SAMPLING_STAGE, sweep / settings.iterations)
    sizes = sampler.counts.totals[: settings.k]
    del sampler  # its tables are as large as the ones about to be made
    return assemble_model(dataset, held_out, settings, units, _largest_first(state, sizes))


def require_units(dataset: Dataset, r: int) -> None:
    longest = int(dataset.trajectories.lengths.max(initial=0))
    if longest <= r:
        raise TralfmError(
            f"r = {r} needs trips of {r + 1} or more locations, and the longest has {longest}. "
            "Choose a smaller r."
        )


def _hold_out(dataset: Dataset, settings: ModelSettings) -> tuple[Dataset, Trajectories]:
    total = len(dataset.trajectories)
    held = np.zeros(total, bool)
    rng = np.random.default_rng(settings.seed)
    held[rng.choice(total, total * settings.holdout_percent // 100, replace=False)] = True
    kept = dataset.take(np.flatnonzero(~held)) if held.any() else dataset
    return kept, dataset.trajectories.take(np.flatnonzero(held))


def assemble_model(
    dataset: Dataset, held_out: Trajectories, settings: ModelSettings, units: Units, state: Checkpoint
) -> FactorModel:
    """The model whose counts follow from these assignments. `settings` are resolved."""
    assignments, k = state.assignments, settings.k or 0
    return FactorModel(
        dataset,
        held_out,
        settings,
        units,
        assignments,
        tally(units.sequence, assignments, (len(units.sequences), k)),
        tally(units.spread(dataset.trajectories.objects), assignments, (len(dataset.object_ids), k)),
        tally(units.time_bin, assignments, (2 * bins_per_day(settings.bin_hours), k)),
        state.trace,
        state.sampling_seconds,
    )


def _largest_first(state: Checkpoint, sizes: NDArray[np.int32]) -> Checkpoint:
    rank = np.argsort(np.argsort(-sizes, kind="stable")).astype(np.uint16)
    return replace(state, assignments=rank[state.assignments])
