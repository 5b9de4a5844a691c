"""How much a trip's vehicle, or its hour, says of its route, and so its weight in the default model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# A term gets the paper's full weight from this share on. The hour can say less than the vehicle, since all
# routes are driven at all hours. Real taxis have under 0.05 and 0.025; buses and commuters have over 0.4.
FULL_VEHICLE_SHARE, FULL_HOUR_SHARE = 0.4, 0.08
_PRIOR_TRIPS = 2.0 ** np.arange(-2, 13)


@dataclass(frozen=True)
class Habit:
    explained: float  # the share of the uncertainty about a trip's group of routes that the term removes
    weight: float  # the term's power in each unit: 1 as in the paper; at 0 it counts once a trip
    prior_trips: float  # how many trips' worth of all traffic is added to each vehicle's or bin's own


@dataclass(frozen=True)
class Habits:
    vehicle: Habit | None  # None where the term is switched off
    hour: Habit | None


def weight_for(explained: float, full_share: float) -> float:
    """Squared, so that a faint habit does not come to outvote the routes by being counted in every unit."""
    return min(1.0, (explained / full_share) ** 2)


def predictive_share(keys: NDArray[np.integer], groups: NDArray[np.integer]) -> tuple[float, float]:
    """How well the other trips with a trip's key predict its group, and the prior that predicts best.

    The first is the gain in log-probability over all traffic, less two standard errors, as a share of the
    groups' entropy. Each trip is left out of its own prediction, so shuffled keys give 0.
    """
    shares = np.bincount(groups) / len(groups)
    entropy = -np.log(shares[groups]).mean()
    _, pairs, together = np.unique(
        keys * np.int64(len(shares)) + groups, return_inverse=True, return_counts=True
    )
    others = np.bincount(keys)[keys] - 1
    tested = others > 0
    if not tested.any() or entropy <= 0:
        return 0.0, float(_PRIOR_TRIPS[-1])
    alike, others = ((together[pairs] - 1) / shares[groups])[tested], others[tested]
    gains = np.log((alike + _PRIOR_TRIPS[:, None]) / (others + _PRIOR_TRIPS[:, None]), dtype=np.float32)
    best = gains.mean(axis=1).argmax()
    surely = gains[best].mean() - 2 * gains[best].std() / np.sqrt(len(others))
    return max(0.0, float(surely / entropy)), float(_PRIOR_TRIPS[best])
