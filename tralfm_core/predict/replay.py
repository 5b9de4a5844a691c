"""A real trip, with what was predicted at each step and what came next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tralfm_core.dataset import Trajectories
from tralfm_core.predict.answers import DEFAULT_TOP

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor

_WORTH_REPLAYING = (5, 80)  # locations


@dataclass(frozen=True)
class Replay:
    object_code: int
    locations: list[int]
    times_s: list[int]
    ranks: list[int]  # of the true next location after each but the last: from 1, or 0 outside the top


def pick_trip(trips: Trajectories, draw: int) -> int:
    """The same `draw` gives the same trip, of a length worth stepping through where there is one."""
    shortest, longest = _WORTH_REPLAYING
    fitting = np.flatnonzero((trips.lengths >= shortest) & (trips.lengths <= longest))
    return int(np.random.default_rng(draw).choice(fitting if len(fitting) else len(trips)))


def replay_trip(predictor: "Predictor", trips: Trajectories, trip: int, method: str) -> Replay:
    locations = trips.locations[trips.span(trip)]
    known = np.arange(1, len(locations))
    ranking = predictor.rank(trips.take(np.full(len(known), trip), known), DEFAULT_TOP, method)
    hits = ranking.locations == locations[1:, None]
    ranks = (hits.argmax(axis=1) + 1) * hits.any(axis=1)
    times_s = trips.times_s[trips.span(trip)]
    return Replay(int(trips.objects[trip]), locations.tolist(), times_s.tolist(), ranks.tolist())
