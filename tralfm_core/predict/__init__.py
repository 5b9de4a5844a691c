"""From a model and a path so far to the next locations.

`Predictor` and `fit_blend` load on first use, so that reading a stored model does not load numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tralfm_core.predict.answers import DEFAULT_STEPS, DEFAULT_TOP, METHODS, NextLocation, Prediction, Ranking
from tralfm_core.predict.blending.blend import Blend
from tralfm_core.predict.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, TripSoFar

if TYPE_CHECKING:
    from tralfm_core.predict.blending.fit import fit_blend
    from tralfm_core.predict.predictor import Predictor

__all__ = [
    "DEFAULT_STEPS",
    "DEFAULT_TOP",
    "METHODS",
    "UNKNOWN_OBJECT",
    "UNKNOWN_TIME",
    "Blend",
    "NextLocation",
    "Prediction",
    "Predictor",
    "Ranking",
    "TripSoFar",
    "fit_blend",
]

_MODULES = {"Predictor": ".predictor", "fit_blend": ".blending.fit"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
