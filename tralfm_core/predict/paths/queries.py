"""Paths in the form that the compiled loops read."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel

UNKNOWN_OBJECT, UNKNOWN_TIME = -1, int(np.iinfo(np.int64).min)
CLOCK_HOURS = 0.25  # the blend tells times apart this finely, whatever the model's own bins
# Paths handled at a time: enough to spread numpy's overhead. Threads wait for the first, so that is short.
CHUNK, _FIRST = 500, 64


class TripSoFar(Protocol):
    """An unfinished trip in the user's own ids."""

    @property
    def object_id(self) -> str | None: ...
    @property
    def location_ids(self) -> Sequence[str]: ...
    @property
    def times_s(self) -> Sequence[int] | NDArray[np.int64]: ...
    @property
    def problem(self) -> str | None: ...
    @property
    def points(self) -> NDArray[np.float64] | None: ...  # (P, 3) longitude, latitude and Unix time


class Queries(NamedTuple):
    """Q paths of one location or more. Path q is `locations[firsts[q]:ends[q]]`. Unknown is -1."""

    locations: NDArray[np.int32]
    firsts: NDArray[np.int64]  # (Q,)
    ends: NDArray[np.int64]
    objects: NDArray[np.int64]
    time_bins: NDArray[np.int64]  # the model's bin of the last known time
    clock_bins: NDArray[np.int64]  # the same in bins of CLOCK_HOURS
    left_out: NDArray[np.int64]  # a training trajectory whose counts this query must not see

    @property
    def here(self) -> NDArray[np.int32]:
        """(Q,) each path's last location."""
        return self.locations[self.ends - 1]

    def earlier(self, back: NDArray[np.int64]) -> NDArray[np.int32]:
        """(n, Q) the locations (n, 1) steps before each path's last, or -1."""
        at = self.ends - 1 - back
        return np.where(at >= self.firsts, self.locations.take(at, mode="clip"), -1)

    def take(self, chosen: NDArray | slice) -> "Queries":
        return Queries(self.locations, *(fixed(column[chosen], np.int64) for column in self[1:]))

    def chunks(self, size: int = CHUNK) -> list[NDArray[np.int64]]:
        """Their indices, a few at a time. Those that end alike come together and share the cache."""
        order = np.lexsort((self.locations[np.maximum(self.ends - 2, self.firsts)], self.here))
        return [part for part in np.split(order, range(_FIRST, len(order), size)) if len(part)]


def fixed(array: NDArray, dtype: type) -> NDArray:
    """A read-only view. Numba compiles anew for each kind of array, and stored ones come read-only."""
    view: NDArray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def queries_of(model: FactorModel, paths: Trajectories, left_out: NDArray[np.int64] | None = None) -> Queries:
    """None of the paths is empty. Of each one's times only the last is read."""
    _require_codes("location", paths.locations, 0, len(model.dataset.locations))
    _require_codes("object", paths.objects, UNKNOWN_OBJECT, len(model.dataset.object_ids))
    times_s = paths.times_s[paths.starts[1:] - 1]
    timed, bins = times_s != UNKNOWN_TIME, np.full((2, len(paths)), -1)
    for row, hours in zip(bins, (model.settings.bin_hours, CLOCK_HOURS), strict=True):
        row[timed] = model.time_bins(times_s[timed], hours)
    hidden = np.full(len(paths), -1) if left_out is None else left_out
    columns = (paths.starts[:-1], paths.starts[1:], paths.objects, *bins, hidden)
    return Queries(fixed(paths.locations, np.int32), *(fixed(column, np.int64) for column in columns))


def _require_codes(kind: str, codes: NDArray[np.int32], low: int, end: int) -> None:
    """The compiled loops check no bounds."""
    if len(codes) and not low <= codes.min() <= codes.max() < end:
        raise TralfmError(f"Some {kind} codes are not this model's. Use codes from {low} to {end - 1}.")
