"""A model's stability refits, on this machine or on Dask."""

from contextlib import closing
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.running.on_dask import run_on_dask
from tralfm_core.model import FactorModel
from tralfm_core.model.stability import REFITS, STAGE, Refitting, mean_scores, measure_stability
from tralfm_core.progress import Progress, silent


def run_refits(
    model: FactorModel, *, scheduler: str | None, threads: int | None = None, progress: Progress = silent
) -> tuple[float, ...]:
    """Each factor's stability, which is the same wherever the refits run."""
    if not scheduler:
        return measure_stability(model, progress, threads)
    progress("Connecting to Dask", 0.0)
    scores: dict[int, NDArray[np.float64]] = {}
    with closing(run_on_dask(_refit, _give_up, Refitting.of(model), range(REFITS), scheduler)) as updates:
        for results, _, hold_up in updates:
            scores.update(results)
            progress(hold_up or STAGE, len(scores) / REFITS)
    return mean_scores([scores[number] for number in range(REFITS)])


def _refit(refitting: Refitting, number: int, progress: Progress) -> list[tuple[int, NDArray[np.float64]]]:
    return [(number, refitting.scores(number, progress))]


def _give_up(number: int, error: str) -> NoReturn:
    raise TralfmError(f"A refit failed on Dask. {error}")
