"""Raise a number here when a change alters results, so that what an older release stored is not reused.

Never lower one: a fit's revision is their sum.
"""

PROTOCOL = 0  # folds, queries, candidates and measures: every fit
SAMPLER = 0  # units and Gibbs sampling: checkpoints, and the fits of `_SAMPLED`
BY_METHOD = {
    "tralfm": 0,
    "blend": 1,
    "gtm": 0,
    "rdm": 0,
    "st-sage": 0,
    "t-bilda": 0,
    "prefixtp": 0,
    "nlpmm": 0,
    "markov": 0,
}

_SAMPLED = ("tralfm", "blend", "gtm", "rdm")


def revision_of(method: str) -> int:
    return PROTOCOL + SAMPLER * (method in _SAMPLED) + BY_METHOD[method]
