"""From files to a dataset."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tralfm_core.dataset import Dataset, Locations, Trajectories, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.checks.checking import check_columns, checked_polyline_tables
from tralfm_core.ingest.checks.reading import Reading, spare_columns
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog, Reason
from tralfm_core.ingest.inspection.assumptions import note_assumptions, stated_times
from tralfm_core.ingest.inspection.inspecting import Inspection, inspect_files
from tralfm_core.ingest.inspection.opening import Source
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.inspection.rows import describer, role_batches
from tralfm_core.ingest.memory import held_rows
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.results import ImportReport
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.trips.cleaning import sorted_and_cleaned, valid_records
from tralfm_core.ingest.trips.cutting import trip_starts
from tralfm_core.ingest.trips.grid import CellCounter
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.ingest.trips.locations import describe_locations
from tralfm_core.ingest.trips.points import note_spacing, points_of_trips
from tralfm_core.ingest.trips.porto import read_porto
from tralfm_core.ingest.values.coordinates import centre_of
from tralfm_core.ingest.values.vehicle_ids import final_objects, in_use, warn_of_busy_object, warn_of_case
from tralfm_core.ingest.values.zones import absolute_ms, choose_zone
from tralfm_core.progress import Progress, portion, silent

_MOSTLY_SHORT = 9  # records in short trips, for each that is kept


def read_dataset(
    source: Source,
    options: ImportOptions = ImportOptions(),  # noqa: B008 (it is frozen)
    *,
    locations: Path | pd.DataFrame | None = None,
    pseudonym_key: bytes | None = None,
    progress: Progress = silent,
) -> tuple[Dataset, ImportReport]:
    """Read files, folders, archives or a DataFrame, and account for every record.

    With a `pseudonym_key`, no object id as the files have it is left in the dataset or the report.
    """
    log = ImportLog(pseudonym_key)
    with inspect_files(
        source, options, log, locations=locations, progress=portion(progress, 0, 0.05)
    ) as found:
        if found.problem is not None:
            raise TralfmError(found.problem)
        check_sample(found, options)
        options = found.completed(options)
        if found.shape == "porto":
            parts = checked_polyline_tables(found.parts, options, log)
            note_assumptions(parts, options, log)
            dataset = read_porto(parts, options, log, portion(progress, 0.05, 1))
        else:
            reading = _checked_reading(found.parts, options, log, portion(progress, 0.05, 0.5))
            dataset = _cut_into_trips(reading, found.location_tables, portion(progress, 0.5, 1))
    if options.crs and not dataset.locations.placed.any():
        log.warn(
            f"No coordinates were found, so {options.crs} was not used. Choose their columns "
            "(--lon-column, --lat-column)."
        )
    if dataset.trajectories.points is not None:
        note_spacing(dataset.trajectories.points, options.cell_size_m, log)
    progress("Counting the records", 1.0)
    return dataset, log.report(len(dataset.trajectories.locations))


def check_sample(found: Inspection, options: ImportOptions) -> None:
    if options.sample_trips is not None and found.shape != "porto":
        raise TralfmError(
            "A sample of trips (--sample-trips) can be drawn only from the Porto layout, with one trip "
            "a row. Leave it out."
        )


def _checked_reading(
    parts: list[RecordTable], options: ImportOptions, log: ImportLog, progress: Progress
) -> Reading:
    with closing(role_batches(parts, log, progress, spare=spare_columns(parts))) as stream:
        batches = held_rows(stream)
    if not batches:
        raise log.nothing_left()
    progress("Reading times and ids", 1)
    reading = Reading(parts, pa.concat_tables(batches), options, log)
    check_columns(reading)
    note_assumptions(reading.parts, options, log)
    return reading


def _cut_into_trips(reading: Reading, location_tables: list[Table], progress: Progress) -> Dataset:
    read, system, options, log = reading.fields, reading.system, reading.options, reading.log
    grouped, vehicles = read.by_trip() if read.trips_may_overlap else (read, None)
    records = valid_records(grouped, system, log)
    if len(records.rows) == 0:
        raise log.nothing_left()
    warn_of_busy_object(
        read.objects.ids, records.objects if vehicles is None else vehicles[records.objects], log
    )
    for what, ids in (("vehicle", read.objects), ("location", read.locations)):
        if ids is not None:
            warn_of_case(ids.ids, what, log)

    if records.lon is not None and records.lat is not None:
        places, centre = None, centre_of(records.lon, records.lat)
    else:
        places = describe_locations(read, system, location_tables, options, log)
        centre = centre_of(places.lon, places.lat)
    times = read.times if len(records.rows) == len(read.times.ms) else read.times.take(records.rows)
    zone = choose_zone(options.timezone, centre, times, stated_times(reading.parts), log)

    progress("Cutting into trips", 0.5)
    describe = describer(read.text, log, trusted=True)
    records = sorted_and_cleaned(
        replace(records, ms=absolute_ms(times, zone, log)), options.gap_minutes, log, describe
    )
    begins = trip_starts(records, options.gap_minutes)
    if records.occupancy is not None and not options.keep_unoccupied:
        log.assumed["Occupancy"] = "occupied trips only"
        occupied, rows = records.occupancy == 1, records.rows
        log.drop(Reason.UNOCCUPIED, ~occupied, lambda at: describe(rows[at]))
        records, begins = records.take(occupied), begins[occupied]
    counter = CellCounter(options.cell_size_m)
    codes = (
        records.locations
        if records.lon is None or records.lat is None
        else counter.add(records.lon, records.lat)
    )
    assert codes is not None
    kept, lengths = cutting.visits(begins, codes, log, lambda at: describe(records.rows[at]))
    if len(codes) and log.dropped[Reason.SHORT] >= _MOSTLY_SHORT * len(kept):
        log.why_short = cutting.why_short(records, codes, options.gap_minutes)
        log.warn(f"Nearly all trips were dropped, for passing under three locations. {log.why_short}")
    if len(kept) == 0:
        raise log.nothing_left()

    points = None
    if records.lon is not None and records.lat is not None:
        points = points_of_trips(records.lon, records.lat, records.ms, begins, kept, lengths)
    if places is None:
        grid, locations, codes = counter.finish(codes[kept])
    else:
        grid, (used, codes) = None, in_use(len(places), codes[kept])
        locations = Locations(places.ids[used], places.names[used], places.lon[used], places.lat[used])
    starts = starts_of(lengths)
    owners = records.objects[kept[starts[:-1]]]
    object_ids, objects = final_objects(
        read.objects.ids, owners if vehicles is None else vehicles[owners], log
    )
    trajectories = Trajectories(starts, objects, codes, records.ms[kept] // 1000, points)
    if log.private or vehicles is not None:
        trajectories = trajectories.take(np.lexsort((trajectories.times_s[starts[:-1]], objects)))
    layout = Layout.of(reading.parts, replace(options, date_order=times.date_order), system, grid)
    shape = reading.guess.shape or "passages"
    return Dataset(trajectories, locations, object_ids, zone, shape, layout.to_json(), log.private)
