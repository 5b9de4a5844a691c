"""A dataset's trips under a model's factors, with all that a comparison needs of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations


@dataclass(frozen=True, eq=False)
class AssignedTrips:
    """M trips, and how often they drove each of E roads each day. A road is a step between locations."""

    k: int
    factors: NDArray[np.int16]  # (M,) each trip's factor index, or K where it is unexplained
    starts_s: NDArray[np.int64]  # (M,) on the city's wall clock
    durations_s: NDArray[np.int32]  # (M,)
    vehicles: NDArray[np.uint64]  # (M,) hashes of the ids, which match between imports
    locations: Locations  # the model's, then those that only these trips pass
    roads: NDArray[np.int32]  # (E, 2) codes into `locations`
    passages: NDArray[np.int32]  # (n, 4) day number, road, 1 for unexplained trips or else 0, and how many
    notes: tuple[str, ...] = ()  # how this import differs from the model's
