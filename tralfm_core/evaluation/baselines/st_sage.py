"""ST-SAGE: a sparse additive model of who visits which locations when.

    p(topic | object, bin) ∝ exp(background + the object's deviation + the bin's deviation)
    p(location | topic)    ∝ exp(log of the location's overall frequency + the topic's deviation)

Deviations carry an L1 penalty, so those that the data does not need are exactly zero. They are held as
ratios, exp(deviation), and fitted by EM. Each M-step maximises a bound that separates the deviations, and
so has a closed form.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day, time_bins
from tralfm_core.compiling import compiled
from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.baselines.candidates import Steps
from tralfm_core.evaluation.baselines.topics import STAGE, Corpus, Topics, build_corpus, mixed_scores
from tralfm_core.model import ModelSettings
from tralfm_core.progress import Progress

PENALTY = 0.5
"""The L1 weight, in visits: a count must differ from what is expected by more than this to deviate."""

# From a random start no deviation has earned its penalty yet, and all would be cut to zero for good.
_UNPENALISED_SHARE = 0.3
# Until the penalty has done its first cutting, a median is noise, and centring on it ends in a worse fit.
_UNCENTRED_SHARE = 0.5
_CENTRE_EVERY = 5


@dataclass(frozen=True, eq=False)
class SageModel:
    background: NDArray[np.float64]  # (K,)
    object_ratios: NDArray[np.float64]  # (O, K)
    time_ratios: NDArray[np.float64]  # (B, K)
    frequencies: NDArray[np.float64]  # (V,)
    location_ratios: NDArray[np.float64]  # (V, K)

    def location_probabilities(self) -> NDArray[np.float64]:
        weights = self.frequencies[:, None] * self.location_ratios
        return weights / weights.sum(axis=0)


def fit_st_sage(train: Dataset, settings: ModelSettings, progress: Progress) -> Topics:
    corpus = build_corpus(train.trajectories.locations, train.trajectories.starts)
    model = fit_deviations(train, corpus, settings, progress)
    probabilities = model.location_probabilities()

    def scores(candidates: Steps) -> NDArray[np.float64]:
        paths = candidates.paths
        bins = time_bins(paths.times_s[paths.starts[1:] - 1], train.timezone, settings.bin_hours)
        mixes = model.background * model.object_ratios[paths.objects] * model.time_ratios[bins]
        return mixed_scores(mixes, probabilities, candidates.path, corpus.rows(candidates.location))

    return Topics(corpus, probabilities, scores)


def fit_deviations(train: Dataset, corpus: Corpus, settings: ModelSettings, progress: Progress) -> SageModel:
    k = settings.resolved(train).k
    assert k
    trajectories, bin_count = train.trajectories, 2 * bins_per_day(settings.bin_hours)
    # Objects without a training trip are left out, so that they cannot sway the random start.
    known, owners = np.unique(trajectories.objects, return_inverse=True)
    shape = (len(known), bin_count, len(corpus.vocabulary))
    bins = time_bins(trajectories.times_s, train.timezone, settings.bin_hours)
    keys = np.ravel_multi_index((np.repeat(owners, trajectories.lengths), bins, corpus.items), shape)
    keys, repeats = np.unique(keys, return_counts=True)
    visits = np.stack([*np.unravel_index(keys, shape), repeats], axis=1).astype(np.uint32)
    in_context = np.bincount(keys // shape[2], repeats, shape[0] * bin_count).reshape(shape[:2])

    rng = np.random.default_rng(settings.seed)
    by_object, by_time, by_location = (rng.gamma(2.0, 0.5, (size, k)) for size in shape)
    background, frequencies = np.ones(k), np.bincount(corpus.items) / len(corpus.items)
    for iteration in range(1, settings.iterations + 1):
        penalty = PENALTY if iteration > _UNPENALISED_SHARE * settings.iterations else PENALTY / 1000
        if iteration > _UNCENTRED_SHARE * settings.iterations and iteration % _CENTRE_EVERY == 1:
            by_location /= _excess(by_location)
            for ratios in (by_object, by_time):
                background *= (excess := _excess(ratios))
                ratios /= excess
                ratios /= _excess(ratios.T)[:, None]
        base = frequencies[:, None] / (frequencies @ by_location)
        tables = [each.astype(np.float32) for each in (background * by_object, by_time, base * by_location)]
        seen_objects, seen_times, seen_locations = (np.zeros((size, k)) for size in shape)
        _expect(visits, *tables, seen_objects, seen_times, seen_locations)
        sizes = seen_times.sum(axis=0)
        by_location = sparse_ratios(seen_locations, base * sizes, penalty)
        load = in_context / ((background * by_object) @ by_time.T)
        by_object = sparse_ratios(seen_objects, background * (load @ by_time), penalty)
        load = in_context / ((background * by_object) @ by_time.T)
        by_time = sparse_ratios(seen_times, background * (load.T @ by_object), penalty)
        load = in_context / ((background * by_object) @ by_time.T)
        background = (sizes + PENALTY) / ((load.T @ by_object) * by_time).sum(axis=0)
        background /= background.mean()
        progress(STAGE, iteration / settings.iterations)
    object_ratios = np.ones((len(train.object_ids), k))
    object_ratios[known] = by_object
    return SageModel(background, object_ratios, by_time, frequencies, by_location)


def sparse_ratios(seen: NDArray[np.float64], expected: NDArray[np.float64], penalty: float) -> NDArray:
    """exp(d) for the d that maximises seen · d - expected · exp(d) - penalty · |d|."""
    with np.errstate(divide="ignore"):
        return np.clip(1.0, (seen - penalty) / expected, (seen + penalty) / expected)


def _excess(ratios: NDArray[np.float64]) -> NDArray[np.float64]:
    """What to divide each column by, for the least penalty: its median, or the one nearest 1 if it has many.

    Scaling a whole row or column changes no probability, so EM alone would shed the excess very slowly.
    """
    ordered = np.sort(ratios, axis=0)
    return np.clip(1.0, ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2])


@compiled
def _expect(
    visits: NDArray[np.uint32],
    objects: NDArray[np.float32],
    times: NDArray[np.float32],
    locations: NDArray[np.float32],
    seen_objects: NDArray[np.float64],
    seen_times: NDArray[np.float64],
    seen_locations: NDArray[np.float64],
) -> None:
    """Share each of the (n, 4) `visits` (object, bin, location, how often) among the topics."""
    k = objects.shape[1]
    weights = np.empty(k, np.float64)
    for visit in range(len(visits)):
        who, when, where = visits[visit, 0], visits[visit, 1], visits[visit, 2]
        for topic in range(k):
            weights[topic] = np.float64(objects[who, topic]) * times[when, topic] * locations[where, topic]
        total = 0.0
        for topic in range(k):
            total += weights[topic]
        scale = visits[visit, 3] / total
        for topic in range(k):
            share = weights[topic] * scale
            seen_objects[who, topic] += share
            seen_times[when, topic] += share
            seen_locations[where, topic] += share
