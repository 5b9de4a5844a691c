"""Tables for programs: Parquet has types, so ids stay exactly as they were read."""

from collections.abc import Iterable
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet(file: BinaryIO, parts: Iterable[pd.DataFrame]) -> None:
    """The parts are one table, in order."""
    tables = (pa.Table.from_pandas(_with_text_typed(part), preserve_index=False) for part in parts)
    first = next(tables)
    with pq.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table.cast(first.schema))


def _with_text_typed(part: pd.DataFrame) -> pd.DataFrame:
    """A part may be empty, which would leave its text columns without a type."""
    return part.astype({name: "str" for name, cells in part.items() if cells.dtype.kind == "O"})
