"""Carrying out one task on one thread: train, answer the fold's queries, score."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.coherence import Coherence, coherence, model_coherence
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.baselines.candidates import best_locations, candidate_steps
from tralfm_core.evaluation.baselines.lda import fit_gtm, fit_rdm
from tralfm_core.evaluation.baselines.markov import markov_scores
from tralfm_core.evaluation.baselines.nlpmm import nlpmm_scores
from tralfm_core.evaluation.baselines.prefixtp import prefixtp_scores
from tralfm_core.evaluation.baselines.st_sage import fit_st_sage
from tralfm_core.evaluation.baselines.t_bilda import fit_t_bilda
from tralfm_core.evaluation.fits import FitResult, FitSpec, Task, with_needed_points
from tralfm_core.evaluation.forecasts import forecast_measures
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import (
    STUDY_REFITS,
    TOP,
    Fold,
    Trial,
    build_trial,
    ranks_in,
    with_any_position,
)
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.stability import measure_stability
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend
from tralfm_core.progress import Progress, portion, silent

_COUNTING = {"prefixtp": prefixtp_scores, "nlpmm": nlpmm_scores, "markov": markov_scores}
_TOPICS = {"gtm": fit_gtm, "rdm": fit_rdm, "st-sage": fit_st_sage, "t-bilda": fit_t_bilda}
_WARM_UP_TRIPS = 200
_warm: set[str] = set()

Answer = tuple[NDArray[np.int32], Callable[[], dict[str, Any]]]
"""(Q, TOP) the best next locations, and how to get the result's other fields once the clock has stopped."""


def run_task(dataset: Dataset, task: Task, progress: Progress = silent) -> list[FitResult]:
    """A result for each fit, whatever goes wrong."""
    try:
        dataset = with_needed_points(dataset, task)
        _warm_up(dataset, task)
        return list(_results(build_trial(dataset, task[0].fold), task, progress))
    except Exception as error:
        return [_failed(spec, error) for spec in task]


def _results(trial: Trial, task: Task, progress: Progress) -> Iterator[FitResult]:
    # The thread's own clock leaves out time lost to the fits that run beside it.
    began = time.thread_time()
    steps = 1 + len(task)  # the model, and then each fit's blend or refits
    training, *following = (portion(progress, step / steps, (step + 1) / steps) for step in range(steps))
    shared = METHODS[task[0].method].model
    model = fit_model(trial.train, _model_settings(task[0]), progress=training) if shared else None
    training_seconds = time.thread_time() - began
    for spec, step in zip(task, following, strict=True):
        began = time.thread_time()
        try:
            best, measure = (
                _own_answer(model, trial, spec, step) if model else _baseline_answer(trial, spec, progress)
            )
            seconds = training_seconds + time.thread_time() - began
            result = FitResult(spec, ranks_in(best, trial.truth), seconds=round(seconds, 4), **measure())
        except Exception as error:
            result = _failed(spec, error)
        yield result


def _model_settings(spec: FitSpec) -> ModelSettings:
    return ModelSettings(
        k=spec.k,
        r=spec.r or ModelSettings.r,
        bin_hours=spec.bin_hours or ModelSettings.bin_hours,
        iterations=spec.iterations or ModelSettings.iterations,
        seed=spec.fold.seed,
        threads=1,
        use_objects=spec.use_objects,
        use_time=spec.use_time,
        paper=METHODS[spec.method].model != "default",
    )


def _own_answer(model: FactorModel, trial: Trial, spec: FitSpec, progress: Progress) -> Answer:
    blend = fit_blend(model, progress=progress) if spec.method == "blend" else None
    predictor = Predictor(model, blend)
    # Without its GPS points, a path tells the blend no more than it tells the other methods.
    best = predictor.rank(replace(trial.paths, points=None), TOP, "blend" if blend else "tralfm").locations
    if blend:
        return best, lambda: {"forecasts": _forecasts(predictor, trial, spec.fold.seed)}
    return best, lambda: _factor_measures(model, progress)


def _factor_measures(model: FactorModel, progress: Progress) -> dict[str, Any]:
    measures = _pmi(model_coherence(model))
    if model.filling:
        measures |= _pmi(model_coherence(model.observed), "unfilled_")
    return measures | {"stabilities": measure_stability(model, progress, threads=1, refits=STUDY_REFITS)}


def _forecasts(predictor: Predictor, trial: Trial, seed: int) -> dict[str, float]:
    paths, whole = with_any_position(trial, seed), trial.whole
    places = predictor.place_of(whole.locations[whole.starts[1:] - 1])
    return forecast_measures(
        trial.train.locations, whole, paths, predictor.rank(paths, 1), predictor.endings(paths, 1), places
    )


def _pmi(measured: Coherence, prefix: str = "") -> dict[str, Any]:
    return {f"{prefix}pmi": measured.mean_pmi, f"{prefix}npmi": measured.mean_npmi}


def _baseline_answer(trial: Trial, spec: FitSpec, progress: Progress) -> Answer:
    train = trial.train.trajectories
    candidates = candidate_steps(train, trial.paths)
    if spec.method in _COUNTING:
        return best_locations(candidates, _COUNTING[spec.method](train, candidates, spec.fold.seed)), dict
    topics = _TOPICS[spec.method](trial.train, _model_settings(spec), progress)
    best = best_locations(candidates, topics.scores(candidates))
    return best, lambda: _pmi(coherence(topics.item_weights, topics.corpus.items, topics.corpus.starts))


def _warm_up(dataset: Dataset, task: Task) -> None:
    """Run a method's first fit in miniature, so that compiling and importing are not timed."""
    methods = {spec.method for spec in task}
    if methods <= _warm:
        return
    few = dataset.take(np.arange(min(len(dataset.trajectories), _WARM_UP_TRIPS)))
    small = tuple(replace(spec, iterations=1) for spec in task)
    with suppress(TralfmError):  # these few trips may be too short for r
        list(_results(build_trial(few, Fold()), small, silent))
    _warm.update(methods)


def _failed(spec: FitSpec, error: Exception) -> FitResult:
    if isinstance(error, TralfmError):
        return FitResult(spec, error=str(error))
    if isinstance(error, MemoryError):
        return FitResult(spec, error="There was not enough memory. Choose a smaller K, or use fewer trips.")
    logging.getLogger(__name__).info("%s failed", spec.key, exc_info=error)
    return FitResult(spec, error=f"An unexpected fault ({type(error).__name__}: {error}).")
