"""PrefixTP: frequent patterns found by prefix projection; the longest one that matches predicts.

A pattern is a run of consecutive locations, and its support the number of trajectories that hold it. The
minimum support is the one that predicts best on training trajectories set aside.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.evaluation.baselines.candidates import Steps, accuracy, pair_keys, validation_queries
from tralfm_core.evaluation.baselines.contexts import at_rows

MAX_LENGTH = 8
MIN_SUPPORTS = (2, 3, 5, 10, 20, 50)


@dataclass(frozen=True, eq=False)
class Patterns:
    """The frequent patterns of one length."""

    keys: pd.Index  # of (row of the prefix one shorter, last location)
    supports: NDArray[np.int64]


def prefixtp_scores(train: Trajectories, candidates: Steps, seed: int) -> NDArray[np.float64]:
    """(C,) the length of the longest frequent pattern that a candidate ends, plus under 1 for support."""
    counted, options, taken = validation_queries(train, seed, MAX_LENGTH)
    supports = _supports(mine_patterns(counted, MIN_SUPPORTS[0]), options)
    best = max(MIN_SUPPORTS, key=lambda least: accuracy(options, _longest_match(supports, least), taken))
    return _longest_match(_supports(mine_patterns(train, best), candidates), best)


def mine_patterns(trajectories: Trajectories, min_support: int) -> list[Patterns]:
    """Lengths 1 to `MAX_LENGTH`. A prefix's projection is where it occurs; only frequent prefixes grow."""
    record = np.arange(len(trajectories.locations))
    owner = np.repeat(np.arange(len(trajectories)), trajectories.lengths)
    prefix = np.zeros(len(record), np.int64)
    found = []
    for _ in range(MAX_LENGTH):
        rows, keys = pd.factorize(pair_keys(prefix, trajectories.locations[record]), size_hint=1 << 16)
        holders = np.sort(pair_keys(owner, rows))
        supports = np.bincount(
            holders[np.diff(holders, prepend=-1) > 0].astype(np.int32), minlength=len(keys)
        )
        frequent = supports >= min_support
        found.append(Patterns(pd.Index(keys[frequent]), supports[frequent]))
        grows = frequent[rows] & (record + 1 < trajectories.starts[owner + 1])
        record, owner, prefix = record[grows] + 1, owner[grows], (np.cumsum(frequent) - 1)[rows[grows]]
    return found


def _supports(patterns: list[Patterns], candidates: Steps) -> list[NDArray[np.float64]]:
    """(C,) for the last 1, 2, ... locations, the support of the pattern that they make with the candidate."""
    record, first, of_candidate = np.unique(candidates.record, return_index=True, return_inverse=True)
    depth = record - candidates.paths.starts[candidates.path[first]]
    supports = []
    for matched in range(1, MAX_LENGTH):
        prefix = np.where(depth >= matched - 1, 0, -1)
        for place in range(matched):
            location = candidates.paths.locations[np.maximum(record - matched + 1 + place, 0)]
            prefix = patterns[place].keys.get_indexer(pd.Index(pair_keys(prefix, location)))
        whole = pd.Index(pair_keys(prefix[of_candidate], candidates.location))
        supports.append(at_rows(patterns[matched].supports, patterns[matched].keys.get_indexer(whole)))
    return supports


def _longest_match(supports: list[NDArray[np.float64]], min_support: int) -> NDArray[np.float64]:
    """Equal supports are settled by the shorter patterns."""
    scores, shorter = np.full(len(supports[0]), -np.inf), np.zeros(len(supports[0]))
    for matched, support in enumerate(supports, 1):
        shorter = 1 - 1 / (1 + support + shorter)
        scores = np.where(support >= min_support, matched + shorter, scores)
    return scores
