"""JSON, JSON Lines and GeoJSON. Nested objects become columns, and nested lists of records become rows."""

import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO, Any

import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.encoding import STRAY_BYTES, guess_encoding, marked_encoding
from tralfm_core.ingest.formats.files import File
from tralfm_core.ingest.formats.table import NotATable, Table
from tralfm_core.ingest.formats.typed_tables import ArrowTable
from tralfm_core.ingest.values.vocabulary import name_score, names_a_role
from tralfm_core.machine import require_memory

Keys = tuple[str, ...]  # the way to a value, from the outside in
Record = dict[Keys, str]

_BATCH_ROWS = 8192
_PARSED_BYTES_PER_BYTE = 16
_NEED_THEIR_OWNER = ("id", "name", "label", "value", "number", "code")  # vehicle.id, not id
_decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).decode  # ids stay exact


def json_table(file: File, encoding: str | None) -> Table:
    with _opened(file, encoding) as text:
        starts = (text.readline(limits.MAX_LINE_MB * limits.MB) for _ in range(10))
        lines = list(islice(filter(str.strip, starts), 2))
    try:
        if len(lines) == 2 and _is_json(lines[0]):
            return _lines_table(file, encoding)
        return _document_table(file, encoding)
    except RecursionError:
        raise NotATable("It is JSON that is nested too deep.") from None


@contextmanager
def _opened(file: File, encoding: str | None) -> Iterator[IO[str]]:
    with file.open() as stream:
        start = stream.read(limits.MB)
    encoding = marked_encoding(start) or encoding or guess_encoding(start) or "utf-8"
    with file.open() as stream:
        yield io.TextIOWrapper(stream, "utf-8-sig" if encoding == "utf-8" else encoding, STRAY_BYTES)


def _is_json(line: str) -> bool:
    with suppress(ValueError):
        return bool(_decode(line))
    return False


def _lines_table(file: File, encoding: str | None) -> Table:
    """A stream, so the first records settle the columns."""

    def records() -> Iterator[Record]:
        with _opened(file, encoding) as text:
            for number, line in enumerate(text, 1):
                try:
                    yield from _records(_decode(line), (), {}) if line.strip() else ()
                except (ValueError, RecursionError):
                    raise TralfmError(
                        f"Line {number:,} of {file.label} is not whole JSON. Mend or delete that line."
                    ) from None

    names = _column_names(islice(records(), _BATCH_ROWS))
    return ArrowTable(file, list(names.values()), lambda: _batches(records(), names))


def _document_table(file: File, encoding: str | None) -> Table:
    needed_bytes = file.size_bytes * _PARSED_BYTES_PER_BYTE
    require_memory(f"Reading {file.label}", needed_bytes, "Export it as JSON Lines or CSV, or in parts.")
    try:
        with _opened(file, encoding) as text:
            document = _decode(text.read())
    except json.JSONDecodeError as error:
        raise TralfmError(
            f"{file.label} is damaged JSON: see line {error.lineno:,}, character {error.colno:,}. Mend it, "
            "or export it again."
        ) from None
    records = list(_records(_by_rows(document), (), {}))
    names = _column_names(records)
    batches = list(_batches(iter(records), names))
    table = ArrowTable(file, list(names.values()), lambda: iter(batches))
    if isinstance(document, dict) and (code := re.search(r"EPSG:+(\d+)", json.dumps(document.get("crs")))):
        table.crs = f"EPSG:{code[1]}"
    return table


def _by_rows(document: Any) -> Any:
    """A table that is stored as a header and rows, or column by column, as pandas does, as its records."""
    if isinstance(document, dict) and {"columns", "data"} <= document.keys():
        document = [document["columns"], *document["data"]]
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        return [dict(zip(map(str, document[0]), row, strict=False)) for row in document[1:]]
    if not isinstance(document, dict) or not all(isinstance(each, list | dict) for each in document.values()):
        return document
    columns = [list(each.values()) if isinstance(each, dict) else each for each in document.values()]
    if len(set(map(len, columns))) != 1 or any(map(_holds_objects, columns)):
        return document
    if sum(map(names_a_role, document)) > 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return list(document.values())


def _records(value: Any, keys: Keys, inherited: Record) -> Iterator[Record]:
    """Each record gets the values of the objects around it too, such as its vehicle's id."""
    if isinstance(value, list):
        for item in value:
            yield from _records(item, keys, inherited)
    elif isinstance(value, dict):
        record, lists = dict(inherited), dict[Keys, list[Any]]()
        if value.get("type") == "FeatureCollection":
            value = {"features": value.get("features")}
        _flatten(_feature(value) if value.get("type") == "Feature" else value, keys, record, lists)
        if not lists:
            yield record
        for inner, items in lists.items():
            if len(lists) == 1:
                yield from _records(items, inner, record)
            else:  # as in {"cab7": [...], "cab8": [...]}
                yield from _records(items, keys, record | {(*keys, "key"): inner[-1]})


def _flatten(value: dict[str, Any], keys: Keys, record: Record, lists: dict[Keys, list[Any]]) -> None:
    """Fills `record` with the plain values, and `lists` with the lists of records."""
    for key, item in value.items():
        if isinstance(item, dict):
            _flatten(_geometry(item) if "type" in item else item, (*keys, key), record, lists)
        elif not _holds_objects(item):
            record[*keys, key] = _text(item)
        elif _has_time_or_place(item[0]):
            lists[*keys, key] = item


def _holds_objects(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _has_time_or_place(value: Any) -> bool:
    """Other lists, such as a camera's guesses at a plate, are not records."""
    if isinstance(value, list):
        return any(map(_has_time_or_place, value[:1]))
    return isinstance(value, dict) and any(
        key == "geometry"
        or any(name_score(key, role) > 1 for role in ("time", "lon", "location"))
        or _has_time_or_place(item)
        for key, item in value.items()
    )


def _text(value: Any) -> str:
    if not isinstance(value, list):
        return "" if value is None else str(value)
    if value and isinstance(value[0], list):
        return json.dumps(value).replace('"', "")
    return ";".join(map(_text, value))


def _feature(feature: dict[str, Any]) -> dict[str, Any]:
    own, geometry = feature.get("properties"), feature.get("geometry")
    own = dict(own) if isinstance(own, dict) else {}
    own |= own.pop("coordinateProperties", None) or {}
    times = next((key for key in own if isinstance(own[key], list) and name_score(key, "time")), None)
    return own | (_geometry(geometry, own.pop(times, [])) if isinstance(geometry, dict) else {})


def _geometry(geometry: dict[str, Any], times: list[Any] | None = None) -> dict[str, Any]:
    """A point as two columns. A line as a trip packed in one cell if its points have times, else as WKT."""
    kind, points = geometry.get("type"), geometry.get("coordinates")
    if not isinstance(points, list):
        return geometry
    if kind == "Point":
        return dict(zip(("longitude", "latitude"), points, strict=False))
    if kind not in ("LineString", "MultiLineString", "MultiPoint"):
        return {}
    try:
        if kind == "MultiLineString":
            points = [point for line in points for point in line]
        written = _text(times).replace("[", "").replace("]", "").replace(",", ";").split(";")
        if not times and all(len(point) == 4 for point in points):  # longitude, latitude, height, time
            written = [point[3] for point in points]
        if len(written) == len(points) > 1:
            return {"path": ";".join(f"{p[0]} {p[1]} {at}" for p, at in zip(points, written, strict=True))}
        return {"geometry": f"LINESTRING ({', '.join(f'{point[0]} {point[1]}' for point in points)})"}
    except (TypeError, LookupError):
        return {"geometry": "LINESTRING (unreadable)"}


def _column_names(records: Iterable[Record]) -> dict[Keys, str]:
    """The innermost key, with as many outer ones as tell it from the others."""
    found: Record = {}
    for record in records:
        found |= record
        if len(found) > limits.MAX_COLUMNS:
            raise NotATable(f"It has over {limits.MAX_COLUMNS:,} columns.")
    if not found:
        raise NotATable("It is JSON, but holds no records.")
    endings = Counter(keys[start:] for keys in found for start in range(len(keys)))

    def name(keys: Keys) -> str:
        shortest = 2 if keys[-1].casefold() in _NEED_THEIR_OWNER else 1
        sizes = (size for size in range(shortest, len(keys)) if endings[keys[-size:]] == 1)
        return ".".join(keys[-next(sizes, len(keys)) :])

    return {keys: name(keys) for keys in found}


def _batches(records: Iterator[Record], names: dict[Keys, str]) -> Iterator[pa.RecordBatch]:
    while batch := list(islice(records, _BATCH_ROWS)):
        columns = [pa.array([record.get(keys, "") for record in batch], pa.string()) for keys in names]
        yield pa.record_batch(columns, names=list(names.values()))
