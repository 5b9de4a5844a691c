"""What a prediction can be asked for, and what it gives back."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations, starts_of

METHODS = ("blend", "tralfm")  # the first is the default
DEFAULT_TOP, DEFAULT_STEPS = 5, 10


class NextLocation(NamedTuple):
    location: str  # its id
    name: str
    code: int
    probability: float


class Destination(NamedTuple):
    """For cameras the likeliest last one. For GPS the point that is least far off on average."""

    location: str
    name: str
    code: int
    lon: float  # NaN without coordinates
    lat: float
    minutes_low: float
    minutes: float
    minutes_high: float
    places: tuple[NextLocation, ...]  # likeliest first


class Prediction(NamedTuple):
    """Where one path goes next, and why.

    The blend keeps back the chance of a step that no training trip took, so its probabilities sum to under 1.
    """

    next: tuple[NextLocation, ...]  # likeliest first
    factor_mix: NDArray[np.float64]  # (K,) the share of the path, next step included, that each explains
    context: tuple[str, ...] = ()  # the ids of the path's last locations that training trips matched
    support_trips: int = 0  # training trips that hold the context and go on
    own_trips: int = 0  # how many of those are this object's
    notes: tuple[str, ...] = ()  # whole sentences, the reason among them
    reason: str | None = None  # why `next` is empty; None if it is not
    destination: Destination | None = None  # None where the blend has no next location to give


class Ranking(NamedTuple):
    """The likeliest locations for Q paths, likeliest first."""

    locations: NDArray[np.int32]  # (Q, top) codes; -1 where the candidates run out
    probabilities: NDArray[np.float64]  # (Q, top); 0 where the candidates run out

    def named(self, locations: Locations) -> list[tuple[NextLocation, ...]]:
        given = self.probabilities > 0
        options = tuple(_rows(NextLocation, locations, self.locations[given], self.probabilities[given]))
        return [options[first:end] for first, end in pairwise(starts_of(given.sum(axis=1)).tolist())]


class Endings(NamedTuple):
    """Where and when Q paths will end. One that has no answer has -1 and NaN."""

    places: Ranking  # the likeliest places, each as the location at its middle
    locations: NDArray[np.int32]  # (Q,) the best guess
    points: NDArray[np.float64]  # (Q, 2) its longitude and latitude
    minutes: NDArray[np.float64]  # (Q, 3) left: 10% of trips take less, half do, and 90% do

    def named(self, locations: Locations) -> list[Destination | None]:
        places = np.fromiter(self.places.named(locations), object)
        ends = _rows(Destination, locations, self.locations, *self.points.T, *self.minutes.T, places)
        return [end if end.code >= 0 else None for end in ends]


def _rows(kind: type, locations: Locations, codes: NDArray, *others: NDArray) -> Iterator:
    """Named tuples that begin with an id, a name and a code. Their own constructor is much slower."""
    columns = (each.tolist() for each in (locations.ids[codes], locations.names[codes], codes, *others))
    return map(partial(tuple.__new__, kind), zip(*columns, strict=True))
