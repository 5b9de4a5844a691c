"""Ids and dates from the names of files, folders or sheets, where no column gives them."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress

from tralfm_core.ingest.formats.files import File

BY_FILE, BY_SHEET = "the file name", "the sheet name"
_DATED = re.compile(r"(?<!\d)(19|20)\d\d[-_.]?(0[1-9]|1[0-2])[-_.]?[0-3]\d(T?\d{2,6})?(?!\d)")


def ids_from_names(files: Sequence[File]) -> tuple[list[str], str] | None:
    """An id for each file, and where they came from. None if the files are named by day and nothing else.

    In 2024-03-04/cab7.csv and cab7_20240304.csv the file names the vehicle.
    In cab7/2024-03-04.csv and cab7/track.csv the folder does. In a lone workbook the sheet does.
    """
    stems = [file.stem for file in files]
    dated = len(set(stems)) > 1 and all(map(_DATED.search, stems))
    if dated:
        stems = [_without_date(stem) for stem in stems]
    if len(set(stems)) == 1:
        for folders in zip(*(reversed(file.name.split("/")[:-1]) for file in files), strict=False):
            if len(set(folders)) > 1 and not all(map(_DATED.fullmatch, folders)):
                return [folder.removesuffix(".zip") for folder in folders], "the folder name"
        sheets = [_without_date(file.sheet) or stems[0] for file in files]
        if len(set(sheets)) > 1:
            return sheets, BY_SHEET
        if dated:
            return None
    return stems, BY_FILE


def shares_names(files: Sequence[File], ids: Sequence[str]) -> bool:
    """Whether files give one id that have the very same name, or lie in folders that are not just days."""
    folders: dict[str, set[tuple[str, ...]]] = {}
    for file, object_id in zip(files, ids, strict=True):
        parts = (part.removesuffix(".zip") for part in file.name.split("/")[:-1])
        folders.setdefault(object_id, set()).add(tuple(part for part in parts if not _DATED.fullmatch(part)))
    twins = len({(file.name, file.sheet) for file in files}) < len(files)
    return twins or any(len(each) > 1 for each in folders.values())


def merges_sheets(files: Sequence[File], ids: Sequence[str]) -> bool:
    """Whether sheets of one workbook give one id, and are not just different days."""
    books = [(file.name, object_id) for file, object_id in zip(files, ids, strict=True)]
    sheets = (_without_date(file.sheet) for file in files)
    return len(set(zip(books, sheets, strict=True))) > len(set(books))


def _without_date(name: str) -> str:
    return _DATED.sub("", name).strip("-_ .")


def date_in_name(file: File) -> str | None:
    """YYYY-MM-DD, from the sheet's name, else the file's, else a folder's."""
    for found in reversed(list(_DATED.finditer(f"{file.name}/{file.sheet}"))):
        with suppress(ValueError):
            return dt.date.fromisoformat(re.sub(r"\D", "", found[0])[:8]).isoformat()
    return None
