"""A first look at all the files: which hold records, which is a location table, and which to skip."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from tralfm_core.dataset import Shape
from tralfm_core.ingest.formats.files import FileFinder
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.assumptions import SHAPE_WORDS
from tralfm_core.ingest.inspection.file_names import (
    BY_FILE,
    BY_SHEET,
    ids_from_names,
    merges_sheets,
    shares_names,
)
from tralfm_core.ingest.inspection.opening import Source, open_location_tables, open_tables
from tralfm_core.ingest.inspection.other_tables import location_tables_among, without_challenge_extras
from tralfm_core.ingest.inspection.record_tables import RecordTable, guess_tables, list_columns
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.progress import Progress, silent


@dataclass(frozen=True)
class Inspection:
    parts: list[RecordTable]  # never empty; all of one shape and without a problem, unless `problem` is set
    location_tables: list[Table]
    size_bytes: int
    problem: str | None

    @property
    def shape(self) -> Shape | None:
        return self.parts[0].guess.shape

    def completed(self, options: ImportOptions) -> ImportOptions:
        """With the coordinate system that a file states, unless the user chose one."""
        tables = [*(part.table for part in self.parts), *self.location_tables]
        return replace(options, crs=options.crs or next((table.crs for table in tables if table.crs), None))


@contextmanager
def inspect_files(
    source: Source,
    options: ImportOptions,
    log: ImportLog,
    *,
    locations: Path | pd.DataFrame | None = None,
    quick: bool = False,
    unfinished: bool = False,
    progress: Progress = silent,
) -> Iterator[Inspection]:
    """The tables can be read while this is open. A `quick` one looks into some of many files only."""
    with ExitStack() as stack:
        finder = FileFinder(stack, log)
        given = [] if locations is None else open_location_tables(locations, finder, options, log)
        tables, unseen_bytes = open_tables(source, finder, options, log, quick, progress)
        parts = guess_tables(tables, given, options, unfinished)
        parts = without_challenge_extras(parts, log)
        yield _sort_out(parts, given, unseen_bytes, log)


def _sort_out(parts: list[RecordTable], given: list[Table], unseen_bytes: int, log: ImportLog) -> Inspection:
    found = location_tables_among(parts, log)
    rest = [part for part in parts if part.table not in found] or parts
    good = [part for part in rest if part.problem is None]
    size_bytes = unseen_bytes + sum(part.table.file.size_bytes for part in good or rest)
    if not good:
        likeliest = max(rest, key=lambda part: (len(part.guess.columns.named()), part.table.file.size_bytes))
        return Inspection([likeliest], given + found, size_bytes, likeliest.problem)
    for part in rest:
        if part.problem is not None:
            why = part.problem.replace(part.table.file.label, "It", 1)
            # What passed for a header may be a row of ids.
            why = why.removesuffix(f" {list_columns(part.table)}") if log.private else why
            log.skipped_files[part.table.file.label] = why
            if len(part.guess.columns.named()) - len(part.guess.by_values) > 1:
                log.warn("Files that look like records were skipped. See the list of skipped files for why.")
    shapes = {part.guess.shape: part.table.file.label for part in good if part.guess.shape}
    if len(shapes) > 1:
        kinds = " and ".join(f"{SHAPE_WORDS[shape]} ({label})" for shape, label in shapes.items())
        return Inspection(
            good, [], size_bytes, f"The files mix {kinds}. Import each kind as a dataset of its own."
        )
    if "passages" not in shapes:
        why = "A location table is of no use with GPS data, whose locations are cells."
        log.skipped_files |= {table.file.label: why for table in given + found}
        given = found = []
    return Inspection(_with_object_ids(good), given + found, size_bytes, None)


def _with_object_ids(parts: list[RecordTable]) -> list[RecordTable]:
    """Name the objects of the files that have no column for them."""
    nameless = [part for part in parts if part.guess.columns.object is None and part.has_vehicles]
    files = [part.table.file for part in nameless]
    ids, origin = ids_from_names(files) or ([file.stem for file in files], BY_FILE)
    remedy, doubts = "If that is wrong, add a vehicle column, or choose it (--object-column).", []
    if shares_names(files, ids):
        doubts.append(
            "Files of one name were taken as one vehicle. If that is wrong, name each file after its "
            "vehicle, or zip a folder for each vehicle, or choose a vehicle column (--object-column)."
        )
    if merges_sheets(files, ids):
        doubts.append(f"The sheets of a workbook were taken as one vehicle. {remedy}")
    if len(files) > 1 and (parts[0].guess.shape == "passages" or origin == BY_SHEET):
        doubts.append(f"There is no vehicle column, so {origin} was taken as the vehicle. {remedy}")
    named = {
        part.table: replace(
            part,
            object_id=object_id,
            named_by=origin,
            guess=replace(part.guess, doubts=(*doubts, *part.guess.doubts)),
        )
        for part, object_id in zip(nameless, ids, strict=True)
    }
    return [named.get(part.table, part) for part in parts]
