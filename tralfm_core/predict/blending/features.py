"""What the network is told about each option. Changing any of it calls for a new version in `blend`."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.predict.blending import votes as ballots
from tralfm_core.predict.blending.panel import EARLIER
from tralfm_core.predict.blending.plane import Plane
from tralfm_core.predict.blending.votes import ELSEWHERE, GUESS, REST, Poll
from tralfm_core.predict.queries import Queries

Column = NDArray[np.float32]

MIN_FACTOR_SUPPORT = 50
"""The factors have a say on the steps that were taken at least this often after the path's context."""

_COUNTED = slice(0, ballots.LIKE_TIME + 1)
_SHORT_CONTEXTS = slice(0, 4)
_GUESS_VOTES = 2


def describe_options(
    poll: Poll, queries: Queries, plane: Plane, factor_depths: NDArray[np.int64]
) -> NDArray[np.float32]:
    """(F, R) features. The first is the log of the first guess."""
    votes, sizes, known = poll.votes, np.diff(poll.starts), queries.ends - queries.firsts
    guess, totals = votes[GUESS], np.add.reduceat(votes[_COUNTED], poll.starts[:-1], axis=1)
    by_path = np.vstack([np.log(known), known == 1, np.log1p(totals)], dtype=np.float32)
    # How far each ballot would move the first guess, were that worth a few votes.
    leanings = votes[_COUNTED] / guess
    leanings += _GUESS_VOTES
    leanings /= (totals + _GUESS_VOTES).repeat(sizes, axis=1)
    features = [
        np.log(guess),
        guess,
        poll.options == ELSEWHERE,
        poll.options == REST,
        votes[ballots.RETURN],
        by_path.repeat(sizes, axis=1),
        np.log(leanings, out=leanings),
        np.log(votes[ballots.BACK_OFF] / guess + 1e-3),
        np.log1p(votes[_SHORT_CONTEXTS]),
        np.log1p(votes[ballots.LIKE_WAY : ballots.LIKE_TIME]),
        np.log1p(votes[ballots.TRAFFIC]),
        np.log1p(votes[ballots.SKIPS]),
        _factor_lift(poll, factor_depths.repeat(sizes)),
        *_geometry(poll.options, queries, plane, sizes),
    ]
    return np.vstack(features, dtype=np.float32)


def _factor_lift(poll: Poll, depths: NDArray[np.int64]) -> Column:
    """The log of how much likelier the equation makes an option than the counts of its context do.

    Rare steps get zero. Leaving a trajectory out takes its counts away, but not its pull on the factors of
    the few units that share its sequences, so there the equation knows the answer while the blend is fitted.
    """
    counts = poll.votes[depths - 1, np.arange(len(depths))]
    common = (counts >= MIN_FACTOR_SUPPORT) & (poll.options >= 0) & (depths > 0)
    both = np.array([poll.votes[ballots.FACTORS], counts]) * common + 1e-12
    both /= np.add.reduceat(both, poll.starts[:-1], axis=1).repeat(np.diff(poll.starts), axis=1)
    return np.log(both[0] / both[1] + 0.01) * common


def _geometry(options: NDArray[np.int32], queries: Queries, plane: Plane, sizes: NDArray) -> list[Column]:
    """The step's length, and its angle to the way the path has come. Zero without coordinates."""
    here, targets = queries.here, np.maximum(options, 0)
    placed = (options >= 0) & plane.placed[targets] & np.repeat(plane.placed[here], sizes)
    east, north = ((axis[targets] - np.repeat(axis[here], sizes)) * placed for axis in (plane.x, plane.y))
    length = np.sqrt(east * east + north * north)
    columns = [np.log1p(length)]
    for back in (queries.ends - 2, queries.ends - 1 - EARLIER, queries.firsts):
        source = queries.locations[np.maximum(back, queries.firsts)]
        measured = plane.placed[source] & plane.placed[here]
        came_east, came_north = ((axis[here] - axis[source]) * measured for axis in (plane.x, plane.y))
        came = np.repeat(np.hypot(came_east, came_north), sizes)
        along = east * np.repeat(came_east, sizes) + north * np.repeat(came_north, sizes)
        columns += [along / (length * came + 1e-6), np.log1p(came)]
    return [*columns, abs(columns[0] - columns[2]) * placed]
