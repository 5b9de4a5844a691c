"""Comparing methods on the same queries."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.evaluation.fits import FitResult
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import Fold, precisions
from tralfm_core.evaluation.study import nearest
from tralfm_core.evaluation.tables import SETTING_TYPES, TOPS, succeeded, typed_table
from tralfm_core.model import ModelSettings

SIGNIFICANCE = 0.05
_Name = TypeVar("_Name", str, int)


def methods_table(
    results: Iterable[FitResult],
    reference: str = "markov",
    *,
    k: int | None = None,
    r: int = ModelSettings.r,
    bin_hours: float = ModelSettings.bin_hours,
) -> pd.DataFrame:
    """The paper's table: a row for each method, all on the folds that they have all finished.

    A method is shown at its setting nearest `k`, `r` and `bin_hours`, never at its best. Pass those of
    `main_setting`; without a `k`, it is the one that most methods have run, and of those the smallest.
    `top1` and `top5` each come with `_low` and `_high`, a 95% interval, and with `_difference` and `_p`,
    a paired t-test against `reference`. Those two are null for the reference, and if it has no result.
    """
    whole = whole_models(results)
    if k is None:
        run_by = Counter(k for k, _ in {(each.spec.k, each.spec.method) for each in whole} if k)
        k = min(run_by, key=lambda k: (-run_by[k], k), default=0)
    by_method = {name: [each for each in whole if each.spec.method == name] for name in METHODS}
    chosen = on_shared_folds(
        {name: nearest_setting(own, k=k, r=r, bin_hours=bin_hours) for name, own in by_method.items()}
    )
    rows = []
    for name, group in chosen.items():
        row: dict[str, Any] = {column: getattr(group[0].spec, column) for column in SETTING_TYPES}
        for column, top in TOPS.items():
            scores = query_scores(group, top)
            row[column] = scores.mean()
            row[f"{column}_low"], row[f"{column}_high"] = mean_interval(scores)
            if reference in chosen and name != reference:
                gains = scores - query_scores(chosen[reference], top)
                row[f"{column}_difference"], row[f"{column}_p"] = gains.mean(), paired_p_value(gains)
        rows.append(row | {"label": METHODS[name].label, "queries": len(scores), "folds": len(group)})
    measures = {top + part: "float64" for top in TOPS for part in ("", "_low", "_high", "_difference", "_p")}
    counts = {"queries": "int64", "folds": "int64"}
    return typed_table(rows, {"method": "str", "label": "str"} | SETTING_TYPES | measures | counts)


def mean_interval(scores: NDArray[np.float64]) -> tuple[float, float]:
    """Student's interval for the mean of scores that lie between 0 and 1.

    That has no width if the scores are all alike, as a few easily are. The exact binomial bound on the
    share of scores that differ then stands in.
    """
    from scipy.stats import ttest_1samp

    if len(scores) < 2:
        return np.nan, np.nan
    if np.ptp(scores) == 0:
        alike = (SIGNIFICANCE / 2) ** (1 / len(scores))
        return scores[0] * alike, scores[0] * alike + 1 - alike
    low, high = ttest_1samp(scores, 0).confidence_interval(1 - SIGNIFICANCE)
    return max(low, 0.0), min(high, 1.0)


def paired_p_value(differences: NDArray[np.float64]) -> float:
    """Two-sided. Differences that are all alike have no t, and get the sign test's p."""
    from scipy.stats import ttest_1samp

    if len(differences) < 2:
        return np.nan
    if np.ptp(differences) == 0:
        return 2.0 ** (1 - len(differences)) if differences[0] else 1.0
    return float(ttest_1samp(differences, 0).pvalue)


def query_scores(group: list[FitResult], top: int) -> NDArray[np.float64]:
    return precisions(np.concatenate([result.ranks for result in group]), top)


def whole_models(results: Iterable[FitResult]) -> list[FitResult]:
    return [each for each in succeeded(results) if each.spec.use_objects and each.spec.use_time]


def nearest_setting(results: list[FitResult], **wanted: float) -> list[FitResult]:
    """Those of one method's results that are nearest each wanted value in turn."""
    for name, value in wanted.items():
        if tried := {getattr(result.spec, name) for result in results} - {None}:
            closest = nearest(tried, value)
            results = [result for result in results if getattr(result.spec, name) == closest]
    return results


def on_shared_folds(groups: Mapping[_Name, list[FitResult]]) -> dict[_Name, list[FitResult]]:
    """The groups that have finished the best-covered fold, each on just the folds that they all have."""
    by_fold: dict[Fold, dict[_Name, FitResult]] = defaultdict(dict)
    for name, group in groups.items():
        for result in group:
            by_fold[result.spec.fold][name] = result
    folds = [by_fold[fold] for fold in sorted(by_fold, key=lambda fold: fold.number)]
    fullest = max(folds, key=len, default={})
    return {name: [fold[name] for fold in folds if fold.keys() == fullest.keys()] for name in fullest}
