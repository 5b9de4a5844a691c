"""The city's time zone, and wall-clock times as absolute ones."""

import datetime as dt
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.values.times import Kind, Times

Point = tuple[float, float]
_QUARTER_MS = 900_000
_ODD_SPAN_DAYS = 3653
_NIGHT_HOURS = 5  # from midnight
_BUSY_NIGHT_SHARE = 1 / 6  # four fifths of what even traffic round the clock would give
_ASK = "Choose the city's time zone (--timezone), such as Europe/Lisbon or Asia/Shanghai."


@dataclass(frozen=True)
class StatedTimes:
    """What the files or the user say about the times, besides their text."""

    zone: str | None
    utc_reason: str
    whole: bool = True  # the first rows of a file in time order tell nothing of the traffic's hours


def zone_at(point: Point) -> str:
    """At sea it is one of the Etc/GMT zones."""
    import tzfpy

    return tzfpy.get_tz(*point) or "Etc/GMT"


def on_land(point: Point) -> bool:
    return not zone_at(point).startswith("Etc/")


def choose_zone(
    chosen: str | None, centre: Point | None, times: Times, stated: StatedTimes, log: ImportLog
) -> str:
    """`times` are all readable, and `centre` is (lon, lat)."""
    if (times.kinds == Kind.DATE).all():
        raise TralfmError(
            "The time column holds dates without a time of day. Choose the column with the time of day "
            "(--time-column), and the one with the date (--date-column)."
        )
    absolute = times.absolute
    if chosen:
        zone, why = chosen, "as chosen"
    elif centre is not None and (on_land(centre) or not (stated.zone or times.offsets_min.any())):
        zone, why = zone_at(centre), "from the coordinates"
    elif stated.zone:
        zone, why = stated.zone, "from the type of the time column"
    elif times.offsets_min.any():
        zone, why = _zone_with_offsets(times.take(absolute)), "from the offsets written in the times"
    elif absolute.any():
        raise TralfmError(
            f"The times are Unix times or marked UTC, and no coordinates tell the local time. {_ASK}"
        )
    else:
        zone, why = "UTC", "no zone is known, so the times are taken as written, as the city's wall clock"
    log.assumed["Time zone"] = f"{zone} ({why})"
    readings = {
        "absolute (Unix time, UTC or with an offset)": times.kinds == Kind.ABSOLUTE,
        f"UTC ({stated.utc_reason})": times.kinds == Kind.UTC,
        "the city's wall clock, as written (--times-are)": ~absolute,
    }
    log.assumed["Times"] = " and ".join(reading for reading, which in readings.items() if which.any())
    sample = times.take(np.arange(0, len(times.ms), len(times.ms) // 10_007 + 1))
    _warn_of_odd_times(times, sample, log)
    if stated.whole:
        _warn_of_busy_nights(sample, zone if chosen or zone != "UTC" else None, log)
    if times.date_order:
        log.assumed["Date order"] = times.date_order
    return zone


def _warn_of_odd_times(times: Times, sample: Times, log: ImportLog) -> None:
    first, last = (
        np.datetime64(int(ms), "ms").astype("datetime64[D]") for ms in (times.ms.min(), times.ms.max())
    )
    if last - first > np.timedelta64(_ODD_SPAN_DAYS, "D"):
        log.warn(
            f"The times run from {first} to {last}. If some of those years are wrong, check the time column "
            "(--time-column) and the clocks that wrote it."
        )
    hours = set((sample.ms[sample.kinds == Kind.WALL] // 3_600_000 % 24).tolist())
    if hours == set(range(1, 13)):
        log.warn(
            "All times lie from 01:00 to 12:59, as if AM and PM were left out. If so, export the data again "
            "with a 24-hour clock."
        )


def _warn_of_busy_nights(sample: Times, zone: str | None, log: ImportLog) -> None:
    """Nothing in a time without an offset tells its clock, but cities sleep."""
    as_utc = bool((sample.kinds == Kind.UTC).any())
    written = pd.DatetimeIndex(
        sample.ms[sample.kinds == (Kind.UTC if as_utc else Kind.WALL)] * 10**6, tz="UTC"
    )
    if len(written) == 0:
        return
    local, utc = (
        float(np.mean(at.hour < _NIGHT_HOURS)) for at in (written, written.tz_convert(zone or "UTC"))
    )
    taken, other = (utc, local) if as_utc else (local, utc)
    night = f"{taken:.0%} of the traffic falls between midnight and {_NIGHT_HOURS:02}:00"
    if zone is None and taken > 2 * _BUSY_NIGHT_SHARE:
        log.warn(
            f"{night}. If the times are UTC, say so (--times-are utc), and choose the zone (--timezone)."
        )
    elif taken > _BUSY_NIGHT_SHARE and other < taken / 2:
        clock, choice = ("local time", "local") if as_utc else ("UTC", "utc")
        log.warn(
            f"{night}, but only {other:.0%} would if the times were {clock}. If they are, say so "
            f"(--times-are {choice})."
        )


def _zone_with_offsets(times: Times) -> str:
    """A zone whose clocks show what the file's do."""
    _, firsts = np.unique(times.ms // (96 * _QUARTER_MS) * 4096 + times.offsets_min, return_index=True)
    seen = [(int(times.ms[at]) // 1000, dt.timedelta(minutes=int(times.offsets_min[at]))) for at in firsts]
    fixed = f"Etc/GMT{-int(times.offsets_min[0]) // 60:+d}"  # the sign is reversed in these names
    zones = zoneinfo.available_timezones()
    for name in sorted(zones, key=lambda name: (name != fixed, "/" not in name, name)):
        zone = zoneinfo.ZoneInfo(name)
        if all(dt.datetime.fromtimestamp(time_s, zone).utcoffset() == offset for time_s, offset in seen):
            return name
    raise TralfmError(f"The times have offsets from UTC that fit no single time zone. {_ASK}")


def absolute_ms(times: Times, zone: str, log: ImportLog) -> NDArray[np.int64]:
    """In the hour that the clocks repeat, a wall-clock time is taken as the first of the two."""
    on_wall = ~times.absolute
    if zone == "UTC" or not on_wall.any():
        return times.ms
    codes, quarters = pd.factorize(times.ms // _QUARTER_MS)
    wall = pd.DatetimeIndex((quarters * _QUARTER_MS).astype("datetime64[ms]"))
    first, second = (
        wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT").tz_convert(None)
        for summer in (True, False)
    )
    shifts_ms = (first - wall).to_numpy().astype("timedelta64[ms]").astype(np.int64)
    for at in np.flatnonzero(first.isna()).tolist():  # a clock that was not yet put forward
        offset = zoneinfo.ZoneInfo(zone).utcoffset(wall[at].to_pydatetime()) or dt.timedelta()
        shifts_ms[at] = -offset.total_seconds() * 1000
    repeated = np.asarray(first.notna() & (first != second))
    if repeated.any() and (count := np.count_nonzero(repeated[codes] & on_wall)):
        log.notes.append(
            f"{count:,} times fall in the hour that repeats when the clocks go back, and were taken as "
            "the first."
        )
    return times.ms + shifts_ms[codes] * on_wall
