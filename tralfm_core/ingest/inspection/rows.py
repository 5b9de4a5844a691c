"""The rows of all the files as one stream, with a column for each role."""

from collections.abc import Generator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.ingest.columns.guess import ROLE_WORDS, Guess
from tralfm_core.ingest.columns.packed_trips import unpack
from tralfm_core.ingest.import_log import Describe, ImportLog
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.results import Row
from tralfm_core.ingest.values.parsing import Text
from tralfm_core.ingest.values.pseudonyms import pseudonym
from tralfm_core.ingest.values.times import with_dates
from tralfm_core.ingest.values.vocabulary import is_placeholder
from tralfm_core.progress import Progress, silent

# Besides the roles, the rows have these columns where any table needs them.
IN_UTC = "in UTC"  # bool: times without an offset are UTC
DATE_GIVEN = "date given"  # bool: the file has the time of day alone
STEP = "step"  # int: the record's place in a packed trip that has no times of its own, else 0
SPARE = "spare: "  # text: before the name of a column that might take over a role

_EXAMPLE_CHARACTERS = 120


def role_batches(
    parts: Sequence[RecordTable],
    log: ImportLog,
    progress: Progress = silent,
    block_bytes: int | None = None,
    spare: Sequence[str] = (),
    like: Sequence[RecordTable] = (),
) -> Generator[pa.Table, None, None]:
    """The same columns for every table, and as those that it is `like` would get.

    The date is folded into the time, and packed trips are unpacked.
    """
    columns = _column_names([*parts, *like])
    trip_numbers: dict[int, int] = {}
    total_bytes, done_bytes = max(sum(part.table.file.size_bytes for part in parts), 1), 0
    for part in parts:
        file, read_bytes = part.table.file, 0
        for batch in part.table.batches(log, block_bytes):
            yield _by_role(batch, part, columns, spare, trip_numbers)
            # The sizes are estimates, so a file's share is approached and never passed.
            read_bytes += batch.nbytes - 3 * batch.num_rows * batch.num_columns
            progress("Reading the records", (done_bytes + min(read_bytes, file.size_bytes)) / total_bytes)
        done_bytes += file.size_bytes


def _column_names(parts: Sequence[RecordTable]) -> list[str]:
    wanted = {"object", "time"}
    for guess in {part.guess for part in parts}:
        wanted |= guess.columns.named().keys() - {"date", "path"}
        wanted |= {"location"} if guess.shape == "passages" else {"lon", "lat"} if guess.packing else set()
        wanted |= {"trip", STEP} if guess.packing else set()
    wanted |= {IN_UTC for part in parts if part.utc_reason} | {DATE_GIVEN for part in parts if part.date}
    return [name for name in (*ROLE_WORDS, IN_UTC, DATE_GIVEN, STEP) if name in wanted]


def _by_role(
    batch: pa.Table, part: RecordTable, names: list[str], spare: Sequence[str], trip_numbers: dict[int, int]
) -> pa.Table:
    columns = {role: batch[name] for role, name in part.guess.columns.named().items()}
    columns |= {SPARE + name: batch[name] for name in spare}
    if part.guess.packing is not None:
        columns = _unpacked(columns, part.guess, part.object_id, trip_numbers)
    count = len(columns["time"])
    for role in {"time", "end_time"} & columns.keys():
        if "date" in columns or part.date:
            dates = columns["date"] if "date" in columns else pa.repeat(part.date, count)
            columns[role] = with_dates(dates, columns[role])
    absent = {"object": part.object_id, "location": part.location_id, "occupancy": "1", STEP: 0}
    absent |= {IN_UTC: part.utc_reason is not None, DATE_GIVEN: part.date is not None}
    names = [*names, *(SPARE + name for name in spare)]
    return pa.table({n: columns[n] if n in columns else pa.repeat(absent.get(n, ""), count) for n in names})


def _unpacked(
    columns: dict[str, Text], guess: Guess, object_id: str, trip_numbers: dict[int, int]
) -> dict[str, Text]:
    """Without a trip id the rows are numbered. Equal rows get one number, and so count as duplicates."""
    assert guess.packing is not None
    if "trip" not in columns:
        whole = pc.binary_join_element_wise(*columns.values(), object_id, "\n").to_numpy(zero_copy_only=False)
        hashes = pd.util.hash_array(whole, categorize=False).tolist()
        numbers = [trip_numbers.setdefault(each, len(trip_numbers) + 1) for each in hashes]
        columns["trip"] = pa.array(numbers).cast(pa.string())
    rows, steps, items = unpack(columns.pop("path"), guess.packing, columns.get("time"), guess.time_packing)
    repeated = {role: column.take(rows) for role, column in columns.items() if role not in items}
    return repeated | items | ({} if "time" in items else {STEP: pa.array(steps)})


def describer(rows: pa.Table, log: ImportLog, *, trusted: bool) -> Describe:
    """Example rows as the file has them. Unless a row is `trusted`, any of its cells may hold an id."""
    rows = rows.select([name for name in rows.column_names if name in ROLE_WORDS])

    def cell(role: str, text: str) -> str:
        if log.pseudonym_key is None or is_placeholder(text[:_EXAMPLE_CHARACTERS]):
            return text[:_EXAMPLE_CHARACTERS]
        if role == "object":
            return pseudonym(text, log.pseudonym_key)
        return text[:_EXAMPLE_CHARACTERS] if trusted and role != "trip" else "(hidden)"

    def describe(at: NDArray[np.integer]) -> list[Row]:
        found = (rows.slice(int(each), 1).to_pylist()[0] for each in at)
        return [{ROLE_WORDS[role]: cell(role, text) for role, text in row.items()} for row in found]

    return describe
