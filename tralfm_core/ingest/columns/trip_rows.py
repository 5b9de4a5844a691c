"""The columns of a table with a whole trip in each row: a polyline, a WKT line or a packed trip."""

from tralfm_core.ingest.columns.guess import Guess
from tralfm_core.ingest.columns.packed_trips import chosen_packing, has_list_marks, plain_packing
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.columns.roles import Roles, is_unnamed
from tralfm_core.ingest.columns.time_columns import find_time
from tralfm_core.ingest.values.vocabulary import is_shared, name_score, trip_end


def find_whole_trips(table: Roles) -> None:
    """Look for a column that holds a whole trip in each cell."""
    if {"location", "lon", "path"} & table.roles.keys() and "polyline" not in table.roles:
        table.settled |= {"polyline", "path"}
    table.by_name("polyline")
    table.by_value("polyline", table.free(lambda column: column.holds_polylines))
    # Beside a row's own place, a line draws its road, and a list of stops is its bus route.
    places = [name for role in ("location", "lon") for name in table.named(role) if not trip_end(name)]
    if not any(name_score(name, role) > 2 for name in places for role in ("location", "lon")):
        table.by_value("polyline", table.free(lambda column: column.holds_wkt_lines))
    if "polyline" in table.roles:
        return
    table.by_value(
        "path", table.free(lambda column: column.packing is not None and column.packing.has_places)
    )
    lists_times = table.free(lambda column: column.packing is not None)
    if lists_times or not places:
        # A "route" is as often a line's name, such as Park-Mall-Port, unless it has arrows or the like.
        named = table.named("path", _lists_places)
        table.by_value(
            "path", [n for n in named if not is_shared(n) or has_list_marks(table.profiles[n].cells)]
        )
    if lists_times:
        table.by_value("path", table.free(_lists_places))
    if "path" in table.roles:
        table.packing = chosen_packing(table.profiles[table.roles["path"]].cells)


def _lists_places(column: Profile) -> bool:
    return not (column.holds_times or column.packing) and plain_packing(column.cells) is not None


def guess_trip_rows(table: Roles, files: int) -> Guess:
    packing = table.packing
    if packing and packing.time:
        table.roles.pop("time", None)
        if packing.lacks_dates:
            table.by_value("date", table.free(lambda column: column.holds_dates or column.holds_times))
    else:
        table.by_value("time", table.free(lambda c: packing is not None and c.packing is not None))
        _start_and_end(table)
        if packing and "time" in table.roles:
            table.time_packing = table.profiles[table.roles["time"]].packing
    for role in ("trip", "object"):
        table.by_name(role)
    table.keep("polyline", "path", "object", "time", "date", "trip", *(() if packing else ("end_time",)))
    _object_of_trips(table, files)
    return table.guess("porto" if packing is None else "gps" if packing.axes else "passages")


def _start_and_end(table: Roles) -> None:
    """Only a line's points need the end: a Porto polyline has one every 15 seconds."""
    times = table.free(lambda column: column.holds_times or column.holds_clocks)
    chosen = "end_time" in table.settled
    if len(times) + ("time" in table.roles) > 1:
        table.by_value("end_time", [name for name in times if trip_end(name) == "end"])
    find_time(table)
    lines = table.profiles.get(table.roles.get("polyline", ""))
    if lines is not None and lines.holds_wkt_lines:
        table.by_value("end_time", [name for name in table.free(None) if name in times and is_unnamed(name)])
    elif not chosen:
        table.roles.pop("end_time", None)


def _object_of_trips(table: Roles, files: int) -> None:
    """Many such tables have no vehicle at all, and a class or a gantry must not pass for one."""
    table.by_name("object", lambda column: column.distinct < len(column.values), loosely=True)
    trips = table.profiles[table.roles.get("polyline") or table.roles["path"]].cells

    def fits(name: str) -> bool:
        column = table.profiles[name]
        on_the_way = sum(cell in trip for cell, trip in zip(column.cells, trips, strict=True))
        bare_polylines = table.packing is None and is_unnamed(name)
        return bare_polylines or (column.mostly(r".{4}") and 2 * on_the_way < len(trips))

    found = [name for name in table.possible_objects(files) if fits(name) and not trip_end(name)]
    found.sort(key=lambda name: (not table.profiles[name].mostly(r".{4}"), table.is_unique(name)))
    if found and "object" not in table.settled:
        table.by_value("object", found)
        table.doubt_values("object")
