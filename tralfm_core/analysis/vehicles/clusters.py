"""Clusters of objects with like profiles, by Hellinger distance (see `profile_points`).

Centres come from a sample: Ward's tree, cut at the count and polished by k-means. That needs no restarts,
and one more cluster mostly splits one of those on screen. Every eligible object then joins its nearest.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, ward
from scipy.cluster.vq import vq
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

from tralfm_core.analysis.vehicles.cluster_agreement import Agreement, split_half_agreement
from tralfm_core.analysis.vehicles.profiles import (
    DEFAULT_MIN_TRIPS,
    eligible_objects,
    object_points,
    object_profiles,
    sample_of,
)
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel

MAX_CLUSTERS = 12
_SAMPLE = 1500
_POLISHING_ROUNDS = 10
# Cohen's kappa is by custom "slight" up to 0.2 and "substantial" from 0.6.
_SLIGHT_KAPPA, _SUBSTANTIAL_KAPPA = 0.2, 0.6
# Below this silhouette, clusters are slices of one cloud.
_DISTINCT_SILHOUETTE = 0.25
# numpy and SciPy each have a pool of threads. On matrices this small they only get in each other's way.
_one_thread = threadpool_limits.wrap(limits=1, user_api="blas")

Verdict = Literal["clear", "weak", "none", "unknown"]


@dataclass(frozen=True)
class Suggestion:
    """How many clusters to ask for, and whether they would mean anything."""

    count: int
    scores: dict[int, float]  # the mean silhouette of each count tried; the highest is suggested
    agreement: Agreement  # at the suggested count
    tree: NDArray[np.float64] = field(compare=False, repr=False)  # Ward's, which every count is cut from

    @property
    def verdict(self) -> Verdict:
        if not self.agreement.objects:
            return "unknown"
        if not self.agreement.beats_chance or self.agreement.kappa < _SLIGHT_KAPPA:
            return "none"
        distinct = self.scores[self.count] >= _DISTINCT_SILHOUETTE
        return "clear" if distinct and self.agreement.kappa >= _SUBSTANTIAL_KAPPA else "weak"

    @property
    def explanation(self) -> str:
        """The verdict and its reason, for an analyst."""
        if self.verdict == "unknown":
            return "Each of these vehicles made one trip, so nothing shows whether the groups are habits."
        finding = {
            "clear": "The data shows real groups of vehicles.",
            "weak": "The vehicles differ, but the groups overlap: read them as tendencies.",
            "none": "The data shows no real groups of vehicles: these clusters are mostly chance.",
        }[self.verdict]
        return (
            f"{finding} With each vehicle's trips split in two, both halves land in the same cluster for "
            f"{self.agreement.observed:.0%} of {self.agreement.objects:,} vehicles tested; "
            f"chance gives {self.agreement.by_chance:.0%}."
        )


@dataclass(frozen=True, eq=False)
class Clusters:
    """C clusters of the N eligible objects, numbered from 1, largest first. Row c is cluster c + 1."""

    objects: NDArray[np.int64]  # (N,) codes, ascending
    numbers: NDArray[np.int64]  # (N,) each one's cluster
    sizes: NDArray[np.int64]  # (C,)
    profiles: NDArray[np.float64]  # (C, K) the mean of the members' profiles
    suggestion: Suggestion

    def __len__(self) -> int:
        return len(self.sizes)

    def members(self, number: int) -> NDArray[np.int64]:
        return self.objects[self.numbers == number]

    def numbers_of(self, objects: NDArray[np.integer] | int) -> NDArray[np.int64]:
        """Each object's cluster, or 0 for one with too few trips."""
        rows = np.minimum(np.searchsorted(self.objects, objects), len(self.objects) - 1)
        return np.where(self.objects[rows] == objects, self.numbers[rows], 0)


@_one_thread
def suggest_clusters(model: FactorModel, *, min_trips: int = DEFAULT_MIN_TRIPS, seed: int = 0) -> Suggestion:
    objects = eligible_objects(model, min_trips)
    roots = _sampled_roots(model, objects, seed)
    pairs = pdist(roots)
    tree, distances = ward(pairs), squareform(pairs)
    # With few factors, profiles take few values, and the silhouette would ask for a cluster at each.
    most = min(MAX_CLUSTERS, model.k + 1, len(roots) - 1)
    centres = {count: _centres(roots, tree, count) for count in range(2, most + 1)}
    scores = {count: _silhouette(distances, vq(roots, each)[0]) for count, each in centres.items()}
    count = max(scores, key=lambda count: scores[count])
    return Suggestion(count, scores, split_half_agreement(model, objects, centres[count], seed), tree)


@_one_thread
def cluster_objects(
    model: FactorModel,
    *,
    min_trips: int = DEFAULT_MIN_TRIPS,
    count: int | None = None,
    seed: int = 0,
    suggestion: Suggestion | None = None,
) -> Clusters:
    """`count` clusters, or fewer where there are fewer distinct profiles; by default the suggested count.

    Pass `suggest_clusters`' result for the same model, minimum and seed to save working it out again.
    """
    if count is not None and not 1 <= count <= MAX_CLUSTERS:
        raise TralfmError(f"Choose from 1 to {MAX_CLUSTERS} clusters, not {count}.")
    suggestion = suggestion or suggest_clusters(model, min_trips=min_trips, seed=seed)
    objects = eligible_objects(model, min_trips)
    roots = _sampled_roots(model, objects, seed)
    centres = _centres(roots, suggestion.tree, count or suggestion.count)
    profiles = object_profiles(model, objects)
    batches = np.array_split(objects, len(objects) // _SAMPLE + 1)  # each stays in the processor's cache
    labels = np.concatenate([vq(object_points(model, batch), centres)[0] for batch in batches])
    sizes = np.bincount(labels)
    largest_first = np.argsort(-sizes, kind="stable")
    numbers = np.argsort(largest_first)[labels] + 1
    return Clusters(objects, numbers, np.bincount(numbers)[1:], _means(profiles, numbers), suggestion)


def _sampled_roots(model: FactorModel, objects: NDArray[np.int64], seed: int) -> NDArray[np.float64]:
    return object_points(model, sample_of(objects, _SAMPLE, seed))


def _centres(roots: NDArray[np.float64], tree: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    centres = _means(roots, fcluster(tree, count, "maxclust"))
    for _ in range(_POLISHING_ROUNDS):
        centres = _means(roots, vq(roots, centres)[0])
    return centres


def _membership(labels: NDArray[np.integer]) -> NDArray[np.float64]:
    """(C, N) ones and zeros, with a row for each label in use, ascending."""
    return (np.flatnonzero(np.bincount(labels))[:, None] == labels).astype(np.float64)


def _means(rows: NDArray[np.float64], labels: NDArray[np.integer]) -> NDArray[np.float64]:
    member = _membership(labels)
    return member @ rows / member.sum(axis=1, keepdims=True)


def _silhouette(distances: NDArray[np.float64], labels: NDArray[np.integer]) -> float:
    """As scikit-learn's, which takes longer to import than a page has for its first visit."""
    member = _membership(labels)
    if len(member) < 2:
        return 0.0
    sizes, totals = member.sum(axis=1), member @ distances
    peers = sizes @ member - 1
    within = (totals * member).sum(axis=0) / np.maximum(peers, 1)
    between = np.where(member, np.inf, totals / sizes[:, None]).min(axis=0)
    return float(np.mean((peers > 0) * (between - within) / np.maximum(np.maximum(between, within), 1e-12)))
