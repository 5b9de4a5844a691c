from datetime import datetime, timedelta

import pytest

from tests.ingest.samples import ROWS, TRIPS, camera_table, lines_of, passages, trips_of, unix
from tralfm_core.clock import time_bins
from tralfm_core.errors import TralfmError

EIGHT_HOURS = timedelta(hours=8)
IN_SHANGHAI = [(by, path, [time - 8 * 3600 for time in times]) for by, path, times in TRIPS]


def spreadsheet_days(at):
    return (at - datetime(1899, 12, 30)) / timedelta(days=1)


def three_records(*times):
    return lines_of(
        [("van", place, time) for place, time in zip("ABC", times, strict=True)], "plate,site,time"
    )


WALL_CLOCK = {
    "iso": "{:%Y-%m-%dT%H:%M:%S}".format,
    "fractions": "{:%Y-%m-%d %H:%M:%S}.250".format,
    "day first": "{:%d/%m/%Y %H:%M:%S}".format,
    "month first": "{:%m/%d/%Y %H:%M:%S}".format,
    "dots": "{:%d.%m.%y %H:%M:%S}".format,
    "unpadded": "{0.day}/{0.month}/{0.year} {0.hour}:{0.minute}:{0.second}".format,
    "am and pm": "{:%m/%d/%Y %I:%M:%S %p}".format,
    "month names": "{:%d %B %Y %H:%M:%S}".format,
    "oracle": "{:%d-%b-%y %I.%M.%S.000000 %p}".format,
    "ctime": "{:%a %b %d %H:%M:%S %Y}".format,
    "compact": "{:%Y%m%d%H%M%S}".format,
    "chinese": "{0.year}年{0.month}月{0.day}日 {0.hour}时{0.minute}分{0.second}秒".format,
    "spreadsheet days": spreadsheet_days,
    "mixed": lambda at: f"{at:%Y/%m/%d %H:%M:%S}" if at.minute % 4 else str(at),
}
ABSOLUTE = {
    "unix seconds": lambda at: unix(at - EIGHT_HOURS),
    "unix milliseconds": lambda at: unix(at - EIGHT_HOURS) * 1000 + 250,
    "unix with a point": lambda at: float(unix(at - EIGHT_HOURS)),
    "z": lambda at: f"{at - EIGHT_HOURS:%Y-%m-%dT%H:%M:%SZ}",
    "utc": lambda at: f"{at - EIGHT_HOURS} UTC",
    "offset": "{:%Y-%m-%dT%H:%M:%S}+08:00".format,
    "another offset": lambda at: f"{at - timedelta(hours=11, minutes=30)}-0330",
}


@pytest.mark.parametrize("form", WALL_CLOCK | ABSOLUTE)
def test_each_way_to_write_a_time_gives_the_same_instant(read, form):
    dataset, _ = read(passages(time=(WALL_CLOCK | ABSOLUTE)[form]), timezone="Asia/Shanghai")
    assert trips_of(dataset) == IN_SHANGHAI


@pytest.mark.parametrize(
    ("date", "clock"),
    [
        ("{:%d/%m/%Y}".format, "{:%H:%M:%S}".format),
        ("{:%Y-%m-%d} 00:00:00".format, "{:%I:%M:%S %p}".format),
        ("{:%Y%m%d}".format, lambda at: int(f"{at:%H%M%S}")),
        (lambda at: int(spreadsheet_days(at)), lambda at: spreadsheet_days(at) % 1),
    ],
    ids=["usual", "midnight and pm", "numbers", "spreadsheet"],
)
def test_date_and_time_may_have_a_column_each(read, date, clock):
    text = lines_of([(by, place, date(at), clock(at)) for by, place, at in ROWS], "plate,site,date,time")
    assert trips_of(read(text)[0]) == TRIPS


@pytest.mark.parametrize("form", ["iso", "am and pm", "compact", "spreadsheet days", "unix seconds", "z"])
def test_a_header_that_says_utc_is_believed(read, form):
    written = ABSOLUTE.get(form) or (lambda at: WALL_CLOCK[form](at - EIGHT_HOURS))
    assert (
        trips_of(read(passages("plate,site,Time (UTC)", time=written), timezone="Asia/Shanghai")[0])
        == IN_SHANGHAI
    )


def test_a_header_with_an_offset_holds_the_wall_clock(read):
    assert trips_of(read(passages("plate,site,Time (UTC+8)"), timezone="Asia/Shanghai")[0]) == IN_SHANGHAI


def test_an_unsettled_date_order_is_asked_for(read):
    text = three_records("3/4/2024 8:00", "3/4/2024 8:01", "3/4/2024 8:02")
    with pytest.raises(TralfmError, match=r"3 April 2024.*4 March 2024.*--date-order"):
        read(text)
    for order, day in (("day-first", datetime(2024, 4, 3, 8)), ("month-first", datetime(2024, 3, 4, 8))):
        assert read(text, date_order=order)[0].trajectories.times_s[0] == unix(day)


def test_the_last_row_of_a_long_file_settles_the_date_order(read):
    rows = [(f"v{at // 3}", "ABC"[at % 3], f"3/4/2024 8:0{at % 3}") for at in range(900)]
    dataset, report = read(lines_of([*rows, ("w", "A", "3/13/2024 8:00")], "plate,site,time"))
    assert dataset.trajectories.times_s[0] == unix(datetime(2024, 3, 4, 8))
    assert report.assumed["Date order"] == "month-first"


def test_dates_in_both_orders_are_refused(read):
    days = {
        "a.csv": passages(time=WALL_CLOCK["day first"]),
        "b.csv": passages(time=WALL_CLOCK["month first"]),
    }
    with pytest.raises(TralfmError, match="not all in one order"):
        read(days)


def test_unix_times_take_the_zone_from_the_coordinates_or_ask(read):
    text = passages(time=unix)
    with pytest.raises(TralfmError, match="--timezone"):
        read(text)
    dataset, report = read(text, locations=camera_table())
    assert dataset.timezone == "Asia/Shanghai"
    assert report.assumed["Time zone"] == "Asia/Shanghai (from the coordinates)"


def test_written_offsets_give_the_wall_clock(read):
    dataset, _ = read(passages(time=ABSOLUTE["offset"]))
    assert time_bins(dataset.trajectories.times_s[:1], dataset.timezone, 2) + 1 == 4  # weekday 06:00-08:00


def test_a_trip_over_the_spring_change_of_clocks_has_no_gap(read):
    text = three_records("2024-03-31 00:58:00", "2024-03-31 02:00:00", "2024-03-31 02:02:00")
    first = unix(datetime(2024, 3, 31, 0, 58))
    assert trips_of(read(text, timezone="Europe/Lisbon")[0]) == [
        ("van", ["A", "B", "C"], [first, first + 120, first + 240])
    ]


def test_a_trip_over_the_autumn_change_keeps_its_order_where_offsets_are_written(read):
    text = three_records(
        "2024-10-27T02:58:00+02:00", "2024-10-27T02:00:00+01:00", "2024-10-27T02:02:00+01:00"
    )
    dataset, _ = read(text)
    first = unix(datetime(2024, 10, 27, 0, 58))
    assert trips_of(dataset) == [("van", ["A", "B", "C"], [first, first + 120, first + 240])]
    assert (time_bins(dataset.trajectories.times_s, dataset.timezone, 1) + 1).tolist() == [27, 27, 27]


def test_the_repeated_hour_is_taken_as_the_first_and_noted(read):
    text = three_records("2024-10-27 00:58:00", "2024-10-27 01:00:00", "2024-10-27 01:02:00")
    dataset, report = read(text, timezone="Europe/Lisbon")
    assert dataset.trajectories.times_s[1] == unix(datetime(2024, 10, 27, 0, 0))
    assert report.notes[0].startswith("2 times fall in the hour that repeats")


def test_a_time_in_the_skipped_hour_is_kept(read):
    text = three_records("2024-03-31 00:58:00", "2024-03-31 01:00:00", "2024-03-31 01:02:00")
    assert read(text, timezone="Europe/Lisbon")[0].trajectories.times_s[2] == unix(
        datetime(2024, 3, 31, 1, 2)
    )


def test_missing_and_unreadable_times_are_told_apart(read):
    missing = ["——", "N/A", "", "unknown"]
    unreadable = ["soon", "2024-02-30 08:00:00", "2024-03-14 25:00:00", "1970-01-01 00:00:00", "1.71040E+09"]
    dataset, report = read(passages() + lines_of([("van", "C1", time) for time in missing + unreadable]))
    assert trips_of(dataset) == TRIPS
    assert report.dropped == {"missing time": 4, "unreadable time": 5}
    assert [row["time"] for row in report.examples["unreadable time"]] == unreadable


def test_a_twelve_hour_clock_without_am_and_pm_gets_a_warning(read):
    rows = [("van", "ABC"[at % 3], datetime(2024, 3, 14) + timedelta(minutes=20 * at)) for at in range(72)]
    assert "AM and PM" in read(passages(rows=rows, time="{:%Y-%m-%d %I:%M}".format))[1].warnings[0]
    assert read(passages(rows=rows))[1].warnings == ()


def test_times_decades_apart_get_a_warning(read):
    assert "from 2000-01-01 to 2024-03-15" in read(passages() + "van,C1,2000-01-01 00:00:07\n")[1].warnings[0]
