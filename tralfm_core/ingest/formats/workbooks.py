"""The sheets of a spreadsheet."""

import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.files import File, read_whole
from tralfm_core.ingest.formats.header import find_header
from tralfm_core.ingest.formats.stray_cells import closed_up
from tralfm_core.ingest.formats.table import HEAD_ROWS, NotATable, Table, arrow_rows, without_footer
from tralfm_core.ingest.formats.typed_tables import BATCH_ROWS, cell_text
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.machine import require_memory

_PARSED_BYTES_PER_BYTE = 4


class SheetTable(Table):
    def __init__(self, file: File, rows: list[list[str]]) -> None:
        header = find_header(rows[:HEAD_ROWS])
        self._rows = rows[header.first_data_row :]
        super().__init__(file, header, rows[: header.first_data_row], self._rows)

    def _batches(self, log: ImportLog, block_bytes: int | None) -> Iterator[pa.Table]:
        rows = without_footer(self._rows, len(self._names), log)
        for first in range(0, len(rows), BATCH_ROWS):
            yield arrow_rows(rows[first : first + BATCH_ROWS], self._names)


def sheet_tables(file: File, log: ImportLog) -> list[Table]:
    """The sheets that hold anything like a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    require_memory(f"Reading {file.label}", file.size_bytes * _PARSED_BYTES_PER_BYTE, "Save it as CSV.")
    tables: list[Table] = []
    try:
        content, strays = closed_up(read_whole(file, limits.MAX_SPREADSHEET_MB), file.label)
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
        count = len(book.sheet_names)
        for number, name in enumerate(book.sheet_names, 1):
            cells = book.get_sheet_by_name(name)
            if cells.width > 1:
                label = f"{file.label}, sheet {number}" if count > 1 else file.label
                sheet = replace(file, label=label, size_bytes=file.size_bytes // count, sheet=name)
                rows = filter(any, cells.to_python())
                tables.append(SheetTable(sheet, [list(map(cell_text, row)) for row in rows]))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError):
        raise NotATable(
            "It is not a spreadsheet that can be read: it is damaged or has a password."
        ) from None
    if not tables:
        raise NotATable("It is empty.")
    if strays:
        log.notes.append(
            f"In {file.label}, cells far below the table were left out: {', '.join(strays[:5])}."
        )
    return tables
