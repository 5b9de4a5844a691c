"""All the checks, in the order in which they depend on one another."""

from collections.abc import Sequence

import pyarrow as pa

from tralfm_core.ingest.checks.locations import check_locations
from tralfm_core.ingest.checks.reading import Reading, spare_columns
from tralfm_core.ingest.checks.trip_cuts import check_occupancy, check_trips
from tralfm_core.ingest.checks.vehicles import check_blocks, check_vehicles
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.inspection.rows import role_batches
from tralfm_core.ingest.options import ImportOptions


def check_columns(reading: Reading) -> None:
    """Changes the reading where the data contradicts a guess. The user's own choices stay."""
    if reading.guess.shape == "porto":
        check_vehicles(reading)
        return
    check_blocks(reading)
    check_locations(reading)
    check_trips(reading)
    check_vehicles(reading)
    check_occupancy(reading)


def checked_polyline_tables(
    parts: Sequence[RecordTable], options: ImportOptions, log: ImportLog
) -> list[RecordTable]:
    """Polylines are read as a stream, so a check costs a pass of its own: only for a seeming constant."""
    name, spare = parts[0].guess.columns.object, spare_columns(parts)
    if name is None or options.columns.object or len(set(parts[0].table.head[name])) > 1:
        return list(parts)
    batches = [batch.drop_columns("polyline") for batch in role_batches(parts, ImportLog(), spare=spare)]
    reading = Reading(parts, pa.concat_tables(batches), options, log)
    check_columns(reading)
    return reading.parts
