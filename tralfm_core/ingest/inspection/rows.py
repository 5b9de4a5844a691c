"""The rows of all the files as one stream, with a column for each role."""

from collections.abc import Generator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.ingest.columns.guessing import ROLE_WORDS
from tralfm_core.ingest.import_log import Describe, ImportLog
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.results import Row
from tralfm_core.ingest.values.pseudonyms import pseudonym
from tralfm_core.ingest.values.times import marked_utc, with_dates
from tralfm_core.ingest.values.vocabulary import is_placeholder
from tralfm_core.progress import Progress, silent

_EXAMPLE_CHARACTERS = 120


def role_batches(
    parts: Sequence[RecordTable], log: ImportLog, progress: Progress = silent, block_bytes: int | None = None
) -> Generator[pa.Table, None, None]:
    """Text columns named by role, the same for every file. The date is folded into the time."""
    roles = [role for role in ROLE_WORDS if any(role in part.guess.columns.named() for part in parts)]
    roles = ["object", *(role for role in roles if role not in ("object", "date"))]
    total_bytes, done_bytes = max(sum(part.table.file.size_bytes for part in parts), 1), 0
    for part in parts:
        names, file = part.guess.columns.named(), part.table.file
        absent = {"object": part.object_id, "occupancy": "1"}
        read_bytes = 0
        for batch in part.table.batches(log, block_bytes):
            columns = {
                role: batch[names[role]] if role in names else pa.repeat(absent.get(role, ""), batch.num_rows)
                for role in roles
            }
            if "date" in names:
                columns["time"] = with_dates(batch[names["date"]], columns["time"])
            if part.guess.utc:
                columns["time"] = marked_utc(columns["time"])
            yield pa.table(columns)
            # The sizes are estimates, so a file's share is approached and never passed.
            read_bytes += batch.nbytes - 3 * batch.num_rows * batch.num_columns
            progress("Reading the records", (done_bytes + min(read_bytes, file.size_bytes)) / total_bytes)
        done_bytes += file.size_bytes


def describer(rows: pa.Table, log: ImportLog, *, trusted: bool) -> Describe:
    """Example rows as the file has them. Unless a row is `trusted`, any of its cells may hold an id."""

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
