"""A table of text cells, whatever kind of file it came from."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from types import MappingProxyType

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tralfm_core.errors import TralfmError
from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.derived_columns import derive_columns
from tralfm_core.ingest.formats.files import File
from tralfm_core.ingest.formats.header import Header, filled
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.values.parsing import as_mask, first_bytes
from tralfm_core.ingest.values.vocabulary import FOOTER, names_a_role

HEAD_ROWS = 500
_MAX_FOOTER_ROWS = 10
_PADDING = ' \t\xa0"\ufeff'


class NotATable(Exception):
    """A file to skip. The text says why."""


class Table(ABC):
    # What some formats state about their values.
    crs: str | None = None
    timezones: Mapping[str, str] = MappingProxyType({})  # by column
    utc_by: str | None = None  # the format's name, if its times are always UTC

    def __init__(self, file: File, header: Header, above: list[list[str]], head: list[list[str]]) -> None:
        """`above` holds the title rows and the header, and `head` the first rows below them."""
        if len(header.names) > limits.MAX_COLUMNS:
            raise NotATable(f"It has over {limits.MAX_COLUMNS:,} columns.")
        self.file, self._names, self.has_header = file, header.names, header.cells is not None
        self._header = _key(header.cells or ()) if any(map(names_a_role, header.names)) else ()
        self._above = {_key(row) for row in above if filled(row)}
        self._first_cells = {row[0].strip(_PADDING).lower() for row in above if row} | set(self._header)
        initials = "".join(cell[:1] + cell[:1].upper() for cell in self._first_cells) + _PADDING + "\0#-"
        self._first_bytes_of_other_lines = np.isin(
            np.arange(256), [initial.encode()[0] for initial in initials]
        )
        self._title_rows = sum(1 for row in above if filled(row)) - self.has_header
        rows = without_footer(head[:HEAD_ROWS], len(self._names), ImportLog())
        self._head = self._records_only(arrow_rows(rows, self._names), ImportLog())  # compact, for many files
        for cell in rows[0] if rows else ():
            if stated := re.match(r"SRID=(\d+);", cell):
                self.crs = f"EPSG:{stated[1]}"
        self._head, self._derivations = derive_columns(self._head, file)
        self.names: tuple[str, ...] = tuple(self._head.column_names)

    @property
    def empty(self) -> bool:
        return self._head.num_rows == 0

    @property
    def head(self) -> dict[str, list[str]]:
        """The first records, by column."""
        return {name: [cell.strip() for cell in cells] for name, cells in self._head.to_pydict().items()}

    @property
    def value_pattern(self) -> tuple[bool, ...]:
        """Which columns hold decimals, and which hold clocks."""
        tests = (pc.match_substring(column, mark) for column in self._head.columns for mark in ".:")
        return tuple(pc.mean(test).as_py() > 0.5 for test in tests)

    @abstractmethod
    def _batches(self, log: ImportLog, block_bytes: int | None) -> Iterator[pa.Table]:
        """The rows below the header and above the footer, as text without nulls."""

    def batches(self, log: ImportLog, block_bytes: int | None = None) -> Iterator[pa.Table]:
        """The records: all columns, as text without nulls."""
        log.other_lines["title"] += self._title_rows
        for batch in self._batches(log, block_bytes):
            batch = self._records_only(batch, log)
            if batch.num_rows:
                for derive in self._derivations:
                    batch = derive(batch)
                yield batch

    def _records_only(self, batch: pa.Table, log: ImportLog) -> pa.Table:
        # Only rows that start like a header or whose last cells are blank need a closer look.
        first, suspect = batch.column(0), np.zeros(batch.num_rows, bool)
        at = np.flatnonzero(self._first_bytes_of_other_lines[first_bytes(first)])
        if len(at):
            cells = pc.utf8_trim(first if len(at) == len(first) else first.take(at), _PADDING)
            known = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(self._first_cells | {""})))
            suspect[at] = as_mask(
                pc.or_(known, pc.or_(*(pc.starts_with(cells, mark) for mark in ("#", "--"))))
            )
        if batch.num_columns > 2:
            suspect |= (first_bytes(batch.column(1)) | first_bytes(batch.column(-1))) == 0
        at = np.flatnonzero(suspect)
        if len(at) == 0:
            return batch
        keep = np.ones(batch.num_rows, bool)
        for index, row in zip(at, zip(*batch.take(at).to_pydict().values(), strict=True), strict=True):
            if kind := self._kind_of_line(row):
                log.other_lines[kind] += 1
                keep[index] = False
        return batch.filter(keep)

    def _kind_of_line(self, row: Sequence[str]) -> str | None:
        """None for a record."""
        key = _key(row)
        if (
            not key
            or (len(key) == 1 and key[0].startswith("#"))
            or all(set(cell) <= set("-=+`|:") for cell in key)
        ):
            return "blank or comment"
        if key != self._header and sorted(key) == sorted(self._header):
            raise TralfmError(
                f"{self.file.label} has a second header with the columns in another order. "
                "Split it there into two files, and import them together."
            )
        return "repeated header" if key in self._above else None


def _key(row: Sequence[str]) -> tuple[str, ...]:
    return tuple(text for cell in row if (text := cell.strip(_PADDING).casefold()))


def without_footer(rows: list[list[str]], width: int, log: ImportLog) -> list[list[str]]:
    """Cut totals and remarks off the end. A row that has a time of day and most of its cells is a record."""
    end = len(rows)
    while end and len(rows) - end < _MAX_FOOTER_ROWS:
        cells = _key(rows[end - 1])
        remark = len(cells) <= 1 < width - 1 and (not cells or " " in cells[0] or ":" in cells[0])
        timed = len(cells) > max(width / 2, 2) and any(":" in cell for cell in cells[1:])
        if not (not cells or remark or (FOOTER.match(cells[0]) and not timed)):
            break
        log.other_lines["footer" if cells else "blank or comment"] += 1
        end -= 1
    return rows[:end]


def arrow_rows(rows: list[list[str]], names: Sequence[str]) -> pa.Table:
    """Short rows are filled with empty cells, and long ones cut."""
    columns = list(zip_longest(names, *rows, fillvalue=""))[: len(names)]
    return pa.table([pa.array(column[1:], pa.string()) for column in columns], names=list(names))
