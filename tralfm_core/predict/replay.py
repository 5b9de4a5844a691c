"""A real trip, with what was predicted at each of its moments and what came of it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.cutting import cut_at, latest_times_s, moments_of
from tralfm_core.dataset import Locations, Trajectories
from tralfm_core.degrees import distance_m
from tralfm_core.predict.answers import Prediction

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor

_WORTH_REPLAYING = (0.65, 0.9)  # quantiles of the trips' numbers of locations
_MOST_MOMENTS = 60


class Replay(NamedTuple):
    trip: Trajectories  # the whole of it, alone
    paths: Trajectories  # as it was known at each moment
    predictions: list[Prediction]
    following: list[int]  # the location that came next
    ranks: list[int]  # of that location: from 1, or 0 where it was not given
    minutes_left: NDArray[np.float64]
    last_place: int  # see `Predictor.place_of`


def pick_trip(trips: Trajectories, locations: Locations, draw: int) -> int:
    """The same `draw` gives the same trip, of a length worth stepping through, and seldom a round trip."""
    shortest, longest = np.quantile(trips.lengths, _WORTH_REPLAYING, method="nearest")
    fitting = np.flatnonzero((trips.lengths >= shortest) & (trips.lengths <= longest))
    ends = (trips.locations[at] for at in (trips.starts[fitting], trips.starts[fitting + 1] - 1))
    apart_m = np.nan_to_num(distance_m(*(locations.points[each] for each in ends)))
    return int(np.random.default_rng(draw).choice(fitting[apart_m >= np.median(apart_m)]))


def replay_trip(predictor: "Predictor", trips: Trajectories, number: int, method: str) -> Replay:
    """At each GPS point or record before the last location, or at an even choice of them."""
    trip = trips.take(np.array([number]))
    moments = int(moments_of(trip, np.arange(1))[0])
    known = np.linspace(1, moments, min(moments, _MOST_MOMENTS)).round().astype(np.int64)
    paths = cut_at(trip, np.zeros_like(known), known)
    predictions, following = predictor.predict_paths(paths, method), trip.locations[paths.lengths].tolist()
    ranks = [
        next((rank for rank, option in enumerate(prediction.next, 1) if option.code == truth), 0)
        for prediction, truth in zip(predictions, following, strict=True)
    ]
    minutes_left = (latest_times_s(trip) - latest_times_s(paths)) / 60
    (last_place,) = predictor.place_of(trip.locations[-1:]).tolist()
    return Replay(trip, paths, predictions, following, ranks, minutes_left, last_place)
