"""Baselines, measures, cross-validation and sweeps.

Plan a study, run its fits, and draw tables from the results. The samplers load only when fits run.
"""

from tralfm_core.evaluation.comparison import methods_table
from tralfm_core.evaluation.fits import FitResult, FitSpec
from tralfm_core.evaluation.methods import METHODS, Method
from tralfm_core.evaluation.protocol import Fold
from tralfm_core.evaluation.running.cost import estimate_bytes, estimate_seconds
from tralfm_core.evaluation.running.dispatch import run_fits
from tralfm_core.evaluation.study import StudySettings, main_setting, paper_study, plan_fits, quick_study
from tralfm_core.evaluation.suggestion import suggest_k
from tralfm_core.evaluation.tables import failures, forecast_table, summary_table

__all__ = [
    "METHODS",
    "FitResult",
    "FitSpec",
    "Fold",
    "Method",
    "StudySettings",
    "estimate_bytes",
    "estimate_seconds",
    "failures",
    "forecast_table",
    "main_setting",
    "methods_table",
    "paper_study",
    "plan_fits",
    "quick_study",
    "run_fits",
    "suggest_k",
    "summary_table",
]
