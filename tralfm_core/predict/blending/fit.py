"""Fitting the blend to a trained model.

Training trajectories are cut short and put to the predictor as if they were new: each is left out of every
count, the factors' too, while it is asked about. So all of them still count once the blend is in use.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from tralfm_core.dataset import concatenated_ranges
from tralfm_core.model import FactorModel
from tralfm_core.predict.blending.blend import FEATURES, Blend
from tralfm_core.predict.blending.network import Lesson, train_network
from tralfm_core.predict.blending.visits import find_contexts
from tralfm_core.predict.blending.votes import most_options
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.equation import solve
from tralfm_core.predict.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, Queries, make_queries
from tralfm_core.progress import Progress, silent

_STAGE = "Fitting the predictor"
_LESSONS = 30_000
# Users often leave out the object or the time, or start in the middle of a trip. So do this many lessons.
_INCOMPLETE_SHARE = 0.1


def fit_blend(model: FactorModel, *, progress: Progress = silent) -> Blend:
    """The same model always gives the same blend."""
    progress(_STAGE, 0.0)
    engine, rng = Engine(model, None), np.random.default_rng(model.settings.seed)
    lesson = _lesson(engine, _rehearsals(model, rng), progress)
    # The matrices are too small to gain from threads, which would only spin.
    with threadpool_limits(1, "blas"):
        network, shifts = train_network(lesson, rng)
    progress(_STAGE, 1.0)
    return Blend(engine.visits.order, *network, shifts)


def _rehearsals(model: FactorModel, rng: np.random.Generator) -> Queries:
    trajectories = model.dataset.trajectories
    trips = rng.integers(len(trajectories), size=_LESSONS)
    ends = trajectories.starts[trips] + rng.integers(1, trajectories.lengths[trips])
    distinct = np.unique(ends, return_index=True)[1]
    trips, ends = trips[distinct], ends[distinct]
    nameless, timeless, midway = rng.random((3, len(trips))) < _INCOMPLETE_SHARE
    firsts = trajectories.starts[trips]
    return make_queries(
        model,
        trajectories.locations,
        np.where(midway, np.maximum(firsts, ends - rng.geometric(0.4, len(ends))), firsts),
        ends,
        np.where(nameless, UNKNOWN_OBJECT, trajectories.objects[trips]),
        np.where(timeless, UNKNOWN_TIME, trajectories.times_s[ends - 1]),
        trips,
    )


def _lesson(engine: Engine, queries: Queries, progress: Progress) -> Lesson:
    successors, count = engine.successors, len(queries.ends)
    features = np.empty((most_options(successors, queries), FEATURES + 1), np.float32)
    starts, taken, done = np.zeros(count + 1, np.int64), np.zeros(count, np.int64), 0
    for chosen, chunk in queries.chunks():
        ranges, solution = find_contexts(engine.visits, chunk), solve(engine.tables, successors, chunk)
        poll, described = engine.gather(chunk, ranges, solution)
        row, end = starts[done], done + len(chosen)
        features[row : row + len(poll.options), :-1] = described.T
        features[row : row + len(poll.options), -1] = 1
        sizes = np.diff(successors.offsets(chunk.here))
        candidates = successors.locations[concatenated_ranges(successors.starts[chunk.here], sizes)]
        taken[done:end] = row + poll.rows[candidates == chunk.locations[chunk.ends].repeat(sizes)]
        starts[done : end + 1], done = row + poll.starts, end
        progress(_STAGE, 0.2 + 0.5 * done / count)
    return Lesson(features[: starts[-1]], starts, taken)
