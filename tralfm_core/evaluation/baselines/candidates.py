"""What every baseline ranks: the locations that followed the current one in training."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories, concatenated_ranges, starts_of
from tralfm_core.evaluation.protocol import TOP
from tralfm_core.predict.successors import count_successors

LOCATION_BITS = 32


@dataclass(frozen=True, eq=False)
class Steps:
    """C steps, made or proposed, from a record of `paths` to a location."""

    paths: Trajectories
    path: NDArray[np.int64]  # (C,) ascending
    record: NDArray[np.int64]  # (C,) the record stepped from
    location: NDArray[np.int32]  # (C,) the location stepped to

    def __len__(self) -> int:
        return len(self.path)

    @property
    def objects(self) -> NDArray[np.int32]:
        return self.paths.objects[self.path]

    @property
    def transitions(self) -> NDArray[np.int64]:
        """(C,) a key for each pair of locations."""
        return pair_keys(self.paths.locations[self.record], self.location)

    def take(self, chosen: NDArray) -> "Steps":
        return Steps(self.paths, self.path[chosen], self.record[chosen], self.location[chosen])


def pair_keys(first: NDArray[np.integer], second: NDArray[np.integer]) -> NDArray[np.int64]:
    """One integer for each pair, in the pairs' order; negative where `first` is."""
    return first.astype(np.int64) << LOCATION_BITS | second


def steps_made(trajectories: Trajectories) -> Steps:
    lengths = trajectories.lengths - 1
    record = concatenated_ranges(trajectories.starts[:-1], lengths)
    path = np.repeat(np.arange(len(trajectories)), lengths)
    return Steps(trajectories, path, record, trajectories.locations[record + 1])


def candidate_steps(train: Trajectories, paths: Trajectories) -> Steps:
    """From the end of each path to each of that location's successors in `train`, by ascending code."""
    last = paths.starts[1:] - 1
    here = paths.locations[last]
    successors = count_successors(train, int(max(train.locations.max(initial=0), here.max(initial=0))) + 1)
    sizes = np.diff(successors.offsets(here))
    path = np.repeat(np.arange(len(paths)), sizes)
    locations = successors.locations[concatenated_ranges(successors.starts[here], sizes)]
    return Steps(paths, path, last[path], locations[np.lexsort((locations, path))])


def best_locations(candidates: Steps, scores: NDArray[np.floating]) -> NDArray[np.int32]:
    """(Q, TOP) each path's best candidates, padded with -1. Ties go to the lower code; -inf is no answer."""
    order = np.lexsort((-scores, candidates.path))
    place = np.arange(len(order)) - np.searchsorted(candidates.path, candidates.path)
    kept = (place < TOP) & (scores[order] > -np.inf)
    best = np.full((len(candidates.paths), TOP), -1, np.int32)
    best[candidates.path[kept], place[kept]] = candidates.location[order[kept]]
    return best


def validation_split(train: Trajectories, seed: int, max_steps: int = 30_000) -> tuple[Trajectories, Steps]:
    """Training trajectories to count on, and the steps of up to a tenth more on which to tune a method."""
    order = np.random.default_rng([seed, 2]).permutation(len(train))
    held = min(len(train) // 10, int(np.searchsorted(np.cumsum(train.lengths[order]), max_steps)) + 1)
    return train.take(np.sort(order[held:])), steps_made(train.take(np.sort(order[:held])))


def validation_queries(
    train: Trajectories, seed: int, memory: int
) -> tuple[Trajectories, Steps, NDArray[np.bool_]]:
    """Trajectories to count on, the candidates at each validation step, and (C,) which of them were taken.

    Each such step becomes a path of its last `memory` locations.
    """
    counted, made = validation_split(train, seed)
    held = made.paths
    lengths = np.minimum(made.record + 1 - held.starts[made.path], memory)
    records = concatenated_ranges(made.record + 1 - lengths, lengths)
    paths = Trajectories(starts_of(lengths), made.objects, held.locations[records], held.times_s[records])
    options = candidate_steps(counted, paths)
    return counted, options, options.location == made.location[options.path]


def accuracy(candidates: Steps, scores: NDArray[np.float64], taken: NDArray[np.bool_]) -> float:
    """The share of paths whose best candidate was taken; ties share the credit."""
    if not taken.any():
        return 0.0
    begins = np.diff(candidates.path, prepend=-1) > 0
    firsts, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    best = (scores == np.maximum.reduceat(scores, firsts)[group]) & (scores > -np.inf)
    return float((1 / np.bincount(group, best)[group[best & taken]]).sum() / len(candidates.paths))
