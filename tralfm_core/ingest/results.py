"""What the reader hands back besides a dataset."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Shape
from tralfm_core.ingest.options import Columns, TimesAre

Row = dict[str, str]


@dataclass(frozen=True)
class ImportReport:
    """Where every record went: `records_read == records_kept + sum(dropped.values())`."""

    records_read: int
    records_kept: int
    dropped: dict[str, int] = field(default_factory=dict)  # reason -> records
    examples: dict[str, list[Row]] = field(default_factory=dict)  # reason -> a few of its rows
    assumed: dict[str, str] = field(default_factory=dict)  # label -> what was taken, and why
    skipped_files: dict[str, str] = field(default_factory=dict)  # name -> why
    warnings: tuple[str, ...] = ()  # to show prominently
    notes: tuple[str, ...] = ()
    streets: dict[str, int] = field(default_factory=dict)  # what lies on the streets, if there are any


@dataclass(frozen=True)
class Preview:
    """A look at the start of the files, with as much filled in as could be worked out."""

    column_names: tuple[str, ...] = ()
    columns: Columns = field(default_factory=Columns)  # None where no column plays the role
    shape: Shape | None = None
    rows: tuple[Row, ...] = ()
    assumed: dict[str, str] = field(default_factory=dict)
    timezone: str | None = None
    lon: tuple[float, ...] = ()  # points for a map, in WGS 84 degrees
    lat: tuple[float, ...] = ()
    skipped_files: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    problem: str | None = None  # what the user must choose or mend before importing
    # The choices that these files leave open, as they were taken. None where the choice does not arise.
    times_are: TimesAre | None = None
    lacks_dates: bool = False
    date: str | None = None
    projected_centre: tuple[float, float] | None = None  # as the file has it
    crs: str | None = None
    fill_down: bool | None = None
    has_vehicles: bool = True


@dataclass(frozen=True)
class UnfinishedTrip:
    """A path so far. One with a `problem` has no locations."""

    trip_id: str | None
    object_id: str | None
    location_ids: tuple[str, ...]
    times_s: tuple[int, ...]
    problem: str | None = None
    # (P, 3) the longitude, latitude and Unix time of each GPS point; None for passage records
    points: NDArray[np.float64] | None = field(default=None, compare=False)
