"""Tables of a study's results. The results may be any part of the study, in any order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tralfm_core.evaluation.fits import FitResult, FitSpec
from tralfm_core.evaluation.forecasts import FORECAST_MEASURES
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import TOP, average_precision

SETTING_TYPES = {"method": "str", "k": "Int64", "r": "Int64", "bin_hours": "float64"}
TOPS = {"top1": 1, "top5": TOP}
_TERM_TYPES = {"use_objects": "bool", "use_time": "bool"}
_STABILITY = ("stability", "solid_factors", "unsure_factors")
_MEASURES = (*TOPS, "pmi", "npmi", "seconds", *_STABILITY, "unfilled_pmi", "unfilled_npmi")


def summary_table(results: Iterable[FitResult]) -> pd.DataFrame:
    """A row for each method and setting.

    `top1` and `top5` are means over all the queries; the other measures over the folds. Each has a
    `_spread` column, its standard deviation over the folds, which is null until there are two.
    """
    names = [*SETTING_TYPES, *_TERM_TYPES]
    groups = defaultdict(list)
    for result in sorted(succeeded(results), key=lambda result: _position(result.spec)):
        groups[tuple(getattr(result.spec, name) for name in names)].append(result)
    rows = [dict(zip(names, setting, strict=True)) | _measures(group) for setting, group in groups.items()]
    measures = {name + suffix: "float64" for name in _MEASURES for suffix in ("", "_spread")}
    return typed_table(rows, SETTING_TYPES | _TERM_TYPES | measures | {"queries": "int64", "folds": "int64"})


def forecast_table(results: Iterable[FitResult]) -> pd.DataFrame:
    """A row for each `measure` of the blend that the data gives: its `label`, and its mean `value`."""
    fits = [result for result in succeeded(results) if result.forecasts]
    rows = []
    for name, label in FORECAST_MEASURES.items():
        if having := [fit for fit in fits if name in fit.forecasts]:
            value = np.average(
                [fit.forecasts[name] for fit in having], weights=[len(fit.ranks) for fit in having]
            )
            rows.append({"measure": name, "label": label, "value": value})
    return typed_table(rows, {"measure": "str", "label": "str", "value": "float64"})


def failures(results: Iterable[FitResult]) -> pd.DataFrame:
    """A row for each fit that failed: its `method`, the `fit` in words, and the `error`."""
    failed = sorted(
        (each for each in results if each.error is not None), key=lambda each: _position(each.spec)
    )
    rows = [{"method": each.spec.method, "fit": each.spec.label, "error": each.error} for each in failed]
    return typed_table(rows, dict.fromkeys(("method", "fit", "error"), "str"))


def succeeded(results: Iterable[FitResult]) -> list[FitResult]:
    """Each fit that has ranks, once."""
    return list({result.spec: result for result in results if result.error is None}.values())


def typed_table(rows: list[dict[str, Any]], types: dict[str, str]) -> pd.DataFrame:
    """The same columns and types, however few the rows."""
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _position(spec: FitSpec) -> tuple:
    setting = (spec.k or 0, spec.r or 0, spec.bin_hours or 0)
    return (
        list(METHODS).index(spec.method),
        not spec.use_objects,
        not spec.use_time,
        setting,
        spec.fold.number,
    )


def _measures(group: Sequence[FitResult]) -> dict[str, Any]:
    ranks = np.concatenate([result.ranks for result in group])
    row: dict[str, Any] = {"queries": len(ranks), "folds": len(group)}
    for name in _MEASURES:
        if name in TOPS:
            by_fold = [average_precision(result.ranks, TOPS[name]) for result in group]
            row[name] = average_precision(ranks, TOPS[name])
        else:
            by_fold = [value for result in group if (value := getattr(result, name)) is not None]
            row[name] = np.mean(by_fold) if by_fold else np.nan
        row[f"{name}_spread"] = np.std(by_fold, ddof=1) if len(by_fold) > 1 else np.nan
    return row
