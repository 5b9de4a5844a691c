"""Where a table starts among the first rows of a file, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

from tralfm_core.ingest.values.vocabulary import is_placeholder, names_a_role

_MAX_TITLE_ROWS = 50
_VALUE = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?$|\[|.*\d:\d\d|\d+[-/.年]\d+[-/.月]\d+")


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]  # all different; "column 3" where the file gives none
    cells: tuple[str, ...] | None  # as in the file; None where there is no header
    first_data_row: int
    numbered: bool = False  # R and pandas print row numbers without a name


def filled(row: list[str]) -> int:
    return len([cell for cell in row if cell and not cell.isspace()])


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells among rows of two or more; 0 where there are none."""
    widths = Counter(len(row) for row in rows if filled(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def find_header(rows: list[list[str]]) -> Header:
    rows = [list(map(str.strip, row)) for row in rows]
    width, counts = usual_width(rows), [len(row) - row.count("") for row in rows]
    full = max(Counter(count for count in counts if count > 1).most_common(1), default=(0, 0))[0]
    best, best_known, first_data_row = None, -1, None
    for index, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if counts[index] < max(2, 0.6 * full):
            continue
        if _is_header(row, rows[index + 1 :]):
            known = sum(names_a_role(cell) for cell in row)
            if known > best_known and (first_data_row is None or known > 1):
                best, best_known = index, known
        elif first_data_row is None and len(row) == width and not row[0].startswith("#"):
            first_data_row = index
    if best is None:
        return Header(distinct_names([""] * width), None, first_data_row or 0)
    cells = rows[best]
    body = [row for row in rows[best + 1 :] if len(row) == width]
    numbered = len(cells) == width - 1 and all(row[0].isdigit() and row[-1] for row in body)
    numbered = numbered and len({row[0] for row in body}) == len(body)
    cells = [""] * numbered + cells
    return Header(distinct_names(cells + [""] * (width - len(cells))), tuple(rows[best]), best + 1, numbered)


def _is_header(row: list[str], later: list[list[str]]) -> bool:
    if row == [str(number) for number in range(len(row))]:
        return True
    if any(_VALUE.match(cell) for cell in row):
        return False
    # A record that lacks its time has no number in it either, but its other cells give it away.
    others = [other for other in later if other != row]
    recurs = any(cell and other[at : at + 1] == [cell] for other in others for at, cell in enumerate(row))
    has_gap = any(cell and cell != "#" and is_placeholder(cell) for cell in row)
    words = sum(names_a_role(cell) and not re.search(r"\d", cell) for cell in row)
    return words > 1 or not (recurs or has_gap)


def distinct_names(cells: list[str]) -> tuple[str, ...]:
    names: list[str] = []
    for number, cell in enumerate(cells, 1):
        name = " ".join(cell.split()) or f"column {number}"
        while name in names:
            name += f" ({number})"
        names.append(name)
    return tuple(names)
