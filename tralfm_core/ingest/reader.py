"""From files to a dataset."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tralfm_core.dataset import Dataset, Locations, Trajectories, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import Ledger, Reason
from tralfm_core.ingest.inspection.inspecting import Source, Survey, survey
from tralfm_core.ingest.inspection.rows import describer, role_batches
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.results import ImportReport
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.trips.grid import CellTally
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.ingest.trips.locations import describe_locations
from tralfm_core.ingest.trips.points import points_of_trips
from tralfm_core.ingest.trips.porto import read_porto
from tralfm_core.ingest.trips.records import beginnings, in_order, read_fields, sound_records
from tralfm_core.ingest.values.coordinates import Frame, centre_of, find_frame
from tralfm_core.ingest.values.vehicle_ids import final_objects, in_use, warn_of_busy_object, warn_of_case
from tralfm_core.ingest.values.zones import absolute_ms, choose_zone
from tralfm_core.progress import Progress, portion, silent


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
    ledger = Ledger(pseudonym_key)
    with survey(source, options, ledger, locations=locations, progress=portion(progress, 0, 0.05)) as found:
        if found.problem is not None:
            raise TralfmError(found.problem)
        check_sample(found, options)
        if found.shape == "porto":
            dataset = read_porto(found.parts, options, ledger, portion(progress, 0.05, 1))
        else:
            dataset = _read_records(found, options, ledger, portion(progress, 0.05, 1))
    progress("Counting the records", 1.0)
    return dataset, ledger.report(len(dataset.trajectories.locations))


def check_sample(found: Survey, options: ImportOptions) -> None:
    if options.sample_trips is not None and found.shape != "porto":
        raise TralfmError(
            "A sample of trips (--sample-trips) can be drawn only from the Porto layout, with one trip "
            "a row. Leave it out."
        )


def _read_records(found: Survey, options: ImportOptions, ledger: Ledger, progress: Progress) -> Dataset:
    batches = list(role_batches(found.parts, ledger, portion(progress, 0, 0.5)))
    if not batches:
        raise ledger.nothing_left()
    progress("Reading times and ids", 0.5)
    read = read_fields(pa.concat_tables(batches), options)
    frame = Frame() if read.x is None or read.y is None else find_frame(read.x, read.y, options, ledger)
    records = sound_records(read, frame, ledger)
    if len(records.rows) == 0:
        raise ledger.nothing_left()
    warn_of_busy_object(read.objects.ids, records.objects, ledger)
    for what, ids in (("vehicle", read.objects), ("location", read.locations)):
        if ids is not None:
            warn_of_case(ids.ids, what, ledger)

    if records.lon is not None and records.lat is not None:
        places, centre = None, centre_of(records.lon, records.lat)
    else:
        places = describe_locations(read, frame, found.location_tables, options, ledger)
        centre = centre_of(places.lon, places.lat)
    times = read.times if len(records.rows) == len(read.times.ms) else read.times.take(records.rows)
    zone = choose_zone(options.timezone, centre, times, ledger)

    progress("Cutting into trips", 0.75)
    describe = describer(read.text, ledger, trusted=True)
    records = in_order(
        replace(records, ms=absolute_ms(times, zone, ledger)), options.gap_minutes, ledger, describe
    )
    begins = beginnings(records, options.gap_minutes)
    if records.occupancy is not None and not options.keep_unoccupied:
        ledger.assumed["Occupancy"] = "occupied trips only"
        occupied, rows = records.occupancy == 1, records.rows
        ledger.drop(Reason.UNOCCUPIED, ~occupied, lambda at: describe(rows[at]))
        records, begins = records.take(occupied), begins[occupied]
    tally = CellTally(options.cell_size_m)
    codes = (
        records.locations
        if records.lon is None or records.lat is None
        else tally.add(records.lon, records.lat)
    )
    assert codes is not None
    kept, lengths = cutting.visits(begins, codes, ledger, lambda at: describe(records.rows[at]))
    if len(kept) == 0:
        raise ledger.nothing_left()

    points = None
    if records.lon is not None and records.lat is not None:
        points = points_of_trips(records.lon, records.lat, records.ms, begins, kept, lengths)
    if places is None:
        grid, locations, codes = tally.finish(codes[kept])
    else:
        grid, (used, codes) = None, in_use(len(places), codes[kept])
        locations = Locations(places.ids[used], places.names[used], places.lon[used], places.lat[used])
    starts = starts_of(lengths)
    object_ids, objects = final_objects(read.objects.ids, records.objects[kept[starts[:-1]]], ledger)
    trajectories = Trajectories(starts, objects, codes, records.ms[kept] // 1000, points)
    if ledger.private:
        trajectories = trajectories.take(np.argsort(objects, kind="stable"))
    layout = Layout.of(found.parts, replace(options, date_order=times.date_order), frame, grid)
    shape = found.shape or "passages"
    return Dataset(trajectories, locations, object_ids, zone, shape, layout.to_json(), ledger.private)
