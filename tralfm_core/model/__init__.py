"""From a dataset to units, through the sampler, to a model.

Training lives in `model.fit`, so that reading a stored model does not load numba.
"""

from tralfm_core.model.factor_model import FactorModel
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units, build_units

__all__ = ["FactorModel", "ModelSettings", "Units", "build_units"]
