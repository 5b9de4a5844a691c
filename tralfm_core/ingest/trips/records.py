"""Passage records and GPS points, from text to values."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.threads import in_threads
from tralfm_core.ingest.values.coordinates import Degrees
from tralfm_core.ingest.values.parsing import (
    Ids,
    Text,
    is_blank,
    read_ids,
    read_numbers,
    read_occupancy,
)
from tralfm_core.ingest.values.times import Times, read_times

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
    readers: dict[str, Callable[[Text], Any]] = {  # in the order of Fields
        "time": partial(read_times, order=options.date_order, placeholders=options.placeholders),
        "object": partial(read_ids, placeholders=options.placeholders),
        "trip": partial(read_ids, placeholders=()),
        "location": partial(read_ids, placeholders=options.placeholders),
        "occupancy": lambda column: None if is_blank(column) else read_occupancy(column),
        "lon": read_numbers,
        "lat": read_numbers,
    }

    def read(role: str) -> Any:
        return readers[role](text[role]) if role in text.column_names else None

    return Fields(text, *in_threads(read, readers, text.nbytes))
