"""Delimited text, a block of lines at a time: through Arrow where a block is regular, else row by row."""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from tralfm_core.errors import TralfmError
from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.encoding import STRAY_BYTES, doubt_about, guess_encoding, marked_encoding
from tralfm_core.ingest.formats.files import File, too_large
from tralfm_core.ingest.formats.header import filled, find_header
from tralfm_core.ingest.formats.separators import Separator, find_separator
from tralfm_core.ingest.formats.table import HEAD_ROWS, NotATable, Table, arrow_rows, without_footer
from tralfm_core.ingest.import_log import ImportLog, Reason
from tralfm_core.ingest.threads import in_threads

BLOCK_BYTES = 4 * limits.MB
_HEAD_BYTES = 128 * 1024
_SNIFFED_LINES = 80
_FOOTER_BYTES = 2048
_SMALLEST_HALVED_BYTES = 32 * 1024


class TextTable(Table):
    def __init__(self, file: File, encoding: str | None, before: Table | None = None) -> None:
        """Files often come in hundreds of one layout, so the separator of the one `before` is tried first."""
        self._file, self._encoding = file, encoding
        lines = self._first_lines()
        if not any(line.strip() for line in lines):
            raise NotATable("It is empty.")
        separator = before._separator_of(lines) if isinstance(before, TextTable) else None
        separator = separator or find_separator(lines[:_SNIFFED_LINES])
        if separator is None:
            raise NotATable("It is not a table: its lines do not fall into columns.")
        self._separator: Separator = separator
        if ".plt" in PurePosixPath(file.name.lower()).suffixes:
            self.utc_by = "GeoLife .plt"
        rows = list(separator.split(lines))
        header = find_header(rows[:_SNIFFED_LINES])
        above = rows[: header.first_data_row]
        self._lines_above = len(above) + sum(cell.count("\n") for row in above for cell in row)
        super().__init__(file, header, above, rows[header.first_data_row :])

    def _separator_of(self, lines: list[str]) -> Separator | None:
        """Its own, if that cuts all these lines into as many cells as its own have."""
        widths = set(map(len, self._separator.split(lines[:_SNIFFED_LINES])))
        return self._separator if widths == {len(self._names)} and len(self._names) > 2 else None

    def _first_lines(self) -> list[str]:
        lines: list[str] = []
        with closing(self._blocks(_HEAD_BYTES, ImportLog())) as blocks:
            for block in blocks:
                lines += _lines(b"\n".join(block.split(b"\n", HEAD_ROWS)[:HEAD_ROWS]))
                if len(lines) >= _SNIFFED_LINES:
                    break
        return lines

    def _batches(self, log: ImportLog, block_bytes: int | None) -> Iterator[pa.Table]:
        with closing(self._body(block_bytes or BLOCK_BYTES, log)) as blocks:
            parsed = in_threads(lambda block: (block, self._regular(block)), blocks, self._file.size_bytes)
            for block, regular in parsed:
                yield self._irregular(block, log) if regular is None else regular

    def _body(self, block_bytes: int, log: ImportLog) -> Generator[bytes, None, None]:
        """The lines below the header and above the footer."""
        skip = self._lines_above
        with closing(self._blocks(block_bytes, log)) as blocks:
            following = next(blocks, None)
            while (block := following) is not None:
                following = next(blocks, None)
                while skip and block:
                    block, skip = block.partition(b"\n")[2], skip - 1
                if following is not None and len(following) < _FOOTER_BYTES:
                    block, following = block + following, next(blocks, None)
                if following is None:
                    block = self._cut_footer(block, log)
                if block:
                    yield block

    def _cut_footer(self, block: bytes, log: ImportLog) -> bytes:
        start = block.rfind(b"\n", 0, max(len(block) - _FOOTER_BYTES, 0)) + 1
        lines = _lines(block[start:])
        rows = [next(self._separator.split([line])) for line in lines]
        kept = len(without_footer(rows, len(self._names), log))
        if kept == len(lines):
            return block
        return block[:start] + "".join(line + "\n" for line in lines[:kept]).encode("utf-8")

    def _regular(self, block: bytes) -> pa.Table | None:
        """None unless each line is one row of the right width."""
        if not self._separator.character.isascii() or self._separator.wrapped:
            return None
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(column_names=self._names, use_threads=False, block_size=len(block) + 1),
                arrow_csv.ParseOptions(delimiter=self._separator.character, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(self._names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if b'"' in block:
            lines = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            spaced_quotes = any(pc.any(pc.starts_with(column, ' "')).as_py() for column in table.columns)
            if table.num_rows != lines or spaced_quotes:
                return None
        return table

    def _irregular(self, block: bytes, log: ImportLog) -> pa.Table:
        """Halves the block, so that one odd line does not send all its neighbours the slow way."""
        middle = _end_of_rows(block[: len(block) // 2]) if len(block) > _SMALLEST_HALVED_BYTES else 0
        if middle == 0:
            return self._row_by_row(block, log)
        halves = ((half, self._regular(half)) for half in (block[:middle], block[middle:]))
        return pa.concat_tables(
            [self._irregular(half, log) if regular is None else regular for half, regular in halves]
        )

    def _row_by_row(self, block: bytes, log: ImportLog) -> pa.Table:
        width = len(self._names)
        rows, ragged = [], []
        for row in self._separator.split(_lines(block)):
            if len(row) <= width or not filled(row[width:]):
                rows.append(row)
            elif row[0].startswith("#"):
                rows.append(["#"])
            else:
                ragged.append(self._separator.character.join(row)[:200])
        log.read += len(ragged)
        log.drop(
            Reason.RAGGED,
            np.ones(len(ragged), bool),
            lambda at: [{"line": "(hidden)" if log.private else ragged[each]} for each in at],
        )
        return arrow_rows(rows, self._names)

    def _blocks(self, block_bytes: int, log: ImportLog) -> Generator[bytes, None, None]:
        """Whole lines as UTF-8, each ending in a line feed."""
        pending, total_bytes = b"", 0
        with self._file.open() as stream:
            raw = stream.read(block_bytes)
            encoding = marked_encoding(raw) or self._encoding
            wide = None
            if encoding and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
                wide = codecs.getincrementaldecoder(encoding)("replace")
            raw = raw.removeprefix(codecs.BOM_UTF8)
            while raw:
                following = stream.read(block_bytes)
                total_bytes += len(raw)
                if total_bytes > limits.MAX_UNPACKED_MB * limits.MB:
                    raise too_large(self._file.label, limits.MAX_UNPACKED_MB)
                pending += self._narrowed(wide, raw) if wide else raw
                if total_bytes == len(raw):
                    _check_start(pending[:1024])
                self._check_lines(pending)
                end = _end_of_rows(pending) if following else len(pending)
                block, pending, raw = pending[:end], pending[end:], following
                if block:
                    encoding = encoding or _guessed_encoding(block, log)
                    yield _tidy(block if wide else self._as_utf8(block, encoding, log))
        log.encodings.add(encoding or "utf-8")

    def _narrowed(self, decoder: codecs.IncrementalDecoder, raw: bytes) -> bytes:
        try:
            return decoder.decode(raw).encode("utf-8")
        except UnicodeError:
            raise TralfmError(
                f"{self._file.label} is not in the encoding {self._encoding}. Choose another (--encoding)."
            ) from None

    def _check_lines(self, text: bytes) -> None:
        at, limit = 0, limits.MAX_LINE_MB * limits.MB
        while len(text) - at > limit:
            at = text.rfind(b"\n", at, at + limit) + 1 or text.rfind(b"\r", at, at + limit) + 1
            if not at:
                raise TralfmError(
                    f"{self._file.label} has a line of over {limits.MAX_LINE_MB} MB. "
                    "Check that it is a table with one record or trip on each line."
                )

    def _as_utf8(self, block: bytes, encoding: str | None, log: ImportLog) -> bytes:
        if encoding is None:
            return block
        log.encodings.add(encoding)
        try:
            text = block.decode(encoding)
            return block if encoding == "utf-8" else text.encode("utf-8")
        except UnicodeError:
            log.warn(
                f"Some bytes are not {encoding} text, and may show as the wrong letters. "
                "If names look wrong, choose the encoding (--encoding)."
            )
            return block.decode(encoding, STRAY_BYTES).encode("utf-8", "replace")


def _check_start(start: bytes) -> None:
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]|\0+", start)) > 8 or start.startswith((b"\0", b"%PDF")):
        raise NotATable("It is not CSV, text, Parquet, JSON, GPX or a spreadsheet.")
    if re.match(rb"\s*<[?!a-zA-Z]", start):
        raise NotATable("It holds XML or HTML, not a table. Of those, only GPX can be read.")


def _guessed_encoding(block: bytes, log: ImportLog) -> str | None:
    encoding = guess_encoding(block)
    if encoding and (doubt := doubt_about(block, encoding)):
        log.warn(doubt)
    return encoding


def _end_of_rows(text: bytes) -> int:
    """Where the last whole row ends."""
    end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
    # The last line with an odd number of quotes may have opened a cell that is not closed yet.
    start, odd = end, []
    for _ in range(20):
        stop, start = start, text.rfind(b"\n", 0, max(start - 1, 0)) + 1
        if text.count(b'"', start, stop) % 2:
            odd.append(start)
    return odd[0] if odd and text.count(b'"', 0, end) % 2 else end


def _tidy(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    block = block.rstrip(b"\x1a\0")  # old systems mark or pad the end of a file
    return block if block.endswith(b"\n") else block + b"\n"


def _lines(block: bytes) -> list[str]:
    return block.decode("utf-8").removesuffix("\n").split("\n")
