"""The choices that a user can make about an import."""

import codecs
import datetime as dt
import difflib
import re
import zoneinfo
from dataclasses import asdict, dataclass
from functools import cache
from typing import Literal, get_args

from tralfm_core.errors import TralfmError

DateOrder = Literal["day-first", "month-first", "year-first"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
TimesAre = Literal["local", "utc"]
TIMES_ARE: tuple[TimesAre, ...] = get_args(TimesAre)

NAMELESS_SUFFIX = ".tralfm-upload"  # of a folder that is no part of the name of the file in it
NO_COLUMN = "none"
"""In place of a column's name: there is no such column, so do not guess one."""

MIN_CELL_SIZE_M = 10
MAX_CELL_SIZE_M = 50_000


@dataclass(frozen=True)
class Columns:
    """The column that plays each role: its name, None to guess, or NO_COLUMN.

    With `object=NO_COLUMN` each file is one object, named after the file. With `location=NO_COLUMN` and no
    coordinates, each file is one location.
    """

    object: str | None = None
    location: str | None = None
    time: str | None = None
    date: str | None = None  # only where the time column holds the time of day alone
    trip: str | None = None
    lon: str | None = None
    lat: str | None = None
    occupancy: str | None = None
    polyline: str | None = None
    name: str | None = None  # of the location
    path: str | None = None  # a whole trip's locations or points, packed in one cell
    end_time: str | None = None  # of a polyline

    def named(self) -> dict[str, str]:
        """Role to column, for the roles that have one."""
        return {role: name for role, name in asdict(self).items() if name not in (None, NO_COLUMN)}


@dataclass(frozen=True)
class ImportOptions:
    """None means: work it out from the data, and ask where that cannot be done."""

    columns: Columns = Columns()
    timezone: str | None = None
    cell_size_m: float = 200
    gap_minutes: float = 60
    date_order: DateOrder | None = None
    placeholders: tuple[str, ...] = ()  # besides the usual ones
    swap_coordinates: bool = False
    gcj02: bool = False
    keep_unoccupied: bool = False
    encoding: str | None = None
    sample_trips: int | None = None  # Porto layout only
    times_are: TimesAre | None = None  # those written without an offset
    date: str | None = None  # YYYY-MM-DD, for times of day that have none
    crs: str | None = None  # of projected coordinates, such as EPSG:32633
    fill_down: bool | None = None  # whether a blank id repeats the one above

    def __post_init__(self) -> None:
        if self.timezone is not None:
            object.__setattr__(self, "timezone", _known_zone(self.timezone))
        if not MIN_CELL_SIZE_M <= self.cell_size_m <= MAX_CELL_SIZE_M:
            raise TralfmError(
                f"The cell size (--cell-size) is {self.cell_size_m:g}. "
                f"Choose from {MIN_CELL_SIZE_M} to {MAX_CELL_SIZE_M:,} metres."
            )
        if not 0 < self.gap_minutes < float("inf"):
            raise TralfmError(
                f"The gap that ends a trip (--gap-minutes) is {self.gap_minutes:g}. Choose a number above 0."
            )
        if self.date_order not in (None, *DATE_ORDERS):
            raise TralfmError(
                f'The date order (--date-order) is "{self.date_order}". Choose {" or ".join(DATE_ORDERS)}.'
            )
        if self.sample_trips is not None and self.sample_trips < 1:
            raise TralfmError(
                f"The number of trips to sample (--sample-trips) is {self.sample_trips}. Choose 1 or more."
            )
        if self.times_are is not None:
            object.__setattr__(self, "times_are", str(self.times_are).strip().lower())
        if self.times_are not in (None, *TIMES_ARE):
            raise TralfmError(
                f'The times\' clock (--times-are) is "{self.times_are}". Choose {" or ".join(TIMES_ARE)}.'
            )
        if self.date is not None:
            object.__setattr__(self, "date", _known_date(str(self.date)))
        if self.crs is not None:
            object.__setattr__(
                self, "crs", re.sub(r"(?i)^(epsg:?\s*)?(?=\d+$)", "EPSG:", str(self.crs).strip())
            )
        if self.encoding is not None:
            _check_encoding(self.encoding)
        extra = (self.placeholders,) if isinstance(self.placeholders, str) else tuple(self.placeholders)
        object.__setattr__(self, "placeholders", extra)


@cache
def _known_zone(name: str) -> str:
    """The zone's name in its official case."""
    zones = {zone.casefold(): zone for zone in zoneinfo.available_timezones()}
    wanted = name.strip().replace(" ", "_").casefold()
    if wanted in zones:
        return zones[wanted]
    near = [key for key in sorted(zones) if key.endswith("/" + wanted)]
    near = near or difflib.get_close_matches(wanted, zones, n=1, cutoff=0.8)
    hint = f"Did you mean {zones[near[0]]}?" if near else "Use a name such as Europe/Lisbon or Asia/Shanghai."
    raise TralfmError(f'The time zone (--timezone) "{name}" is not known. {hint}')


def _known_date(text: str) -> str:
    try:
        return dt.datetime.fromisoformat(text.strip()).date().isoformat()
    except ValueError:
        raise TralfmError(f'The date (--date) "{text}" cannot be read. Write it like 2024-03-14.') from None


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
        codecs.getincrementaldecoder(name)("backslashreplace").decode(b"")
    except (LookupError, ValueError):
        raise TralfmError(
            f'The encoding (--encoding) "{name}" is not known. Use a name such as utf-8, gb18030 or cp1252.'
        ) from None
