"""The dataset's object ids: those in use, as pseudonyms where asked for."""

import re

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.values.pseudonyms import pseudonym

_BUSY_SHARE = 0.02
_BUSY_RATIO = 100  # times the median
_BUSY_LEAD = 5  # times the second busiest


def in_use(count: int, codes: NDArray[np.int32]) -> tuple[NDArray[np.bool_], NDArray[np.int32]]:
    """Which of `count` ids the codes point to, and the codes into just those."""
    used = np.zeros(count, bool)
    used[codes] = True
    return used, codes if used.all() else (np.cumsum(used, dtype=np.int32) - 1)[codes]


def final_objects(
    ids: NDArray[np.object_], codes: NDArray[np.int32], log: ImportLog
) -> tuple[NDArray[np.object_], NDArray[np.int32]]:
    """Pseudonyms are sorted afresh, since the order of the raw ids would give them away."""
    used, codes = in_use(len(ids), codes)
    ids = ids[used]
    if any(re.fullmatch(r"\d[.,]\d+[eE]\+\d+", each) for each in ids[:: max(len(ids) // 1000, 1)]):
        log.warn(
            "Some vehicle ids look like 1.23E+17: a spreadsheet has rounded them, so that different vehicles "
            "may share one. Export the column as text."
        )
    if log.pseudonym_key is None or (ids[0] == NO_VEHICLE and len(ids) == 1):
        return ids, codes
    log.assumed["Vehicle ids"] = "replaced with pseudonyms"
    hidden, positions = np.unique([pseudonym(each, log.pseudonym_key) for each in ids], return_inverse=True)
    return hidden.astype(object), positions.astype(np.int32)[codes]


def warn_of_busy_object(ids: NDArray[np.object_], codes: NDArray[np.int32], log: ImportLog) -> None:
    """Cameras have many ways to write a plate that they could not read, and no list holds them all."""
    counts = np.bincount(codes)
    busiest = int(counts.argmax())
    usual = np.median(counts[counts > 0])
    others = np.delete(counts, busiest)
    stands_out = np.count_nonzero(others) >= _BUSY_LEAD and counts[busiest] > _BUSY_LEAD * others.max()
    if counts[busiest] > _BUSY_SHARE * len(codes) and (stands_out or counts[busiest] > _BUSY_RATIO * usual):
        name = "One vehicle" if log.private else f'The vehicle "{ids[busiest]}"'
        log.warn(
            f"{name} has {counts[busiest]:,} records, where {usual:,.0f} is usual. If its id stands for "
            "a plate that was not read, name it as a placeholder (--placeholder)."
        )


def warn_of_case(ids: NDArray[np.object_], what: str, log: ImportLog) -> None:
    """Hashed ids can differ in case alone, so such ids are not merged."""
    if twins := len(ids) - len(set(map(str.casefold, ids))):
        log.warn(
            f"{twins:,} {what} ids differ from another only in upper and lower case, and were kept apart. If "
            "they are the same, write them alike."
        )
