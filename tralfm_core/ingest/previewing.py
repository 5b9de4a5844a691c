"""A quick look at the start of the files, before the import."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import Ledger
from tralfm_core.ingest.inspection.inspecting import Source, Survey, survey
from tralfm_core.ingest.inspection.rows import role_batches
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.reader import check_sample
from tralfm_core.ingest.results import Preview
from tralfm_core.ingest.trips.locations import describe_locations
from tralfm_core.ingest.trips.polylines import read_polylines
from tralfm_core.ingest.trips.records import read_fields
from tralfm_core.ingest.values.coordinates import Degrees, Frame, centre_of, find_frame, possible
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
    ledger, seen = Ledger(), Preview()
    try:
        with survey(source, options, ledger, locations=locations, quick=True) as found:
            seen = _first_rows(found)
            if found.problem is not None:
                raise TralfmError(found.problem)
            rows, whole = _head(found, ledger)
            lon, lat = _points(found, rows, options, ledger)
            shown = np.flatnonzero(possible(lon, lat))
            shown = shown[:: -(-len(shown) // _POINTS) or 1]
            seen = replace(seen, lon=tuple(lon[shown].tolist()), lat=tuple(lat[shown].tolist()))
            seen = replace(seen, timezone=_zone(rows, whole, lon[shown], lat[shown], options, ledger))
            check_sample(found, options)
    except TralfmError as error:
        seen = replace(seen, problem=str(error))
    return replace(
        seen,
        assumed=ledger.all_assumed(),
        skipped_files=ledger.skipped_files,
        warnings=tuple(ledger.warnings),
    )


def _first_rows(found: Survey) -> Preview:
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


def _head(found: Survey, ledger: Ledger) -> tuple[pa.Table, bool]:
    """The first rows of each file, and whether those are all the rows there are."""
    heads, whole = [], found.size_bytes == sum(part.table.file.size_bytes for part in found.parts)
    for part in found.parts:
        batches = role_batches([part], ledger, block_bytes=_HEAD_BYTES // len(found.parts))
        heads += list(islice(batches, 1))
        whole &= next(batches, None) is None
        batches.close()
    if not heads:
        raise ledger.nothing_left()
    rows = pa.concat_tables(heads, promote_options="default")
    return pa.table({role: rows[role].fill_null("") for role in rows.column_names}), whole


def _points(found: Survey, rows: pa.Table, options: ImportOptions, ledger: Ledger) -> tuple[Degrees, Degrees]:
    if found.shape == "porto":
        lines = read_polylines(rows["polyline"])
        return find_frame(lines.x, lines.y, options, ledger).to_wgs84(lines.x, lines.y)
    read = read_fields(rows, replace(options, date_order="day-first"))  # the map does not wait for the dates
    frame = Frame() if read.x is None or read.y is None else find_frame(read.x, read.y, options, ledger)
    if found.shape == "gps" and read.x is not None and read.y is not None:
        return frame.to_wgs84(read.x, read.y)
    places = describe_locations(read, frame, found.location_tables, options, ledger)
    return places.lon, places.lat


def _zone(
    rows: pa.Table, whole: bool, lon: Degrees, lat: Degrees, options: ImportOptions, ledger: Ledger
) -> str:
    try:
        times = read_times(rows["time"], options.date_order, options.placeholders)
    except AmbiguousDates:
        if whole:
            raise
        times = replace(read_times(rows["time"], "day-first", options.placeholders), date_order=None)
        ledger.assumed["Date order"] = "not settled by the first rows; the import decides from all of them"
    if times.readable.any():
        return choose_zone(options.timezone, centre_of(lon, lat), times.take(times.readable), ledger)
    raise TralfmError(
        f'None of the first times, such as "{rows["time"][0].as_py()[:40]}", can be read as a date with a '
        "time of day. Choose the time column (--time-column), and any date column (--date-column)."
    )
