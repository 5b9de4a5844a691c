"""Training: from a dataset and settings to a model."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, Locations, Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.model.counting import log_joint
from tralfm_core.model.em.fitter import Fitter
from tralfm_core.model.em.start import find_start
from tralfm_core.model.factor_model import FactorModel, count_tables
from tralfm_core.model.filling.gaps import Filling, route_units, with_added
from tralfm_core.model.filling.paths import find_filling
from tralfm_core.model.gibbs.sampler import Sampler
from tralfm_core.model.habits import Habits
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units
from tralfm_core.progress import Progress, silent

SAMPLING_STAGE = "Finding the factors"
_TRACE_POINTS = 12
_USUAL_PASSES = 12  # of EM before it settles, for the progress bar


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All it takes to go on to the same model that an unbroken run gives."""

    sweeps: int
    assignments: NDArray[np.uint16]  # (U,) the engine's own array: save or copy it before the next sweep
    trace: tuple[tuple[int, float], ...]
    sampling_seconds: float
    habits: Habits | None = None  # None for the paper's model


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
    dataset, held_out = dataset.hold_out(settings.holdout_percent, settings.seed)
    require_units(dataset, settings.r)
    units, locations, filling = units_for(dataset, settings)
    state = assign_units(units, dataset.trajectories.objects, locations, settings, progress, watch, resume)
    return assemble_model(dataset, held_out, settings, units, _largest_first(state, settings.k or 1), filling)


def units_for(
    dataset: Dataset, settings: ModelSettings, like: Dataset | None = None
) -> tuple[Units, Locations, Filling | None]:
    """The units that these settings make of a dataset, and the locations that their codes point into.

    Gaps are filled as in `like`, whose locations come first in the dataset's.
    """
    filling = None if settings.paper else find_filling(dataset, like or dataset)
    locations = with_added(dataset.locations, filling.added) if filling else dataset.locations
    return route_units(dataset, settings, filling), locations, filling


def assign_units(
    units: Units,
    owners: NDArray[np.int32],
    locations: Locations,
    settings: ModelSettings,
    progress: Progress = silent,
    watch: Callable[[Checkpoint], None] | None = None,
    resume: Checkpoint | None = None,
    *,
    traced: bool = True,
) -> Checkpoint:
    """Run the engine that the resolved settings ask for. `owners` (M,) are the trips' vehicles, ascending."""
    if resume and not _belongs(resume, units, settings):  # the kernels check no index
        raise TralfmError("The checkpoint is of other data or settings. Train again without it.")
    # The curve bends most at first, so the early sweeps are traced more closely.
    points = set(np.ceil(np.linspace(0, 1, _TRACE_POINTS + 1) ** 2 * settings.iterations).astype(int))

    def share(sweep: int) -> float:
        return max(sweep / settings.iterations, 0 if settings.paper else sweep / (sweep + _USUAL_PASSES / 3))

    with ThreadPoolExecutor(settings.threads) as pool:
        engine: Sampler | Fitter
        seconds, habits = 0.0, resume.habits if resume else None
        if settings.paper:
            progress("Preparing the sampler", 0.0)
            engine = Sampler(units, owners, settings, resume.assignments if resume else None)
            engine.compile()
        elif resume and habits:
            engine = Fitter(units, owners, settings, habits, resume.assignments)
            Fitter.compile()
        else:
            progress("Grouping the trips by route", 0.0)
            Fitter.compile()
            began = time.perf_counter()
            start = find_start(units, owners, locations, settings)
            engine, habits = Fitter.started(units, owners, settings, start, pool), start.habits
            seconds = time.perf_counter() - began

        def point(sweep: int) -> tuple[tuple[int, float], ...]:
            if not traced:
                return ()
            return ((sweep, log_joint(units, owners, engine.assignments, engine.sequence_counts, settings)),)

        state = resume or Checkpoint(0, engine.assignments, point(0), seconds, habits)
        progress(SAMPLING_STAGE, share(state.sweeps))
        for sweep in range(state.sweeps + 1, settings.iterations + 1):
            began = time.perf_counter()
            settled = engine.sweep(sweep, pool)
            seconds = state.sampling_seconds + time.perf_counter() - began
            trace = state.trace + (point(sweep) if settled or sweep in points else ())
            state = Checkpoint(sweep, engine.assignments, trace, seconds, habits)
            if settled:  # and not watched: a run that went on from here would make one pass more
                break
            if watch:
                watch(state)
            progress(SAMPLING_STAGE, share(sweep))
    return state


def _belongs(state: Checkpoint, units: Units, settings: ModelSettings) -> bool:
    fits = len(state.assignments) == len(units) and state.assignments.max() < settings.k
    return bool(fits) and settings.paper == (state.habits is None)


def require_units(dataset: Dataset, r: int) -> None:
    longest = int(dataset.trajectories.lengths.max(initial=0))
    if longest <= r:
        raise TralfmError(
            f"r = {r} needs trips of {r + 1} or more locations, and the longest has {longest}. "
            "Choose a smaller r."
        )


def assemble_model(
    dataset: Dataset,
    held_out: Trajectories,
    settings: ModelSettings,
    units: Units,
    state: Checkpoint,
    filling: Filling | None = None,
) -> FactorModel:
    """The model whose counts follow from these assignments. `settings` are resolved."""
    return FactorModel(
        dataset,
        held_out,
        settings,
        units,
        state.assignments,
        **count_tables(dataset, settings, units, state.assignments),
        trace=state.trace,
        sampling_seconds=state.sampling_seconds,
        engine=settings.engine,
        filling=filling,
        habits=state.habits,
    )


def _largest_first(state: Checkpoint, k: int) -> Checkpoint:
    sizes = sum(np.bincount(part, minlength=k) for part in np.array_split(state.assignments, 64))
    rank = np.argsort(np.argsort(-sizes, kind="stable")).astype(np.uint16)
    return replace(state, assignments=rank[state.assignments])
