"""A quick look at the start of the files, before the import."""

import math
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.checks.checking import check_columns
from tralfm_core.ingest.checks.reading import Reading, spare_columns
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.assumptions import note_assumptions, stated_times
from tralfm_core.ingest.inspection.inspecting import Inspection, inspect_files
from tralfm_core.ingest.inspection.opening import Source
from tralfm_core.ingest.inspection.rows import role_batches
from tralfm_core.ingest.options import ImportOptions, TimesAre
from tralfm_core.ingest.reader import check_sample
from tralfm_core.ingest.results import Preview
from tralfm_core.ingest.trips.locations import describe_locations
from tralfm_core.ingest.trips.polylines import lines_of
from tralfm_core.ingest.trips.records import times_of
from tralfm_core.ingest.values.coordinates import Degrees, centre_of, find_coordinate_system, possible
from tralfm_core.ingest.values.dates import AmbiguousDates
from tralfm_core.ingest.values.parsing import MISSING
from tralfm_core.ingest.values.times import Kind
from tralfm_core.ingest.values.zones import Point, choose_zone

_ROWS = 20
_POINTS = 5000
_HEAD_BYTES = 2 * 1024 * 1024
_CELL_CHARACTERS = 200


def preview(
    source: Source,
    options: ImportOptions = ImportOptions(),  # noqa: B008 (it is frozen)
    *,
    locations: Path | pd.DataFrame | None = None,
) -> Preview:
    """Whatever would stop the import is handed back as `problem`, with all that could be worked out."""
    log, seen = ImportLog(), Preview()
    try:
        with inspect_files(source, options, log, locations=locations, quick=True) as found:
            seen = _first_rows(found)
            if found.problem is not None:
                raise TralfmError(found.problem)
            options = found.completed(options)
            rows, whole = _head(found, log)
            # The map does not wait for the date order.
            reading = Reading(
                found.parts, rows, replace(options, date_order=options.date_order or "day-first"), log, whole
            )
            seen = _with_choices(seen, reading)
            check_columns(reading)
            note_assumptions(reading.parts, options, log)
            seen = _with_choices(seen, reading)
            lon, lat = _points(reading, found.location_tables)
            shown = np.flatnonzero(possible(lon, lat))
            shown = shown[:: math.ceil(len(shown) / _POINTS) or 1]
            seen = replace(seen, lon=tuple(lon[shown].tolist()), lat=tuple(lat[shown].tolist()))
            seen = replace(seen, timezone=_zone(reading, options, centre_of(lon[shown], lat[shown])))
            check_sample(found, options)
    except TralfmError as error:
        seen = replace(seen, problem=str(error))
    return replace(
        seen,
        assumed=log.all_assumed(),
        skipped_files=log.skipped_files,
        warnings=tuple(log.warnings),
        projected_centre=log.projected_centre,
        crs=options.crs,
    )


def _first_rows(found: Inspection) -> Preview:
    part = found.parts[0]
    rows = list(zip(*part.table.head.values(), strict=True))[:_ROWS]
    return Preview(
        part.table.names,
        part.guess.columns,
        part.guess.shape,
        tuple(
            {name: cell[:_CELL_CHARACTERS] for name, cell in zip(part.table.names, row, strict=True)}
            for row in rows
        ),
        lacks_dates=part.guess.bare_time is not None,
        date=part.date,
    )


def _with_choices(seen: Preview, reading: Reading) -> Preview:
    read = reading.fields
    clocks: dict[Kind, TimesAre] = {Kind.UTC: "utc", Kind.WALL: "local"}
    has_blanks = reading.guess.shape != "porto" and bool((read.objects.codes == MISSING).any())
    return replace(
        seen,
        columns=reading.guess.columns,
        shape=reading.guess.shape,
        times_are=next((clock for kind, clock in clocks.items() if (read.times.kinds == kind).any()), None),
        fill_down=False if reading.options.fill_down is None and has_blanks else reading.options.fill_down,
        has_vehicles=read.has_vehicles,
    )


def _head(found: Inspection, log: ImportLog) -> tuple[pa.Table, bool]:
    """The first rows of each file, and whether those are all the rows there are."""
    heads, whole = [], found.size_bytes == sum(part.table.file.size_bytes for part in found.parts)
    block_bytes, spare = _HEAD_BYTES // len(found.parts), spare_columns(found.parts)
    for part in found.parts:
        with closing(
            role_batches([part], log, block_bytes=block_bytes, spare=spare, like=found.parts)
        ) as batches:
            heads += list(islice(batches, 1))
            whole &= next(batches, None) is None
    if not heads:
        raise log.nothing_left()
    return pa.concat_tables(heads), whole


def _points(reading: Reading, location_tables: list[Table]) -> tuple[Degrees, Degrees]:
    read, options, log = reading.fields, reading.options, reading.log
    if reading.guess.shape == "porto":
        lines = lines_of(read.text, read.times, options, log)
        return find_coordinate_system(lines.x, lines.y, options, log).to_wgs84(lines.x, lines.y)
    if read.locations is None and read.x is not None and read.y is not None:
        return reading.system.to_wgs84(read.x, read.y)
    places = describe_locations(read, reading.system, location_tables, options, log)
    return places.lon, places.lat


def _zone(reading: Reading, options: ImportOptions, centre: Point | None) -> str:
    rows, log = reading.fields.text, reading.log
    try:
        times = times_of(rows, options)
    except AmbiguousDates:
        if reading.whole:
            raise
        times = replace(reading.fields.times, date_order=None)
        log.assumed["Date order"] = "not settled by the first rows; the import decides from all of them"
    if times.readable.any():
        stated = replace(stated_times(reading.parts), whole=reading.whole)
        return choose_zone(options.timezone, centre, times.take(times.readable), stated, log)
    raise TralfmError(
        f'None of the first times, such as "{rows["time"][0].as_py()[:40]}", can be read as a date with a '
        "time of day. Choose the time column (--time-column), and any date column (--date-column)."
    )
