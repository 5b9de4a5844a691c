"""The ten methods, and which settings each one has."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    label: str
    description: str
    has_k: bool = False
    has_r: bool = False
    has_bins: bool = False
    # What its factors' top items are. PMI compares well only between methods that have the same.
    items: str | None = None
    model: str | None = None  # the method whose TraLFM model it answers from; None for a baseline


METHODS = {
    "tralfm": Method(
        "TraLFM",
        "The paper's model: patterns of routes, vehicles and times, and its equation for the next location.",
        has_k=True,
        has_r=True,
        has_bins=True,
        items="sequences",
        model="tralfm",
    ),
    "blend": Method(
        "Blend",
        "The default predictor: route counts, positions and the vehicle's habits, with learnt weights.",
        has_k=True,
        has_r=True,
        has_bins=True,
        model="default",
    ),
    "default": Method(
        "TraLFM (default)",
        "The model that training gives unless you choose the paper's, with the paper's equation.",
        has_k=True,
        has_r=True,
        has_bins=True,
        items="filled sequences",
        model="default",
    ),
    "gtm": Method(
        "GTM", "Topics of locations that share trips, in any order (LDA).", has_k=True, items="locations"
    ),
    "rdm": Method(
        "RDM",
        "Topics of locations that share vehicles, in any order (an author-topic model).",
        has_k=True,
        items="locations",
    ),
    "st-sage": Method(
        "ST-SAGE",
        "Topics of locations that depart from the city's average, chosen by vehicle and time.",
        has_k=True,
        has_bins=True,
        items="locations",
    ),
    "t-bilda": Method(
        "T-BiLDA",
        "Topics of steps from one location to the next, each with its time of day.",
        has_k=True,
        items="transitions",
    ),
    "prefixtp": Method("PrefixTP", "Frequent routes; the longest one that matches the trip predicts."),
    "nlpmm": Method("NLPMM", "Everyone's route counts and the vehicle's own, combined by fitted weights."),
    "markov": Method("Markov", "Smoothed counts of what followed the last one to four locations."),
}
MODELS = ("default", "tralfm")
"""The methods that are TraLFM models, and so have a stability."""


def method_title(name: str) -> str:
    """Where both models are in sight. The label of `tralfm` is in the JSON, so it stays as released."""
    return METHODS[name].label + " (paper)" * (name == "tralfm")
