"""Closing the empty space in a workbook before it is parsed.

The parser holds each sheet as a full rectangle, so one cell typed far from the table would cost gigabytes.
"""

import io
import re
import struct
import zipfile
from itertools import product
from string import ascii_uppercase

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.limits import MB

_HARMLESS_CELLS = 2_000_000  # in a rectangle, however empty
_CELLS_PER_VALUE = 20  # in a larger one
_STRAY_ROWS = 1000  # a lone cell this far below the last row is no part of the table
_COLUMNS = [bytes(name) for size in (1, 2, 3) for name in product(ascii_uppercase.encode(), repeat=size)]
_COLUMN_NUMBERS = {name: number for number, name in enumerate(_COLUMNS, 1)}
_ROW = re.compile(rb"<((?:\w+:)?row)\b([^>]*)(?<!/)>(.*?)</\1>", re.DOTALL)
_CELL = re.compile(rb"<((?:\w+:)?c)\b[^>]*(?<!/)>.+?</\1>", re.DOTALL)
_ADDRESS = re.compile(rb' r="([A-Z]{0,3})(\d+)"')
_ODS_REPEATS = re.compile(rb'(number-(?:rows|columns)-repeated=)"\d{3,}"')
_XLSB_DIMENSIONS = b"\x94\x01\x10"


def closed_up(book: io.BytesIO, label: str) -> tuple[io.BytesIO, list[str]]:
    """The workbook without large empty spaces, and the addresses of the stray cells that were left out."""
    if not zipfile.is_zipfile(book):
        return book, []  # the old .xls, whose sheets are small
    changed, strays = {}, list[str]()
    with zipfile.ZipFile(book) as archive:
        for name in archive.namelist():
            if name == "content.xml":
                changed[name] = _ODS_REPEATS.sub(rb'\1"1"', archive.read(name))
            elif re.fullmatch(r"xl/worksheets/[^/]+\.bin", name):
                _check_binary_sheet(archive, name, label)
            elif re.fullmatch(r"xl/worksheets/[^/]+\.xml", name) and _may_be_sparse(archive, name):
                changed[name] = _without_gaps(archive.read(name), strays, label)
        if not changed:
            return book, []
        closed = io.BytesIO()
        with zipfile.ZipFile(closed, "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, changed.get(name) or archive.read(name))
    return closed, strays


def _too_empty(rows: int, columns: int, values: int) -> bool:
    return rows * columns > max(_HARMLESS_CELLS, _CELLS_PER_VALUE * values)


def _may_be_sparse(archive: zipfile.ZipFile, name: str) -> bool:
    """A sheet's stated size may be missing or wrong, so its cells are counted, a block at a time."""
    last_row, columns, values, end = 0, len(ascii_uppercase), 0, b""
    with archive.open(name) as sheet:
        while block := sheet.read(4 * MB):
            block, end = end + block, block[-20:]  # an address may straddle two blocks
            values += block.count(b"c>")
            wide = set(re.findall(rb' r="([A-Z][A-Z]{1,2})\d', block))
            columns = max([columns, *map(_COLUMN_NUMBERS.__getitem__, wide)])
            if address := _ADDRESS.match(block, max(block.rfind(b' r="'), 0)):
                last_row = max(last_row, int(address[2]))
    return _too_empty(last_row, columns, values)


def _without_gaps(sheet: bytes, strays: list[str], label: str) -> bytes:
    """The rows and columns that hold values, numbered afresh. Adds to `strays`."""
    rows: list[tuple[bytes, list[bytes]]] = []
    letters: set[bytes] = set()
    previous = start = end = 0
    for row in _ROW.finditer(sheet):
        start, end = start or sheet.index(b"<" + row[1]), row.end()
        cells = [cell[0] for cell in _CELL.finditer(row[3])]
        addresses = [found for cell in cells if (found := _ADDRESS.search(cell))]
        place = _ADDRESS.search(row[2]) or next(iter(addresses), None)
        number = int(place[2]) if place else previous + 1
        if len(cells) == 1 and rows and number - previous > _STRAY_ROWS:
            strays.append(f"{addresses[0][1].decode() if addresses else 'A'}{number}")
        elif cells:
            rows.append((row[1], cells))
            letters.update(address[1] for address in addresses)
            previous = number
    if _too_empty(len(rows), len(letters), sum(len(cells) for _, cells in rows)):
        raise _scattered(label, len(rows), len(letters))
    new_letters = dict(zip(sorted(letters, key=lambda each: (len(each), each)), _COLUMNS, strict=False))

    def renumbered(number: int, tag: bytes, cells: list[bytes]) -> bytes:
        moved = (_ADDRESS.sub(lambda at: b' r="%b%d"' % (new_letters[at[1]], number), c, 1) for c in cells)
        return b'<%b r="%d">%b</%b>' % (tag, number, b"".join(moved), tag)

    return sheet[:start] + b"".join(renumbered(n, *row) for n, row in enumerate(rows, 1)) + sheet[end:]


def _check_binary_sheet(archive: zipfile.ZipFile, name: str, label: str) -> None:
    """An .xlsb sheet cannot be edited here, but it states its first and last row and column."""
    with archive.open(name) as sheet:
        stated = sheet.read(1024).partition(_XLSB_DIMENSIONS)[2][:16].ljust(16, b"\0")
    _, last_row, _, last_column = struct.unpack("<4I", stated)
    if _too_empty(last_row + 1, last_column + 1, archive.getinfo(name).file_size // 10):
        raise _scattered(label, last_row + 1, last_column + 1)


def _scattered(label: str, rows: int, columns: int) -> TralfmError:
    return TralfmError(
        f"{label} has a sheet whose cells are scattered over {rows:,} rows and {columns:,} columns. Delete "
        "those outside the table, or save the table as CSV."
    )
