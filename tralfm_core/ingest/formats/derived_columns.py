"""Columns that a table gains: from a pair of coordinates, the parts of a date, and partition folders."""

import re
from collections.abc import Callable
from functools import partial
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from tralfm_core.ingest.formats.files import PARTITION, File
from tralfm_core.ingest.formats.header import distinct_names
from tralfm_core.ingest.values.vocabulary import date_part, is_placeholder, name_score

Derivation = Callable[[pa.Table], pa.Table]
JOINED = " from "  # in the name of a joined column, before the names of its parts

_NUMBER = r"-?\d+(?:\.\d+)?"
_POINT = rf"(?i)^\s*(?:SRID=\d+;)?POINT ?Z?M? ?\( ?(?P<one>{_NUMBER}) (?P<other>{_NUMBER})[-\d. ]*\)\s*$"
_PAIR = r"^\s*(?:POINT ?)?[(\[]? ?(?P<one>-?\d+\.\d+)[,; ] ?(?P<other>-?\d+\.\d+) ?[)\]]?\s*$"
_ROWS = 20
_PART_VALUES = {
    "year": range(1971, 2100),
    "month": range(1, 13),
    "day": range(1, 32),
    "hour": range(24),
    "minute": range(60),
    "second": range(61),
}


def derive_columns(head: pa.Table, file: File) -> tuple[pa.Table, list[Derivation]]:
    """The first rows with all their columns, and the steps that give the same to any other rows."""
    steps = []
    for find in (_coordinate_pair, partial(_partitions, file), _date_parts):
        if step := find(head):
            steps.append(step)
            head = step(head)
    return head, steps


def _coordinate_pair(head: pa.Table) -> Derivation | None:
    """A column that holds both coordinates, as "41.15, -8.61" or POINT(-8.61 41.15), is read as two."""
    for column, (name, cells) in enumerate(head.slice(0, _ROWS).to_pydict().items()):
        values = [cell for cell in cells if not is_placeholder(cell[:100])]
        pattern = _POINT if values and re.match(_POINT, values[0]) else _PAIR
        if 2 * sum(1 for value in values if re.match(pattern, value)) <= len(values):
            continue
        if any(name_score(other, "lon") > 1 for other in head.column_names if other != name):
            return None
        if re.search(r"(?i)(lat|纬).*(lon|lng|经)", name):
            parts = {"latitude": "one", "longitude": "other"}
        elif re.search(r"(?i)(lon|lng|经).*(lat|纬)", name):
            parts = {"longitude": "one", "latitude": "other"}
        elif pattern == _POINT and re.search(r"(?i)SRID|[( -]\d{4}", values[0]):  # stated, or in metres
            parts = {"x": "one", "y": "other"}
        elif pattern == _POINT:
            # Where the values do not tell, the first column is taken as latitude. A POINT has it second.
            parts = {"coordinate 2": "other", "coordinate 1": "one"}
        else:
            parts = {"coordinate 1": "one", "coordinate 2": "other"}
        return partial(_split_pair, column, pattern, parts)
    return None


def _split_pair(column: int, pattern: str, parts: dict[str, str], rows: pa.Table) -> pa.Table:
    """`parts` gives for each new column the group of the pattern that fills it."""
    found = pc.extract_regex(rows.column(column), pattern)
    columns, names = rows.columns, rows.column_names
    at = slice(column, column + 1)
    columns[at] = [pc.struct_field(found, group).fill_null("") for group in parts.values()]
    names[at] = parts
    return pa.table(columns, names=list(distinct_names(names)))


def _partitions(file: File, head: pa.Table) -> Derivation | None:
    """Hive and Spark move a column out of the files, into folders such as vehicle=cab7."""
    folders = filter(None, map(PARTITION.fullmatch, file.name.split("/")[:-1]))
    values = {
        unquote(folder["name"]): unquote(folder["value"]).replace("__HIVE_DEFAULT_PARTITION__", "")
        for folder in folders
    }
    values = {name: value for name, value in values.items() if name not in head.column_names}
    return partial(_add_constants, values) if values else None


def _add_constants(values: dict[str, str], rows: pa.Table) -> pa.Table:
    for name, value in values.items():
        rows = rows.append_column(name, pa.repeat(value, rows.num_rows))
    return rows


def _date_parts(head: pa.Table) -> Derivation | None:
    """Year, month and day make a date column, and hour, minute and any second a time column."""
    named = {found: name for name in reversed(head.column_names) if (found := date_part(name))}
    owner = next((owner for owner, part in reversed(named) if part == "year"), "")
    columns = {part: name for (whose, part), name in named.items() if whose == owner} or _unnamed_parts(head)
    joined = {}
    for kind, parts in (("date", ("year", "month", "day")), ("time", ("hour", "minute", "second"))):
        names = [columns[part] for part in parts if part in columns]
        complete = set(parts) - {"second"} <= columns.keys()
        if complete and not any(name_score(name, kind) > 2 for name in set(head.column_names) - set(names)):
            joined[f"{kind}{JOINED}{', '.join(names)}"] = names, "-" if kind == "date" else ":"
    return partial(_join_parts, joined) if joined else None


def _unnamed_parts(head: pa.Table) -> dict[str, str]:
    """Without a header: a column of years, followed by ones of months, days and so on."""
    rows = head.slice(0, _ROWS).to_pydict()
    for first in range(head.num_columns):
        found = {}
        for (part, allowed), name in zip(_PART_VALUES.items(), head.column_names[first:], strict=False):
            fits = all(cell.isdecimal() and len(cell) < 5 and int(cell) in allowed for cell in rows[name])
            if not (fits and name.startswith("column ")):
                break
            found[part] = name
        if "day" in found:
            return found
    return {}


def _join_parts(joined: dict[str, tuple[list[str], str]], rows: pa.Table) -> pa.Table:
    for new_name, (names, separator) in joined.items():
        parts = [pc.replace_substring_regex(rows[name], r"^\s+|(\.0)?\s*$", "") for name in names]
        if separator == "-":
            parts[0] = pc.replace_substring_regex(parts[0], r"^\d\d$", r"20\0")
        else:
            parts = [pc.replace_substring_regex(part, r"^\d$", r"0\0") for part in parts]
        rows = rows.append_column(new_name, pc.binary_join_element_wise(*parts, separator))
    return rows
