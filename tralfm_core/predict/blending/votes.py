"""The blend's evidence: training visits to a path's last location vote for where they went next.

There are several ballots, each of which weighs the visits in its own way. The votes give a first guess, the
first guess a shortlist, and only the shortlist goes on to the network.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day, time_bins
from tralfm_core.compiling import inner, kernel
from tralfm_core.dataset import Dataset
from tralfm_core.predict.blending.panel import EARLIER, PANEL_SIZE, Panel, draw_panel
from tralfm_core.predict.blending.plane import Plane, lay_plane
from tralfm_core.predict.blending.visits import MAX_CONTEXT, Visits, seek
from tralfm_core.predict.queries import CLOCK_BIN_HOURS, Queries, fixed
from tralfm_core.predict.successors import Successors

# The ballots. The first MAX_CONTEXT count the visits that match the path's last 1, 2, ... locations.
# Then the object's own visits: all; from the same previous location; by how far back they match; by time of
# day; and by origin, match and time together.
OWN, OWN_WAY, OWN_ROUTE, OWN_TIME, OWN_TRIP = range(MAX_CONTEXT, MAX_CONTEXT + 5)
# The panel's visits by how near their previous location is: alone, and times one more likeness each.
LIKE_WAY, LIKE_ROUTE, LIKE_ORIGIN, LIKE_TIME = range(OWN_TRIP + 1, OWN_TRIP + 5)
# The equation's probability; steps to the candidate straight from the previous location; the smoothed counts;
# the first guess; all visits to the candidate; and how lately the path itself was there.
FACTORS, SKIPS, BACK_OFF, GUESS, TRAFFIC, RETURN = range(LIKE_TIME + 1, LIKE_TIME + 7)
BALLOTS = RETURN + 1

REST, ELSEWHERE = -1, -2
"""Options that are no single location: the candidates off the shortlist, and a step never seen before."""

SHORTLIST = 12
MAX_COUNTED = 512
"""Of the visits that match a path equally far back, an even sample of at most this many is counted."""
MAX_OWN_RECORDS = 8192
"""An object's habits are read from its latest records."""

_DISCOUNT, _STRENGTH, _OWN_STRENGTH = 0.75, 1.0, 3.0
# Likeness falls to a quarter at a squared distance of _BLUR, plus _BLUR_GROWTH of that from the path's end.
_BLUR, _BLUR_GROWTH = 0.4, 0.25


class Voters(NamedTuple):
    successors: Successors
    visits: Visits
    plane: Plane
    panel: Panel
    trip_clock_bins: NDArray[np.int16]  # (M,) at each trajectory's middle


class Poll(NamedTuple):
    """R options for Q paths, end to end. Each path's first option is ELSEWHERE."""

    starts: NDArray[np.int64]  # (Q + 1,)
    options: NDArray[np.int32]  # (R,) a location, REST or ELSEWHERE
    votes: NDArray[np.float32]  # (BALLOTS, R)
    rows: NDArray[np.int64]  # (C,) the option that stands for each candidate
    parts: NDArray[np.float32]  # (C,) the candidate's share of that option


def _clock_likeness() -> NDArray[np.float32]:
    """(B + 1, B) how alike two clock bins are. The last row, for an unknown time, is zero."""
    per_day = bins_per_day(CLOCK_BIN_HOURS)
    day, quarter = np.divmod(np.arange(2 * per_day), per_day)
    apart = abs(quarter[:, None] - quarter)
    hours = np.minimum(apart, per_day - apart) * CLOCK_BIN_HOURS
    likeness = np.where(day[:, None] == day, 1, 0.25) / (1 + (hours / 1.5) ** 2) ** 2
    return fixed(np.vstack([likeness, np.zeros(2 * per_day)]), np.float32)


_CLOCK_LIKENESS = _clock_likeness()


def enrol_voters(dataset: Dataset, successors: Successors, visits: Visits) -> Voters:
    trajectories, plane = dataset.trajectories, lay_plane(dataset.locations, successors)
    middles_s = trajectories.times_s[trajectories.starts[:-1] + trajectories.lengths // 2]
    clock_bins = fixed(time_bins(middles_s, dataset.timezone, CLOCK_BIN_HOURS), np.int16)
    return Voters(successors, visits, plane, draw_panel(dataset, visits, plane), clock_bins)


def most_options(successors: Successors, queries: Queries) -> int:
    return int((np.minimum(np.diff(successors.offsets(queries.here)), SHORTLIST) + 2).sum())


def take_poll(
    voters: Voters, queries: Queries, ranges: NDArray[np.int64], factor_scores: NDArray[np.float64]
) -> Poll:
    """`factor_scores` (C,) are the equation's, for each candidate of each path."""
    sizes = np.diff(voters.successors.offsets(queries.here))
    room = most_options(voters.successors, queries)
    poll = Poll(
        np.zeros(len(sizes) + 1, np.int64),
        np.empty(room, np.int32),
        np.zeros((BALLOTS, room), np.float32),
        np.empty(len(factor_scores), np.int64),
        np.empty(len(factor_scores), np.float32),
    )
    _take_poll(
        voters,
        queries,
        ranges,
        factor_scores,
        _CLOCK_LIKENESS,
        np.zeros(len(voters.successors.starts), np.uint32),
        np.empty((BALLOTS, sizes.max() + 2), np.float32),
        np.empty((3, PANEL_SIZE), np.float32),
        np.empty(SHORTLIST + 1, np.float32),
        poll,
    )
    used = poll.starts[-1]
    return poll._replace(options=poll.options[:used], votes=poll.votes[:, :used])


@kernel
def _take_poll(
    voters: Voters,
    queries: Queries,
    ranges: NDArray[np.int64],
    factor_scores: NDArray[np.float64],
    clock_likeness: NDArray[np.float32],
    slots: NDArray[np.uint32],
    tally: NDArray[np.float32],
    likeness: NDArray[np.float32],
    leaders: NDArray[np.float32],
    poll: Poll,
) -> None:
    """`tally` has a column for each of a path's candidates, from 1; `slots` finds it, or else the spare 0."""
    successors, visits, plane, panel, trip_clock_bins = voters
    path, offset = queries.locations, np.int64(0)
    for query in range(len(ranges)):
        first, last, left_out = queries.firsts[query], queries.ends[query] - 1, queries.left_out[query]
        here = path[last]
        begin = successors.starts[here] - 1
        size = successors.starts[here + 1] - 1 - begin
        for ballot in range(BALLOTS):
            for slot in range(size + 2):
                tally[ballot, slot] = 0
        for slot in range(1, size + 1):
            location = successors.locations[begin + slot]
            slots[location] = slot
            tally[0, slot] = successors.counts[begin + slot]
            tally[FACTORS, slot] = factor_scores[offset + slot - 1]
            tally[TRAFFIC, slot] = visits.location_starts[location + 1] - visits.location_starts[location]
        for record in range(first, last):
            tally[RETURN, slots[path[record]]] = 1 / (last - record)
        previous = path[max(last - 1, first)]
        if last > first:
            for place in range(successors.starts[previous], successors.starts[previous + 1]):
                tally[SKIPS, slots[successors.locations[place]]] = successors.counts[place]
        hidden_first, hidden_end = visits.trip_starts[max(left_out, 0)], visits.trip_starts[left_out + 1]
        for record in range(hidden_first, hidden_end - 1):
            location, slot = visits.locations[record], slots[visits.locations[record + 1]]
            tally[0, slot] -= location == here
            tally[SKIPS, slot] -= location == previous and last > first
            tally[TRAFFIC, slots[location]] -= 1

        clock = clock_likeness[queries.clock_bins[query]]
        _count_matches(visits, ranges[query], hidden_first, hidden_end, slots, size, tally)
        if queries.objects[query] >= 0:
            owner = queries.objects[query]
            _count_own(
                visits, plane, trip_clock_bins, path, first, last, owner, left_out, clock, slots, tally
            )
        _count_alike(panel, plane, path, first, last, hidden_first, hidden_end, clock, slots, likeness, tally)
        _guess(tally, size)
        _shortlist(tally, size, successors.locations, begin, leaders, poll, query, offset)
        for slot in range(1, size + 1):
            slots[successors.locations[begin + slot]] = 0
        offset += size


@inner
def _count_matches(
    visits: Visits,
    ranges: NDArray,
    hidden_first: int,
    hidden_end: int,
    slots: NDArray,
    size: int,
    tally: NDArray,
) -> None:
    """From the longest context down, each adding the visits that match no further back than itself."""
    inner_low = inner_high = 0
    for back in range(MAX_CONTEXT - 1, 0, -1):
        low, high = ranges[back, 0], ranges[back, 1]
        if inner_low == inner_high:
            inner_low = inner_high = high
        else:
            for slot in range(1, size + 1):
                tally[back, slot] = tally[back + 1, slot]
        gap = inner_high - inner_low
        stride = (high - low - gap) // MAX_COUNTED + 1
        for place in range(low + stride // 2, high - gap, stride):
            visit = np.uint64(place if place < inner_low else place + gap)
            if hidden_end == 0 or not hidden_first <= visits.order[visit] < hidden_end:
                tally[back, slots[np.uint32(visits.following[visit])]] += np.float32(stride)
        inner_low, inner_high = low, high


@inner
def _count_own(
    visits: Visits,
    plane: Plane,
    trip_clock_bins: NDArray,
    path: NDArray,
    first: int,
    last: int,
    owner: int,
    left_out: int,
    clock: NDArray,
    slots: NDArray,
    tally: NDArray,
) -> None:
    locations, here = visits.locations, path[last]
    end = visits.trip_starts[visits.object_trips[owner + 1]]
    begin = max(visits.trip_starts[visits.object_trips[owner]], end - MAX_OWN_RECORDS)
    while begin < end:
        record = seek(locations, here, begin, end)
        begin = record + 1
        if record == end:
            break
        trip = visits.trips[record]
        if trip == left_out or record + 1 == visits.trip_starts[trip + 1]:
            continue
        start, same = visits.trip_starts[trip], 0
        reach = min(record - start, last - first, MAX_CONTEXT - 1)
        while same < reach and locations[record - same - 1] == path[last - same - 1]:
            same += 1
        east = plane.x[locations[start]] - plane.x[path[first]]
        north = plane.y[locations[start]] - plane.y[path[first]]
        origin = 1 / (1 + east * east + north * north)
        # A visit that agrees as far back as the path goes counts in full; each step short costs it much.
        route = 1 / (1 << (min(last - first, MAX_CONTEXT - 1) - same))
        time, slot = clock[trip_clock_bins[trip]], slots[locations[record + 1]]
        tally[OWN, slot] += 1
        tally[OWN_WAY, slot] += same > 0
        tally[OWN_ROUTE, slot] += route * route
        tally[OWN_TIME, slot] += time * (1.0 if same else 0.25)
        tally[OWN_TRIP, slot] += origin * route * (time + 0.1)


@inner
def _count_alike(
    panel: Panel,
    plane: Plane,
    path: NDArray,
    first: int,
    last: int,
    hidden_first: int,
    hidden_end: int,
    clock: NDArray,
    slots: NDArray,
    likeness: NDArray,
    tally: NDArray,
) -> None:
    begin, end, one = panel.starts[path[last]], panel.starts[path[last] + 1], np.float32(1)
    for aspect in range(3):
        location = path[first if aspect == 2 else max(last - (EARLIER if aspect else 1), first)]
        x, y, here = plane.x[location], plane.y[location], path[last]
        # The further back a place lies, the less its exact position matters.
        away = (x - plane.x[here]) ** 2 + (y - plane.y[here]) ** 2 if plane.placed[here] else 0.0
        scale = np.float32(1 / (_BLUR + _BLUR_GROWTH * (away if plane.placed[location] else 0.0)))
        xs, ys = panel.points[2 * aspect, begin:end], panel.points[2 * aspect + 1, begin:end]
        for member in range(end - begin):
            east, north = xs[member] - x, ys[member] - y
            near = one / (one + scale * (east * east + north * north))
            likeness[aspect, member] = near * near
    for member in range(end - begin):
        place, way = np.uint64(begin + member), likeness[0, member]
        if not hidden_first <= panel.records[place] < hidden_end:
            slot = slots[np.uint32(panel.following[place])]
            tally[LIKE_WAY, slot] += way
            tally[LIKE_ROUTE, slot] += way * likeness[1, member]
            tally[LIKE_ORIGIN, slot] += way * likeness[2, member]
            tally[LIKE_TIME, slot] += way * clock[np.uint16(panel.clock_bins[place])]


@inner
def _guess(tally: NDArray, size: int) -> None:
    """Discounted counts, each order backing off to the one below. The guess adds two things to that: like
    visits stand beside order 2, and the object's own come on top.

    Column `size + 1` is ELSEWHERE, which starts with everything.
    """
    zero, one, discount = np.float32(0), np.float32(1), np.float32(_DISCOUNT)
    back_off, guess = tally[BACK_OFF, 1 : size + 2], tally[GUESS, 1 : size + 2]
    back_off[size] = 1
    for ballot in range(MAX_CONTEXT):
        counts, total, kinds = tally[ballot, 1 : size + 2], zero, zero
        for slot in range(size):
            total += counts[slot]
            kinds += one if counts[slot] > zero else zero
        spare, scale = np.float32(_STRENGTH + discount * kinds), np.float32(1 / (total + _STRENGTH))
        for slot in range(size + 1):
            kept = counts[slot] - discount if counts[slot] > zero else zero
            back_off[slot] = (kept + spare * back_off[slot]) * scale
            guess[slot] = (kept + spare * guess[slot]) * scale
        if ballot == 1:
            alike, alike_total = tally[LIKE_ROUTE, 1:], one
            for slot in range(size):
                alike_total += alike[slot]
            for slot in range(size + 1):
                guess[slot] = (back_off[slot] + (alike[slot] + back_off[slot]) / alike_total) / np.float32(2)
    counts, own, own_total = tally[0, 1:], tally[OWN_ROUTE, 1:], np.float32(_OWN_STRENGTH)
    for slot in range(size):
        own_total += own[slot]
    for slot in range(size + 1):
        chance = (own[slot] + np.float32(_OWN_STRENGTH) * guess[slot]) / own_total + np.float32(1e-12)
        # A candidate that only the trajectory left out vouches for is none.
        guess[slot] = chance if counts[slot] > zero or slot == size else zero


@inner
def _shortlist(
    tally: NDArray,
    size: int,
    candidates: NDArray,
    begin: int,
    leaders: NDArray,
    poll: Poll,
    query: int,
    offset: int,
) -> None:
    for rank in range(SHORTLIST + 1):
        leaders[rank] = 0
    for slot in range(1, size + 1):
        rank = SHORTLIST
        if tally[GUESS, slot] > leaders[rank]:
            while rank > 0 and leaders[rank - 1] < tally[GUESS, slot]:
                leaders[rank] = leaders[rank - 1]
                rank -= 1
            leaders[rank] = tally[GUESS, slot]
    bar, elsewhere = leaders[SHORTLIST], poll.starts[query]
    end = elsewhere + 1 + (bar > 0)
    poll.options[elsewhere], poll.options[elsewhere + 1] = ELSEWHERE, REST
    poll.votes[BACK_OFF, elsewhere] = tally[BACK_OFF, size + 1]
    poll.votes[GUESS, elsewhere] = tally[GUESS, size + 1]
    guess, rows, parts = tally[GUESS, 1:], poll.rows[offset:], poll.parts[offset:]
    for slot in range(size):
        rows[slot], parts[slot] = elsewhere + (guess[slot] > 0), 1
        if guess[slot] > bar:
            rows[slot], poll.options[end] = end, candidates[begin + 1 + slot]
            for ballot in range(BALLOTS):
                poll.votes[ballot, end], tally[ballot, slot + 1] = tally[ballot, slot + 1], 0
            end += 1
    if bar > 0:
        for ballot in range(BALLOTS):
            left, total = tally[ballot, 1:], np.float32(0)
            for slot in range(size):
                total += left[slot] if guess[slot] > 0 else np.float32(0)
            poll.votes[ballot, elsewhere + 1] = total
        for slot in range(size):
            if guess[slot] > 0:
                parts[slot] = guess[slot] / poll.votes[GUESS, elsewhere + 1]
    poll.starts[query + 1] = end
