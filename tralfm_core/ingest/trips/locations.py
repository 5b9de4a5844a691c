"""Names and coordinates for the locations of passage records, from the rows or from a location table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.dataset import Locations
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.columns.guessing import Guesser
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.record_tables import chosen_in
from tralfm_core.ingest.options import NO_COLUMN, Columns, ImportOptions
from tralfm_core.ingest.trips.records import Fields
from tralfm_core.ingest.values.coordinates import CoordinateSystem, find_coordinate_system, possible
from tralfm_core.ingest.values.parsing import MISSING, Ids, read_ids, read_numbers
from tralfm_core.ingest.values.vocabulary import is_attribute, name_score

_LISTED = 5


def describe_locations(
    read: Fields, system: CoordinateSystem, tables: Sequence[Table], options: ImportOptions, log: ImportLog
) -> Locations:
    """One for each location id in the records. A location table wins over the rows."""
    assert read.locations is not None
    ids = read.locations.ids
    names = read_ids(read.text["name"], ()) if "name" in read.text.column_names else None
    points = system.to_wgs84(read.x, read.y) if read.x is not None and read.y is not None else None
    known = _by_location(read.locations, names, points)
    if tables:
        listed = (
            pd.concat([_read_table(table, ids, options, log) for table in tables]).groupby(level=0).first()
        )
        known = listed.reindex(ids).combine_first(known).reindex(ids)
        _compare(pd.Index(ids), listed.index, log)
    shown = np.where(known["name"].isna(), ids, known["name"].to_numpy(object))
    return Locations(ids, shown, known["lon"].to_numpy(float), known["lat"].to_numpy(float))


def _by_location(
    locations: Ids, names: Ids | None, points: tuple[NDArray[np.float64], NDArray[np.float64]] | None
) -> pd.DataFrame:
    """Name, lon and lat by id. The median, so that a stray row does not move a camera."""
    known = pd.DataFrame({"name": None, "lon": np.nan, "lat": np.nan}, index=range(len(locations.ids)))
    if points is not None:
        valid = possible(*points) & (locations.codes != MISSING)
        rows = pd.DataFrame({"lon": points[0][valid], "lat": points[1][valid]})
        known[["lon", "lat"]] = rows.groupby(locations.codes[valid]).median().reindex(known.index)
    if names is not None:
        valid = (names.codes != MISSING) & (locations.codes != MISSING)
        first = pd.Series(names.codes[valid]).groupby(locations.codes[valid]).min()
        known.loc[first.index, "name"] = names.ids[first.to_numpy()]
    return known.set_axis(pd.Index(locations.ids, dtype=object))


def _read_table(
    table: Table, wanted: NDArray[np.object_], options: ImportOptions, log: ImportLog
) -> pd.DataFrame:
    apart = ImportLog()  # its rows are not records
    rows = pa.concat_tables(table.batches(apart))
    chosen = chosen_in(table, options.columns)
    # The id column is the one that has the records' ids in it, whatever it is called.
    columns = {name: read_ids(rows[name], options.placeholders) for name in table.names}
    shared = {name: int(pd.Index(wanted).isin(ids.ids).sum()) for name, ids in columns.items()}
    key = max(table.names, key=lambda name: (shared[name], name_score(name, "location")))
    guesser = Guesser(table.head, Columns(location=key, lon=chosen.lon, lat=chosen.lat))
    guesser.coordinates()
    lon, lat = guesser.roles.get("lon"), guesser.roles.get("lat")
    free = [name for name in table.names if name not in guesser.roles.values() and not is_attribute(name)]
    free = [name for name in free if name_score(name, "name") or not guesser.profiles[name].numeric]
    free = [name for name in free if name_score(name, "name") or 2 * len(columns[name].ids) > rows.num_rows]
    name = chosen.name or max(free, key=lambda name: name_score(name, "name"), default=NO_COLUMN)
    if not (lon and lat) and name == NO_COLUMN and NO_COLUMN not in (chosen.lon, chosen.lat):
        raise TralfmError(
            f"The location table {table.file.label} has no longitude and latitude. Add them, or choose the "
            f"columns (--lon-column, --lat-column). The columns are: {', '.join(table.names[:30])}."
        )
    points, roles = None, [f"location: {key}", *[f"name: {name}"] * (name != NO_COLUMN)]
    if lon and lat:
        x, y = read_numbers(rows[lon]), read_numbers(rows[lat])
        points = find_coordinate_system(x, y, options, log).to_wgs84(x, y)
        roles += [f"longitude: {lon}", f"latitude: {lat}"]
        _check_repeats(columns[key], x, y, log)
    elif NO_COLUMN not in (chosen.lon, chosen.lat):
        log.warn(
            "The location table has no longitude and latitude that can be read, so only its names were used. "
            "For a map, add them or choose the columns (--lon-column, --lat-column)."
        )
    for doubt in (*apart.warnings, *guesser.doubts):
        log.warn(doubt)
    log.assumed["Location table"] = f"{table.file.label} ({', '.join(roles)})"
    return _by_location(columns[key], columns.get(name), points)


def _check_repeats(locations: Ids, x: NDArray[np.float64], y: NDArray[np.float64], log: ImportLog) -> None:
    places = pd.DataFrame({"code": locations.codes, "x": x, "y": y}).dropna().drop_duplicates()
    codes = places["code"][places["code"].duplicated() & (places["code"] != MISSING)].unique()
    if len(codes):
        log.warn(
            f"The location table gives several places for {_some(locations.ids[codes])}. "
            "Each is drawn in the middle of its places."
        )


def _compare(used: pd.Index, listed: pd.Index, log: ImportLog) -> None:
    lacking, extra = used.difference(listed), listed.difference(used)
    if len(lacking):
        text = f"The location table lacks {len(lacking):,} of the {len(used):,} locations: {_some(lacking)}."
        if 2 * len(lacking) > len(used):
            log.warn(f"{text} Check that both files write the ids alike, leading zeros included.")
        else:
            log.notes.append(f"{text} Their records are kept.")
    if len(extra):
        log.notes.append(
            f"The location table has {len(extra):,} extra, which no record uses: {_some(extra)}."
        )


def _some(ids: pd.Index | NDArray[np.object_]) -> str:
    return ", ".join(ids[:_LISTED]) + " and more" * (len(ids) > _LISTED)
