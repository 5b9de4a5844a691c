"""A first look at all the files: which hold records, which is a location table, and which to skip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from tralfm_core.dataset import Shape
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.columns.guessing import ROLE_WORDS, Guess, Guesser
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.files import File, FileFinder
from tralfm_core.ingest.formats.table import NotATable, Table
from tralfm_core.ingest.formats.text_table import TextTable
from tralfm_core.ingest.formats.typed_tables import frame_table, parquet_table, sheet_tables
from tralfm_core.ingest.import_log import Ledger
from tralfm_core.ingest.inspection.file_names import BY_SHEET, ids_from_names, merges_sheets, shares_names
from tralfm_core.ingest.options import NO_COLUMN, Columns, ImportOptions
from tralfm_core.ingest.values.vocabulary import name_score
from tralfm_core.progress import Progress, silent

Source = Sequence[Path] | pd.DataFrame

SHAPE_WORDS: dict[Shape, str] = {
    "passages": "passage records",
    "gps": "GPS points",
    "porto": "trips as polylines (Porto layout)",
}
_FILES_IN_GUESS = 4
_FILES_IN_QUICK_LOOK = 24
_CHALLENGE_EXTRAS = {
    "Porto_taxi_data_test_partial_trajectories",
    "metaData_taxistandsID_name_GPSlocation",
    "sampleSubmission",
    "solution_challengeII",
    "solution_fixed",
    "test",
}


class _NoTables(TralfmError):
    def __init__(self, causes: str) -> None:
        super().__init__(
            f"There is nothing to import. {causes} Choose CSV, text, Parquet or xlsx files with a row for "
            "each record, or a folder or an archive of them."
        )
        self.causes = causes


@dataclass(frozen=True)
class Part:
    """A table of records, and how to read it."""

    table: Table
    guess: Guess
    problem: str | None
    object_id: str = ""  # of all its records, where no column gives one


@dataclass(frozen=True)
class Survey:
    parts: list[Part]  # never empty; all of one shape and without a problem, unless `problem` is set
    location_tables: list[Table]
    size_bytes: int
    problem: str | None

    @property
    def shape(self) -> Shape | None:
        return self.parts[0].guess.shape


@contextmanager
def survey(
    source: Source,
    options: ImportOptions,
    ledger: Ledger,
    *,
    locations: Path | pd.DataFrame | None = None,
    quick: bool = False,
    needs_object: bool = True,
    progress: Progress = silent,
) -> Iterator[Survey]:
    """The tables can be read while this is open. A `quick` one looks into some of many files only."""
    with ExitStack() as stack:
        finder = FileFinder(stack, ledger)
        given = [] if locations is None else _location_tables(locations, finder, options, ledger)
        tables, unseen_bytes = _tables(source, finder, options, ledger, quick, progress)
        parts = _guess_all(tables, given, options.columns, needs_object)
        parts = _without_challenge_extras(parts, ledger)
        yield _sort_out(parts, given, unseen_bytes, ledger)


def _location_tables(
    source: Path | pd.DataFrame, finder: FileFinder, options: ImportOptions, ledger: Ledger
) -> list[Table]:
    try:
        return _tables(source if isinstance(source, pd.DataFrame) else [source], finder, options, ledger)[0]
    except _NoTables as error:
        raise TralfmError(
            f"The location table cannot be used. {error.causes} Give one with a row for each location (id, "
            "longitude, latitude), or leave it out."
        ) from None


def _tables(
    source: Source,
    finder: FileFinder,
    options: ImportOptions,
    ledger: Ledger,
    quick: bool = False,
    progress: Progress = silent,
) -> tuple[list[Table], int]:
    """At least one table with records, and the size of the files that were not looked into."""
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise TralfmError("The DataFrame is empty. Give one with a row for each record.")
        return [frame_table(source)], 0
    files = finder.find([source] if isinstance(source, str | Path) else source)
    largest = set(sorted(files, key=lambda file: -file.size_bytes)[: _FILES_IN_QUICK_LOOK // 2])
    seen = [
        file
        for at, file in enumerate(files)
        if not quick or at < _FILES_IN_QUICK_LOOK // 2 or file in largest
    ]
    tables: list[Table] = []
    skipped = {}
    for at, file in enumerate(seen):
        progress("Looking at the files", at / len(seen))
        try:
            found = _tables_in(file, options.encoding)
        except NotATable as why:
            skipped[file.label] = str(why)
            continue
        tables += [table for table in found if not table.empty]
        skipped |= {table.file.label: "It has a header but no records." for table in found if table.empty}
    ledger.skipped_files |= skipped
    if not tables:
        causes = " ".join(f"{name}: {why}" for name, why in list(skipped.items())[:3])
        raise _NoTables(causes or "There are no files.")
    return tables, sum(file.size_bytes for file in files) - sum(file.size_bytes for file in seen)


def _tables_in(file: File, encoding: str | None) -> list[Table]:
    if file.format == "workbook":
        return sheet_tables(file)
    return [parquet_table(file) if file.format == "parquet" else TextTable(file, encoding)]


def _guess_all(tables: list[Table], others: list[Table], chosen: Columns, needs_object: bool) -> list[Part]:
    alike: dict[tuple[object, ...], list[Table]] = defaultdict(list)
    for table in tables:
        # Without a header, only the look of the values tells two layouts apart.
        alike[table.names, table.has_header or table.look].append(table)
    for role, name in chosen.named().items():
        if not any(find_column(name, table.names) for table in tables + others):
            guess = Guesser(tables[0].head, Columns()).records(1)
            problem = (
                f'There is no column "{name}" to take the {ROLE_WORDS[role]} from. {_listing(tables[0])}'
            )
            return [Part(tables[0], guess, problem)]
    parts: dict[Table, Part] = {}
    firsts: list[Part] = []
    for group in sorted(alike.values(), key=lambda group: not group[0].has_header):
        heads = [table.head for table in group[:_FILES_IN_GUESS]]
        head = {name: [cell for each in heads for cell in each[name]] for name in group[0].names}
        guess = _borrowed(group[0], firsts) or Guesser(head, chosen_in(group[0], chosen)).records(len(heads))
        by_file = not needs_object or chosen.object == NO_COLUMN or _one_object_each(group, guess)
        parts |= {table: Part(table, guess, _problem(table, guess, by_file)) for table in group}
        firsts.append(parts[group[0]])
    return [parts[table] for table in tables]


def _borrowed(table: Table, others: list[Part]) -> Guess | None:
    """When a large file is cut into pieces, only the first has the header."""
    for other in others:
        if (
            not table.has_header
            and other.table.has_header
            and not other.problem
            and other.table.look == table.look
        ):
            names = dict(zip(other.table.names, table.names, strict=True))
            columns = {role: names[name] for role, name in other.guess.columns.named().items()}
            doubt = f"Files without a header were taken to have the columns of {other.table.file.label}."
            return replace(other.guess, columns=Columns(**columns), doubts=(doubt,))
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
    if guess.columns.object or not guess.columns.time:
        return True
    if len(group) > 1:
        return ids_from_names([table.file for table in group]) is not None
    if guess.shape != "gps":
        return False
    time = Profile(group[0].head[guess.columns.time])
    steps = np.diff(time.times.ms[time.times.readable])
    return bool(max(np.sum(steps > 0), np.sum(steps < 0)) >= 0.95 * len(steps))


def _problem(table: Table, guess: Guess, by_file: bool) -> str | None:
    if guess.columns.time is None:
        need = "time column. Add one, or choose it (--time-column)."
    elif guess.shape is None:
        need = (
            "location column, and no longitude and latitude. Add them, or choose the columns "
            "(--location-column, or --lon-column and --lat-column, or --polyline-column)."
        )
    elif guess.columns.object is None and not by_file:
        need = (
            "vehicle column. Add one, or choose it (--object-column). If the file holds a single vehicle, "
            f"say that there is none (--object-column {NO_COLUMN})."
        )
    else:
        return None
    return f"{table.file.label} has no {need} {_listing(table)}"


def _listing(table: Table) -> str:
    return f"The columns are: {', '.join(name[:40] for name in table.names[:30])}."


def _without_challenge_extras(parts: list[Part], ledger: Ledger) -> list[Part]:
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
        ledger.skipped_files[file.label] = why
        if file.stem == "test":  # anyone's file might have this name
            ledger.warn(f"{file.label} was skipped. {why} If its trips are whole, rename it.")
    return kept


def _sort_out(parts: list[Part], given: list[Table], unseen_bytes: int, ledger: Ledger) -> Survey:
    found = _location_tables_among(parts, ledger)
    rest = [part for part in parts if part.table not in found] or parts
    good = [part for part in rest if part.problem is None]
    size_bytes = unseen_bytes + sum(part.table.file.size_bytes for part in good or rest)
    if not good:
        likeliest = max(rest, key=lambda part: (len(part.guess.columns.named()), part.table.file.size_bytes))
        return Survey([likeliest], given + found, size_bytes, likeliest.problem)
    for part in rest:
        if part.problem is not None:
            why = part.problem.replace(part.table.file.label, "It", 1)
            # What passed for a header may be a row of ids.
            why = why.removesuffix(f" {_listing(part.table)}") if ledger.private else why
            ledger.skipped_files[part.table.file.label] = why
            if len(part.guess.columns.named()) - len(part.guess.by_values) > 1:
                ledger.warn(
                    "Files that look like records were skipped. See the list of skipped files for why."
                )
    shapes = {part.guess.shape: part.table.file.label for part in good if part.guess.shape}
    if len(shapes) > 1:
        kinds = " and ".join(f"{SHAPE_WORDS[shape]} ({label})" for shape, label in shapes.items())
        return Survey(
            good, [], size_bytes, f"The files mix {kinds}. Import each kind as a dataset of its own."
        )
    if "passages" not in shapes:
        why = "A location table is of no use with GPS data, whose locations are cells."
        ledger.skipped_files |= {table.file.label: why for table in given + found}
        given = found = []
    good, origin = _with_object_ids(good, ledger)
    _assume(good, origin, ledger)
    return Survey(good, given + found, size_bytes, None)


def _with_object_ids(parts: list[Part], ledger: Ledger) -> tuple[list[Part], str]:
    """Name the objects of the files that have no column for them, and say by what."""
    nameless = [part for part in parts if part.guess.columns.object is None]
    files = [part.table.file for part in nameless]
    ids, origin = ids_from_names(files) or ([file.stem for file in files], "the file name")
    remedy = "If that is wrong, add a vehicle column, or choose it (--object-column)."
    if shares_names(files, ids):
        ledger.warn(
            "Files of one name were taken as one vehicle. If that is wrong, name each file after its "
            "vehicle, or zip a folder for each vehicle, or choose a vehicle column (--object-column)."
        )
    if merges_sheets(files, ids):
        ledger.warn(f"The sheets of a workbook were taken as one vehicle. {remedy}")
    if len(files) > 1 and (parts[0].guess.shape == "passages" or origin == BY_SHEET):
        ledger.warn(f"There is no vehicle column, so {origin} was taken as the vehicle. {remedy}")
    id_of = {part.table: object_id for part, object_id in zip(nameless, ids, strict=True)}
    return [replace(part, object_id=id_of.get(part.table, "")) for part in parts], origin


def _location_tables_among(parts: list[Part], ledger: Ledger) -> list[Table]:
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
                ledger.warn(
                    f"{part.table.file.label} was taken as a location table, although it has times. If it "
                    "holds records, give it the columns of the other files."
                )
    return found


def _sure_roles(part: Part) -> frozenset[str]:
    """A camera's name or lane can pass for a vehicle by its values."""
    return frozenset(part.guess.columns.named()) - ({"object"} & set(part.guess.by_values))


def _lists_locations(part: Part) -> bool:
    columns, table = part.guess.columns, part.table
    if columns.time is not None:  # perhaps when each camera was put up
        location = Profile(table.head[columns.location]) if columns.location else None
        unique = location is not None and location.distinct == len(location.values)
        return unique and bool(columns.lon) and (columns.object is None or "object" in part.guess.by_values)
    about_places = any(name_score(name, "location") for name in table.names)
    return bool(columns.lon) or (about_places and any(name_score(name, "name") for name in table.names))


def _assume(parts: list[Part], origin: str, ledger: Ledger) -> None:
    guesses = list(dict.fromkeys(part.guess for part in parts))
    assert guesses[0].shape is not None
    ledger.assumed["Shape"] = SHAPE_WORDS[guesses[0].shape]
    ledger.assumed["Columns"] = "; in other files, ".join(_describe(guess, origin) for guess in guesses[:3])
    for guess in guesses:
        for doubt in guess.doubts:
            ledger.warn(doubt)


def _describe(guess: Guess, origin: str) -> str:
    return ", ".join(
        f"{ROLE_WORDS[role]}: {name or origin}" + " (from its values)" * (role in guess.by_values)
        for role, name in asdict(guess.columns).items()
        if name or role == "object"
    )
