"""Dropping records with bad values, duplicates and GPS jumps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.ingest.import_log import Describe, ImportLog, Reason
from tralfm_core.ingest.inspection.rows import describer
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.trips.records import BLOCK_START, Fields, Mask, Records
from tralfm_core.ingest.values.coordinates import CoordinateSystem, Degrees, possible
from tralfm_core.ingest.values.parsing import MISSING, as_mask
from tralfm_core.ingest.values.times import MINUTE_MS, Kind, Times, to_the_minute


def drop_faulty(
    faults: Sequence[tuple[Reason, Mask]],
    log: ImportLog,
    describe: Describe,
    weights: NDArray[np.int64] | None = None,
) -> Mask:
    """Which rows have none of the faults. A row holds one record, or `weights` of them."""
    valid = np.ones(len(faults[0][1]), bool)
    for reason, faulty in faults:
        faulty = faulty & valid
        log.drop(reason, faulty, describe, None if weights is None else int(weights[faulty].sum()))
        valid &= ~faulty
    return valid


def time_faults(times: Times) -> list[tuple[Reason, Mask]]:
    return [(Reason.NO_TIME, times.kinds == Kind.MISSING), (Reason.BAD_TIME, times.kinds == Kind.UNREADABLE)]


def coordinate_faults(lon: Degrees, lat: Degrees) -> list[tuple[Reason, Mask]]:
    return [(Reason.NO_COORDINATES, np.isnan(lon + lat)), (Reason.IMPOSSIBLE, ~possible(lon, lat))]


def valid_records(read: Fields, system: CoordinateSystem, log: ImportLog) -> Records:
    """The rows that have all their values, with `ms` still as written."""
    faults = [*time_faults(read.times), (Reason.NO_OBJECT, read.objects.codes == MISSING)]
    if BLOCK_START in read.text.column_names:
        faults.insert(0, (Reason.HEADING, as_mask(read.text[BLOCK_START]) & ~read.times.readable))
    lon = lat = None
    if read.locations is not None:
        faults.append((Reason.NO_LOCATION, read.locations.codes == MISSING))
    elif read.x is not None and read.y is not None:
        lon, lat = system.to_wgs84(read.x, read.y)
        faults += coordinate_faults(lon, lat)
    if read.occupancy is not None:
        faults.append((Reason.BAD_OCCUPANCY, read.occupancy == MISSING))
    log.read += read.text.num_rows
    return Records(
        np.arange(read.text.num_rows),
        read.objects.codes,
        read.times.ms,
        read.trips.codes if read.trips else None,
        read.locations.codes if read.locations else None,
        read.occupancy,
        lon,
        lat,
    ).take(drop_faulty(faults, log, describer(read.text, log, trusted=False)))


def sorted_and_cleaned(records: Records, gap_minutes: float, log: ImportLog, describe: Describe) -> Records:
    """Sorted by object and time, without duplicates and jumps. `describe` takes positions in Fields."""

    def without(reason: Reason, which: Mask, records: Records) -> Records:
        log.drop(reason, which, lambda at: describe(records.rows[at]))
        return records.take(~which)

    if to_the_minute(records.ms) and _newest_first(records):  # so are the records within each minute, then
        records = records.take(np.arange(len(records.ms))[::-1])
    records = records.take(cutting.time_order(records.objects, records.ms))
    if records.trips is not None:
        records = replace(records, trips=carried_forward(records.trips, records.objects))
    rest = records.trips, records.locations, records.occupancy, records.lon, records.lat
    records = without(Reason.DUPLICATE, duplicates(records.objects, records.ms, *rest), records)
    if records.lon is None or records.lat is None:
        return records
    tracks = cutting.changes(records.objects, records.trips) | cutting.after_gap(records.ms, gap_minutes)
    return without(Reason.JUMP, jumps(records.lon, records.lat, records.ms, tracks, MINUTE_MS), records)


def _newest_first(records: Records) -> bool:
    steps = np.diff(records.ms)
    return bool(4 * np.count_nonzero(steps > 0) < np.count_nonzero(steps < 0))


def duplicates(
    objects: NDArray[np.int32], ms: NDArray[np.int64], *others: NDArray[np.generic] | None
) -> Mask:
    """Among records in time order, those equal to an earlier one in all these columns."""
    moments = cutting.changes(objects, ms)
    tied = np.flatnonzero(~(moments & np.roll(moments, -1)))
    columns = [np.cumsum(moments[tied]), *(column[tied] for column in others if column is not None)]
    found = np.zeros(len(ms), bool)
    found[tied] = pd.DataFrame(dict(enumerate(columns))).duplicated().to_numpy()
    return found


def carried_forward(trips: NDArray[np.int32], objects: NDArray[np.int32]) -> NDArray[np.int32]:
    """A record without a trip id belongs to its object's trip before, or at the start to the one after."""
    missing = trips < 0
    if not missing.any():
        return trips
    known = pd.Series(trips).mask(missing).groupby(objects).ffill()
    return known.groupby(objects).bfill().fillna(-1).to_numpy(np.int32)


def jumps(
    lon: NDArray[np.float64],
    lat: NDArray[np.float64],
    ms: NDArray[np.int64],
    begins: Mask,
    rounding_ms: int = 1,
) -> Mask:
    from tralfm_core.ingest.trips.kernels import mark_jumps

    found = np.zeros(len(ms), bool)
    mark_jumps(lon, lat, ms, np.append(np.flatnonzero(begins), len(ms)), rounding_ms, found)
    return found
