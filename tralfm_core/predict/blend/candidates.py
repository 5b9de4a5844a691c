"""The candidates for a path's next location and for its destination, with their counts and a first guess."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import concatenated_ranges
from tralfm_core.predict.blend.counts import OWN_ROUTE, OWN_TIME, OWN_TRIP, count_contexts
from tralfm_core.predict.blend.history import History
from tralfm_core.predict.blend.motion import FROM_ORIGIN, LAST_STEPS, POSITION, VELOCITY, Motion
from tralfm_core.predict.blend.neighbours import POWERS, count_neighbours
from tralfm_core.predict.paths.queries import Queries

Column = NDArray[np.float32]

_DISCOUNT, _OWN_STRENGTH, _PLACE_STRENGTH = 0.75, 3.0, 3.0
_MOST_WEIGHED = 48
_ADJACENT_GUESS = np.float32(0.06)
_MOST_OWN_TRIPS = 256
_NO_ROWS = np.zeros((0, 0), np.float32)


class Candidates(NamedTuple):
    """C candidates of Q paths, end to end. Every path has some."""

    offsets: NDArray[np.int64]  # (Q + 1,)
    locations: NDArray[np.int32]  # (C,)
    guess: Column  # (C,) a first probability; 0 rules a candidate out
    counts: NDArray[np.float32]  # (any, C) the evidence for each, by source
    likeness: Column  # (Q,) of the likest neighbour
    # For places, (5, C): the neighbours' weight, and their weighted values.
    sums: NDArray[np.float32] = _NO_ROWS
    # For steps from a GPS position, (4, C): position and velocity less those of the step's neighbours.
    leads: NDArray[np.float32] = _NO_ROWS


class Asked(NamedTuple):
    """Q paths that can go on, and what is known of them whatever the question."""

    queries: Queries
    motion: Motion
    by_position: bool
    ranges: NDArray[np.int64]  # see `find_contexts`
    habits: tuple  # see `find_habits`


def next_candidates(history: History, asked: Asked, sharpness: NDArray[np.float32]) -> Candidates:
    """The locations that followed the last one in training, and from a GPS position the adjacent ones."""
    queries, (moments, outcomes, _, successors, adjacent) = asked.queries, history.sample(asked.by_position)
    offsets, entries = successors.offsets(queries.here), successors.entries(queries.here)
    sizes, locations = np.diff(offsets), successors.locations[entries]
    contexts = count_contexts(history.visits, successors, queries, asked.ranges)
    near, likeness = count_neighbours(moments, outcomes, queries, asked.motion, sharpness, locations, offsets)
    paths, _, choices, weights = asked.habits
    own = _tally(offsets[paths] + choices, weights, offsets[-1])
    # Discounted counts, each length of context backing off to the one below. What is left is for a new step.
    guess = adjacent[entries] * _ADJACENT_GUESS
    for counts in contexts:
        kept = np.maximum(counts - _DISCOUNT, 0)
        total, kept_total = (np.add.reduceat(each, offsets[:-1]) for each in (counts, kept))
        guess = (kept + (1 + total - kept_total).repeat(sizes) * guess) / (1 + total).repeat(sizes)
    guess = (guess + smoothed(near[1], guess, 2, offsets)) / 2
    guess = smoothed(own[OWN_ROUTE], guess, _OWN_STRENGTH, offsets)
    state = asked.motion[POSITION : VELOCITY + 1].reshape(4, -1)[: len(near) - POWERS]
    leads = (state.repeat(sizes, axis=1) * near[1] - near[POWERS:]) / (near[1] + 1e-3)
    return Candidates(
        offsets, locations, guess, np.vstack([contexts, near[:POWERS], own]), likeness, leads=leads
    )


def place_candidates(history: History, asked: Asked, sharpness: NDArray[np.float32]) -> Candidates:
    """Of the places where training trips ended, the likeliest by the first guess."""
    queries, places, count = asked.queries, history.places, len(asked.queries.ends)
    size, (moments, _, outcomes, *_) = len(places.locations), history.sample(asked.by_position)
    offsets, locations = np.arange(count + 1) * size, np.tile(places.locations, count)
    # A path from where no trip begins was joined midway, so its first location is no origin to compare.
    midway = (history.origins[queries.locations[queries.firsts]] == 0) & (not asked.by_position)
    motion = asked.motion.copy()
    motion[LAST_STEPS : FROM_ORIGIN + 1, :, midway] = np.nan
    near, likeness = count_neighbours(moments, outcomes, queries, motion, sharpness, locations, offsets)
    paths, trips, _, weights = asked.habits
    own = _tally(
        offsets[paths] + places.of_trips[trips], weights[[OWN_ROUTE, OWN_TIME, OWN_TRIP]], offsets[-1]
    )
    popular, hidden = np.tile(places.trips, (count, 1)), np.flatnonzero(queries.left_out >= 0)
    popular[hidden, places.of_trips[queries.left_out[hidden]]] -= 1
    nearby = popular + np.float32(1e-9)
    if places.usual_trip:  # trips tend to go on the way they have come
        came, usual = asked.motion[FROM_ORIGIN], np.float32(places.usual_trip)
        ahead = asked.motion[POSITION] / usual + came / (2 * np.hypot(*came) + 2)
        east, north = (history.plane.xy.take(places.locations, axis=1) / usual)[:, None] - ahead[..., None]
        nearby /= np.square(1 + east * east + north * north)
    guess = (nearby / nearby.sum(axis=1, keepdims=True)).ravel()
    habit = np.where(midway.repeat(size), own[0], own[-1])
    for counts, strength in ((near[0] + near[1], _PLACE_STRENGTH), (habit, 1)):
        guess = smoothed(counts, guess, strength, offsets)
    most = min(size, _MOST_WEIGHED)
    kept = (np.argpartition(-guess.reshape(count, size), most - 1)[:, :most] + offsets[:-1, None]).ravel()
    near, others = near.T.take(kept, axis=0).T, (own, _own_ends(history, queries), popular)
    counts = np.vstack(
        [near[:POWERS], *(each.reshape(-1, offsets[-1]).take(kept, axis=1) for each in others)]
    )
    sums, offsets = np.vstack([near[1], near[POWERS:]]), np.arange(count + 1) * most
    return Candidates(offsets, locations[kept], guess[kept], counts, likeness, sums)


def _own_ends(history: History, queries: Queries) -> Column:
    """(1, Q Z) where each vehicle's latest trips ended, whichever way they went."""
    places, bounds = history.places, history.visits.object_trips
    ends = bounds[queries.objects + 1]  # 0 for an unknown vehicle
    sizes = np.clip(ends - bounds[queries.objects], 0, _MOST_OWN_TRIPS)
    trips, paths = concatenated_ranges(ends - sizes, sizes), np.arange(len(ends)).repeat(sizes)
    size = len(places.locations)
    return _tally(paths * size + places.of_trips[trips], [trips != queries.left_out[paths]], len(ends) * size)


def _tally(columns: NDArray, weights: NDArray | list[NDArray], size: int) -> NDArray[np.float32]:
    counts = np.zeros((len(weights), size), np.float32)
    for row, values in zip(counts, weights, strict=True):
        np.add.at(row, columns, values.astype(np.float32))
    return counts


def smoothed(counts: Column, prior: Column, strength: float, offsets: NDArray[np.int64]) -> NDArray:
    """(C,) each path's counts as shares, with `strength` more counts that are spread as the prior is."""
    totals = np.add.reduceat(counts, offsets[:-1]) + np.float32(strength)
    return (counts + np.float32(strength) * prior) / totals.repeat(np.diff(offsets))
