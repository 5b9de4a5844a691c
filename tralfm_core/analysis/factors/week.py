"""Which factors are on the road at a time of the week."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.model import FactorModel

_MOST_ACTIVE = 5
_LEAST_SHARE = 0.1  # of the busiest factor's


def opening_bin(model: FactorModel, factors: Sequence[FactorSummary]) -> int:
    """The bin with most to see: the solid factors, or else all, are busy on a day of its kind, and many."""
    solid = [each.index for each in factors if each.confidence == "solid"] or slice(None)
    traffic = model.time_counts[:, solid].sum(axis=1).reshape(2, -1) / model.days[:, None]
    shown = [len(_leading(counts)) for counts in model.time_counts]
    return int((traffic.ravel() * shown).argmax())


def active_factors(
    model: FactorModel, factors: Sequence[FactorSummary], time_bin: int
) -> list[tuple[FactorSummary, float]]:
    """The leading factors of a bin, each with its share of the bin's units, largest first."""
    counts = model.time_counts[time_bin]
    return [(factors[index], float(counts[index] / counts.sum())) for index in _leading(counts)]


def _leading(counts: NDArray) -> NDArray[np.intp]:
    largest = np.argsort(-counts, kind="stable")[:_MOST_ACTIVE]
    return largest[counts[largest] > _LEAST_SHARE * counts.max()]
