"""Which factors are on the road at a time of the week."""

from collections.abc import Sequence

import numpy as np

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.model import FactorModel

_MOST_ACTIVE = 5
_LEAST_SHARE = 0.1  # of the busiest factor's


def opening_bin(model: FactorModel, factors: Sequence[FactorSummary]) -> int:
    """The bin with most to see: the solid factors, or else all, are busy on a day of its kind, and many."""
    solid = [each.index for each in factors if each.confidence == "solid"] or slice(None)
    traffic = model.time_counts[:, solid].sum(axis=1).reshape(2, -1) / model.days[:, None]
    shown = [len(active_factors(model, factors, at)) for at in range(traffic.size)]
    return int((traffic.ravel() * shown).argmax())


def active_factors(
    model: FactorModel, factors: Sequence[FactorSummary], time_bin: int
) -> list[tuple[FactorSummary, float]]:
    """The leading factors of a bin, each with its share of the bin's units, largest first."""
    counts = model.time_counts[time_bin]
    leading = np.argsort(-counts, kind="stable")[:_MOST_ACTIVE]
    return [
        (factors[index], float(counts[index] / counts.sum()))
        for index in leading
        if counts[index] > _LEAST_SHARE * counts.max()
    ]
