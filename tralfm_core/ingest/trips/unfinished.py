"""Trips under way, read as the dataset's own files were, to predict where each goes next."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset
from tralfm_core.degrees import local_metres, middle_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.assumptions import SHAPE_WORDS
from tralfm_core.ingest.inspection.inspecting import inspect_files
from tralfm_core.ingest.inspection.opening import Source
from tralfm_core.ingest.inspection.rows import role_batches
from tralfm_core.ingest.options import NO_COLUMN, Columns, ImportOptions
from tralfm_core.ingest.results import UnfinishedTrip
from tralfm_core.ingest.trips import cutting
from tralfm_core.ingest.trips.cleaning import carried_forward, sorted_and_cleaned, valid_records
from tralfm_core.ingest.trips.cutting import trip_starts
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.ingest.trips.polylines import Polylines, clean_points, lines_of
from tralfm_core.ingest.trips.records import Fields, read_fields
from tralfm_core.ingest.values.coordinates import CoordinateSystem, Degrees, find_coordinate_system
from tralfm_core.ingest.values.parsing import MISSING, Ids
from tralfm_core.ingest.values.vocabulary import name_score
from tralfm_core.ingest.values.zones import absolute_ms

_STRAY = (
    "Its vehicle is missing or unknown, so its trip cannot be told from others. Give a vehicle or a trip id."
)
_EMPTY = "None of its records has both a time and a place."


@dataclass(frozen=True)
class _Paths:
    """N records of the trips, each trip's together and in time order."""

    trips: NDArray[np.int64]  # (N,) the row on which each record's trip first appears
    locations: NDArray[np.object_]  # (N,) ids
    ms: NDArray[np.int64]
    problems: dict[int, str]  # by first row, for the trips that have no records
    degrees: tuple[Degrees, Degrees] | None  # the longitudes and latitudes, for GPS


def read_unfinished(source: Source, dataset: Dataset) -> list[UnfinishedTrip]:
    """Every trip in the files, however short, in the order in which they first appear."""
    layout, log = Layout.from_json(dataset.layout), ImportLog()
    options = layout.options()
    text, named, options = _read_text(source, dataset, layout, options)
    read = read_fields(text, options)
    lines = lines_of(text, read.times, options, log) if "polyline" in text.column_names else None
    read = replace(read, times=replace(read.times, ms=absolute_ms(read.times, dataset.timezone, log)))
    if lines is not None:
        paths = _polyline_paths(read, lines, dataset, layout, options)
    else:
        paths = _record_paths(read, dataset, layout, options, named)
    objects = read.objects if named else None
    found = {row: ((), (), problem, None) for row, problem in paths.problems.items()} | dict(_merged(paths))
    return [
        UnfinishedTrip(_id_at(read.trips, row), _id_at(objects, row), *found[row]) for row in sorted(found)
    ]


def _read_text(
    source: Source, dataset: Dataset, layout: Layout, options: ImportOptions
) -> tuple[pa.Table, bool, ImportOptions]:
    """The rows, whether they or their file names say which object made them, and how to read them."""
    log = ImportLog()
    with inspect_files(source, options, log, quick=True, unfinished=True) as found:
        names = found.parts[0].table.names
    if names == layout.column_names:
        columns = {role: name or NO_COLUMN for role, name in asdict(layout.columns).items()}
    else:  # a number stands for another column in another layout
        columns = {
            role: n
            for role, n in layout.columns.named().items()
            if n in names and not n.startswith("column ")
        }
    if (
        layout.location_by_name
        and not found.parts[0].guess.columns.lon
        and not any(name_score(name, "location") > 1 for name in names)
    ):
        columns["location"] = NO_COLUMN
    with inspect_files(source, replace(options, columns=Columns(**columns)), log, unfinished=True) as found:
        if found.problem is not None or found.shape is None:
            raise TralfmError(
                f"{found.problem} Unfinished trips need the layout of the dataset's own files"
                + (f": {', '.join(layout.column_names)}." if layout.column_names else ".")
            )
        if dataset.shape == "passages" != found.shape:
            raise TralfmError(
                f"The trips are {SHAPE_WORDS[found.shape]}, but the dataset was made from passage records. "
                "Give the trips with a location column, as in the dataset's own files."
            )
        by_file = bool(layout.column_names) and layout.columns.object is None and dataset.has_vehicles
        named = by_file or len(found.parts) > 1 or found.parts[0].guess.columns.object is not None
        batches = list(role_batches(found.parts, log))
    if not batches:
        raise log.nothing_left()
    return pa.concat_tables(batches), named, found.completed(options)


def _id_at(ids: Ids | None, row: int) -> str | None:
    return None if ids is None or ids.codes[row] == MISSING else str(ids.ids[ids.codes[row]])


def _merged(
    paths: _Paths,
) -> Iterator[tuple[int, tuple[tuple[str, ...], tuple[int, ...], None, NDArray | None]]]:
    kept = cutting.changes(paths.trips, paths.locations)
    trips, ids, times_s = paths.trips[kept], paths.locations[kept].tolist(), (paths.ms[kept] // 1000).tolist()
    bounds = [*np.flatnonzero(cutting.changes(trips)).tolist(), len(trips)]
    points = None if paths.degrees is None else np.column_stack([*paths.degrees, paths.ms // 1000])
    point_bounds = [*np.flatnonzero(cutting.changes(paths.trips)).tolist(), len(paths.trips)]
    for (first, end), span in zip(pairwise(bounds), pairwise(point_bounds), strict=True):
        own_points = None if points is None else points[slice(*span)]
        yield int(trips[first]), (tuple(ids[first:end]), tuple(times_s[first:end]), None, own_points)


def _polyline_paths(
    read: Fields, lines: Polylines, dataset: Dataset, layout: Layout, options: ImportOptions
) -> _Paths:
    log = ImportLog()
    system = find_coordinate_system(lines.x, lines.y, options, log)
    points = clean_points(lines, read.times.readable, system, log, lambda at: [{} for _ in at])
    problems = np.select(
        [~read.times.readable, lines.unreadable > 0, lines.lengths == 0],
        ["Its time is missing or unreadable.", "Its polyline is unreadable.", "Its polyline is empty."],
        "All its points have zero or impossible coordinates.",
    )
    lost = np.setdiff1d(np.arange(len(problems)), points.rows).tolist()
    cells = _cells(points.lon, points.lat, dataset, layout)
    ms = read.times.ms[points.rows] + points.after_ms
    return _Paths(points.rows, cells, ms, {row: str(problems[row]) for row in lost}, (points.lon, points.lat))


def _record_paths(
    read: Fields, dataset: Dataset, layout: Layout, options: ImportOptions, named: bool
) -> _Paths:
    """A trip id makes one trip, whatever the gaps in it. Without one, trips are cut as in the import."""
    system = (
        CoordinateSystem()
        if read.locations or read.x is None or read.y is None
        else find_coordinate_system(read.x, read.y, options, ImportLog())
    )
    owners = read.objects.codes.astype(np.int64) + 1  # an unknown object is one more object here
    if read.trips is not None:
        order = cutting.time_order(owners.astype(np.int32), read.times.ms)
        trips = np.empty_like(owners)
        trips[order] = carried_forward(read.trips.codes[order], read.objects.codes[order]) + 1
        owners = owners * (len(read.trips.ids) + 1) + trips
    # Records with neither a vehicle nor a trip id may be of many vehicles, so each stands alone, unanswered.
    stray = named & (read.objects.codes == MISSING)
    if read.trips is not None:
        stray &= read.trips.codes == MISSING
    owners[stray] = -1 - np.flatnonzero(stray)
    _, first_rows, groups = np.unique(owners, return_index=True, return_inverse=True)
    groups[stray] = MISSING
    grouped = replace(read, objects=Ids(groups.astype(np.int32), first_rows.astype(object)), trips=None)
    records = sorted_and_cleaned(
        valid_records(grouped, system, ImportLog()), layout.gap_minutes, ImportLog(), lambda at: []
    )
    if read.trips is not None and (read.trips.codes != MISSING).any():
        trips = first_rows[records.objects]
    else:
        begins = trip_starts(records, layout.gap_minutes)
        trips = np.minimum.reduceat(records.rows, np.flatnonzero(begins))[np.cumsum(begins) - 1]
    if read.locations is not None:
        locations, degrees = read.locations.ids[records.locations], None
    else:
        assert records.lon is not None and records.lat is not None
        degrees = records.lon, records.lat
        locations = _cells(*degrees, dataset, layout)
    lost = np.delete(first_rows, records.objects).tolist()
    return _Paths(
        trips, locations, records.ms, {row: _STRAY if stray[row] else _EMPTY for row in lost}, degrees
    )


def _cells(lon: Degrees, lat: Degrees, dataset: Dataset, layout: Layout) -> NDArray[np.object_]:
    if layout.grid is not None:
        keys, cells = np.unique(layout.grid.keys(lon, lat), return_inverse=True)
        return layout.grid.ids(keys)[cells]
    # A dataset that was not read from files has no grid, so each point goes to the nearest location.
    from scipy.spatial import KDTree

    places = dataset.locations
    origin = middle_of(places.points)
    tree = KDTree(local_metres(places.points[places.placed], origin))
    return places.ids[places.placed][tree.query(local_metres(np.column_stack([lon, lat]), origin))[1]]
