"""Raise a number here when a change alters results, so that what an older release stored is not reused.

Never lower one: a fit's revision is their sum.
"""

from tralfm_core.model.settings import DEFAULT_ENGINE
from tralfm_core.predict.blend import stored

PROTOCOL = 0  # folds, queries, candidates and measures: every fit
SAMPLER = 0  # units and Gibbs sampling: checkpoints, and the fits of `_SAMPLED`
FITTER = int(DEFAULT_ENGINE.split()[-1])  # the default model: the fits of `_FITTED`
BY_METHOD = {
    "tralfm": 0,
    "blend": stored.VERSION,
    "default": 0,
    "gtm": 0,
    "rdm": 0,
    "st-sage": 0,
    "t-bilda": 0,
    "prefixtp": 0,
    "nlpmm": 0,
    "markov": 0,
}

_SAMPLED = ("tralfm", "gtm", "rdm")
_FITTED = ("default", "blend")


def revision_of(method: str) -> int:
    return PROTOCOL + SAMPLER * (method in _SAMPLED) + FITTER * (method in _FITTED) + BY_METHOD[method]
