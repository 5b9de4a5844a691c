from datetime import datetime, timedelta

import pytest

from tests.ingest.samples import (
    ROWS,
    START,
    TRIPS,
    camera_table,
    drive,
    gps,
    gps_rows,
    lines_of,
    passages,
    routes_of,
    trips_of,
    unix,
)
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
    assert report.notes[-1].startswith("2 times fall in the hour that repeats")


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


def test_times_without_an_offset_can_be_said_to_be_utc_or_local(read):
    in_utc = passages(time=lambda at: at - EIGHT_HOURS)
    dataset, report = read(in_utc, timezone="Asia/Shanghai", times_are="utc")
    assert (trips_of(dataset), report.assumed["Times"]) == (IN_SHANGHAI, "UTC (as chosen)")
    dataset, report = read(passages("plate,site,time_utc"), timezone="Asia/Shanghai", times_are="local")
    assert (trips_of(dataset), report.assumed["Times"][:21]) == (IN_SHANGHAI, "the city's wall clock")
    offsets = passages(time=ABSOLUTE["offset"])
    assert trips_of(read(offsets, timezone="Asia/Shanghai", times_are="utc")[0]) == IN_SHANGHAI


def test_geolife_files_are_in_utc(read):
    rows = [
        (y, x, 0, 120, spreadsheet_days(at), at.date(), at.time())
        for _, at, x, y in gps_rows(points=drive(lon=117.0105, lat=36.6505))
    ]
    text = "A track\nWGS 84\nIn feet\nSpare\n0,2,255,Track,0,0,2,255\n0\n" + lines_of(rows)
    dataset, report = read({"001/Trajectory/20240314075640.plt": text})
    assert (dataset.trajectories.times_s[0], dataset.timezone) == (unix(START), "Asia/Shanghai")
    assert "GeoLife" in report.assumed["Times"]


def commuters(hours, shift):
    starts = [datetime(2024, 3, 14) + timedelta(hours=hour - shift) for hour in hours]
    rows = [
        (f"V{n}", place, at + timedelta(minutes=m))
        for n, at in enumerate(starts)
        for m, place in enumerate("ABC")
    ]
    return passages(rows=rows)


BY_DAY = [7, 8, 8, 8, 9, 12, 14, 17, 17, 18, 21]


@pytest.mark.parametrize(
    ("text", "times_are", "advice"),
    [
        (commuters(BY_DAY, 8), None, ["utc"]),
        (commuters(BY_DAY, 0), "utc", ["local"]),
        (commuters(BY_DAY, 8), "utc", []),
        (commuters(BY_DAY, 0), None, []),
        (commuters(range(24), 0), None, []),
        (commuters(range(24), 0), "utc", []),
    ],
    ids=range(6),
)
def test_busy_nights_under_one_reading_only_get_a_warning(read, text, times_are, advice):
    _, report = read(text, timezone="Asia/Shanghai", times_are=times_are)
    assert [warning.rpartition("--times-are ")[2].rstrip(").") for warning in report.warnings] == advice


def test_year_month_and_day_may_have_a_column_each(read):
    rows = [(by, place, at.day, at.month, at.year, at.time()) for by, place, at in ROWS]
    assert trips_of(read(lines_of(rows, "plate,site,Day,Month,Year,Time"))[0]) == TRIPS
    rows = [(*at.timetuple()[:6], by, place) for by, place, at in ROWS]
    assert trips_of(read(lines_of(rows, "年,月,日,时,分,秒,a,b"))[0]) == TRIPS
    assert trips_of(read(lines_of(rows))[0]) == TRIPS
    assert (
        trips_of(read(lines_of(rows, "obs_year,obs_month,obs_day,obs_hour,obs_min,obs_sec,a,b"))[0]) == TRIPS
    )


def test_times_of_day_may_be_seconds_since_midnight_or_pass_24_hours(read):
    first = unix(datetime(2024, 3, 14, 8))
    assert trips_of(read(three_records(28800, 28890, 28980), date="2024-03-14")[0])[0][2] == [
        first,
        first + 90,
        first + 180,
    ]
    dataset, _ = read(three_records("24:00:00", "24:01:00", "24:02:00"), date="2024-03-14")
    assert dataset.trajectories.times_s[1] == unix(datetime(2024, 3, 15, 0, 1))


def times_of_day(day, form="{:%H:%M:%S}"):
    return passages(rows=[row for row in ROWS if row[2].day == day], time=form.format)


@pytest.mark.parametrize("form", ["{:%H:%M:%S}", "{:%I:%M:%S %p}", "{:%H%M%S}"])
def test_times_of_day_take_the_date_that_is_given(read, form):
    with pytest.raises(TralfmError, match=r"only times of day.*--date "):
        read(times_of_day(14, form))
    assert trips_of(read(times_of_day(14, form), date="2024-03-14")[0]) == TRIPS[:4]


def test_or_else_the_date_in_each_files_name(read):
    dataset, report = read({f"log_202403{day}.csv": times_of_day(day) for day in (14, 15)})
    assert trips_of(dataset) == TRIPS
    assert report.assumed["Date"] == "2024-03-14 to 2024-03-15 (from the file names)"
    assert trips_of(read({"sent_2024-05-01.csv": times_of_day(14)}, date="2024-03-14")[0]) == TRIPS[:4]


def test_times_of_day_in_order_go_on_past_midnight(read):
    first = unix(datetime(2024, 3, 14, 23, 58))
    dataset, _ = read(three_records("23:58:00", "00:00:00", "00:02:00"), date="2024-03-14")
    assert trips_of(dataset) == [("van", ["A", "B", "C"], [first, first + 120, first + 240])]


@pytest.mark.parametrize("newest_first", [False, True])
def test_times_to_the_minute_cause_no_jumps_and_a_wild_point_still_does(read, newest_first):
    route = drive(20)
    points = [*route[:7], (-7.5, 41.15), *route[7:]]
    rows = [("cab", f"2024-03-14 08:0{n // 4}", *point) for n, point in enumerate(points)]
    dataset, report = read(gps(rows[::-1] if newest_first else rows))
    assert (routes_of(dataset), report.dropped) == ([route], {"GPS jump": 1})


def test_a_time_that_a_whole_trip_shares_gives_way_to_each_records_own(read):
    rows = [(by, place, at.replace(hour=0, minute=5), at) for by, place, at in ROWS]
    assert trips_of(read(lines_of(rows, "plate,site,shift_time,pass_time_local"))[0]) == TRIPS


@pytest.mark.parametrize("options", [{"times_are": "gmt+1"}, {"date": "14/03/2024"}])
def test_a_bad_clock_or_date_is_named(read, options):
    with pytest.raises(TralfmError, match=f"--{next(iter(options)).replace('_', '-')}"):
        read(passages(), **options)
