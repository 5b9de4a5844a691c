"""The running account of one import, which becomes its report."""

from collections import Counter
from collections.abc import Callable
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.results import ImportReport, Row

EXAMPLES = 5
WARNING_SHARE = 0.05
Describe = Callable[[NDArray[np.integer]], list[Row]]
"""Gives the rows at these positions as text."""


class Reason(StrEnum):
    """Why a record is dropped. It is counted under the first that applies."""

    RAGGED = "more cells than columns"
    HEADING = "heading of a block"
    NO_TIME = "missing time"
    BAD_TIME = "unreadable time"
    NO_OBJECT = "missing or unknown vehicle"
    NO_LOCATION = "missing or unknown location"
    BAD_POLYLINE = "unreadable polyline"
    NO_COORDINATES = "missing or unreadable coordinates"
    IMPOSSIBLE = "zero or impossible coordinates"
    BAD_OCCUPANCY = "unreadable occupancy"
    DUPLICATE = "exact duplicate"
    JUMP = "GPS jump"
    UNOCCUPIED = "not occupied"
    REPEAT = "merged repeat of a location"
    SHORT = "trip of under three locations"


_BY_DESIGN = (Reason.HEADING, Reason.DUPLICATE, Reason.UNOCCUPIED, Reason.REPEAT, Reason.SHORT)

_REMEDIES = {
    Reason.RAGGED: "Put quotes around cells that hold the separator.",
    Reason.HEADING: "Check the time column (--time-column).",
    Reason.NO_TIME: "Check the time column (--time-column).",
    Reason.BAD_TIME: "Check the time column (--time-column) and the date order (--date-order).",
    Reason.NO_OBJECT: "Check the vehicle column (--object-column).",
    Reason.NO_LOCATION: "Check the location column (--location-column).",
    Reason.BAD_POLYLINE: "A polyline (--polyline-column) looks like [[-8.61,41.14],[-8.62,41.15]], "
    "or LINESTRING (-8.61 41.14, -8.62 41.15).",
    Reason.NO_COORDINATES: "Check the coordinate columns (--lon-column, --lat-column).",
    Reason.IMPOSSIBLE: "Check the coordinate columns (--lon-column, --lat-column).",
    Reason.BAD_OCCUPANCY: "Choose another occupancy column, or none (--occupancy-column none).",
    Reason.DUPLICATE: "Check the time column (--time-column).",
    Reason.JUMP: "Check that the vehicle column (--object-column) tells the vehicles apart.",
    Reason.UNOCCUPIED: "Keep unoccupied trips (--keep-unoccupied).",
}


class ImportLog:
    """With a pseudonym key, nothing that could hold an object id may be written here."""

    def __init__(self, pseudonym_key: bytes | None = None) -> None:
        self.pseudonym_key = pseudonym_key
        self.read = 0
        self.dropped: Counter[Reason] = Counter()
        self.examples: dict[Reason, list[Row]] = {}
        self.assumed: dict[str, str] = {}
        self.skipped_files: dict[str, str] = {}
        self.other_lines: Counter[str] = Counter()  # kind -> lines that are not records
        self.encodings: set[str] = set()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.projected_centre: tuple[float, float] | None = None  # of coordinates that are not degrees
        self.why_short = "The trips cross too few cells. Use smaller ones (--cell-size)."

    @property
    def private(self) -> bool:
        return self.pseudonym_key is not None

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def drop(
        self, reason: Reason, which: NDArray[np.bool_], describe: Describe, records: int | None = None
    ) -> None:
        """Count the rows marked in `which`: one record each, unless their number of `records` is given."""
        rows = int(np.count_nonzero(which))
        if rows == 0:
            return
        self.dropped[reason] += rows if records is None else records
        examples = self.examples.setdefault(reason, [])
        if len(examples) < EXAMPLES:
            examples += describe(np.flatnonzero(which)[: EXAMPLES - len(examples)])

    def all_assumed(self) -> dict[str, str]:
        return self.assumed | ({"Encoding": ", ".join(sorted(self.encodings))} if self.encodings else {})

    def nothing_left(self) -> TralfmError:
        if not self.dropped.total():
            return TralfmError("The data has a header but no records. Export it again with its rows.")
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in self.dropped.most_common())
        commonest = self.dropped.most_common(1)[0][0]
        if commonest == Reason.BAD_TIME:
            example = "" if self.private else f', such as "{self.examples[Reason.BAD_TIME][0]["time"]}",'
            cause = (
                f"The times{example} cannot be read as a date with a time of day, so no trip is left "
                f"({counts}). Write them like 2024-03-04 08:15:00, or choose other columns (--time-column, "
                "--date-column)."
            )
        elif commonest in _REMEDIES:
            cause = (
                f"No trip is left: all {self.read:,} records were dropped ({counts}). {_REMEDIES[commonest]}"
            )
        else:
            cause = (
                f"No trajectory is long enough: a trip needs at least three locations, and all {self.read:,} "
                f"records were dropped ({counts}). {self.why_short}"
            )
        used = f" The columns used were {self.assumed['Columns']}." if "Columns" in self.assumed else ""
        return TralfmError(cause + used)

    def losses(self) -> list[str]:
        """A warning where bad values took a large share of the records."""
        lost = Counter({reason: n for reason, n in self.dropped.items() if reason not in _BY_DESIGN})
        if lost.total() <= WARNING_SHARE * self.read:
            return []
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in lost.most_common(3))
        return [
            f"{lost.total() / self.read:.0%} of the records were dropped for missing or unreadable values "
            f"({counts}). Look at the example rows. {_REMEDIES[lost.most_common(1)[0][0]]}"
        ]

    def report(self, kept: int) -> ImportReport:
        reasons = [reason for reason in Reason if self.dropped[reason]]
        lines = "; ".join(f"{kind}: {count:,}" for kind, count in self.other_lines.items() if count)
        return ImportReport(
            records_read=self.read,
            records_kept=kept,
            dropped={reason.value: self.dropped[reason] for reason in reasons},
            examples={reason.value: self.examples[reason] for reason in reasons},
            assumed=self.all_assumed(),
            skipped_files=dict(self.skipped_files),
            warnings=(*self.losses(), *self.warnings),
            notes=(
                *self.notes,
                *([f"Lines that are not records were passed over ({lines})."] if lines else []),
            ),
        )
