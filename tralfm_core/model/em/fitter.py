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
from tralfm_core.model.counting import add_pairs, aligned_zeros, tally
from tralfm_core.model.em.kernel import Scratch, Tables, Trips, assign_trips, fill_log_routes
from tralfm_core.model.em.lanczos import compile_product
from tralfm_core.model.em.start import Start
from tralfm_core.model.habits import Habit, Habits
from tralfm_core.model.lanes import WIDE, padded_width
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

Counts = NDArray[np.int32]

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
        self._width = padded_width(self._k, WIDE)
        self._log_routes = aligned_zeros(len(units.sequences), self._width, np.int16)
        self._counted: NDArray[np.uint16] | None = None  # the assignments that `_counts` are of

    @classmethod
    def compile(cls) -> None:
        """Load or compile the kernels, on one unit."""
        one, settings = np.zeros(1, np.int32), ModelSettings(k=1, alpha=1.0, threads=1)
        units = Units(np.zeros((1, 2), np.int32), np.arange(2), one, one.astype(np.int16))
        with ThreadPoolExecutor(1) as pool:
            cls(units, one, settings, Habits(None, None), one.astype(np.uint16)).sweep(1, pool)
        compile_product()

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
            tables = fitter._tables(*fitter._tallies(sampled, groups))
            fitter._assign(tables._replace(vehicle_weight=_OFF, margin=0.0), pool)
        fitter.assignments[sampled] = groups
        return fitter

    def sweep(self, number: int, pool: Executor) -> bool:
        """Assign every unit afresh, and say whether the fit has settled."""
        return self._assign(self._tables(*self._recount()), pool) <= _SETTLED_SHARE * len(self._units)

    @property
    def sequence_counts(self) -> Counts:
        """(S, padded K)"""
        return self._recount()[0]

    def _recount(self) -> tuple[Counts, Counts]:
        """The tallies of all units. Few move in a pass, so after the first time only those are counted."""
        if self._counted is None:
            self._counts = self._tallies(slice(None), self.assignments)
            self._counted = self.assignments.copy()
        at = np.flatnonzero(self.assignments != self._counted)
        for factors, step in ((self._counted[at], -1), (self.assignments[at], 1)):
            add_pairs(self._counts[0], self._units.sequence[at], factors, step)
            add_pairs(self._counts[1], self._units.time_bin[at], factors, step)
        self._counted[at] = self.assignments[at]
        return self._counts

    def _tallies(self, at: NDArray[np.int64] | slice, factors: NDArray[np.uint16]) -> tuple[Counts, Counts]:
        """These units by sequence and factor, and by time bin and factor."""
        units, width = self._units, self._width
        return (
            tally(units.sequence[at], factors, (len(units.sequences), width)),
            tally(units.time_bin[at], factors, (self._bin_count, width)),
        )

    def _assign(self, tables: Tables, pool: Executor) -> int:
        def part(edges: tuple[int, int]) -> int:
            first, end = map(int, edges)
            scratch = Scratch.sized(int(self._units.lengths[first:end].max(initial=0)), len(tables.alphas))
            return int(assign_trips(self._trips, first, end, tables, scratch, self.assignments))

        # The first part runs here, since a study times a fit by its own thread's clock.
        first, *others = pairwise(self._edges)
        moved = pool.map(part, others)
        return part(first) + sum(moved)

    def _tables(self, sequences: Counts, times: Counts) -> Tables:
        settings, habits = self._settings, self._habits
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
        alphas = ((settings.alpha or 1) * self._k * shares).astype(np.float32)
        scales = (1 / (sizes + len(sequences) * settings.beta)).astype(np.float32)
        fill_log_routes(self._log_routes, sequences, scales, float(settings.beta), _BACKGROUND / sizes.sum())
        return Tables(
            self._log_routes,
            np.log(by_time / by_time.sum(axis=0)).astype(np.float32),
            vehicle_prior.astype(np.float32),
            np.log(sizes + self._vehicles * vehicle_prior).astype(np.float32),
            alphas,
            np.where(sizes > 0, np.log(alphas), -np.inf),  # an empty factor would take every rare sequence
            habits.vehicle.weight if habits.vehicle else _OFF,
            habits.hour.weight if habits.hour else _OFF,
            _MARGIN,
        )
