"""What a prediction can be asked for, and what it gives back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

METHODS = ("blend", "tralfm")
"""The first is the default."""

DEFAULT_TOP = 5
DEFAULT_STEPS = 10


@dataclass(frozen=True, eq=False)
class Ranking:
    """The likeliest locations for Q paths, likeliest first."""

    locations: NDArray[np.int32]  # (Q, top) codes; -1 where the candidates run out
    probabilities: NDArray[np.float64]  # (Q, top); 0 where the candidates run out


@dataclass(frozen=True, eq=False)
class Endings:
    """Where and when Q paths will end. One that has no answer has -1 and NaN."""

    places: Ranking  # the likeliest places, each as the location at its middle
    locations: NDArray[np.int32]  # (Q,) the best guess
    points: NDArray[np.float64]  # (Q, 2) its longitude and latitude
    minutes: NDArray[np.float64]  # (Q, 3) left: 10% of trips take less, half do, and 90% do


@dataclass(frozen=True, slots=True)
class NextLocation:
    location: str  # its id
    name: str
    code: int
    probability: float


@dataclass(frozen=True, slots=True)
class Destination:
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


@dataclass(frozen=True, eq=False, slots=True)
class Prediction:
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
