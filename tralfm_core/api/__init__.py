"""TraLFM from a notebook: read, fit, look, compare and predict. Nothing here touches a workspace."""

from tralfm_core.api.fitting import fit, load
from tralfm_core.api.model import Changes, Model
from tralfm_core.api.predicting import predict_unfinished
from tralfm_core.api.reading import Data, read

__all__ = ["Changes", "Data", "Model", "fit", "load", "predict_unfinished", "read"]
