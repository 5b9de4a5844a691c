"""A flat picture of the objects' profiles, for the scatter.

With K factors the groups lie in up to K directions, which two principal components pile on top of each
other, and scikit-learn's t-SNE takes many seconds. So exact t-SNE lays out a few hundred landmarks, and
each object is put among the landmarks most like it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.vehicles.profiles import (
    DEFAULT_MIN_TRIPS,
    eligible_objects,
    object_points,
    sample_of,
)
from tralfm_core.model import FactorModel

MAX_DRAWN = 2000
_LANDMARKS = 400
_NEIGHBOURS = 20
_STEPS, _EXAGGERATED_STEPS = 200, 60
_ALIKE = 1e-3  # squared distances well under this are all the same
_SCATTER = 0.012  # of the picture's width, so that objects with one profile do not hide each other


@dataclass(frozen=True, eq=False)
class Embedding:
    objects: NDArray[np.int64]  # (N,) codes, ascending
    points: NDArray[np.float64]  # (N, 2) the axes mean nothing; nearness does
    landmarks: NDArray[np.float64]  # (L, D) their `object_points`
    layout: NDArray[np.float64]  # (L, 2)

    def including(self, model: FactorModel, code: int) -> "Embedding":
        """With one more object, which moves none of the others."""
        row = np.searchsorted(self.objects, code)
        squared = _squared_distances(object_points(model, np.array([code])), self.landmarks)
        points = np.insert(self.points, row, _place(squared, self.layout)[0], axis=0)
        return replace(self, objects=np.insert(self.objects, row, code), points=points)


def embed_objects(model: FactorModel, *, min_trips: int = DEFAULT_MIN_TRIPS, seed: int = 0) -> Embedding:
    """A sample of the eligible objects."""
    rng = np.random.default_rng(seed)
    objects = sample_of(eligible_objects(model, min_trips), MAX_DRAWN, seed)
    landmarks = object_points(model, sample_of(objects, _LANDMARKS, seed))
    layout = _lay_out(_squared_distances(landmarks, landmarks), rng)
    scatter = rng.normal(0, _SCATTER * np.ptp(layout, axis=0).max(), (len(objects), 2))
    squared = _squared_distances(object_points(model, objects), landmarks)
    return Embedding(objects, _place(squared, layout) + scatter, landmarks, layout)


def _squared_distances(points: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(2 - 2 * points @ others.T, 0)  # all are unit vectors


def _lay_out(squared: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """(L, 2) by t-SNE, with each landmark's bandwidth set by its distance to its neighbours."""
    count = len(squared)
    reach = np.sort(squared, axis=1)[:, min(_NEIGHBOURS, count // 3), None] + _ALIKE
    wanted = np.exp(-2 * squared / reach)
    np.fill_diagonal(wanted, 0)
    wanted /= wanted.sum(axis=1, keepdims=True)
    wanted = ((wanted + wanted.T) / (2 * count)).astype(np.float32)
    wanted[wanted < 1e-12] = 0  # arithmetic on tinier numbers is slow
    points = rng.normal(0, 1e-2, (count, 2)).astype(np.float32)
    velocity, ones = np.zeros_like(points), np.ones((count, 1), np.float32)
    for step in range(_STEPS):
        lengths = (points**2).sum(axis=1, keepdims=True)
        near = 1 / (np.hstack([-2 * points, lengths + 1, ones]) @ np.hstack([points, ones, lengths]).T)
        np.fill_diagonal(near, 0)
        exaggeration = 4 if step < _EXAGGERATED_STEPS else 1
        pulls = ((wanted - near / (exaggeration * near.sum())) * near) @ np.hstack([points, ones])
        velocity = 0.8 * velocity + count / 2 * (pulls[:, :2] - pulls[:, 2:] * points)
        points += velocity
    return points.astype(np.float64)


def _place(squared: NDArray[np.float64], layout: NDArray[np.float64]) -> NDArray[np.float64]:
    """(N, 2) from squared distances (N, L) to the landmarks."""
    # Only landmarks drawn beside the likest count, or an object would land in the gap between two groups.
    apart = np.linalg.norm(layout[:, None] - layout, axis=2)
    beside = apart <= np.ptp(layout, axis=0).max() / 12
    weights = beside[squared.argmin(axis=1)] / np.square(np.square(squared + _ALIKE))
    return weights @ layout / weights.sum(axis=1, keepdims=True)
