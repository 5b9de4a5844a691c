"""Which trajectories train, which are asked about, and how answers are scored."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tralfm_core.cutting import points_of_records
from tralfm_core.dataset import Dataset, Trajectories, concatenated_ranges

Split = Literal["folds", "latest"]
Ranks = NDArray[np.uint8]
"""(Q,) the place of each query's true next location, from 1; 0 where it is not in the top `TOP`."""

TOP = 5
MIN_KNOWN = 2
LATEST_PARTS = 10
STUDY_REFITS = 2  # for stability: the two halves of a fold's training trips


@dataclass(frozen=True)
class Fold:
    """One of `count` random parts of the trajectories, or the latest of `count` parts by start time."""

    number: int = 0  # from 0
    count: int = 10
    split: Split = "folds"
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Trial:
    """What a method may learn from, the Q paths it is asked to go on from, and the answers."""

    train: Dataset
    paths: Trajectories
    truth: NDArray[np.int32]  # (Q,)
    whole: Trajectories  # the trips that the paths begin, for scoring alone


def tested_in(trajectories: Trajectories, fold: Fold) -> NDArray[np.bool_]:
    """(M,) the fold's test trajectories."""
    total = len(trajectories)
    if fold.split == "latest":
        order = np.argsort(trajectories.times_s[trajectories.starts[:-1]], kind="stable")
        chosen = order[total - total // fold.count :]
    else:
        chosen = np.random.default_rng([fold.seed, 0]).permutation(total)[fold.number :: fold.count]
    tested = np.zeros(total, bool)
    tested[chosen] = True
    return tested


def build_trial(dataset: Dataset, fold: Fold) -> Trial:
    """One query for each test trajectory. Where it is cut depends on the seed and its own length alone."""
    trajectories = dataset.trajectories
    tested = tested_in(trajectories, fold)
    chosen = np.flatnonzero(tested)
    draws = np.random.default_rng([fold.seed, 1]).random(len(trajectories))[chosen]
    known = MIN_KNOWN + (draws * (trajectories.lengths[chosen] - MIN_KNOWN)).astype(np.int64)
    return Trial(
        dataset.take(np.flatnonzero(~tested)),
        trajectories.take(chosen, known),
        trajectories.locations[trajectories.starts[chosen] + known],
        trajectories.take(chosen),
    )


def with_any_position(trial: Trial, seed: int) -> Trajectories:
    """The same paths, each with its GPS points up to a random one in its last location."""
    whole, paths = trial.whole, trial.paths
    if whole.points is None or paths.points is None:
        return paths
    numbers = np.arange(len(whole))
    leaving = points_of_records(whole, numbers, whole.starts[:-1] + paths.lengths) - whole.points.starts[:-1]
    known = np.random.default_rng([seed, 3]).integers(np.minimum(paths.points.lengths, leaving), leaving + 1)
    records = concatenated_ranges(whole.starts[:-1], paths.lengths)
    return replace(paths, points=whole.points.take(numbers, known, records))


def ranks_in(locations: NDArray[np.integer], truth: NDArray[np.integer]) -> Ranks:
    """`locations` (Q, any) are each query's answers, likeliest first, padded with -1."""
    hits = locations[:, :TOP] == truth[:, None]
    return np.where(hits.any(axis=1), hits.argmax(axis=1) + 1, 0).astype(np.uint8)


def precisions(ranks: Ranks, top: int) -> NDArray[np.float64]:
    """(Q,) 1/rank, or 0 beyond `top`."""
    return np.where((ranks > 0) & (ranks <= top), 1 / np.maximum(ranks, 1), 0.0)


def average_precision(ranks: Ranks, top: int) -> float:
    return float(precisions(ranks, top).mean())
