"""The candidates for a next location or a last place: what came of training visits that were like the path.

Each source of evidence weighs the visits in its own way, and counts them by their outcome. The first guess
is a weighted mean of the sources' shares.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.cutting import last_moments
from tralfm_core.dataset import Trajectories
from tralfm_core.predict.blend.history import NEXT, History, Moments
from tralfm_core.predict.blend.motion import CLOCK, FROM_ORIGIN, MEAN_VELOCITY, VEHICLE, Motion, motion_at
from tralfm_core.predict.blend.neighbours import NEIGHBOURS, Neighbours, find_neighbours, runs_to_compare
from tralfm_core.predict.blend.stored import Ranker
from tralfm_core.predict.paths.queries import Queries
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.visits import MAX_CONTEXT, Matches

# The sources. First the visits that match the path's last 1, 2, ... locations. Then the neighbours, by three
# powers of their likeness; the vehicle's own visits (see `ask`); the adjacent locations; and wherever the
# vehicle has lately been.
NEAR, OWN, ADJACENT, ANYWHERE, SOURCES = (MAX_CONTEXT + each for each in (0, 3, 8, 9, 10))
HALF_COUNTS = 3  # with so many, a source has half its weight
SHORTLIST = 12  # so many candidates go on to the model
_MOST_COUNTED = 400  # an even sample of the visits that share a context, or the vehicle's latest
_MOST_OUTCOMES, _ADJACENT = NEIGHBOURS + 128, 9

# How alike two clock bins are: a quarter at 1.5 hours apart, or on another kind of day. 0 if one is unknown.
_APART = ((CLOCK[..., None] - CLOCK[..., None, :]) ** 2).sum(axis=1)
_CLOCK_LIKENESS = np.nan_to_num(1 / ((1 + 6.5 * _APART[0]) * (1 + _APART[1])) ** 2)


class Asked(NamedTuple):
    """Q paths, and what is known of them whatever the question."""

    history: History
    queries: Queries
    by_position: bool
    motion: Motion
    moments: Moments
    runs: NDArray[np.int64]  # see `runs_to_compare`
    matches: Matches
    habits: NDArray[np.float32]  # (n, 5) weights for the vehicle's own visits among the matches

    def neighbours(self, sharpness: NDArray[np.float32]) -> Neighbours:
        return find_neighbours(self.moments, self.runs, self.motion, self.queries.left_out, sharpness)


class Candidates(NamedTuple):
    """The C likeliest outcomes of each of Q paths by the first guess, and the evidence for them."""

    question: int
    locations: NDArray[np.int32]  # (Q, C); -1 where they run out
    guess: NDArray[np.float32]  # (Q, C)
    counts: NDArray[np.float32]  # (Q, C, SOURCES)
    totals: NDArray[np.float32]  # (Q, SOURCES) over all outcomes
    neighbours: Neighbours
    weights: NDArray[np.float32]  # (Q, NEIGHBOURS) as in the second of their sources
    columns: NDArray[np.int64]  # (Q, NEIGHBOURS) each one's candidate, or C

    @property
    def offsets(self) -> NDArray[np.int64]:
        return np.arange(len(self.guess) + 1) * self.guess.shape[1]


def ask(history: History, paths: Trajectories, queries: Queries, chosen: NDArray, matches: Matches) -> Asked:
    queries, xy, by_position = queries.take(chosen), history.plane.xy, paths.points is not None
    motion = motion_at(history.plane, paths, chosen, last_moments(paths)[chosen], queries.clock_bins)
    motion[VEHICLE] = history.usual_ends(queries.objects, queries.left_out)
    # A path from where no trip begins was joined midway, so its first location is no origin to compare.
    origins, moments = queries.locations[queries.firsts], history.moments(by_position)
    motion[MEAN_VELOCITY : FROM_ORIGIN + 1, :, (history.begun[origins] == 0) & (not by_position)] = np.nan
    _, askers, records, depths = matches
    trips = history.visits.trips[records]
    route = 0.5 ** (np.minimum(queries.ends - queries.firsts, MAX_CONTEXT)[askers] - depths)
    time = _CLOCK_LIKENESS[queries.clock_bins[askers], history.clock_bins[trips]]
    origin = 1 / (1 + ((xy[:, history.origins[trips]] - xy[:, origins[askers]]) ** 2).sum(axis=0))
    stepped, trip = depths > 1, route * origin * (time + 0.1)
    habits = np.stack([depths > 0, stepped, route**2, time * (0.25 + 0.75 * stepped), trip], 1, dtype="f4")
    runs = runs_to_compare(moments, history.around[queries.here], motion)
    return Asked(history, queries, by_position, motion, moments, runs, matches, habits)


def find_candidates(asked: Asked, question: int, ranker: Ranker, most: int) -> Candidates:
    history, queries, near = asked.history, asked.queries, asked.neighbours(ranker.sharpness)
    (ranges, askers, own, _), visits, for_next = asked.matches, history.visits, question == NEXT
    weights = asked.moments.weights[question].take(near.members) * near.likeness
    rows = np.zeros_like(near.members)
    table = np.empty((1 + len(rows) * _MOST_OUTCOMES, SOURCES), np.float32)
    listed, offsets = np.empty(len(table), np.int32), np.ones(len(rows) + 1, np.int64)
    hidden = queries.left_out.clip(0), queries.left_out + 1
    trips = np.column_stack([*visits.trips_of(queries.objects), *hidden])
    records, adjacent = visits.trip_starts[trips], history.around[queries.here, :_ADJACENT].astype(np.int32)
    others = (adjacent, visits.locations, records)
    _count(  # on GPS, the ends of the trips that share a context add nothing to those of the neighbours
        (ranges * (for_next or not history.on_gps), visits.order, history.visit_outcomes[question], records),
        (asked.moments.outcomes[question].take(near.members), weights, near.likeness, rows),
        (askers.searchsorted(np.arange(len(offsets))), history.outcomes(own, question), asked.habits),
        others if for_next else (history.places[adjacent], history.trip_places, trips),
        (np.zeros(len(history.places), np.int64), table, listed, offsets),
    )
    table, listed, sizes = table[: offsets[-1]], listed[: offsets[-1]], np.diff(offsets)
    table[0], listed[0] = 0, -1
    if for_next:  # a neighbour from elsewhere may have been about to come here
        table[1:][listed[1:] == queries.here.repeat(sizes)] = 0
    totals = np.add.reduceat(table, offsets[:-1])
    scales, seen = ranker.weights / (totals + HALF_COUNTS), np.maximum(totals[:, 0], totals[:, NEAR]) + 0.1
    scales *= (seen / (seen + 1) / ((scales * totals).sum(axis=1) + 1e-9))[:, None]  # the rest is unforeseen
    guess = np.append(np.float32(0), np.einsum("rs,rs->r", table[1:], scales.repeat(sizes, axis=0)))
    if for_next and history.on_gps and not asked.by_position:  # only as trips have gone on from here
        guess *= table[:, :NEAR].any(axis=1)
    best, columns = best_places(guess, offsets, most).clip(0), np.full(len(table), most)
    columns[best] = np.arange(most)
    found = listed[best], guess[best], table.take(best, axis=0), totals
    return Candidates(question, *found, near, weights * near.likeness, columns[rows])


@kernel
def _count(contexts: tuple, near: tuple, own: tuple, others: tuple, counted: tuple) -> None:
    """Path q's outcomes get the rows `offsets[q]:offsets[q + 1]` of `table`. Row 0 takes any too many.

    `records` and `spans` (Q, 4) bound what is the vehicle's, and then what is the left-out trip's.
    """
    ranges, order, visit_outcomes, records = contexts
    near_outcomes, weights, likeness, near_rows = near
    own_starts, own_outcomes, habits = own
    adjacent, anywhere, spans = others
    row_of, table, listed, offsets = counted

    def row(query, outcome):  # type: ignore[no-untyped-def]
        if row_of[np.uint32(outcome)] < offsets[query]:
            new = offsets[query + 1] if offsets[query + 1] - offsets[query] < _MOST_OUTCOMES else 0
            row_of[outcome], listed[new], table[new] = new, outcome, 0
            offsets[query + 1] += new > 0
        return np.uint64(row_of[np.uint32(outcome)])

    for query in range(len(ranges)):
        first = offsets[query + 1] = offsets[query]
        for outcome in adjacent[query]:
            table[row(query, outcome), ADJACENT] += 1
        for each in range(NEIGHBOURS):
            like = likeness[query, each]
            if like > 0:
                at = near_rows[query, each] = row(query, near_outcomes[query, each])
                table[at, NEAR] += weights[query, each]
                table[at, NEAR + 1] += weights[query, each] * like
                table[at, NEAR + 2] += weights[query, each] * like * like * like
        for each in range(own_starts[query], own_starts[query + 1]):
            at = row(query, own_outcomes[each])
            for habit in range(ADJACENT - OWN):
                table[at, OWN + habit] += habits[each, habit]
        _, _, hidden, hidden_end = records[query]
        for depth in range(MAX_CONTEXT - 1, -1, -1):
            low, high = ranges[query, depth]
            stride = (high - low) // _MOST_COUNTED + 1
            for visit in range(low + stride // 2, high, stride):
                if not (hidden_end and hidden <= order[visit] < hidden_end):
                    table[row(query, visit_outcomes[np.uint64(visit)]), depth] += np.float32(stride)
        begin, end, hidden, hidden_end = spans[query]
        for each in range(max(begin, end - _MOST_COUNTED), end):
            at = row_of[np.uint32(anywhere[np.uint64(each)])]
            table[np.uint64(at * (at >= first)), ANYWHERE] += np.float32(not hidden <= each < hidden_end)
