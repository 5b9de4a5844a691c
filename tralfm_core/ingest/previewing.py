"""A quick look at the start of the files, before the import."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.inspecting import Inspection, inspect_files
from tralfm_core.ingest.inspection.opening import Source
from tralfm_core.ingest.inspection.rows import role_batches
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.reader import check_sample
from tralfm_core.ingest.results import Preview
from tralfm_core.ingest.trips.locations import describe_locations
from tralfm_core.ingest.trips.polylines import read_polylines
from tralfm_core.ingest.trips.records import read_fields
from tralfm_core.ingest.values.coordinates import (
    CoordinateSystem,
    Degrees,
    centre_of,
    find_coordinate_system,
    possible,
)
from tralfm_core.ingest.values.dates import AmbiguousDates
from tralfm_core.ingest.values.times import read_times
from tralfm_core.ingest.values.zones import choose_zone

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
            rows, whole = _head(found, log)
            lon, lat = _points(found, rows, options, log)
            shown = np.flatnonzero(possible(lon, lat))
            shown = shown[:: -(-len(shown) // _POINTS) or 1]
            seen = replace(seen, lon=tuple(lon[shown].tolist()), lat=tuple(lat[shown].tolist()))
            seen = replace(seen, timezone=_zone(rows, whole, lon[shown], lat[shown], options, log))
            check_sample(found, options)
    except TralfmError as error:
        seen = replace(seen, problem=str(error))
    return replace(
        seen,
        assumed=log.all_assumed(),
        skipped_files=log.skipped_files,
        warnings=tuple(log.warnings),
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
    )


def _head(found: Inspection, log: ImportLog) -> tuple[pa.Table, bool]:
    """The first rows of each file, and whether those are all the rows there are."""
    heads, whole = [], found.size_bytes == sum(part.table.file.size_bytes for part in found.parts)
    for part in found.parts:
        batches = role_batches([part], log, block_bytes=_HEAD_BYTES // len(found.parts))
        heads += list(islice(batches, 1))
        whole &= next(batches, None) is None
        batches.close()
    if not heads:
        raise log.nothing_left()
    rows = pa.concat_tables(heads, promote_options="default")
    return pa.table({role: rows[role].fill_null("") for role in rows.column_names}), whole


def _points(
    found: Inspection, rows: pa.Table, options: ImportOptions, log: ImportLog
) -> tuple[Degrees, Degrees]:
    if found.shape == "porto":
        lines = read_polylines(rows["polyline"])
        return find_coordinate_system(lines.x, lines.y, options, log).to_wgs84(lines.x, lines.y)
    read = read_fields(rows, replace(options, date_order="day-first"))  # the map does not wait for the dates
    system = (
        CoordinateSystem()
        if read.x is None or read.y is None
        else find_coordinate_system(read.x, read.y, options, log)
    )
    if found.shape == "gps" and read.x is not None and read.y is not None:
        return system.to_wgs84(read.x, read.y)
    places = describe_locations(read, system, found.location_tables, options, log)
    return places.lon, places.lat


def _zone(
    rows: pa.Table, whole: bool, lon: Degrees, lat: Degrees, options: ImportOptions, log: ImportLog
) -> str:
    try:
        times = read_times(rows["time"], options.date_order, options.placeholders)
    except AmbiguousDates:
        if whole:
            raise
        times = replace(read_times(rows["time"], "day-first", options.placeholders), date_order=None)
        log.assumed["Date order"] = "not settled by the first rows; the import decides from all of them"
    if times.readable.any():
        return choose_zone(options.timezone, centre_of(lon, lat), times.take(times.readable), log)
    raise TralfmError(
        f'None of the first times, such as "{rows["time"][0].as_py()[:40]}", can be read as a date with a '
        "time of day. Choose the time column (--time-column), and any date column (--date-column)."
    )
