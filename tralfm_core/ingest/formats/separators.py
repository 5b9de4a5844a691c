"""How a line of text falls into cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.header import filled, find_header, usual_width

_MAX_LINES_IN_CELL = 10
_QUOTED = r'"[^"]*"'
_DATE = r"(?:\d+[-/.]\w+[-/.]\d+|\d+ [A-Za-z]{3,9} \d{4}|[A-Za-z]{3,9} \d+, \d{4})"
_CLOCK = r"\d+:\d\d\S*(?: [AaPp][Mm]\b)?"

_JOINED_VALUES = re.compile(r"(^|\s)-?[\d.]+\s+-?[\d.]+(\s|$)|\d\s\d{4}-\d\d-\d\d|:\d\d\s[^-+\s]*\d")
_TIME_IN_COMMAS = re.compile(rf"(^|,){_DATE}[ T]\d+:[\d:]+,\D*\w.*,")


@dataclass(frozen=True)
class Separator:
    character: str
    cell: re.Pattern[str] | None = None  # for text columns, where the amount of space varies
    wrapped: bool = False  # a spreadsheet that took each line for one cell saves it in quotes

    def split(self, lines: list[str]) -> Iterator[list[str]]:
        """Rows from lines without their line ends. A quoted cell may span a few."""
        if self.cell is not None:
            yield from ([cell.strip('"') for cell in self.cell.findall(line)] for line in lines)
            return
        if self.wrapped:
            lines = [_unwrapped(line) for line in lines]
        csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.MAX_LINE_MB * limits.MB))
        at = 0
        while at < len(lines):
            line, count = lines[at], 1
            if '"' not in line:
                yield line.split(self.character)
            else:
                count = self._lines_in_row(lines, at) if line.count('"') % 2 else 1
                parts = [part + "\n" for part in lines[at : at + count - 1]] + [lines[at + count - 1]]
                reader = csv.reader(parts, delimiter=self.character, skipinitialspace=True)
                yield next(reader)
                count = reader.line_num  # fewer, if the odd quote stood in the middle of a cell
            at += count

    def _lines_in_row(self, lines: list[str], at: int) -> int:
        """A quote that is not closed soon, and at the end of a cell, is a stray one and swallows nothing."""
        closes = re.compile(rf'(?:[^"]|"")*"(?:{re.escape(self.character)}|$)')
        for count, line in enumerate(lines[at + 1 : at + _MAX_LINES_IN_CELL], 2):
            if line.count('"') % 2:
                return count if closes.match(line) else 1
        return 1


def _unwrapped(line: str) -> str:
    return line[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]+|"")*+"', line) else line


# In order of preference: a file with semicolons may well have commas too, as decimal marks.
_SEPARATORS = (
    Separator("\t"),
    Separator(";"),
    Separator("|"),
    Separator(","),
    Separator("，"),
    Separator(",", wrapped=True),
    Separator(";", wrapped=True),
    Separator(" ", re.compile(rf"{_QUOTED}|\S+(?: \S+)*")),
    Separator(" ", re.compile(rf"{_QUOTED}|(?:{_DATE} +)?{_CLOCK}|\S+")),
    Separator(" ", re.compile(rf"{_QUOTED}|{_CLOCK}|\S+")),
)


class _Fit(NamedTuple):
    """How well a separator cuts some lines. Tuples compare field by field, so earlier fields weigh more."""

    wide_enough: bool  # two cells may be chance, unless a header names both
    matches_header: bool
    frees_times: bool  # the semicolons of a packed trip leave the columns around it joined by commas
    nearly_all_regular: bool
    cells_gained: int  # by cutting at spaces, where the best separator so far leaves values joined


def find_separator(lines: list[str]) -> Separator | None:
    """The one that cuts most lines, the header among them, into the same number of cells."""
    best, best_fit = None, None
    for separator in _SEPARATORS:
        fit = _fit(separator, lines, best)
        if fit is None:
            continue
        if best_fit is None or fit > best_fit:
            best, best_fit = separator, fit
        flawless = fit.wide_enough and fit.matches_header and fit.frees_times and fit.nearly_all_regular
        if flawless and not (separator.cell and _leaves_values_joined(separator, lines)):
            break
    return best


def _fit(separator: Separator, lines: list[str], best: Separator | None) -> _Fit | None:
    """None where it does not cut even half of the lines alike."""
    if not any(separator.character in line for line in lines):
        return None
    rows = [row for row in separator.split(lines) if filled(row)]
    width = usual_width(rows)
    if width == 0:
        return None
    header = find_header(rows)
    body = rows[header.first_data_row :]
    if separator.cell is None:  # a delimited row may lack its last cell, or end in a separator
        regular = sum(len(row) > 1 and abs(len(row) - width) <= 1 for row in body)
    else:
        regular = sum(len(row) == width for row in body)
    if regular < 0.5 * len(body):
        return None
    named = len(header.cells or ())
    matches_header = width == named or (header.numbered and width == named + 1)
    # Without a header, the decimal commas of "37,75 -122,39 0" also cut evenly, but into fewer cells.
    gained = width if separator.cell and _leaves_values_joined(best, lines) else 0
    frees_times = not any(_TIME_IN_COMMAS.search(row[0]) for row in body[-2:])
    wide_enough = width > 2 or (matches_header and separator.cell is None)
    return _Fit(wide_enough, matches_header, frees_times, regular >= 0.9 * len(body), gained)


def _leaves_values_joined(separator: Separator | None, lines: list[str]) -> bool:
    """Whether it leaves several values in one cell."""
    if separator is None:
        return False
    cells = (cell for row in separator.split(lines[-2:]) for cell in row)
    return any(map(_JOINED_VALUES.search, cells))
