"""The tables in the given files, whatever their format."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.formats.files import File, FileFinder
from tralfm_core.ingest.formats.gpx_table import gpx_table
from tralfm_core.ingest.formats.json_table import json_table
from tralfm_core.ingest.formats.table import NotATable, Table
from tralfm_core.ingest.formats.text_table import TextTable
from tralfm_core.ingest.formats.typed_tables import frame_table, parquet_table
from tralfm_core.ingest.formats.workbooks import sheet_tables
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.progress import Progress, silent

Source = Sequence[Path] | pd.DataFrame

_FILES_IN_QUICK_LOOK = 24


class _NoTables(TralfmError):
    def __init__(self, causes: str) -> None:
        super().__init__(
            f"There is nothing to import. {causes} Choose CSV, text, Parquet, xlsx, JSON or GPX files of "
            "records, or a folder or an archive of them."
        )
        self.causes = causes


def open_tables(
    source: Source,
    finder: FileFinder,
    options: ImportOptions,
    log: ImportLog,
    quick: bool = False,
    progress: Progress = silent,
) -> tuple[list[Table], int]:
    """At least one table with records, and the size of the files that were not looked into."""
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise TralfmError("The DataFrame is empty. Give one with a row for each record.")
        return [frame_table(source)], 0
    files = finder.find([source] if isinstance(source, str | Path) else source)
    largest = set(sorted(files, key=lambda file: -file.size_bytes)[: _FILES_IN_QUICK_LOOK // 2])
    seen = [
        file
        for at, file in enumerate(files)
        if not quick or at < _FILES_IN_QUICK_LOOK // 2 or file in largest
    ]
    tables: list[Table] = []
    skipped = {}
    for at, file in enumerate(seen):
        progress("Looking at the files", at / len(seen))
        try:
            found = _tables_in(file, options.encoding, tables[-1] if tables else None, log)
        except NotATable as why:
            skipped[file.label] = str(why)
            continue
        tables += [table for table in found if not table.empty]
        skipped |= {table.file.label: "It has a header but no records." for table in found if table.empty}
    log.skipped_files |= skipped
    if not tables:
        causes = " ".join(f"{name}: {why}" for name, why in list(skipped.items())[:3])
        raise _NoTables(causes or "There are no files.")
    return tables, sum(file.size_bytes for file in files) - sum(file.size_bytes for file in seen)


def open_location_tables(
    source: Path | pd.DataFrame, finder: FileFinder, options: ImportOptions, log: ImportLog
) -> list[Table]:
    try:
        return open_tables(source if isinstance(source, pd.DataFrame) else [source], finder, options, log)[0]
    except _NoTables as error:
        raise TralfmError(
            f"The location table cannot be used. {error.causes} Give one with a row for each location (id, "
            "longitude, latitude), or leave it out."
        ) from None


def _tables_in(file: File, encoding: str | None, before: Table | None, log: ImportLog) -> list[Table]:
    match file.format:
        case "workbook":
            return sheet_tables(file, log)
        case "parquet":
            return [parquet_table(file)]
        case "json":
            return [json_table(file, encoding)]
        case "gpx":
            return [gpx_table(file)]
    return [TextTable(file, encoding, before)]
