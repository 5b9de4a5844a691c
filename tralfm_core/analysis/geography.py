"""Where to draw a dataset's locations, and the network that its traffic traces between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations
from tralfm_core.model import FactorModel

_DIAGRAM_DEGREES = 0.1
_USUAL_SHARE = 0.25  # of the busiest step at a location
_LANDMARKS = 50
_MOST_FOR_STRESS = 600


@dataclass(frozen=True, eq=False)
class Transitions:
    """E distinct steps from one location to the next, busiest first."""

    ends: NDArray[np.int32]  # (E, 2) location codes
    weights: NDArray[np.float64]  # (E,)


def transitions_of(sequences: NDArray[np.int32], weights: NDArray) -> Transitions:
    """The steps inside sequences (n, r + 1), each with the summed weight of the sequences that hold it."""
    base = int(sequences.max(initial=0)) + 1
    keys = sequences[:, :-1].astype(np.int64) * base + sequences[:, 1:]
    distinct, rows = np.unique(keys.ravel(), return_inverse=True)
    summed = np.bincount(rows, np.repeat(weights, keys.shape[1])).astype(np.float64)
    order = np.argsort(-summed, kind="stable")
    return Transitions(np.column_stack(np.divmod(distinct[order], base)).astype(np.int32), summed[order])


def model_transitions(model: FactorModel) -> Transitions:
    return transitions_of(model.units.sequences, model.sequence_totals)


def has_map(locations: Locations) -> bool:
    """Whether enough locations have coordinates for a map. If not, they are drawn as a diagram."""
    return bool(locations.placed.mean() >= 0.5)


def main_transitions(transitions: Transitions, rank: int) -> NDArray[np.bool_]:
    """(E,) the steps that are among the `rank` busiest out of their origin or into their destination."""
    main = np.zeros(len(transitions.ends), bool)
    for side in transitions.ends.T:
        order = np.argsort(side, kind="stable")
        place = np.arange(len(order)) - np.searchsorted(side[order], side[order])
        main[order[place < rank]] = True
    return main


def diagram_positions(transitions: Transitions, count: int) -> NDArray[np.float64]:
    """(count, 2) made-up degrees near (0, 0), such that distance on the page follows steps in the network."""
    from scipy.sparse.csgraph import shortest_path

    rng = np.random.default_rng(0)
    small = count <= _MOST_FOR_STRESS
    sources = np.arange(count) if small else rng.choice(count, _LANDMARKS, replace=False)
    steps = shortest_path(_roads(transitions, count), directed=False, unweighted=True, indices=sources)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    # Classical scaling; the jitter parts locations that have the same neighbours.
    squared = steps**2 - (steps**2).mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(squared, full_matrices=False)
    points = axes[:2].T * np.sqrt(sizes[:2] / 2)
    points += rng.normal(0, points.std() / 50 + 1e-9, points.shape)
    if small:
        # Shrinking the long distances bends a single road into an arc, which fills the page better.
        points = _least_stress(points, steps**0.75)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points * _DIAGRAM_DEGREES / np.ptp(points, axis=0).max()


def _roads(transitions: Transitions, count: int) -> Any:
    """The network as a sparse matrix, without the rare steps of missed or misread records."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    ends, weights = transitions.ends, transitions.weights
    busiest = np.zeros(count)
    np.maximum.at(busiest, ends, weights[:, None])
    usual = weights >= _USUAL_SHARE * busiest[ends].min(axis=1)
    # A tree of the busiest steps holds together what the usual ones leave in pieces.
    tree = minimum_spanning_tree(coo_array((np.arange(1.0, len(ends) + 1), ends.T), (count, count)))
    return tree + coo_array((weights[usual], ends[usual].T), (count, count))


def _least_stress(points: NDArray[np.float64], wanted: NDArray[np.float64]) -> NDArray[np.float64]:
    """SMACOF, as in scikit-learn, which takes longer to import than a page has for its first visit."""
    from scipy.spatial.distance import cdist

    for _ in range(100):
        ratios = wanted / np.maximum(cdist(points, points), 1e-9)
        points = (ratios.sum(axis=1, keepdims=True) * points - ratios @ points) / len(points)
    return points
