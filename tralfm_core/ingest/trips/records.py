"""Passage records and GPS points, from text to trajectories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.ingest.import_log import Describe, Ledger, Reason
from tralfm_core.ingest.inspection.rows import describer
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.threads import in_threads
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.trips.cutting import Mask
from tralfm_core.ingest.values.coordinates import Degrees, Frame, possible
from tralfm_core.ingest.values.parsing import (
    MISSING,
    Ids,
    Text,
    is_blank,
    read_ids,
    read_numbers,
    read_occupancy,
)
from tralfm_core.ingest.values.times import Kind, Times, read_times


@dataclass(frozen=True)
class Fields:
    """Every row's values, readable or not. None where there is no such column."""

    text: pa.Table
    times: Times
    objects: Ids
    trips: Ids | None
    locations: Ids | None
    occupancy: NDArray[np.int8] | None
    x: Degrees | None  # what the file gives as longitude
    y: Degrees | None


@dataclass(frozen=True)
class Records:
    """(N,) each, or None where there is no such column."""

    rows: NDArray[np.int64]  # positions in Fields
    objects: NDArray[np.int32]
    ms: NDArray[np.int64]
    trips: NDArray[np.int32] | None
    locations: NDArray[np.int32] | None
    occupancy: NDArray[np.int8] | None
    lon: Degrees | None
    lat: Degrees | None

    def take(self, at: NDArray[np.integer] | Mask) -> "Records":
        if at.dtype == bool and at.all():
            return self
        columns = (getattr(self, field.name) for field in fields(self))

        def taken(column: Any) -> Any:
            return None if column is None else column[at]

        return Records(*in_threads(taken, columns, at.nbytes))


def read_fields(text: pa.Table, options: ImportOptions) -> Fields:
    readers: dict[str, Callable[[Text], Any]] = {  # in the order of Fields
        "time": partial(read_times, order=options.date_order, placeholders=options.placeholders),
        "object": partial(read_ids, placeholders=options.placeholders),
        "trip": partial(read_ids, placeholders=()),
        "location": partial(read_ids, placeholders=options.placeholders),
        "occupancy": lambda column: None if is_blank(column) else read_occupancy(column),
        "lon": read_numbers,
        "lat": read_numbers,
    }

    def read(role: str) -> Any:
        return readers[role](text[role]) if role in text.column_names else None

    return Fields(text, *in_threads(read, readers, text.nbytes))


def sift(
    faults: Sequence[tuple[Reason, Mask]],
    ledger: Ledger,
    describe: Describe,
    weights: NDArray[np.int64] | None = None,
) -> Mask:
    """Which rows have none of the faults. A row holds one record, or `weights` of them."""
    sound = np.ones(len(faults[0][1]), bool)
    for reason, faulty in faults:
        faulty = faulty & sound
        ledger.drop(reason, faulty, describe, None if weights is None else int(weights[faulty].sum()))
        sound &= ~faulty
    return sound


def time_faults(times: Times) -> list[tuple[Reason, Mask]]:
    return [(Reason.NO_TIME, times.kinds == Kind.MISSING), (Reason.BAD_TIME, times.kinds == Kind.UNREADABLE)]


def coordinate_faults(lon: Degrees, lat: Degrees) -> list[tuple[Reason, Mask]]:
    return [(Reason.NO_COORDINATES, np.isnan(lon + lat)), (Reason.IMPOSSIBLE, ~possible(lon, lat))]


def sound_records(read: Fields, frame: Frame, ledger: Ledger) -> Records:
    """The rows that have all their values, with `ms` still as written."""
    faults = [*time_faults(read.times), (Reason.NO_OBJECT, read.objects.codes == MISSING)]
    lon = lat = None
    if read.locations is not None:
        faults.append((Reason.NO_LOCATION, read.locations.codes == MISSING))
    elif read.x is not None and read.y is not None:
        lon, lat = frame.to_wgs84(read.x, read.y)
        faults += coordinate_faults(lon, lat)
    if read.occupancy is not None:
        faults.append((Reason.BAD_OCCUPANCY, read.occupancy == MISSING))
    ledger.read += read.text.num_rows
    return Records(
        np.arange(read.text.num_rows),
        read.objects.codes,
        read.times.ms,
        read.trips.codes if read.trips else None,
        read.locations.codes if read.locations else None,
        read.occupancy,
        lon,
        lat,
    ).take(sift(faults, ledger, describer(read.text, ledger, trusted=False)))


def in_order(records: Records, gap_minutes: float, ledger: Ledger, describe: Describe) -> Records:
    """Sorted by object and time, without duplicates and jumps. `describe` takes positions in Fields."""

    def without(reason: Reason, which: Mask, records: Records) -> Records:
        ledger.drop(reason, which, lambda at: describe(records.rows[at]))
        return records.take(~which)

    records = records.take(cutting.time_order(records.objects, records.ms))
    if records.trips is not None:
        records = replace(records, trips=cutting.carried_forward(records.trips, records.objects))
    rest = records.trips, records.locations, records.occupancy, records.lon, records.lat
    records = without(Reason.DUPLICATE, cutting.duplicates(records.objects, records.ms, *rest), records)
    if records.lon is None or records.lat is None:
        return records
    tracks = cutting.changes(records.objects, records.trips) | cutting.after_gap(records.ms, gap_minutes)
    return without(Reason.JUMP, cutting.jumps(records.lon, records.lat, records.ms, tracks), records)


def beginnings(records: Records, gap_minutes: float) -> Mask:
    """Which records in order begin a trajectory."""
    changed = cutting.changes(records.objects, records.trips, records.occupancy)
    return changed | cutting.after_gap(records.ms, gap_minutes)
