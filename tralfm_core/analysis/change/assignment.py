"""Giving trips to a model's factors, which stay fixed.

A trip that the model was trained on would fit better than a new one, and that alone would look like a change.
So every trip is judged as a new one: by route and time, and by counts from which its own are taken out.
Vehicles have no say, or else a new fleet, or new pseudonyms, would move trips between factors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array

from tralfm_core.analysis.change.alignment import aligned
from tralfm_core.analysis.change.assigned import AssignedTrips
from tralfm_core.clock import DAY_S, wall_seconds
from tralfm_core.compiling import kernel
from tralfm_core.dataset import Dataset, GpsPoints, Trajectories, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.machine import require_memory
from tralfm_core.model import FactorModel, Units
from tralfm_core.model.fit import units_for
from tralfm_core.model.inference import MIX_ROUNDS, settle_mix
from tralfm_core.places.naming import named_locations
from tralfm_core.progress import Progress, portion, silent

RARE_SHARE = 0.05
"""A factor's least driven routes, which make up this share of its traffic, are not its usual ones."""
_TOLERANCE = 0.01  # of the mix: only its largest factor is wanted
_BYTES_A_UNIT = 60
_TRIPS_AT_A_TIME = 50_000


def assign_trips(
    model: FactorModel, dataset: Dataset | None = None, progress: Progress = silent
) -> AssignedTrips:
    """The trips of a dataset of the same city, or else the model's own, with those held out of training."""
    progress("Lining up the locations", 0.0)
    own = model.dataset
    if dataset is None:
        dataset = replace(
            own, trajectories=_joined(own.trajectories, model.held_out), locations=model.locations
        )
        notes: tuple[str, ...] = ()
    else:
        notes, dataset = _import_differences(own, dataset), aligned(model, dataset, portion(progress, 0, 0.1))
    units_a_record = max(len(model.units) / len(own.trajectories.locations), 1)
    needed = _BYTES_A_UNIT * units_a_record * len(dataset.trajectories.locations)
    require_memory("Sorting these trips into patterns", int(needed), "Import a shorter period.")
    progress("Cutting trips into routes", 0.1)
    settings = model.settings
    units, locations, _ = units_for(dataset, settings, own)
    if not len(units):
        raise TralfmError(
            f"The model needs trips of {settings.r + 1} or more locations, and this data has none."
        )
    factors = _factors_of(model, units, _counterparts(own, dataset), progress)
    progress("Counting the roads", 0.85)
    trips, kept = dataset.trajectories, units.lengths > 0
    first_s, last_s = trips.times_s[trips.starts[:-1]], trips.times_s[trips.starts[1:] - 1]
    starts_s = wall_seconds(first_s, dataset.timezone)
    return AssignedTrips(
        model.k,
        factors[kept],
        starts_s[kept],
        (last_s - first_s)[kept].astype(np.int32),
        pd.util.hash_array(dataset.object_ids)[trips.objects[kept]],
        named_locations(own, locations),
        *_road_passages(units, starts_s // DAY_S, factors == model.k),
        notes,
    )


def _joined(first: Trajectories, second: Trajectories) -> Trajectories:
    def end_to_end(parts: tuple, *names: str) -> list[NDArray]:
        starts = starts_of(np.concatenate([part.lengths for part in parts]))
        return [starts, *(np.concatenate([getattr(part, name) for part in parts]) for name in names)]

    if not len(second):
        return first
    points = None
    if first.points and second.points:
        points = GpsPoints(
            *end_to_end((first.points, second.points), "lon_e6", "lat_e6", "elapsed_s", "arrivals")
        )
    starts, objects, locations, times_s = end_to_end((first, second), "objects", "locations", "times_s")
    return Trajectories(starts, objects, locations, times_s, points)


def _import_differences(own: Dataset, other: Dataset) -> tuple[str, ...]:
    ours, theirs = (Layout.from_json(each.layout).gap_minutes for each in (own, other))
    notes = []
    if ours != theirs:
        notes.append(
            f"Its trips end at a gap of {theirs:g} minutes, and the model's at {ours:g}, which changes their "
            "number. Import it again with the same gap."
        )
    if (other.locations.cell_size_m or 0) > (own.locations.cell_size_m or 0):
        notes.append(
            f"It was imported on larger cells than the model's {own.locations.cell_size_m:g} m, and so lacks "
            "the shortest trips. Import it again with the same cell size."
        )
    if "UTC" not in (own.timezone, other.timezone) and own.timezone != other.timezone:
        notes.append(f"Its hours are those of {other.timezone}, and the model's those of {own.timezone}.")
    return tuple(notes)


def _counterparts(own: Dataset, other: Dataset) -> NDArray[np.int64]:
    """(M,) the training trip that each trip is, or -1. Another import may hold some of the same trips."""

    def keys(dataset: Dataset) -> NDArray[np.int64]:
        trips = dataset.trajectories
        first, last = trips.starts[:-1], trips.starts[1:] - 1
        start_s = wall_seconds(trips.times_s[first], dataset.timezone)
        return np.column_stack([start_s, trips.locations[first], trips.locations[last]])

    return _rows_in(keys(own), keys(other))


def _rows_in(known: NDArray[np.integer], wanted: NDArray[np.integer]) -> NDArray[np.int64]:
    """(len(wanted),) a row of `known` that equals each, or -1."""
    numbers = np.zeros(len(known) + len(wanted), np.int64)
    for column in np.concatenate([known, wanted]).T:
        codes, distinct = pd.factorize(column)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    rows = np.full(len(numbers), -1)
    rows[numbers[: len(known)]] = np.arange(len(known))
    return rows[numbers[len(known) :]]


class _Trips(NamedTuple):
    starts: NDArray[np.int64]
    sequence: NDArray[np.int32]  # rows of the model's sequences, or -1
    labels: NDArray  # for each unit: its time bin, or for training trips its factor


class _Factors(NamedTuple):
    sequence_counts: NDArray[np.int32]  # (S, K)
    time_counts: NDArray[np.int32]  # (B, K)
    scales: NDArray[np.float64]  # (2, K) one over the denominators of φ and of the time distribution
    rare_counts: NDArray[np.int64]  # (K,) a sequence with no more units than this is rare in the factor
    prior: NDArray[np.float64]  # (K,)
    beta: float
    gamma: float


def _factors_of(
    model: FactorModel, units: Units, counterparts: NDArray[np.int64], progress: Progress
) -> NDArray[np.int16]:
    settings, k, own = model.settings, model.k, model.units
    smoothing = [[len(own.sequences) * settings.beta], [len(model.time_counts) * settings.gamma]]
    factors = _Factors(
        _frozen(model.sequence_counts),
        _frozen(model.time_counts),
        1 / (model.sizes + np.array(smoothing)),
        np.array([_rare_count(counts) for counts in model.sequence_counts.T]),
        np.full(k, float(model.alpha)),
        float(settings.beta),
        float(settings.gamma),
    )
    training = _Trips(_frozen(own.starts), _frozen(own.sequence), _frozen(model.assignments))
    rows = _rows_in(own.sequences, units.sequences).astype(np.int32)[units.sequence]
    trips = _Trips(_frozen(units.starts), _frozen(rows), _frozen(units.time_bin))
    weight = model.habits.hour.weight if model.habits and model.habits.hour else 1.0  # as in training
    time_powers = np.maximum(weight, 1 / np.maximum(units.lengths, 1)) * settings.use_time
    longest = int(max(units.lengths.max(), own.lengths.max())) + 1
    slots, scratch = np.zeros(len(own.sequences), np.int32), np.zeros((3, longest + 2, k))
    found = np.empty(len(counterparts), np.int16)
    for first in range(0, len(found), _TRIPS_AT_A_TIME):
        progress("Giving trips to patterns", 0.25 + 0.6 * first / len(found))
        end = min(first + _TRIPS_AT_A_TIME, len(found))
        _assign_each(factors, training, trips, counterparts, time_powers, first, end, slots, scratch, found)
    return found


def _frozen(array: NDArray) -> NDArray:
    """Numba compiles anew for each kind of array, and stored ones come read-only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _rare_count(counts: NDArray[np.int32]) -> int:
    sequences = np.bincount(counts)
    units = np.cumsum(sequences * np.arange(len(sequences)))
    return int(np.flatnonzero((units <= RARE_SHARE * units[-1]) & (sequences > 0)).max(initial=0))


@kernel
def _assign_each(
    factors: _Factors,
    training: _Trips,
    trips: _Trips,
    counterparts: NDArray,
    time_powers: NDArray,
    first: int,
    end: int,
    slots: NDArray,
    scratch: NDArray,
    found: NDArray,
) -> None:
    """A trip goes to its largest factor, if half of its routes are usual ones in the factors that take them.

    `own[slots[s]]` holds the trip's own counts of sequence s while it is judged; row 0 stays zero.
    """
    k = len(factors.prior)
    own, likelihood, usual = scratch[0], scratch[1], scratch[2]
    own_totals, mix, shares, times = own[-1], likelihood[-1], usual[-1], usual[-2]
    for trip in range(first, end):
        own_first = own_end = 0
        if counterparts[trip] >= 0:
            own_first, own_end = training.starts[counterparts[trip]], training.starts[counterparts[trip] + 1]
        for unit in range(own_first, own_end):
            row, factor = training.sequence[unit], training.labels[unit]
            if slots[row] == 0:
                slots[row] = unit - own_first + 1
            own[slots[row], factor] += 1
            own_totals[factor] += 1

        known, time_bin = 0, -1
        for unit in range(trips.starts[trip], trips.starts[trip + 1]):
            row = trips.sequence[unit]
            if row < 0:
                continue
            if trips.labels[unit] != time_bin:
                time_bin = trips.labels[unit]
                for factor in range(k):
                    count = max(factors.time_counts[time_bin, factor] - own_totals[factor], 0) + factors.gamma
                    times[factor] = (count * factors.scales[1, factor]) ** time_powers[trip]
            others = 0.0
            for factor in range(k):
                count = factors.sequence_counts[row, factor] - own[slots[row], factor]
                likelihood[known, factor] = (count + factors.beta) * factors.scales[0, factor] * times[factor]
                usual[known, factor] = count > factors.rare_counts[factor]
                others += count
            if others > 0:
                known += 1

        for factor in range(k):
            mix[factor], own_totals[factor] = 1 / k, 0
        settle_mix(
            likelihood[:known], factors.prior, k * factors.prior[0], MIX_ROUNDS, _TOLERANCE, mix, shares
        )
        fitting, largest = 0.0, 0
        for unit in range(known):
            part = whole = 0.0
            for factor in range(k):
                part += likelihood[unit, factor] * mix[factor] * usual[unit, factor]
                whole += likelihood[unit, factor] * mix[factor]
            fitting += part / whole
        for factor in range(k):
            if shares[factor] > shares[largest]:
                largest = factor
        found[trip] = largest if 2 * fitting > 0.99 * (trips.starts[trip + 1] - trips.starts[trip]) else k

        for unit in range(own_end - 1, own_first - 1, -1):
            slots[training.sequence[unit]] = 0
            for factor in range(k):
                own[unit - own_first + 1, factor] = 0


def _road_passages(
    units: Units, days: NDArray[np.int64], unexplained: NDArray[np.bool_]
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each unit adds its first step, and a trip's last unit its other steps too."""
    steps = np.stack([units.sequences[:, :-1], units.sequences[:, 1:]], axis=-1)  # (S, r, 2)
    examples, numbers = np.unique(_rows_in(*[steps.reshape(-1, 2)] * 2), return_inverse=True)
    r = steps.shape[1]
    road = numbers.astype(np.int32).reshape(-1, r)
    dates, day = np.unique(days, return_inverse=True)
    kind, whole = (2 * day + unexplained).astype(np.int32), units.lengths > 0
    last = units.sequence[units.starts[1:][whole] - 1]
    rows = np.concatenate([units.spread(kind), np.repeat(kind[whole], r - 1)])
    columns = np.concatenate([road[units.sequence, 0], road[last, 1:].ravel()])
    counts = coo_array((np.ones(len(rows), np.int32), (rows, columns))).tocsr().tocoo()
    passages = np.column_stack([dates[counts.row // 2], counts.col, counts.row % 2, counts.data])
    return steps.reshape(-1, 2)[examples], passages.astype(np.int32)
