"""How records follow one another, if a given column tells whose they are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.degrees import distance_m
from tralfm_core.ingest.checks.reading import Reading
from tralfm_core.ingest.limits import GPS_SLACK_M, MAX_SPEED_KMH
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.values.coordinates import possible
from tralfm_core.ingest.values.parsing import MISSING, Ids
from tralfm_core.ingest.values.times import MINUTE_MS, to_the_minute

_SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class Steps:
    """(S,) each: from a record to the next one with the same id."""

    rows: NDArray[np.int64]
    next_rows: NDArray[np.int64]
    seconds: NDArray[np.float64]
    metres: NDArray[np.float64]  # 0 without coordinates
    too_fast: NDArray[np.bool_]
    # How far three steps lead, over their length: near 1 along streets, and low for a zigzag between vehicles
    straightness: float

    @property
    def impossible_share(self) -> float:
        return share(self.too_fast)

    @property
    def mean_metres(self) -> float:
        return float(self.metres.sum()) / max(len(self.metres), 1)


def share(which: NDArray[np.bool_]) -> float:
    return np.count_nonzero(which) / max(len(which), 1)


def sample_rows(reading: Reading, ids: Ids) -> NDArray[np.int64]:
    """All the rows with a time, from anywhere in the data, of enough ids to judge by."""
    every = max(len(ids.codes) // _SAMPLE_ROWS, 1)
    chosen = np.append(np.arange(len(ids.ids)) % every == 0, False)  # the last is for MISSING
    rows = np.flatnonzero(chosen[ids.codes])
    return rows[reading.fields.times.take(rows).readable]


def steps_by(reading: Reading, ids: Ids) -> Steps:
    read, rows = reading.fields, sample_rows(reading, ids)
    points = np.zeros((len(rows), 2))
    if read.x is not None and read.y is not None:
        lon, lat = reading.system.to_wgs84(read.x[rows], read.y[rows])
        placed = possible(lon, lat)
        rows, points = rows[placed], np.column_stack([lon, lat])[placed]
    order = cutting.time_order(ids.codes[rows], read.times.ms[rows])
    rows, points = rows[order], points[order]
    ms = read.times.ms[rows]
    first = np.flatnonzero(np.diff(ids.codes[rows]) == 0)
    seconds, metres = np.diff(ms)[first] / 1000, distance_m(points[first], points[first + 1])
    longest_s = seconds + (MINUTE_MS / 1000 if to_the_minute(ms) else 0)
    too_fast = metres > GPS_SLACK_M + MAX_SPEED_KMH / 3.6 * longest_s
    third = np.flatnonzero(first[2:] - first[:-2] == 2)  # where three steps in a row are of one id
    headway_m = distance_m(points[first[third]], points[first[third] + 3]).sum()
    driven_m = sum(metres[third + step].sum() for step in range(3))
    straightness = float(headway_m / driven_m) if driven_m else 1
    return Steps(rows[first], rows[first + 1], seconds, metres, too_fast, straightness)


def overlap_share(reading: Reading, vehicles: Ids) -> float:
    """The share of trips that start before an earlier trip of their vehicle has ended."""
    trips = reading.fields.trips
    if trips is None:
        return 0
    rows = sample_rows(reading, vehicles)
    rows = rows[trips.codes[rows] != MISSING]
    pairs = pd.factorize(vehicles.codes[rows].astype(np.int64) * len(trips.ids) + trips.codes[rows])[0]
    order = cutting.time_order(pairs.astype(np.int32), reading.fields.times.ms[rows])
    ms = reading.fields.times.ms[rows[order]]
    begins = cutting.changes(pairs[order]) | cutting.after_gap(ms, reading.options.gap_minutes)
    spans = pd.DataFrame(
        {"vehicle": vehicles.codes[rows[order]][begins], "start": ms[begins], "end": ms[np.roll(begins, -1)]}
    ).sort_values(["vehicle", "start"])
    busy_until = spans.groupby("vehicle")["end"].cummax().groupby(spans["vehicle"]).shift()
    return share((spans["start"] < busy_until).to_numpy())
