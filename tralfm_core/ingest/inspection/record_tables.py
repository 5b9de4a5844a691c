"""Each table with the guess at its columns, and what it lacks to be read as records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tralfm_core.ingest.columns.guessing import ROLE_WORDS, Guess, Guesser
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.inspection.file_names import ids_from_names
from tralfm_core.ingest.options import NO_COLUMN, Columns

_FILES_IN_GUESS = 4


@dataclass(frozen=True)
class RecordTable:
    """A table of records, and how to read it."""

    table: Table
    guess: Guess
    problem: str | None
    object_id: str = ""  # of all its records, where no column gives one


def guess_tables(
    tables: list[Table], others: list[Table], chosen: Columns, needs_object: bool
) -> list[RecordTable]:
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
        by_file = not needs_object or chosen.object == NO_COLUMN or _one_object_each(group, guess)
        parts |= {table: RecordTable(table, guess, _problem(table, guess, by_file)) for table in group}
        firsts.append(parts[group[0]])
    return [parts[table] for table in tables]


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
    return f"{table.file.label} has no {need} {list_columns(table)}"


def list_columns(table: Table) -> str:
    return f"The columns are: {', '.join(name[:40] for name in table.names[:30])}."
