"""The K that a study speaks for, and a few sentences that say why."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tralfm_core.evaluation.comparison import (
    SIGNIFICANCE,
    nearest_setting,
    on_shared_folds,
    paired_p_value,
    query_scores,
    whole_models,
)
from tralfm_core.evaluation.fits import FitResult
from tralfm_core.evaluation.protocol import TOP
from tralfm_core.model import ModelSettings

NEGLIGIBLE_PRECISION = 0.01
FEW_QUERIES = 200
MOST_UNSURE = 0.25  # of the patterns at a stable K
_AT_THE_END = " It is the largest K tried, so a larger one may do better still."

_ByK = dict[int, list[FitResult]]


class Suggestion(NamedTuple):
    k: int
    reason: str
    stable: bool = False  # whether the default model's patterns were seen to come back there


def suggest_k(results: Iterable[FitResult]) -> Suggestion | None:
    """By the default model's stability, or else by the paper's predictions. None until two K have results."""
    whole = whole_models(results)
    # A single pattern holds every trip, so it always comes back.
    if len(groups := _by_k([each for each in whole if len(each.stabilities) > 1], "default")) > 1:
        return _by_stability(groups)
    if len(groups := _by_k(whole, "tralfm")) > 1:
        return _by_prediction(groups)
    return None


def _by_k(results: list[FitResult], method: str) -> _ByK:
    """In ascending order, all on the same folds."""
    own, groups = [each for each in results if each.spec.method == method], defaultdict(list)
    for result in nearest_setting(own, r=ModelSettings.r, bin_hours=ModelSettings.bin_hours):
        groups[result.spec.k or 0].append(result)
    return on_shared_folds(dict(sorted(groups.items())))


def _by_stability(groups: _ByK) -> Suggestion:
    """Of the stable K, the one with most solid patterns less unsure ones. A small K has few to count."""
    solid = {k: np.mean([each.solid_factors or 0 for each in group]) for k, group in groups.items()}
    unsure = {k: np.mean([each.unsure_factors or 0 for each in group]) for k, group in groups.items()}

    def counts(k: int) -> str:
        about = "about " * bool(solid[k] % 1 or unsure[k] % 1)
        return f"{about}{solid[k]:.0f} solid and {unsure[k]:.0f} unsure"

    stable = [k for k in groups if unsure[k] < solid[k] and unsure[k] <= MOST_UNSURE * k]
    k = max(stable or groups, key=lambda k: solid[k] - unsure[k])
    folds = f", on average over {len(groups[k])} folds" * (len(groups[k]) > 1)
    if not stable:
        return Suggestion(
            k,
            f"No K tried is stable: too few patterns come back in refits. K = {k} does best, with "
            f"{counts(k)}{folds}. Take its patterns as hints, and try more data or other values of K.",
        )
    reason = (
        f"Most of its patterns come back in refits, with {counts(k)}{folds}. "
        "No other stable K has a wider lead of solid over unsure."
    )
    if larger := [each for each in groups if each > k]:
        return Suggestion(k, f"{reason} K = {larger[0]} has {counts(larger[0])}.", stable=True)
    return Suggestion(k, reason + _AT_THE_END, stable=True)


def _by_prediction(groups: _ByK) -> Suggestion:
    """Of the K that predict about as well as the best, the most coherent."""
    scores = {k: query_scores(group, TOP) for k, group in groups.items()}
    best = max(scores, key=lambda k: scores[k].mean())
    losses = {k: scores[best] - scores[k] for k in scores}
    level = [
        k
        for k, loss in losses.items()
        if loss.mean() <= NEGLIGIBLE_PRECISION or not paired_p_value(loss) < SIGNIFICANCE
    ]
    npmi = {k: np.mean([-1.0 if each.npmi is None else each.npmi for each in groups[k]]) for k in level}
    k = max(level, key=lambda k: npmi[k])
    if len(level) == 1:
        reason = f"K = {k} predicts the next location clearly best (top-5 precision {scores[k].mean():.3f})."
    else:
        listed = ", ".join(map(str, level[:-1])) + f" and {level[-1]}"
        reason = (
            f"K = {listed} predict the next location about equally well (top-5 precision "
            f"{min(scores[each].mean() for each in level):.3f} to {scores[best].mean():.3f}). Of these, "
            f"K = {k} gives the most coherent patterns: their main routes most often share a trip."
        )
    if k == max(groups):
        reason += _AT_THE_END
    if (queries := len(scores[k])) < FEW_QUERIES:
        reason += f" This is a rough guide: it rests on only {queries} test trip{'s' * (queries > 1)}."
    reason += (
        " This is for the paper's model. A study of the default model also checks that patterns come back."
    )
    return Suggestion(k, reason)
