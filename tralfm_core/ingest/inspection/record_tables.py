"""Each table with the guess at its columns, and what it lacks to be read as records."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.ingest.columns.guess import ROLE_WORDS, Guess
from tralfm_core.ingest.columns.guessing import Guesser
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.inspection.file_names import BY_FILE, date_in_name, ids_from_names
from tralfm_core.ingest.inspection.origin_destination import origin_destination_problem
from tralfm_core.ingest.options import NO_COLUMN, Columns, ImportOptions
from tralfm_core.ingest.values.vocabulary import name_score, says_utc

_FILES_IN_GUESS = 4


@dataclass(frozen=True)
class RecordTable:
    """A table of records, and how to read it."""

    table: Table
    guess: Guess
    problem: str | None
    object_id: str = ""  # of all its records, where no column gives one
    location_id: str = ""  # likewise
    named_by: str = ""  # where that id came from, such as "the file name"
    date: str | None = None  # of its times of day
    utc_reason: str | None = None  # why its times without an offset are UTC, if they are

    @property
    def has_vehicles(self) -> bool:
        return self.object_id != NO_VEHICLE


def guess_tables(
    tables: list[Table], others: list[Table], options: ImportOptions, unfinished: bool
) -> list[RecordTable]:
    """`unfinished` trips need no vehicle, and their files are like a dataset's, however few."""
    chosen = options.columns
    alike: dict[tuple[object, ...], list[Table]] = defaultdict(list)
    for table in tables:
        # Without a header, only the look of the values tells two layouts apart.
        alike[table.names, table.has_header or table.value_pattern].append(table)
    for role, name in chosen.named().items():
        if not any(find_column(name, table.names) for table in tables + others):
            guess = Guesser(tables[0].head, Columns()).records(1)
            problem = (
                f'There is no column "{name}" to take the {ROLE_WORDS[role]} from. {list_columns(tables[0])}'
            )
            return [RecordTable(tables[0], guess, problem)]
    parts: dict[Table, RecordTable] = {}
    firsts: list[RecordTable] = []
    for group in sorted(alike.values(), key=lambda group: not group[0].has_header):
        heads = [table.head for table in group[:_FILES_IN_GUESS]]
        head = {name: [cell for each in heads for cell in each[name]] for name in group[0].names}
        guess = _guess_from_first_piece(group[0], firsts) or Guesser(
            head, chosen_in(group[0], chosen)
        ).records(len(heads))
        parts |= {part.table: part for part in _record_tables(group, guess, options, unfinished)}
        firsts.append(parts[group[0]])
    return [parts[table] for table in tables]


def _record_tables(
    group: list[Table], guess: Guess, options: ImportOptions, unfinished: bool
) -> Iterator[RecordTable]:
    """For tables of one layout."""
    chosen, files = options.columns, [table.file for table in group]
    ends_only = origin_destination_problem(group[0], guess, chosen)
    locations, named_by = [""] * len(group), ""
    if _one_location_each(group, guess, chosen):
        locations, named_by = ids_from_names(files) or ([file.stem for file in files], BY_FILE)
        doubt = (
            f"There is no location column, so {named_by} was taken as the location. If that is wrong, add "
            "one, or choose it (--location-column)."
        )
        guess = guess.with_column("location", None)
        guess = replace(guess, shape="passages", doubts=guess.doubts + (() if chosen.location else (doubt,)))
    has_objects = unfinished or chosen.object == NO_COLUMN or _one_object_each(group, guess)
    tells_trips = bool(guess.columns.trip or guess.columns.polyline or guess.packing)
    object_id = NO_VEHICLE if tells_trips and not has_objects else ""
    dates = _dates(group, guess, options.date, unfinished)
    for table, location_id, date in zip(group, locations, dates, strict=True):
        problem = ends_only or _problem(table, guess, has_objects or tells_trips, date)
        utc_reason = _utc_reason(table, guess.columns, options)
        yield RecordTable(table, guess, problem, object_id, location_id, named_by, date, utc_reason)


def _dates(group: list[Table], guess: Guess, chosen: str | None, unfinished: bool) -> list[str | None]:
    """For each table, the date of its times of day."""
    time = guess.columns.time
    # 45000 could be a spreadsheet's day as well, so it takes a chosen date to make it a time of day.
    numbers = chosen and time and not guess.columns.date and Profile(group[0].head[time]).mostly(r"\d{1,6}$")
    if not (guess.bare_time or numbers):
        return [None] * len(group)
    named = [date_in_name(table.file) for table in group]
    if unfinished or len(set(named)) > 1:  # one date would lay several days over each other
        return [date or chosen for date in named]
    return [chosen or date for date in named]


def _utc_reason(table: Table, columns: Columns, options: ImportOptions) -> str | None:
    if options.times_are is not None:
        return "as chosen" if options.times_are == "utc" else None
    if says_utc(f"{columns.time} {columns.date}"):
        return "as the header says"
    return table.utc_by and f"as in every {table.utc_by} file"


def _one_location_each(group: list[Table], guess: Guess, chosen: Columns) -> bool:
    """Whether these are the logs of cameras, each in a file or a sheet that is named after it."""
    columns = guess.columns
    if not (columns.object and columns.time) or columns.lon or columns.polyline or columns.path:
        return False
    if chosen.location is not None:
        return chosen.location == NO_COLUMN
    names, _ = ids_from_names([table.file for table in group]) or ([], "")
    if len(set(names)) < 2 or all(len(set(t.head[columns.object])) == 1 for t in group[:_FILES_IN_GUESS]):
        return False
    if columns.location is None:
        return True
    # A lane or a record number passes for a location by its values.
    guessed = Profile([cell for table in group[:_FILES_IN_GUESS] for cell in table.head[columns.location]])
    unlikely = guessed.distinct in (2, len(guessed.values)) or guessed.mostly(r".$", 0.99)
    named_as_places = name_score(re.sub(r"[\d\W_]+", " ", names[0]), "location") > 0
    return "location" in guess.by_values and (unlikely or named_as_places)


def _guess_from_first_piece(table: Table, others: list[RecordTable]) -> Guess | None:
    """When a large file is cut into pieces, only the first has the header."""
    for other in others:
        if (
            not table.has_header
            and other.table.has_header
            and not other.problem
            and other.table.value_pattern == table.value_pattern
        ):
            names = dict(zip(other.table.names, table.names, strict=True))
            columns = {role: names[name] for role, name in other.guess.columns.named().items()}
            doubt = f"Files without a header were taken to have the columns of {other.table.file.label}."
            return replace(other.guess, columns=Columns(**columns), doubts=(doubt,), spare=())
    return None


def find_column(name: str, names: Sequence[str]) -> str | None:
    """By its name, whatever the case and spacing, or by its number from 1."""
    alike = [each for each in names if "".join(each.split()).casefold() == "".join(name.split()).casefold()]
    if alike:
        return name if name in alike else alike[0]
    return names[int(name) - 1] if name.isdecimal() and 1 <= int(name) <= len(names) else None


def chosen_in(table: Table, chosen: Columns) -> Columns:
    """A chosen column that this table lacks belongs to another file, so here the role is guessed."""
    return replace(chosen, **{role: find_column(name, table.names) for role, name in chosen.named().items()})


def _one_object_each(group: list[Table], guess: Guess) -> bool:
    """A lone file without an object column passes only as a GPS track: more often the column was lost."""
    if guess.columns.object or not guess.has_times:
        return True
    if len(group) > 1:
        return ids_from_names([table.file for table in group]) is not None
    if guess.shape != "gps" or guess.columns.time is None or guess.packing:
        return False
    time = Profile(group[0].head[guess.columns.time])
    steps = np.diff(time.times.ms[time.times.readable])
    return bool(max(np.sum(steps > 0), np.sum(steps < 0)) >= 0.95 * len(steps))


def _problem(table: Table, guess: Guess, has_objects: bool, date: str | None) -> str | None:
    if not guess.has_times:
        need = "time column. Add one, or choose it (--time-column)."
    elif guess.shape is None:
        need = (
            "location column, and no longitude and latitude. Add them, or choose the columns "
            "(--location-column, or --lon-column and --lat-column, or --polyline-column)."
        )
    elif not has_objects:
        need = (
            "vehicle column. Add one, or choose it (--object-column). If the file holds a single vehicle, "
            f"say that there is none (--object-column {NO_COLUMN})."
        )
    elif guess.bare_time and date is None:
        need = (
            f'dates, only times of day such as "{guess.bare_time}". Give the date (--date YYYY-MM-DD), or '
            "choose the column that holds it (--date-column)."
        )
    else:
        return None
    return f"{table.file.label} has no {need} {list_columns(table)}"


def list_columns(table: Table) -> str:
    return f"The columns are: {', '.join(name[:40] for name in table.names[:30])}."
