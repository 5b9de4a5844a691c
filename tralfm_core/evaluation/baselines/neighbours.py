"""Nearest neighbours among the training trips' GPS points: the rival that, unlike the others, sees positions.

A point is described by its position, its moves over the last 1, 2 and 5 points, and its trip's origin. The
weight of each of these, the number of neighbours, and how their weights fall with distance and with the
length of their trips are tuned on a validation split, for the next location and for the destination apart.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from tralfm_core.cutting import cut_at_random, every_moment
from tralfm_core.dataset import Trajectories
from tralfm_core.degrees import from_local_metres, local_metres, middle_of

_POINTS_BACK = (1, 2, 5)
_VALIDATION_TRIPS, _POOL, _ROUNDS = 1500, 250, 2


class _Settings(NamedTuple):
    position: float
    move_1: float
    move_2: float
    move_5: float
    origin: float
    neighbours: float = 40
    fall_with_distance: float = 1
    fall_with_length: float = 1

    @property
    def scales(self) -> NDArray[np.float32]:
        return np.repeat(self[:5], 2).astype(np.float32)


class _Points(NamedTuple):
    """P points that have a step to come."""

    features: NDArray[np.float32]  # (P, 10) in metres
    following: NDArray[np.int32]
    ends: NDArray[np.float32]  # (P, 2)
    lengths: NDArray[np.int64]  # of their trips


class _Found(NamedTuple):
    members: NDArray[np.int64]  # (Q, count)
    weights: NDArray[np.float64]


def neighbour_answers(
    train: Trajectories, paths: Trajectories, seed: int = 0
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """(Q,) the likeliest next location of paths with GPS points, and (Q, 2) where each will end."""
    assert train.points is not None
    origin, rng = middle_of(train.points.degrees(train.points.starts[:-1])), np.random.default_rng(seed)
    held, rest = np.split(rng.permutation(len(train)), [min(len(train) // 10, _VALIDATION_TRIPS)])
    known, everything = _points(train.take(np.sort(rest)), origin), _points(train, origin)
    held = np.resize(held, 2 * _VALIDATION_TRIPS)
    trial = cut_at_random(train, held, rng.random(len(held)))
    following = train.locations[train.starts[held] + trial.lengths]
    ends = local_metres(train.points.degrees(train.points.starts[held + 1] - 1), origin)
    asked, tried = (_features(each, np.arange(len(each)), None, origin) for each in (paths, trial))

    def right(found: _Found) -> float:
        return float(np.mean(_commonest_next(known, found, trial) == following))

    def nearness(found: _Found) -> float:
        return -float(np.hypot(*(_median_end(known, found) - ends).T).mean())

    for_next = _tuned(_Settings(1, 0.5, 0.25, 0.1, 0.01), known, tried, right)
    for_end = _tuned(_Settings(1, 0.5, 0.5, 0.5, 0.25), known, tried, nearness)
    best = _commonest_next(everything, _search(for_next, everything, asked), paths)
    return best, from_local_metres(_median_end(everything, _search(for_end, everything, asked)), origin)


def _features(
    trips: Trajectories, owners: NDArray, at: NDArray | None, origin: NDArray
) -> NDArray[np.float32]:
    """At these points of the trips `owners`, or else at their last."""
    assert trips.points is not None
    starts, xy = (
        trips.points.starts,
        local_metres(trips.points.degrees(slice(None)), origin).astype(np.float32),
    )
    at = starts[owners + 1] - 1 if at is None else at
    moves = [xy[at] - xy[np.maximum(at - back, starts[owners])] for back in _POINTS_BACK]
    return np.hstack([xy[at], *moves, xy[starts[owners]]])


def _points(trips: Trajectories, origin: NDArray) -> _Points:
    assert trips.points is not None
    owners, at, records, _ = every_moment(trips)
    ends = local_metres(trips.points.degrees(trips.points.starts[1:] - 1), origin).astype(np.float32)
    features = _features(trips, owners, at, origin)
    return _Points(features, trips.locations[records + 1], ends[owners], np.bincount(owners)[owners])


def _search(settings: _Settings, points: _Points, asked: NDArray) -> _Found:
    tree = KDTree(points.features * settings.scales, leafsize=32, balanced_tree=False, compact_nodes=False)
    distances, members = tree.query(asked * settings.scales, range(1, _count(settings, tree.n) + 1))
    return _weighed(settings, points, members, distances)


def _count(settings: _Settings, most: int) -> int:
    return int(np.clip(settings.neighbours, 1, most))


def _weighed(settings: _Settings, points: _Points, members: NDArray, distances: NDArray) -> _Found:
    by_distance = ((distances[:, :1] + 1) / (distances + 1)) ** settings.fall_with_distance
    return _Found(members, by_distance / points.lengths[members] ** settings.fall_with_length)


def _tuned(
    settings: _Settings, points: _Points, asked: NDArray, score: Callable[[_Found], float]
) -> _Settings:
    """One setting at a time. Trials re-rank a wide pool of neighbours, which each round searches anew."""

    def tried(trial: _Settings, pool: NDArray, squares: NDArray) -> float:
        distances = np.sqrt(squares @ trial.scales**2)
        nearest = distances.argsort(axis=1)[:, : _count(trial, _POOL)]
        return score(
            _weighed(trial, points, *(np.take_along_axis(each, nearest, 1) for each in (pool, distances)))
        )

    for _ in range(_ROUNDS):
        pool = _search(settings._replace(neighbours=_POOL), points, asked).members
        squares = (points.features[pool] - asked[:, None]) ** 2
        for name in settings._fields:
            trials = [settings._replace(**{name: getattr(settings, name) * times}) for times in (1, 0.5, 2)]
            settings = trials[int(np.argmax([tried(trial, pool, squares) for trial in trials]))]
    return settings


def _commonest_next(points: _Points, found: _Found, paths: Trajectories) -> NDArray[np.int32]:
    """A neighbour about to enter the path's last location has no say, unless all are."""
    following, here = points.following[found.members], paths.locations[paths.starts[1:] - 1]
    weights = found.weights * np.where(following == here[:, None], 1e-9, 1)
    _, votes = np.unique(np.arange(len(here))[:, None] << 32 | following, return_inverse=True)
    totals = np.bincount(votes.ravel(), weights.ravel())[votes]
    return following[np.arange(len(here)), totals.argmax(axis=1)]


def _median_end(points: _Points, found: _Found) -> NDArray[np.float64]:
    """The weighted geometric median, by Weiszfeld's method."""
    ends, pull = points.ends[found.members] @ np.array([1, 1j]), found.weights
    for _ in range(10):
        middle = (ends * pull).sum(axis=1) / pull.sum(axis=1)
        pull = found.weights / (abs(ends - middle[:, None]) + 1)
    return np.column_stack([middle.real, middle.imag])
