"""From a model and a path so far to the next locations and the destination.

`Predictor` and `fit_blend` load on first use, so that reading a stored model does not load numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tralfm_core.predict.answers import (
    DEFAULT_STEPS,
    DEFAULT_TOP,
    METHODS,
    Destination,
    Endings,
    NextLocation,
    Prediction,
    Ranking,
)
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, TripSoFar

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor
    from tralfm_core.predict.training import fit_blend

__all__ = [
    "DEFAULT_STEPS",
    "DEFAULT_TOP",
    "METHODS",
    "UNKNOWN_OBJECT",
    "UNKNOWN_TIME",
    "Blend",
    "Destination",
    "Endings",
    "NextLocation",
    "Prediction",
    "Predictor",
    "Ranking",
    "TripSoFar",
    "fit_blend",
]

_MODULES = {"Predictor": ".predictor", "fit_blend": ".training"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
