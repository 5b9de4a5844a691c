"""The default model's passes over the data, shared among threads.

Each thread takes whole vehicles and reads tables that stay fixed for the pass, so the result does not
depend on the number of threads.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.dataset import concatenated_ranges
from tralfm_core.model.counting import tally
from tralfm_core.model.em.kernel import Tables, Trips, assign_trips
from tralfm_core.model.em.start import Start
from tralfm_core.model.habits import Habit, Habits
from tralfm_core.model.lanes import padded_width
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

_SETTLED_SHARE = 0.002  # of the units: once fewer move in a pass, the fit ends
# Each factor's φ gets this much of all traffic's, so that a trip is not ruled out by a few rare sequences.
_BACKGROUND = 0.3
# In nats a unit. Trips on the border of two factors would move on noise, which differs from sample to sample.
_MARGIN = 0.4
_OFF = -1.0


class Fitter:
    """`assignments` and `habits` are its whole state. `owners` (M,) are the trips' vehicles, ascending."""

    def __init__(
        self,
        units: Units,
        owners: NDArray[np.int32],
        settings: ModelSettings,
        habits: Habits,
        assignments: NDArray[np.uint16],
    ) -> None:
        self._units, self._settings, self._habits = units, settings, habits
        self.assignments = np.array(assignments)
        self._trips = Trips(units.starts, units.sequence, owners, units.trip_bins)
        self._k, self._bin_count = settings.k or 1, 2 * bins_per_day(settings.bin_hours)
        self._vehicles = np.count_nonzero(np.bincount(owners, units.lengths))
        evenly = np.searchsorted(units.starts, np.linspace(0, len(units), (settings.threads or 1) + 1)[1:-1])
        self._edges = [0, *np.searchsorted(owners, owners[np.minimum(evenly, len(owners) - 1)]), len(owners)]

    @classmethod
    def compile(cls) -> None:
        """Load or compile the kernels, on one unit."""
        one, settings = np.zeros(1, np.int32), ModelSettings(k=1, alpha=1.0, threads=1)
        units = Units(np.zeros((1, 2), np.int32), np.arange(2), one, one.astype(np.int16))
        with ThreadPoolExecutor(1) as pool:
            cls(units, one, settings, Habits(None, None), one.astype(np.uint16)).sweep(1, pool)

    @classmethod
    def started(
        cls, units: Units, owners: NDArray[np.int32], settings: ModelSettings, start: Start, pool: Executor
    ) -> "Fitter":
        """Trips outside the start's sample go to the group that their route and hour fit best."""
        fitter = cls(units, owners, settings, start.habits, np.zeros(len(units), np.uint16))
        lengths = units.lengths[start.trips]
        sampled = concatenated_ranges(units.starts[start.trips], lengths)
        groups = np.repeat(start.groups.astype(np.uint16), lengths)
        if len(sampled) < len(units):
            tables = fitter._tables(units.sequence[sampled], units.time_bin[sampled], groups)
            fitter._assign(tables._replace(vehicle_weight=_OFF, margin=0.0), pool)
        fitter.assignments[sampled] = groups
        return fitter

    def sweep(self, number: int, pool: Executor) -> bool:
        """Assign every unit afresh, and say whether the fit has settled."""
        units = self._units
        moved = self._assign(self._tables(units.sequence, units.time_bin, self.assignments), pool)
        return moved <= _SETTLED_SHARE * len(units)

    def _assign(self, tables: Tables, pool: Executor) -> int:
        def part(edges: tuple[int, int]) -> int:
            return int(assign_trips(self._trips, int(edges[0]), int(edges[1]), tables, self.assignments))

        # The first part runs here, since a study times a fit by its own thread's clock.
        first, *others = pairwise(self._edges)
        moved = pool.map(part, others)
        return part(first) + sum(moved)

    def _tables(
        self, sequence: NDArray[np.int32], bins: NDArray[np.int16], factors: NDArray[np.uint16]
    ) -> Tables:
        settings, width, habits = self._settings, padded_width(self._k), self._habits
        sequences = tally(sequence, factors, (len(self._units.sequences), width))
        times = tally(bins, factors, (self._bin_count, width))
        sizes = times.sum(axis=0)
        shares = (sizes + 1) / (sizes.sum() + self._k)
        units_per_trip = len(self._units) / np.count_nonzero(self._units.lengths)

        def prior(habit: Habit | None, least: float) -> NDArray[np.float64]:
            """Units for each vehicle or bin, which draw its mix of factors towards that of all traffic."""
            return least + (habit.prior_trips if habit else 0) * units_per_trip * shares

        by_time, vehicle_prior = (
            times + prior(habits.hour, settings.gamma),
            prior(habits.vehicle, settings.eta),
        )
        by_sequence = sequences.astype(np.float32)
        by_sequence += np.float32(settings.beta)
        by_sequence /= (sizes + len(sequences) * settings.beta).astype(np.float32)
        by_sequence += (np.einsum("ij->i", sequences) * (_BACKGROUND / len(sequence))).astype(np.float32)[
            :, None
        ]
        np.log(by_sequence, out=by_sequence)
        by_sequence[:, np.flatnonzero(sizes == 0)] = -1e6  # an empty factor would take every rare sequence
        return Tables(
            by_sequence,
            np.log(by_time / by_time.sum(axis=0)).astype(np.float32),
            vehicle_prior.astype(np.float32),
            np.log(sizes + self._vehicles * vehicle_prior).astype(np.float32),
            ((settings.alpha or 1) * self._k * shares[: self._k]).astype(np.float32),
            habits.vehicle.weight if habits.vehicle else _OFF,
            habits.hour.weight if habits.hour else _OFF,
            _MARGIN,
        )
