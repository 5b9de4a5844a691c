"""Tables among the files that hold no records: lists of locations, and the Porto challenge's extras."""

from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.values.vocabulary import name_score

_CHALLENGE_EXTRAS = {
    "Porto_taxi_data_test_partial_trajectories",
    "metaData_taxistandsID_name_GPSlocation",
    "sampleSubmission",
    "solution_challengeII",
    "solution_fixed",
    "test",
}


def without_challenge_extras(parts: list[RecordTable], log: ImportLog) -> list[RecordTable]:
    """The Porto archive holds unfinished test trips in the same layout as train.csv."""
    origins = {
        p.table.file.origin for p in parts if p.guess.shape == "porto" and p.table.file.stem == "train"
    }
    why = "Only train.csv holds the Porto challenge's whole trips."
    kept = []
    for part in parts:
        file = part.table.file
        if file.origin not in origins or file.stem not in _CHALLENGE_EXTRAS:
            kept.append(part)
            continue
        log.skipped_files[file.label] = why
        if file.stem == "test":  # anyone's file might have this name
            log.warn(f"{file.label} was skipped. {why} If its trips are whole, rename it.")
    return kept


def location_tables_among(parts: list[RecordTable], log: ImportLog) -> list[Table]:
    """One vehicle's records look like a list of cameras if it passed none twice, so the others decide."""
    listing = {part.table for part in parts if len(parts) > 1 and _lists_locations(part)}
    readable = [part for part in parts if part.problem is None]
    records = [part for part in readable if part.table not in listing]
    records = records or [part for part in readable if part.guess.columns.object is None]
    layouts = {_sure_roles(part) for part in records}
    found = []
    for part in parts:
        if part.table in listing and _sure_roles(part) not in layouts:
            found.append(part.table)
            if records and part.guess.columns.time:
                log.warn(
                    f"{part.table.file.label} was taken as a location table, although it has times. If it "
                    "holds records, give it the columns of the other files."
                )
    return found


def _sure_roles(part: RecordTable) -> frozenset[str]:
    """A camera's name or lane can pass for a vehicle by its values."""
    return frozenset(part.guess.columns.named()) - ({"object"} & set(part.guess.by_values))


def _lists_locations(part: RecordTable) -> bool:
    columns, table = part.guess.columns, part.table
    if columns.time is not None:  # perhaps when each camera was put up
        location = Profile(table.head[columns.location]) if columns.location else None
        unique = location is not None and location.distinct == len(location.values)
        return unique and bool(columns.lon) and (columns.object is None or "object" in part.guess.by_values)
    about_places = any(name_score(name, "location") for name in table.names)
    return bool(columns.lon) or (about_places and any(name_score(name, "name") for name in table.names))
