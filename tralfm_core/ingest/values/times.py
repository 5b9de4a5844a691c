"""A column of times as milliseconds, on the wall clock or absolute as each is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.clock import DAY_S
from tralfm_core.ingest.options import DateOrder
from tralfm_core.ingest.values.dates import NO_DAY, SPREADSHEET_DAYS, SPREADSHEET_EPOCH_DAY, read_days
from tralfm_core.ingest.values.parsing import Text, as_mask, distinct, placeholder_mask, read_numbers, trimmed

MINUTE_MS = 60_000
DAY_MS = DAY_S * 1000
# Devices without a fix write 1970 or 1900, and databases 9999.
_FIRST_MS, _LAST_MS = 365 * DAY_MS, 47_482 * DAY_MS
_FIRST_UNIX_S = 3e8  # 1979: in milliseconds, earlier times would look like 202202230756

_NEXT_DAY = "\x01"  # after a time of day that belongs to the day after its date
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[-+]\d\d:?\d\d)?")
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,:](?P<fraction>\d+))?)?"
_PLAIN = rf"^(?P<date>[\d/.-]+) {_CLOCK}$"
_ANY = rf"^(?P<date>|.*?[^\d:]){_CLOCK}(?P<rest>(?:\D.*)?)$"
_COMPACT = r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)?(?:\.?(\d+))?(\s*(?:Z|[-+][\d:]+))?$"
_REST = re.compile(
    r"\s*(?:(?P<half>[ap])\.?\s?m(?![a-y])\.?)?\s*(?P<utc>z\b|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*(?:\[.*\]|\(.*\))?(?P<date>.*)",
    re.DOTALL,
)


class Kind(IntEnum):
    MISSING = 0
    UNREADABLE = 1
    DATE = 2  # no time of day: midnight on the wall clock
    WALL = 3
    ABSOLUTE = 4
    UTC = 5  # written without an offset, and known to be UTC


@dataclass(frozen=True)
class Times:
    """(N,) each."""

    ms: NDArray[np.int64]  # since 1970: on the wall clock, or in UTC where they are `absolute`
    kinds: NDArray[np.int8]
    offsets_min: NDArray[np.int16]  # from UTC, where one is written
    date_order: DateOrder | None = None  # where it mattered

    @classmethod
    def unreadable(cls, count: int) -> "Times":
        return cls(
            np.zeros(count, np.int64), np.full(count, Kind.UNREADABLE, np.int8), np.zeros(count, np.int16)
        )

    @classmethod
    def joined(cls, parts: Sequence["Times"]) -> "Times":
        return cls(
            np.concatenate([part.ms for part in parts]),
            np.concatenate([part.kinds for part in parts]),
            np.concatenate([part.offsets_min for part in parts]),
            next((part.date_order for part in parts if part.date_order), None),
        )

    @property
    def readable(self) -> NDArray[np.bool_]:
        return self.kinds >= Kind.DATE

    @property
    def absolute(self) -> NDArray[np.bool_]:
        return self.kinds >= Kind.ABSOLUTE

    def take(self, at: NDArray[np.integer] | NDArray[np.bool_]) -> "Times":
        return Times(self.ms[at], self.kinds[at], self.offsets_min[at], self.date_order)

    def put(self, at: NDArray[np.integer], other: "Times") -> "Times":
        """Overwrites in place."""
        self.ms[at], self.kinds[at], self.offsets_min[at] = other.ms, other.kinds, other.offsets_min
        return Times(self.ms, self.kinds, self.offsets_min, self.date_order or other.date_order)


def read_times(column: Text, order: DateOrder | None = None, placeholders: Sequence[str] = ()) -> Times:
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    times = Times.joined([Times.unreadable(0), *map(_read_regular, chunks)])
    rest = np.flatnonzero(times.kinds == Kind.UNREADABLE)
    if len(rest):
        values, codes = distinct(column if len(rest) == len(column) else column.take(rest))
        times = times.put(
            rest, _read_any(trimmed(values), np.bincount(codes), order, placeholders).take(codes)
        )
    if any(re.search(r"\d", word) for word in placeholders):
        times.kinds[as_mask(pc.is_in(trimmed(column), pa.array(placeholders)))] = Kind.MISSING
    times.kinds[times.readable & ((times.ms < _FIRST_MS) | (times.ms >= _LAST_MS))] = Kind.UNREADABLE
    return times


def to_the_minute(ms: NDArray[np.int64]) -> bool:
    """Whether the times lack their seconds."""
    return not ((ms[:100] % MINUTE_MS).any() or (ms % MINUTE_MS).any())


def with_dates(dates: Text, clocks: Text) -> Text:
    """One column from a date column and a time-of-day column. Where the time is missing, so is the result."""
    values, codes = distinct(dates)
    dates = pc.replace_substring_regex(trimmed(values), r"[T ]\d\d?:\d\d.*", "").take(codes)
    values, codes = distinct(clocks)
    texts = trimmed(values).to_pylist()
    digits = max((len(text) for text in texts if text.isdigit()), default=0)
    if _count_seconds([int(text) for text in texts if text.isdecimal() and 4 < digits <= 6]):
        texts = [_clock_at(int(text)) if text.isdecimal() else text for text in texts]
    clocks = pa.array([_clock_text(text, digits) for text in texts], pa.string())
    timed = pc.match_substring_regex(clocks, r"\d").take(codes)
    clocks = clocks.take(codes)
    return pc.if_else(timed, pc.binary_join_element_wise(dates, clocks, " "), clocks)


def _count_seconds(numbers: list[int]) -> bool:
    """Whether these are seconds since midnight. As HHMMSS, many would have over 59 minutes or seconds."""
    no_clocks = sum(number % 100 > 59 or number // 100 % 100 > 59 for number in numbers)
    return no_clocks > 0.1 * len(numbers) and max(numbers) < 1.5 * DAY_S


def _clock_at(second: int) -> str:
    return f"{second // 3600}:{second // 60 % 60}:{second % 60}"


def _clock_text(text: str, digits: int) -> str:
    """75640 and a spreadsheet's 0.33102 as 07:56:40."""
    if text.isdigit() and 2 < digits <= 6:
        return ":".join(re.findall("..", text.zfill(6 if digits > 4 else 4)))
    if re.fullmatch(r"0([.,]\d+)?|\d(\.\d+)?[eE]-\d+", text):
        return _clock_at(round(float(text.replace(",", ".")) * DAY_S))
    if late := re.fullmatch(r"(2[4-9]|3[0-5])(:[\d:]+)", text):  # timetables count on past midnight
        return f"{int(late[1]) - 24}{late[2]} {_NEXT_DAY}"
    return re.sub(r"^(1899-12-3[01]|1900-01-01|1970-01-01)[T ]", "", text)


def _read_regular(text: pa.Array) -> Times:
    """The fast way, for ISO times and Unix times. What it cannot do is left unreadable."""
    times = Times.unreadable(len(text))
    example = max(text[:20].to_pylist(), key=len, default="")
    iso = _ISO.fullmatch(example)
    if not (iso or (example.isdigit() and len(example) in (10, 13))):
        return times
    lengths = pc.binary_length(text).to_numpy()
    alike = lengths == len(example)
    at = slice(None) if alike.all() else np.flatnonzero(alike)
    text = text if alike.all() else text.filter(alike)
    try:
        if iso is None:
            times.ms[at] = text.cast(pa.int64()).to_numpy() * (1000 if len(example) == 10 else 1)
        else:
            nanoseconds = text.cast(pa.timestamp("ns", "UTC" if iso["zone"] else None)).cast(pa.int64())
            times.ms[at] = nanoseconds.to_numpy() // 1_000_000
    except pa.ArrowInvalid:
        return times
    times.kinds[at] = Kind.WALL if iso and not iso["zone"] else Kind.ABSOLUTE
    if iso and iso["zone"]:
        zones, codes = distinct(pc.utf8_slice_codeunits(text, iso.start("zone")))
        times.offsets_min[at] = np.array([_read_rest(zone)[2] for zone in zones.to_pylist()])[codes]
    return times


def _read_any(
    values: pa.Array, counts: NDArray[np.integer], order: DateOrder | None, placeholders: Sequence[str]
) -> Times:
    times = Times.unreadable(len(values))
    bare = np.flatnonzero(~as_mask(pc.match_substring(values, ":")))
    written = np.ones(len(values), bool)
    if len(bare):
        text = values.take(bare)
        times.put(bare, _read_numeric(text))
        missing = placeholder_mask(text, placeholders)
        times.kinds[bare[missing]] = Kind.MISSING
        written = times.kinds == Kind.UNREADABLE
        replaced = np.zeros(len(values), bool)
        replaced[bare] = True
        values = pc.replace_with_mask(values, replaced, _with_colons(text))
    at = np.flatnonzero(written)
    return times.put(at, _read_written(values.take(at), counts[at], order))


def _read_numeric(text: pa.Array) -> Times:
    """Unix time in any unit, and spreadsheet days. The size of the number tells which."""
    times = Times.unreadable(len(text))
    numbers = read_numbers(text)
    # A spreadsheet shows 1372636853 as 1.37264E+09, and saves it so, with the time of day rounded away.
    if not pc.any(pc.match_substring_regex(text, r"[.,]\d{8,}[eE]")).as_py():
        numbers[as_mask(pc.match_substring_regex(text, r"\d[eE]"))] = np.nan
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (numbers >= _FIRST_UNIX_S * per_second) & (numbers < _LAST_MS / 1000 * per_second)
        times.ms[fits], times.kinds[fits] = np.round(numbers[fits] / per_second * 1000), Kind.ABSOLUTE
    fits = (numbers > SPREADSHEET_DAYS[0]) & (numbers < SPREADSHEET_DAYS[1])
    times.ms[fits] = np.round((numbers[fits] + SPREADSHEET_EPOCH_DAY) * DAY_S) * 1000
    times.kinds[fits] = np.where(numbers[fits] % 1 == 0, Kind.DATE, Kind.WALL)
    return times


def _with_colons(text: pa.Array) -> pa.Array:
    """20220223075640, 7时56分40秒, 07.56.40 and 8 AM in the usual form."""
    text = pc.replace_substring_regex(text, _COMPACT, r"\1 \2:\3:0\4.\50\6")
    text = pc.replace_substring_regex(text, r":0(\d\d)\.", r":\1.")
    text = pc.replace_substring_regex(text, r"(\d)[时点h：](\d\d?)[分m：](\d\d?)[秒s]?", r"\1:\2:\3")
    text = pc.replace_substring_regex(text, r"(\d)[时点h：](\d\d?)分?", r"\1:\2")
    text = pc.replace_substring_regex(text, r"(\d[ T_]\d\d?)[.-](\d\d)[.-](\d\d)", r"\1:\2:\3")
    return pc.replace_substring_regex(text, r"(?i)( \d\d?)( ?[ap]m)$", r"\1:00\2")


def _read_written(values: pa.Array, counts: NDArray[np.integer], order: DateOrder | None) -> Times:
    parts = pc.extract_regex(values, _PLAIN)  # several times quicker than the general pattern
    plain = parts.null_count == 0
    parts = parts if plain else pc.extract_regex(values, _ANY)
    timed = parts.is_valid()

    def number(name: str) -> NDArray[np.int64]:
        digits = pc.struct_field(parts, name).fill_null("")
        if name == "fraction":
            digits = pc.utf8_slice_codeunits(pc.ascii_rpad(digits, 3, "0"), 0, 3)
        return pc.ascii_lpad(digits, 1, "0").cast(pa.int64()).to_numpy()

    dates = pc.if_else(timed, pc.struct_field(parts, "date"), values)
    if not plain:
        dates = pc.binary_join_element_wise(dates, pc.struct_field(parts, "rest").fill_null(""), "\0")
    surroundings, codes = distinct(dates)
    read = [_read_surroundings(each.replace(_NEXT_DAY, "")) for each in surroundings.to_pylist()]
    days, order = read_days([each[0] for each in read], np.bincount(codes, counts).astype(np.int64), order)
    half, absolute, offsets_min = np.array([each[1:] for each in read], np.int64).reshape(-1, 3)[codes].T
    hour, minute, second = number("hour"), number("minute"), number("second")
    valid = (days[codes] != NO_DAY) & (minute < 60) & (second <= 60)
    valid &= (hour < 24) | ((hour == 24) & (minute + second == 0))
    valid &= (half != 0) | (hour <= 12)
    hour = np.where((half >= 0) & (hour <= 12), hour % 12 + half, hour)
    days += as_mask(pc.match_substring(surroundings, _NEXT_DAY))
    seconds = days[codes] * DAY_S + hour * 3600 + (minute - offsets_min) * 60 + second
    kinds = np.select(
        [~valid, ~as_mask(timed), absolute == 1], [Kind.UNREADABLE, Kind.DATE, Kind.ABSOLUTE], Kind.WALL
    )
    return Times(
        seconds * 1000 + number("fraction"), kinds.astype(np.int8), offsets_min.astype(np.int16), order
    )


def _read_surroundings(text: str) -> tuple[str, int, bool, int]:
    """From what stands around the clock: the date, the hours that AM or PM adds or -1, and the zone."""
    before, _, after = text.partition("\0")
    half, absolute, offset_min, more = _read_rest(after)
    if chinese := re.search("上午|下午", before):
        before, half = before.replace(chinese[0], ""), 12 * (chinese[0] == "下午")
    return f"{re.sub(r'(?<=[0-9])[Tt]$', '', before)} {more}", half, absolute, offset_min


def _read_rest(text: str) -> tuple[int, bool, int, str]:
    found = _REST.match(text.lower())
    assert found is not None  # every part of the pattern is optional
    offset_min = int(found["hours"] or 0) * 60 + int(found["minutes"] or 0)
    # Abbreviations such as CST name several zones, and always the writer's own: the wall clock.
    more = re.sub(r"^\s*[a-z]{1,3}[sde]t\b|^\s*[cwe]et\b", "", found["date"])
    half = {"a": 0, "p": 12, None: -1}[found["half"]]
    return (
        half,
        bool(found["utc"] or found["sign"]),
        -offset_min if found["sign"] == "-" else offset_min,
        more,
    )
