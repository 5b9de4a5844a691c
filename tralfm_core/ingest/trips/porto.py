"""A dataset from the Porto layout. Each row is a trip of its own, even where two overlap in time."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, GpsPoints, Trajectories, concatenated_ranges, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog, Reason
from tralfm_core.ingest.inspection.assumptions import stated_times
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.inspection.rows import describer, role_batches
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.trips import cutting, polylines
from tralfm_core.ingest.trips.cleaning import drop_faulty, time_faults
from tralfm_core.ingest.trips.grid import CellCounter
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.ingest.trips.points import points_of_trips
from tralfm_core.ingest.trips.records import times_of
from tralfm_core.ingest.values.coordinates import CoordinateSystem, centre_of, find_coordinate_system
from tralfm_core.ingest.values.parsing import MISSING, read_ids
from tralfm_core.ingest.values.times import Times, read_times
from tralfm_core.ingest.values.vehicle_ids import final_objects
from tralfm_core.ingest.values.zones import absolute_ms, choose_zone
from tralfm_core.progress import Progress, portion


@dataclass(frozen=True)
class _Block:
    """M trajectories of N records."""

    objects: pa.Array  # (M,) text
    starts: Times  # (M,) of the rows that they came from
    hashes: NDArray[np.uint64]  # (M,) to order trips that start together
    lengths: NDArray[np.int64]  # (M,)
    cells: NDArray[np.int32]  # (N,)
    after_s: NDArray[np.int32]  # (N,)
    points: GpsPoints


class _BlockReader:
    def __init__(self, options: ImportOptions, log: ImportLog) -> None:
        self._options, self._log = options, log
        self.counter = CellCounter(options.cell_size_m)
        self.system: CoordinateSystem | None = None
        self.empty = 0
        self._seen: set[int] = set()

    def read(self, batch: pa.Table) -> _Block:
        options, log = self._options, self._log
        times = times_of(batch, options)
        lines = polylines.lines_of(batch, times, options, log)
        objects = read_ids(batch["object"], options.placeholders)
        hashes = polylines.row_hashes(batch, lines)
        records = lines.lengths + lines.unreadable
        log.read += int(records.sum())
        self.empty += int(np.count_nonzero(records == 0))
        faults = [
            *time_faults(times),
            (Reason.NO_OBJECT, objects.codes == MISSING),
            (Reason.BAD_POLYLINE, lines.unreadable > 0),
            (Reason.DUPLICATE, self._seen_before(hashes)),
        ]
        wanted = drop_faulty(faults, log, describer(batch, log, trusted=False), records)
        if self.system is None and centre_of(lines.x, lines.y) is not None:
            self.system = find_coordinate_system(lines.x, lines.y, options, log)
        describe = describer(batch, log, trusted=True)
        points = polylines.clean_points(lines, wanted, self.system or CoordinateSystem(), log, describe)
        cells = self.counter.add(points.lon, points.lat)
        begins = cutting.changes(points.rows) | cutting.after_gap(points.after_ms, options.gap_minutes)
        kept, lengths = cutting.visits(begins, cells, log, polylines.point_describer(points, describe))
        rows = points.rows[kept[starts_of(lengths)[:-1]]]
        return _Block(
            pa.array(objects.ids, pa.string()).take(objects.codes[rows]),
            times.take(rows),
            hashes[rows],
            lengths,
            cells[kept],
            (points.after_ms[kept] // 1000).astype(np.int32),
            points_of_trips(points.lon, points.lat, points.after_ms, begins, kept, lengths),
        )

    def _seen_before(self, hashes: NDArray[np.uint64]) -> NDArray[np.bool_]:
        found = np.zeros(len(hashes), bool)
        for at, each in enumerate(hashes.tolist()):
            if each in self._seen:
                found[at] = True
            self._seen.add(each)
        return found


def read_porto(
    parts: Sequence[RecordTable], options: ImportOptions, log: ImportLog, progress: Progress
) -> Dataset:
    options, batches = _batches_to_read(parts, options, log, portion(progress, 0, 0.9))
    reader = _BlockReader(options, log)
    with closing(batches):  # so that the files can be deleted after an error, on Windows too
        blocks = [reader.read(batch) for batch in batches]
    if reader.empty and not log.read:
        raise TralfmError(
            "Every trip has an empty polyline. Export the trips again with their points, or choose another "
            "column (--polyline-column)."
        )
    if reader.empty:
        log.notes.append(f"{reader.empty:,} trips have an empty polyline, and so no records.")
    if not any(len(block.lengths) for block in blocks):
        raise log.nothing_left()
    progress("Ordering the trips", 0.9)
    grid, locations, codes = reader.counter.finish(np.concatenate([block.cells for block in blocks]))
    starts = Times.joined([block.starts for block in blocks])
    zone = choose_zone(
        options.timezone, centre_of(locations.lon, locations.lat), starts, stated_times(parts), log
    )
    starts_s = absolute_ms(starts, zone, log) // 1000
    named = read_ids(pa.chunked_array([block.objects for block in blocks]), ())
    object_ids, objects = final_objects(named.ids, named.codes, log)
    firsts_s = np.concatenate([block.after_s[starts_of(block.lengths)[:-1]] for block in blocks])
    order = np.lexsort((np.concatenate([block.hashes for block in blocks]), starts_s + firsts_s, objects))
    trajectories = _in_order(blocks, order, objects, codes, starts_s)
    layout = Layout.of(
        parts, replace(options, date_order=starts.date_order), reader.system or CoordinateSystem(), grid
    )
    return Dataset(trajectories, locations, object_ids, zone, "porto", layout.to_json(), log.private)


def _in_order(
    blocks: Sequence[_Block],
    order: NDArray[np.int64],
    objects: NDArray[np.int32],
    codes: NDArray[np.int32],
    starts_s: NDArray[np.int64],
) -> Trajectories:
    """Each block is copied straight to its places: joining them and then sorting takes twice the memory."""
    starts = starts_of(np.concatenate([block.lengths for block in blocks])[order])
    point_starts = starts_of(np.concatenate([block.points.lengths for block in blocks])[order])
    lon_e6, lat_e6, elapsed_s = (np.empty(point_starts[-1], np.int32) for _ in range(3))
    locations, arrivals = (np.empty(starts[-1], np.int32) for _ in range(2))
    times_s = np.empty(starts[-1], np.int64)
    ranks, trip, record = np.argsort(order), 0, 0
    for block in blocks:
        trips, own = slice(trip, trip + len(block.lengths)), block.points
        at = concatenated_ranges(starts[ranks[trips]], block.lengths)
        locations[at], arrivals[at] = codes[record : record + len(at)], own.arrivals
        times_s[at] = np.repeat(starts_s[trips], block.lengths) + block.after_s
        trip, record = trips.stop, record + len(at)
        at = concatenated_ranges(point_starts[ranks[trips]], own.lengths)
        lon_e6[at], lat_e6[at], elapsed_s[at] = own.lon_e6, own.lat_e6, own.elapsed_s
    points = GpsPoints(point_starts, lon_e6, lat_e6, elapsed_s, arrivals)
    return Trajectories(starts, objects[order], locations, times_s, points)


def _batches_to_read(
    parts: Sequence[RecordTable], options: ImportOptions, log: ImportLog, progress: Progress
) -> tuple[ImportOptions, Generator[pa.Table, None, None]]:
    """Goes through the files once beforehand where the sample or the date order depends on all rows."""
    head = pa.array(parts[0].table.head[parts[0].guess.columns.date or parts[0].guess.columns.time or ""])
    needs_order = options.date_order is None and read_times(head, "day-first").date_order is not None
    if not needs_order and options.sample_trips is None:
        return options, role_batches(parts, log, progress)
    hashes, times = [], []
    for batch in role_batches(parts, ImportLog(), portion(progress, 0, 0.5)):
        hashes.append(polylines.trip_hashes(batch))
        times += batch["time"].chunks
    if needs_order:
        options = replace(options, date_order=read_times(pa.chunked_array(times)).date_order)
    batches = role_batches(parts, log, portion(progress, 0.5, 1))
    if options.sample_trips is None:
        return options, batches
    total = sum(map(len, hashes))
    log.assumed["Sample"] = f"{min(options.sample_trips, total):,} of {total:,} trips, drawn at random"
    return options, polylines.sampled(batches, hashes, options.sample_trips)
