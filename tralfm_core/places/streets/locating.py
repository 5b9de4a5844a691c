"""GPS points to a dataset's kind of locations: stretches of street where they match, and cells elsewhere.

A trip has been on a stretch if it passed the stretch's middle, as though a camera stood there. So a trip that
only crosses a street does not count on it. The stretches on which a trip begins and ends count too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, GpsPoints, Locations, Trajectories, concatenated_ranges, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import UnfinishedTrip
from tralfm_core.ingest.trips.cutting import MIN_LOCATIONS, changes
from tralfm_core.ingest.trips.grid import Grid
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.places.streets.geometry import Integers, StreetGeometry
from tralfm_core.places.streets.matching import Matched, match
from tralfm_core.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Located:
    """The N records of M trips. Their `locations` are only those that they use, sorted by id."""

    locations: Locations
    starts: NDArray[np.int64]  # (M + 1,)
    codes: NDArray[np.int32]  # (N,)
    elapsed_s: NDArray[np.int32]  # (N,) on the clock of the points' `elapsed_s`
    arrivals: NDArray[np.int32]  # (N,) as in GpsPoints
    whole: NDArray[np.bool_]  # (M,) matched to one unbroken way along the streets

    def as_trips_of(self, source: Dataset, like: Dataset) -> Dataset:
        """`source`, whose points these were, with the grid and the streets of `like`."""
        old, lengths = source.trajectories, np.diff(self.starts)
        assert old.points is not None
        times_s = np.repeat(old.times_s[old.starts[:-1]], lengths) + self.elapsed_s
        points = replace(old.points, arrivals=self.arrivals)
        trips = Trajectories(self.starts, old.objects, self.codes, times_s, points)
        layout = {**source.layout, "grid": like.layout.get("grid")}
        located = replace(
            source, trajectories=trips, locations=self.locations, layout=layout, streets=like.streets
        )
        return (
            located
            if (lengths >= MIN_LOCATIONS).all()
            else located.take(np.flatnonzero(lengths >= MIN_LOCATIONS))
        )


def relocated(other: Dataset, like: Dataset, progress: Progress = silent) -> Dataset:
    """The trips of `other` with the location ids that `like` would give them. Short ones are dropped."""
    if other.trajectories.points is None:
        raise TralfmError("That dataset has kept no GPS points. Import its files again.")
    return locate(other.trajectories.points, like, MIN_LOCATIONS, progress).as_trips_of(other, like)


def relocated_unfinished(trips: Sequence[UnfinishedTrip], dataset: Dataset) -> list[UnfinishedTrip]:
    """Trips under way, which were read on the dataset's grid, on its stretches if it has any."""
    found = {number: trip.points for number, trip in enumerate(trips) if trip.points is not None}
    trips = list(trips)
    if not found or not dataset.is_matched:
        return trips
    rows, starts = (
        np.concatenate(list(found.values())),
        starts_of(np.array([len(each) for each in found.values()])),
    )
    lon_e6, lat_e6 = np.rint(rows[:, :2].T * 1e6).astype(np.int32)
    times_s = rows[:, 2].astype(np.int64)
    elapsed_s = (times_s - np.repeat(times_s[starts[:-1]], np.diff(starts))).astype(np.int32)
    located = locate(GpsPoints(starts, lon_e6, lat_e6, elapsed_s, np.zeros(0, np.int32)), dataset)
    for number, start_s, (first, end) in zip(
        found, times_s[starts[:-1]], pairwise(located.starts), strict=True
    ):
        ids, at_s = located.locations.ids[located.codes[first:end]], start_s + located.elapsed_s[first:end]
        trips[number] = replace(trips[number], location_ids=tuple(ids), times_s=tuple(at_s.tolist()))
    return trips


def locate(points: GpsPoints, dataset: Dataset, fewest: int = 1, progress: Progress = silent) -> Located:
    """A trip that the streets would give under `fewest` locations stays on cells."""
    if dataset.locations.cell_size_m is None:
        raise TralfmError("GPS points cannot be placed among the locations of passage records.")
    grid = Layout.from_json(dataset.layout).grid or Grid(dataset.locations.cell_size_m)
    trips, geometry = np.arange(len(points.lengths)), None
    if dataset.streets is not None and dataset.is_matched and len(points.lon_e6):
        geometry = StreetGeometry(dataset.streets)
        parts = [
            _on_streets(each, points, grid, geometry, fewest) for each in match(geometry, points, progress)
        ]
    else:
        parts = [(_on_cells(trips, points, grid), np.zeros(len(trips), bool))]
    owners, keys, at, elapsed_s = np.concatenate([records for records, _ in parts], axis=1)
    locations, codes = _locations(keys, points.degrees(at), grid, geometry, dataset.locations)
    starts, arrivals = starts_of(np.bincount(owners, minlength=len(trips))), at - points.starts[owners]
    whole = np.concatenate([whole for _, whole in parts])
    return Located(locations, starts, codes, elapsed_s.astype(np.int32), arrivals.astype(np.int32), whole)


# Below, records are (4, n): trip, key, point and elapsed seconds. A cell's key is its grid's, and a stretch's
# is -1 minus its middle edge.


def _merged(records: Integers) -> Integers:
    return records[:, changes(records[0], records[1])]


def _on_cells(trips: Integers, points: GpsPoints, grid: Grid) -> Integers:
    at = concatenated_ranges(points.starts[trips], points.lengths[trips])
    keys = grid.keys(*points.degrees(at).T)
    return _merged(np.stack([np.repeat(trips, points.lengths[trips]), keys, at, points.elapsed_s[at]]))


def _on_streets(
    matched: Matched, points: GpsPoints, grid: Grid, geometry: StreetGeometry, fewest: int
) -> tuple[Integers, NDArray[np.bool_]]:
    """A batch's records, and which of its trips are whole."""
    used, counts, trips = matched.used, matched.counts, matched.trips
    owners = np.searchsorted(points.starts, used, "right") - 1
    joined = counts > 0
    lone = ~joined & ~np.append(joined[1:], False)

    # A row for each edge on the way to a point, or one row for a point that was not matched.
    rows = np.maximum(counts, lone)
    to, nth = np.repeat(np.arange(len(used)), rows), concatenated_ranges(np.zeros_like(rows), rows)
    edges = np.full(len(to), -1)
    edges[joined[to]] = matched.edges
    last = nth == rows[to] - 1
    between = ~last & (nth > 0)
    at, elapsed_s = used[to - ~last], points.elapsed_s[used[to - ~last]].astype(np.int64)
    elapsed_s += between * (points.elapsed_s[used[to]] - elapsed_s) * nth // np.maximum(rows[to] - 1, 1)

    segments, middles = edges // 2, geometry.streets.middles[edges // 2].astype(np.int64)
    keys = np.where(lone[to], grid.keys(*points.degrees(at).T), -1 - 2 * middles - edges % 2)
    beyond = np.sign(segments - middles) * (1 - 2 * (edges % 2))  # the middle lies ahead at -1, behind at 1
    begins = changes(np.cumsum(~joined)[to])  # of an unbroken way
    counted = (beyond == 0) | (begins & (beyond > 0)) | (np.roll(begins, -1) & (beyond < 0))
    visits = np.cumsum(begins | changes(keys)) - 1
    counted = np.bincount(visits, lone[to] | (counted & (middles >= 0))) > 0
    firsts = np.lexsort((between, visits))[changes(visits)][counted]  # its first point, if it has one
    records = _merged(np.stack([owners[to], keys, at, elapsed_s])[:, firsts])

    few = np.bincount(records[0] - trips[0], minlength=len(trips)) < fewest
    records = np.concatenate(
        [records[:, ~few[records[0] - trips[0]]], _on_cells(trips[few], points, grid)], axis=1
    )
    records = records[:, np.argsort(records[0], kind="stable")]
    opening = changes(records[0])
    records[2, opening] = points.starts[records[0, opening]]
    records[3, opening] = points.elapsed_s[records[2, opening]]
    return records, ~few & (np.bincount(owners - trips[0], ~joined + 1.0 * lone, len(trips)) == 1)


def _locations(
    keys: Integers,
    degrees: NDArray[np.float64],
    grid: Grid,
    geometry: StreetGeometry | None,
    known: Locations,
) -> tuple[Locations, NDArray[np.int32]]:
    """The locations of records with these keys and first points, and the records' codes."""
    keys, codes = np.unique(keys, return_inverse=True)
    places = np.column_stack([np.bincount(codes, axis) / np.bincount(codes) for axis in degrees.T])
    edges = -1 - keys[keys < 0]
    ids = np.append(np.array([f"s{edge}" for edge in edges], object), grid.ids(keys[len(edges) :]))
    names = ids.copy()
    if geometry is not None:
        streets = geometry.streets.names[edges // 2]
        names[: len(edges)] = np.where(streets == "", ids[: len(edges)], streets)
        places[: len(edges)] = geometry.points_at(edges // 2, 0.5)
    before = np.array([known.codes.get(each, -1) for each in ids], np.int64)
    old = before >= 0
    names[old], places[old] = known.names[before[old]], known.points[before[old]]
    order = np.argsort(ids)
    locations = Locations(ids[order], names[order], places[order, 0], places[order, 1], grid.cell_size_m)
    return locations, np.argsort(order).astype(np.int32)[codes]
