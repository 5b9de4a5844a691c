"""How often each location followed each run of earlier locations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.evaluation.baselines.candidates import Steps, pair_keys

_TRIP_START = 2**31 - 1  # stands before a trajectory's first location


@dataclass(frozen=True, eq=False)
class Level:
    """The contexts of one length, and their grams: each a context with a location that followed it."""

    contexts: pd.Index  # keys of (row of the context one shorter, earliest location)
    grams: pd.Index  # keys of (row of the context, next location)
    context_of: NDArray[np.int64]  # (G,)
    counts: NDArray[np.int64]  # (G,)
    extensions: NDArray[np.int64]  # (G,) how many grams of the next level end in this one

    def by_context(self, by_gram: NDArray | None = None) -> NDArray:
        """Sums over each context's grams, or else their number."""
        return np.bincount(self.context_of, by_gram, len(self.contexts))


def count_contexts(steps: Steps, order: int, groups: NDArray[np.integer] | None = None) -> list[Level]:
    """Levels 1 to `order`. With `groups` (C,), such as the objects, each group is counted by itself."""
    levels: list[Level] = []
    context = np.zeros(len(steps), np.int64) if groups is None else groups.astype(np.int64)
    gram = np.zeros(len(steps), np.int64)
    for _, earlier in zip(range(order), _earlier_locations(steps), strict=False):
        live = earlier >= 0
        context[live], contexts = pd.factorize(pair_keys(context[live], earlier[live]), size_hint=1 << 16)
        rows, grams = pd.factorize(pair_keys(context[live], steps.location[live]), size_hint=1 << 16)
        context_of, shorter = np.empty((2, len(grams)), np.int64)
        context_of[rows], shorter[rows] = context[live], gram[live]
        gram[live] = rows
        if levels:
            levels[-1].extensions[:] = np.bincount(shorter, minlength=len(levels[-1].grams))
        counts = np.bincount(rows, minlength=len(grams))
        levels.append(Level(pd.Index(contexts), pd.Index(grams), context_of, counts, np.zeros_like(counts)))
    return levels


def find_contexts(
    levels: list[Level], steps: Steps, groups: NDArray[np.integer] | None = None
) -> Iterator[tuple[Level, NDArray[np.intp], NDArray[np.intp]]]:
    """Each level, with the (C,) rows of the steps' contexts and of their grams; -1 where never seen."""
    context = np.zeros(len(steps), np.intp) if groups is None else groups.astype(np.intp)
    for level, earlier in zip(levels, _earlier_locations(steps), strict=False):
        context = level.contexts.get_indexer(pd.Index(pair_keys(context, earlier)))
        yield level, context, level.grams.get_indexer(pd.Index(pair_keys(context, steps.location)))


def at_rows(values: NDArray, rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """`values[rows]`, with 0 for row -1."""
    return np.append(values, 0.0)[rows]


def _earlier_locations(steps: Steps) -> Iterator[NDArray[np.int32]]:
    """(C,) the current location, then the one before, and so on; then the trip's start, then -1."""
    depth = steps.record - steps.paths.starts[steps.path]
    for back in count():
        earlier = steps.paths.locations[np.maximum(steps.record - back, 0)]
        earlier[depth == back - 1] = _TRIP_START
        earlier[depth < back - 1] = -1
        yield earlier
