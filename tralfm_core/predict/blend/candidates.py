"""The candidates for a next location or a last place: what came of training visits that were like the path.

Each source of evidence weighs the visits in its own way, and counts them by their outcome. The first guess
is a weighted mean of the sources' shares.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import compiled, inner, kernel
from tralfm_core.cutting import last_moments
from tralfm_core.dataset import Trajectories
from tralfm_core.model.lanes import WIDTH, load, store
from tralfm_core.predict.blend.history import NEXT, History, Moments
from tralfm_core.predict.blend.motion import CLOCK, MEAN_VELOCITY, ORIGIN, Motion, motion_at
from tralfm_core.predict.blend.neighbours import compare, plan_search
from tralfm_core.predict.paths.queries import Queries
from tralfm_core.predict.ranking import keep_best
from tralfm_core.predict.visits import MAX_CONTEXT, Matches

# The sources. First the visits that match the path's last 1, 2, ... locations. Then the neighbours, by three
# powers of their likeness; the vehicle's own visits (see `ask`); the adjacent locations; wherever the
# vehicle has lately been; and the views.
NEAR, OWN, ADJACENT, ANYWHERE, VIEWS, SOURCES = (MAX_CONTEXT + each for each in (0, 3, 8, 9, 10, 18))
_WEIGHTS = np.array([0.1, 0.4, 0.8, 1.6, 4, 6, 2, 3, 1, 0.2, 0.5, 3, 0.5, 3, 0.1, 0.01, *[0.1] * 8], "f4")
_HALF_COUNTS, _ADJACENT = 3, 9  # with so many counts, a source has half its weight; so many locations
_MOST_COUNTED = 400  # an even sample of the visits that share a context, or the vehicle's latest
_FAINT = np.float32(1e-8)  # subnormal numbers would be slow
SHORTLIST, NEIGHBOURS = 12, 128  # so many candidates go on to the model, and so many neighbours are drawn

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
    matches: Matches
    habits: NDArray[np.float32]  # (n, 5) weights for the vehicle's own visits among the matches


class Candidates(NamedTuple):
    """The C likeliest outcomes of each of Q paths by the first guess, and the evidence for them."""

    question: int
    locations: NDArray[np.int32]  # (Q, C); -1 where they run out
    guess: NDArray[np.float32]  # (Q, C)
    counts: NDArray[np.float32]  # (Q, C, SOURCES)
    totals: NDArray[np.float32]  # (Q, SOURCES) over all outcomes
    weights: NDArray[np.float32]  # (Q,) what each neighbour drawn stands for, in the second of their sources
    members: NDArray[np.int64]  # (Q, NEIGHBOURS) moments, drawn by that weight
    columns: NDArray[np.int64]  # (Q, NEIGHBOURS) each one's candidate, or C


class Table(NamedTuple):
    """A row for each outcome of one path. Row 0 takes what cannot be its outcome."""

    counts: NDArray[np.float32]  # (rows, SOURCES)
    outcomes: NDArray[np.int64]  # of each row; in place of the first, how many are in use
    rows: NDArray[np.int64]  # of each location, or -1
    guess: NDArray[np.float64]
    best: NDArray[np.int64]


def ask(history: History, paths: Trajectories, queries: Queries, chosen: NDArray, matches: Matches) -> Asked:
    """`queries` are those of the `chosen` paths."""
    xy, by_position = history.plane.xy, paths.points is not None
    usual = history.usual_ends(queries.objects, queries.left_out)
    motion = motion_at(history.plane, paths, chosen, last_moments(paths)[chosen], queries.clock_bins, usual)
    # A path from where no trip begins was joined midway, so its first location is no origin to compare.
    origins, moments = queries.locations[queries.firsts], history.moments(by_position)
    motion[MEAN_VELOCITY : ORIGIN + 1, :, (history.begun[origins] == 0) & (not by_position)] = np.nan
    _, askers, records, depths = matches
    trips = history.visits.trips[records]
    route = 0.5 ** (np.minimum(queries.ends - queries.firsts, MAX_CONTEXT)[askers] - depths)
    time = _CLOCK_LIKENESS[queries.clock_bins[askers], history.clock_bins[trips]]
    origin = 1 / (1 + ((xy[:, history.origins[trips]] - xy[:, origins[askers]]) ** 2).sum(axis=0))
    stepped, trip = depths > 1, route * origin * (time + 0.1)
    habits = np.stack([depths > 0, stepped, route**2, time * (0.25 + 0.75 * stepped), trip], 1, dtype="f4")
    return Asked(history, queries, by_position, motion, moments, matches, habits)


def find_candidates(asked: Asked, question: int, sharpness: NDArray[np.float32], most: int) -> Candidates:
    history, queries, (ranges, askers, own, _) = asked.history, asked.queries, asked.matches
    count, rows, visits, for_next = len(ranges), len(history.places) + 1, history.visits, question == NEXT
    size, around, (outcomes, free) = (count, most), history.around[queries.here], np.full((2, rows), -1)
    sums = (np.zeros(shape, np.float32) for shape in (size, (*size, SOURCES), (count, SOURCES), count))
    drawn = np.zeros((2, count, NEIGHBOURS), np.int64)
    found = Candidates._make([question, np.full(size, -1, np.int32), *sums, *drawn])
    trips = np.stack([*visits.trips_of(queries.objects), queries.left_out.clip(0), queries.left_out + 1], 1)
    records, adjacent = visits.trip_starts[trips], around[:, :_ADJACENT].astype(np.int32)
    others = (adjacent, visits.locations, records)
    _count(  # on GPS, the ends of the trips that share a context add nothing to those of the neighbours
        (ranges * (for_next or not history.on_gps), visits.order, history.visit_outcomes[question], records),
        (askers.searchsorted(np.arange(count + 1)), history.outcomes(own, question), asked.habits),
        (plan_search(asked.moments, around, asked.motion, question), sharpness.copy(), queries.left_out),
        others if for_next else (history.places[adjacent], history.trip_places, trips),
        # A neighbour from elsewhere may have been about to come here. A bare path goes on only as trips have.
        (np.where(for_next, queries.here, -1), for_next and history.on_gps and not asked.by_position),
        Table(np.empty((rows, SOURCES), "f4"), outcomes, free, np.empty(rows), np.empty(most, np.int64)),
        found,
    )
    return found


@kernel
def _count(runs: tuple, own: tuple, near: tuple, rest: tuple, bars: tuple, table: Table, out: tuple) -> None:
    """`records` and `spans` (Q, 4) bound what is the vehicle's, and then what is the left-out trip's."""
    (ranges, order, visit_outcomes, records), (own_starts, own_outcomes, habits) = runs, own
    (adjacent, anywhere, spans), (barred, followed_only), counts = rest, bars, table.counts
    for query in range(len(ranges)):
        table.rows[barred[query]], table.outcomes[0], counts[0] = 0, 1, 0
        _count_neighbours(query, near, table, out)
        for outcome in adjacent[query]:
            counts[_row(table, outcome), ADJACENT] += 1
        for each in range(own_starts[query], own_starts[query + 1]):
            row = _row(table, own_outcomes[each])
            for habit in range(ADJACENT - OWN):
                counts[row, OWN + habit] += habits[each, habit]
        _, _, hidden, hidden_end = records[query]
        for depth in range(MAX_CONTEXT):
            low, high = ranges[query, depth]
            stride = (high - low) // _MOST_COUNTED + 1
            for visit in range(low + stride // 2, high, stride):
                if not (hidden_end and hidden <= order[visit] < hidden_end):
                    counts[_row(table, visit_outcomes[np.uint64(visit)]), depth] += np.float32(stride)
        begin, end, hidden, hidden_end = spans[query]
        for each in range(max(begin, end - _MOST_COUNTED), end):
            row = np.uint64(max(table.rows[np.uint32(anywhere[np.uint64(each)])], 0))
            counts[row, ANYWHERE] += np.float32(not hidden <= each < hidden_end)
        _first_guess(query, followed_only, table, out)
        table.rows[barred[query]] = -1


@compiled(inline="always")
def _row(table: Table, outcome: int) -> np.uint64:
    if table.rows[np.uint32(outcome)] < 0:
        new = table.rows[outcome] = table.outcomes[0]
        table.outcomes[0], table.outcomes[new], table.counts[new] = new + 1, outcome, 0
    return np.uint64(table.rows[np.uint32(outcome)])


@inner
def _count_neighbours(query: int, near: tuple, table: Table, found: Candidates) -> None:
    (search, sharpness, left_out), counts, total = near, table.counts, np.float32(0)
    moments, _, _, listed, likeness, views, turns = search  # `apart` is free once `compare` is done
    size, outcomes = compare(search, query, sharpness, left_out[query]), moments.outcomes[found.question]
    for at in range(size):
        if likeness[at] > 0:
            row, like = _row(table, outcomes[listed[at]]), max(likeness[at], _FAINT)
            weight = like if found.question == NEXT else like * moments.weights[listed[at]]
            counts[row, NEAR] += weight
            counts[row, NEAR + 1] += weight * like
            counts[row, NEAR + 2] += weight * like * like * like
            total, start = total + weight * like, np.int64(row) * SOURCES + VIEWS
            store(counts, start, load(counts, start) + load(views, at * WIDTH))
        likeness[at] = total
    found.weights[query], turns[:NEIGHBOURS], latest = total / NEIGHBOURS, 0, 0
    for at in range(size - 1):  # systematic resampling: note the draw at which each moment's turn begins
        turns[np.uint32(likeness[at] * (NEIGHBOURS / max(total, _FAINT)) + 0.5)] = at + 1
    for each in range(NEIGHBOURS):
        latest = max(latest, int(turns[each]))
        found.members[query, each], found.columns[query, each] = listed[latest], outcomes[listed[latest]]


@inner
def _first_guess(query: int, followed_only: bool, table: Table, found: Candidates) -> None:
    """Keep the best rows, turn the neighbours' outcomes into their columns, and free the rows again."""
    counts, outcomes, rows, guess, best = table
    totals, scales, whole = found.totals[query], counts[0], 1e-9
    for row in range(1, outcomes[0]):
        rows[outcomes[row]] = -1
        for source in range(SOURCES):
            totals[source] += counts[row, source]
    for source in range(SOURCES):
        scales[source] = _WEIGHTS[source] / (totals[source] + _HALF_COUNTS)
        whole += scales[source] * totals[source]
    seen = max(totals[0], totals[NEAR]) + 0.1  # with few, more is left for the unforeseen
    for row in range(1, outcomes[0]):
        share = np.float32(0)
        for source in range(SOURCES):
            share += scales[source] * counts[row, source]
        guess[row] = share * (not followed_only or counts[row, 0] + counts[row, 1] > 0)
    for column in range(keep_best(guess, np.int64(1), outcomes[0], best)):
        row = best[column]
        found.locations[query, column], rows[outcomes[row]] = outcomes[row], -2 - column
        found.guess[query, column] = guess[row] / whole * seen / (seen + 1)
        for source in range(SOURCES):
            found.counts[query, column, source] = counts[row, source]
    for each, outcome in enumerate(found.columns[query]):
        found.columns[query, each] = -2 - rows[outcome] if rows[outcome] < -1 else len(best)
    for location in found.locations[query]:
        rows[location] = -1
