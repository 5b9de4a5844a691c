"""Parquet files and DataFrames. Their cells become text, so that one reader serves all."""

import datetime as dt
import io
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tralfm_core.errors import TralfmError
from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.files import File, read_whole, too_large
from tralfm_core.ingest.formats.header import Header, distinct_names
from tralfm_core.ingest.formats.table import HEAD_ROWS, Table
from tralfm_core.ingest.import_log import ImportLog

BATCH_ROWS = 32_768
_EXACT_WHOLE_NUMBERS = 2**53


class ArrowTable(Table):
    def __init__(
        self, file: File, columns: Sequence[str], read: Callable[[], Iterator[pa.RecordBatch]]
    ) -> None:
        self._read = read
        names = distinct_names(list(columns))
        first = next(read(), None)
        head = [] if first is None else [_as_text(each[:HEAD_ROWS]).to_pylist() for each in first.columns]
        header = Header(names, None if all(name.isdigit() for name in names) else names, 0)
        super().__init__(
            file, header, [list(names)] if header.cells else [], list(map(list, zip(*head, strict=True)))
        )

    def _batches(self, log: ImportLog, block_bytes: int | None) -> Iterator[pa.Table]:
        for batch in self._read():
            yield pa.table([_as_text(column) for column in batch.columns], names=list(self._names))


def parquet_table(file: File) -> Table:
    from pyarrow import parquet

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            with file.open() as stream:
                on_disk = type(stream) is io.BufferedReader
                yield parquet.ParquetFile(stream if on_disk else read_whole(file, limits.MAX_UPLOAD_MB))
        except pa.ArrowException:
            raise TralfmError(f"{file.label} is a damaged Parquet file. Copy or export it again.") from None

    def read() -> Iterator[pa.RecordBatch]:
        with opened() as source:
            yield from source.iter_batches(BATCH_ROWS, use_threads=False)

    with opened() as source:
        schema, groups = source.schema_arrow, range(source.num_row_groups)
        size_bytes = max(
            sum(source.metadata.row_group(group).total_byte_size for group in groups),
            source.metadata.num_rows * len(schema) * 10,  # as text
        )
    if size_bytes > limits.MAX_UNPACKED_MB * limits.MB:
        raise too_large(file.label, limits.MAX_UNPACKED_MB)
    return _typed_table(replace(file, size_bytes=size_bytes), schema, read)


def frame_table(frame: pd.DataFrame) -> Table:
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_arrow_column(frame.iloc[:, at]) for at in range(frame.shape[1])]
    table = pa.table(columns, names=[str(name) for name in frame.columns])
    file = File("DataFrame", "The DataFrame", table.nbytes, lambda: nullcontext(io.BytesIO()), 0)
    return _typed_table(file, table.schema, lambda: iter(table.to_batches(BATCH_ROWS)))


def _typed_table(file: File, schema: pa.Schema, read: Callable[[], Iterator[pa.RecordBatch]]) -> Table:
    table = ArrowTable(file, schema.names, read)
    zones = {
        name: getattr(field.type, "tz", None) or ""
        for name, field in zip(distinct_names(schema.names), schema, strict=True)
    }
    table.timezones = {name: zone for name, zone in zones.items() if "/" in zone and "UTC" not in zone}
    return table


def _arrow_column(column: pd.Series) -> pa.Array:
    with suppress(pa.ArrowException, OverflowError):
        return pa.array(column, from_pandas=True)
    return pa.array([cell_text(cell) for cell in column], pa.string())


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        # Whole numbers turn into floats beside a missing value, and must not come out as 2e+10.
        numbers = column.cast(pa.float64())
        whole = pc.and_(
            pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), float(_EXACT_WHOLE_NUMBERS))
        )
        digits = pc.if_else(whole, numbers, 0.0).cast(pa.int64()).cast(pa.string())
        return pc.if_else(whole, digits, numbers.cast(pa.string())).fill_null("")
    if pa.types.is_decimal(column.type):
        # Arrow writes all the digits of the scale: the id 42 as 42.0000000000, and 0 as 0E-10.
        text = column.cast(pa.string()).fill_null("")
        if pc.any(pc.match_substring(text, "E")).as_py():
            text = pa.array(["" if each is None else f"{each:f}" for each in column.to_pylist()])
        return pc.replace_substring_regex(text, r"\.0*$|(\.\d*[1-9])0+$", r"\1")
    if not pa.types.is_duration(column.type):
        with suppress(pa.ArrowException):
            return column.cast(pa.string()).fill_null("")
    return pa.array([cell_text(cell) for cell in column.to_pylist()], pa.string())


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, dt.datetime):
        return cell.isoformat(" ")
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < _EXACT_WHOLE_NUMBERS else str(cell)
    if isinstance(cell, list | tuple | np.ndarray):
        return json.dumps(
            list(cell), default=lambda part: part.tolist() if hasattr(part, "tolist") else str(part)
        )
    if isinstance(cell, dt.timedelta) and dt.timedelta(0) <= cell < dt.timedelta(days=1):
        return (dt.datetime(2000, 1, 1) + cell).time().isoformat()
    return "" if cell is None else str(cell)
