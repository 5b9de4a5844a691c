"""Telling a table of trips' two ends from a table of the places on the way."""

from itertools import pairwise

import numpy as np

from tralfm_core.ingest.columns.guess import Guess
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.limits import MB
from tralfm_core.ingest.options import Columns
from tralfm_core.ingest.values.vocabulary import name_score, trip_end

_COUNTED_BYTES = 16 * MB
_LINK_MS = 5 * 60_000  # a row that the vehicle's next one follows sooner is a link of a route


def origin_destination_problem(table: Table, guess: Guess, chosen: Columns) -> str | None:
    role = "location" if guess.columns.location else "lon"
    used = getattr(guess.columns, role)
    if used is None or getattr(chosen, role) or trip_end(used) is None:
        return None
    head = table.head
    others = [
        name
        for name in table.names
        if trip_end(name) not in (None, trip_end(used))
        and bool(name_score(name, role)) == bool(name_score(used, role))
        and not name_score(name, "time")
    ]
    if not others:
        return None
    other = max(others, key=lambda name: name_score(name, role))
    origin, destination = (used, other) if trip_end(used) == "start" else (other, used)
    if _lists_links(head, guess.columns, origin, destination):
        return None
    return (
        f'{table.file.label} is an origin-destination table: {_rows(table, guess.columns)} from "{origin}" '
        f'to "{destination}", with no route between. Patterns are found in routes, so import the records '
        "or GPS points on the way. To follow each vehicle from origin to origin all the same, choose that "
        "column (--location-column)."
    )


def _lists_links(head: dict[str, list[str]], columns: Columns, origin: str, destination: str) -> bool:
    """Whether vehicles mostly go on at once from where their row ended."""
    owner = columns.object or columns.trip
    if owner is None or columns.time is None:
        return False
    ms = Profile(head[columns.time]).times_of_cells.ms
    rows = sorted(zip(head[owner], ms.tolist(), head[origin], head[destination], strict=True))
    goes_on = [b[2] == a[3] and b[1] - a[1] < _LINK_MS for a, b in pairwise(rows) if a[0] == b[0]]
    return bool(goes_on) and bool(np.mean(goes_on) > 0.5)


def _rows(table: Table, columns: Columns) -> str:
    if table.file.size_bytes > _COUNTED_BYTES:
        return "its rows are trips"
    rows, vehicles = 0, set[str]()
    named = columns.object and name_score(columns.object, "object")
    for batch in table.batches(ImportLog()):
        rows += batch.num_rows
        vehicles.update(batch[columns.object].unique().to_pylist() if named else ())
    return f"its {rows:,} rows are trips" + (f" of {len(vehicles):,} vehicles" if vehicles else "")
