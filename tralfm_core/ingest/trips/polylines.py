"""Polylines and WKT lines, one trip a row, read in blocks so that the points are never all in memory."""

import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.dataset import concatenated_ranges, starts_of
from tralfm_core.degrees import distance_m
from tralfm_core.ingest.import_log import Describe, ImportLog, Reason
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.trips import cleaning, cutting
from tralfm_core.ingest.trips.cleaning import coordinate_faults, drop_faulty
from tralfm_core.ingest.trips.records import times_of
from tralfm_core.ingest.values.coordinates import CoordinateSystem, Degrees
from tralfm_core.ingest.values.parsing import Text, placeholder_mask, raw_bytes, trimmed
from tralfm_core.ingest.values.times import Times
from tralfm_core.ingest.values.vocabulary import WKT_LINE

STEP_MS = 15_000
_USUAL_SPEED_KMH = 30  # along a line without an end time
_SHORTEST_POINT = len("[1,2]")
_SAMPLE_SEED = "tralfm-porto-one"  # pandas wants 16 characters


@dataclass(frozen=True)
class Polylines:
    """R rows with N points in all, as the file has them."""

    x: Degrees  # (N,)
    y: Degrees
    lengths: NDArray[np.int64]  # (R,) 0 for an empty or unreadable one
    unreadable: NDArray[np.int64]  # (R,) about how many points an unreadable one held, else 0
    # (R,) from start to end, or NaN where not known. None for the Porto layout, whose steps are all alike.
    durations_ms: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class Points:
    """(N,) each, trip after trip."""

    rows: NDArray[np.int64]
    numbers: NDArray[np.int32]  # within the row, from 0
    after_ms: NDArray[np.int64]  # since the start of the row's trip
    lon: Degrees
    lat: Degrees

    def take(self, at: NDArray[np.bool_]) -> "Points":
        return (
            self
            if at.all()
            else Points(self.rows[at], self.numbers[at], self.after_ms[at], self.lon[at], self.lat[at])
        )


def lines_of(batch: pa.Table, starts: Times, options: ImportOptions, log: ImportLog) -> Polylines:
    column, has_ends = batch["polyline"], "end_time" in batch.column_names
    is_wkt = any(re.match(WKT_LINE, cell) for cell in pc.utf8_slice_codeunits(column[:20], 0, 40).to_pylist())
    lines = read_polylines(_as_brackets(column) if is_wkt else column)
    if not (is_wkt or has_ends):
        return lines
    durations_ms = np.full(batch.num_rows, np.nan)
    if has_ends:
        ends = times_of(batch, replace(options, date_order=starts.date_order), "end_time")
        known = ends.readable & (ends.ms >= starts.ms)
        durations_ms[known] = (ends.ms - starts.ms)[known]
    log.assumed["Times on the way"] = (
        "by distance, between each line's start and end"
        if has_ends
        else f"at {_USUAL_SPEED_KMH} km/h, as no end time is given (--end-time-column)"
    )
    return replace(lines, durations_ms=durations_ms)


def _as_brackets(column: Text) -> Text:
    """LINESTRING (1 2, 3 4) as [[1 2],[3 4]]. The parts of a MULTILINESTRING are joined."""
    for pattern, replacement in (
        (WKT_LINE + r"\s*Z?M?\s*EMPTY\s*", ""),
        (r"\)\s*,\s*\(", ","),
        (r"([(,]\s*[^\s(,]+\s+[^\s,)]+)\s[^,)]*", r"\1"),  # heights and measures
        (",", "],["),
        (WKT_LINE + r"[^(]*[(\s]+", "[["),
        (r"\)[)\s]*$", "]]"),
    ):
        column = pc.replace_substring_regex(column, pattern, replacement)
    return column


def read_polylines(column: Text) -> Polylines:
    from tralfm_core.ingest.trips.kernels import UNREADABLE, parse_polylines

    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    text, offsets = raw_bytes(column)
    text.flags.writeable = offsets.flags.writeable = (
        False  # one signature to compile, wherever the buffer came from
    )
    points = np.empty((2, int(offsets[-1] - offsets[0]) // (_SHORTEST_POINT - 1) + 1))
    lengths, unreadable = np.zeros((2, len(column)), np.int64)
    total = parse_polylines(text, offsets, points, lengths)
    if len(bad := np.flatnonzero(lengths == UNREADABLE)):
        texts = trimmed(column.take(bad))
        counts = np.maximum(pc.count_substring(texts, "[").to_numpy() - 1, 1)
        lengths[bad], unreadable[bad] = 0, counts * ~placeholder_mask(texts, ())
    return Polylines(points[0, :total], points[1, :total], lengths, unreadable)


def clean_points(
    lines: Polylines, wanted: NDArray[np.bool_], system: CoordinateSystem, log: ImportLog, describe: Describe
) -> Points:
    """The points of the `wanted` rows, without impossible ones and jumps."""
    rows = np.repeat(np.arange(len(lines.lengths)), lines.lengths)
    numbers = concatenated_ranges(np.zeros_like(lines.lengths), lines.lengths)
    points = Points(rows, numbers.astype(np.int32), numbers * STEP_MS, *system.to_wgs84(lines.x, lines.y))
    points = points if wanted.all() else points.take(wanted[rows])
    points = points.take(
        drop_faulty(coordinate_faults(points.lon, points.lat), log, point_describer(points, describe))
    )
    if lines.durations_ms is not None:  # times that follow from the distances cannot show a jump
        return replace(points, after_ms=_spread(points, lines.durations_ms))
    jumps = cleaning.jumps(points.lon, points.lat, points.after_ms, cutting.changes(points.rows))
    log.drop(Reason.JUMP, jumps, point_describer(points, describe))
    return points.take(~jumps)


def _spread(points: Points, durations_ms: NDArray[np.float64]) -> NDArray[np.int64]:
    """(N,) the time since each line's start, at an even speed."""
    places = np.column_stack([points.lon, points.lat])
    steps_m = np.where(cutting.changes(points.rows), 0, distance_m(np.roll(places, 1, axis=0), places))
    along_m = pd.Series(steps_m).groupby(points.rows).cumsum().to_numpy()
    lengths_m = np.bincount(points.rows, steps_m, len(durations_ms))
    ms_per_m = np.where(
        np.isnan(durations_ms), 3600 / _USUAL_SPEED_KMH, durations_ms / np.maximum(lengths_m, 1)
    )
    return np.rint(along_m * ms_per_m[points.rows]).astype(np.int64)


def point_describer(points: Points, describe_rows: Describe) -> Describe:
    return lambda at: [
        {role: text for role, text in row.items() if role != "polyline"}
        | {
            "point": str(points.numbers[each] + 1),
            "longitude": f"{points.lon[each]:.6f}",
            "latitude": f"{points.lat[each]:.6f}",
        }
        for each, row in zip(at, describe_rows(points.rows[at]), strict=True)
    ]


def trip_hashes(batch: pa.Table) -> NDArray[np.uint64]:
    """(R,) a seeded number for each row, from its object, trip id and time."""
    columns = [trimmed(batch[role]) for role in ("object", "trip", "time") if role in batch.column_names]
    keys = pc.binary_join_element_wise(*columns, "\n").to_numpy(zero_copy_only=False)
    return pd.util.hash_array(keys, hash_key=_SAMPLE_SEED, categorize=False)


def row_hashes(batch: pa.Table, lines: Polylines) -> NDArray[np.uint64]:
    """(R,) equal for rows that are exact duplicates."""
    starts = starts_of(lines.lengths)
    mixed = lines.x.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + lines.y.view(np.uint64)
    sums = np.add.reduceat(np.append(mixed, np.uint64(0)), starts[:-1])
    return trip_hashes(batch) + sums * (lines.lengths > 0)


def sampled(
    batches: Iterator[pa.Table], hashes: Sequence[NDArray[np.uint64]], trips: int
) -> Generator[pa.Table, None, None]:
    """The rows with the smallest hashes: a random sample that does not depend on the order of the rows."""
    every = np.unique(np.concatenate(hashes))
    last = every[min(trips, len(every)) - 1]
    for batch, own in zip(batches, hashes, strict=True):
        if (own <= last).any():
            yield batch.filter(own <= last)
