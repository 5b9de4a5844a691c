"""Passage records and GPS points, from text to values."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.ingest.inspection.rows import DATE_GIVEN, IN_UTC, STEP
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.threads import in_threads
from tralfm_core.ingest.values.coordinates import Degrees
from tralfm_core.ingest.values.parsing import (
    MISSING,
    Ids,
    Text,
    as_mask,
    is_blank,
    read_ids,
    read_numbers,
    read_occupancy,
    trimmed,
)
from tralfm_core.ingest.values.times import DAY_MS, Kind, Times, read_times

BLOCK_START = "block start"  # a column of the text once ids are filled down: the rows that had one
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Fields:
    """Every row's values, readable or not. None where there is no such column."""

    text: pa.Table
    times: Times
    objects: Ids
    trips: Ids | None
    locations: Ids | None
    occupancy: NDArray[np.int8] | None
    x: Degrees | None  # what the file gives as longitude
    y: Degrees | None

    @property
    def has_vehicles(self) -> bool:
        return self.objects.ids[:2].tolist() != [NO_VEHICLE]

    @property
    def trips_may_overlap(self) -> bool:
        """Then a trip id, not the order in time, tells which records belong together."""
        return self.trips is not None and (STEP in self.text.column_names or not self.has_vehicles)

    def by_trip(self) -> tuple["Fields", NDArray[np.int32]]:
        """The fields with each trip as an object of its own, and for each of those its vehicle's code."""
        assert self.trips is not None
        known = (self.objects.codes != MISSING) & (self.has_vehicles | (self.trips.codes != MISSING))
        width = len(self.trips.ids) + 1
        pairs = self.objects.codes[known].astype(np.int64) * width + self.trips.codes[known] + 1
        codes = np.full(len(known), MISSING, np.int32)
        codes[known], found = pd.factorize(pairs)
        return replace(self, objects=Ids(codes, found), trips=None), (found // width).astype(np.int32)


@dataclass(frozen=True)
class Records:
    """(N,) each, or None where there is no such column."""

    rows: NDArray[np.int64]  # positions in Fields
    objects: NDArray[np.int32]
    ms: NDArray[np.int64]
    trips: NDArray[np.int32] | None
    locations: NDArray[np.int32] | None
    occupancy: NDArray[np.int8] | None
    lon: Degrees | None
    lat: Degrees | None

    def take(self, at: NDArray[np.integer] | Mask) -> "Records":
        if at.dtype == bool and at.all():
            return self
        columns = (getattr(self, field.name) for field in fields(self))

        def taken(column: Any) -> Any:
            return None if column is None else column[at]

        return Records(*in_threads(taken, columns, at.nbytes))


def read_fields(text: pa.Table, options: ImportOptions) -> Fields:
    if options.fill_down:
        text = _filled_down(text)
    readers: dict[str, Callable[[Text], Any]] = {  # in the order of Fields
        "time": lambda _: times_of(text, options),
        "object": partial(read_ids, placeholders=options.placeholders),
        "trip": partial(read_ids, placeholders=()),
        "location": partial(read_ids, placeholders=options.placeholders),
        "occupancy": lambda column: None if is_blank(column) else read_occupancy(column),
        "lon": read_numbers,
        "lat": read_numbers,
    }

    def read(role: str) -> Any:
        return readers[role](text[role]) if role in text.column_names else None

    found = Fields(text, *in_threads(read, readers, text.nbytes))
    if DATE_GIVEN in text.column_names or STEP in text.column_names:
        _carry_past_midnight(found)
    return found


def times_of(text: pa.Table, options: ImportOptions, role: str = "time") -> Times:
    times = read_times(text[role], options.date_order, options.placeholders)
    if IN_UTC in text.column_names:
        times.kinds[(times.kinds == Kind.WALL) & as_mask(text[IN_UTC])] = Kind.UTC
    if STEP in text.column_names:
        times.ms[:] += text[STEP].to_numpy()  # a millisecond each keeps their order
    return times


def _filled_down(text: pa.Table) -> pa.Table:
    if BLOCK_START in text.column_names:
        return text
    role = "trip" if text["object"][0].as_py() == NO_VEHICLE and "trip" in text.column_names else "object"
    blank = pc.equal(trimmed(text[role]), "")
    filled = pc.fill_null_forward(pc.if_else(blank, None, text[role]).combine_chunks()).fill_null("")
    return text.set_column(text.column_names.index(role), role, filled).append_column(
        BLOCK_START, pc.invert(blank)
    )


def _carry_past_midnight(read: Fields) -> None:
    """Times of day got one date for a whole file or trip. If they fall only at midnight, days pass."""
    owners = read.trips if read.trips is not None and read.trips_may_overlap else read.objects
    rows = np.flatnonzero(read.times.readable)
    ms = pd.Series(read.times.ms[rows])
    runs = [owners.codes[rows], ms // DAY_MS]
    steps = ms.groupby(runs).diff()
    midnights = steps < -DAY_MS / 2
    if midnights.any() and (steps < 0).equals(midnights) and (steps[midnights] < -DAY_MS * 7 / 8).all():
        read.times.ms[rows] += midnights.groupby(runs).cumsum().to_numpy() * DAY_MS
