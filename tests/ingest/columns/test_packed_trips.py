"""A trip in one cell gives the same dataset as a row for each record."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.ingest.samples import START, TRIPS, drive, lines_of, routes_of, trips_of, unix
from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.ingest import Columns


def written(time_s, form="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(time_s, UTC).strftime(form)


def packed(item, separator=";", header="plate,entry_station,start_time,details", trips=TRIPS):
    rows = [
        (by, path[0], written(times[0]), f'"{separator.join(map(item, path, times))}"')
        for by, path, times in trips
    ]
    return lines_of(rows, header)


FORMS = {
    "place, time and more": packed(lambda place, at: f"{place}#{written(at)}#20.00"),
    "time first": packed(lambda place, at: f"{written(at)}+{place}", "; "),
    "bars and at signs": packed(lambda place, at: f"{place}@{written(at, '%Y-%m-%dT%H:%M:%SZ')}", "|"),
    "commas inside": packed(lambda place, at: f"{place},{written(at, '%d/%m/%Y %H:%M:%S')}"),
    "unix": packed(lambda place, at: f"{place}:{at}", ","),
    "compact": packed(lambda place, at: f"{place}_{written(at, '%Y%m%d%H%M%S')}", "|"),
    "times of day": packed(lambda place, at: f"{place}({written(at, '%H:%M:%S')})", " -> "),
    "JSON objects": packed(lambda place, at: f"{{'gantry': '{place}', 'at': '{written(at)}'}}", ", "),
    "JSON pairs": packed(lambda place, at: f"['{place}', '{written(at)}']", ", ")
    .replace('"[', '"[[')
    .replace(']"', ']]"'),
    "two lists": lines_of(
        [(by, "|".join(path), "|".join(map(written, times))) for by, path, times in TRIPS],
        "车牌号,门架编号组合,门架时间组合",
    ),
    "two lists in JSON": json.dumps([{"plate": by, "cameras": path, "times": at} for by, path, at in TRIPS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_to_pack_a_trip_gives_its_records(read, form):
    dataset, report = read(FORMS[form], timezone="UTC")
    assert (trips_of(dataset), report.records_read, report.dropped) == (TRIPS, 21, {})


def test_a_class_or_a_gantry_beside_the_trip_is_no_vehicle(read):
    trips = [
        ("", ["G101N", "G102N", "G103N"], [unix(START) + 9 * n + 60 * s for s in range(3)]) for n in range(9)
    ]
    rows = [
        (
            31 + n % 2,
            written(times[0]),
            path[0],
            "Y",
            "; ".join(f"{written(t)}+{p}" for p, t in zip(path, times, strict=True)),
        )
        for n, (_, path, times) in enumerate(trips)
    ]
    assert trips_of(read(lines_of(rows))[0]) == [(NO_VEHICLE, *trip[1:]) for trip in trips]


def test_rows_stay_apart_where_they_overlap_and_a_repeated_row_is_a_duplicate(read):
    one = ("van", ["A", "B", "C"], [unix(START) + 60 * step for step in range(3)])
    other = ("van", ["X", "Y", "Z"], [time + 30 for time in one[2]])
    dataset, report = read(
        packed(lambda place, at: f"{place}#{written(at)}", trips=[other, one, one, TRIPS[0]])
    )
    assert (trips_of(dataset), report.dropped) == ([TRIPS[0], one, other], {"exact duplicate": 3})


def test_a_bad_item_spoils_only_itself(read):
    dataset, report = read(FORMS["place, time and more"].replace("20.00;", "20.00;C9#soon;", 1))
    assert (trips_of(dataset), report.dropped) == (TRIPS, {"unreadable time": 1})


def test_a_trip_with_times_of_day_goes_on_past_midnight(read):
    trip = ("van", ["A", "B", "C"], [unix(datetime(2024, 3, 14, 23, 58)) + 90 * step for step in range(3)])
    assert trips_of(read(packed(lambda p, at: f"{p}#{written(at, '%H:%M:%S')}", trips=[trip]))[0]) == [trip]


@pytest.mark.parametrize(("header", "chosen"), [("path", None), ("route", None), ("weg", "weg")])
def test_locations_without_times_keep_their_order_and_get_the_trips_time(read, header, chosen):
    text = lines_of([("van", START, "C>A>C>B"), ("car", START, "A>B>C")], f"plate,time,{header}")
    assert trips_of(read(text, columns=Columns(path=chosen))[0]) == [
        ("car", ["A", "B", "C"], [unix(START)] * 3),
        ("van", ["C", "A", "C", "B"], [unix(START)] * 4),
    ]


@pytest.mark.parametrize("place", ["stop", "haltestelle"])
def test_a_route_beside_each_records_own_location_is_left_alone(read, place):
    rows = [("bus", stop, START + timedelta(minutes=n), "Park-Mall-Port") for n, stop in enumerate("ABC")]
    assert trips_of(read(lines_of(rows, f"bus,{place},time,route"))[0])[0][1] == ["A", "B", "C"]


def test_packed_points_are_gps_points(read):
    cell = ", ".join(f"{x} {y} {unix(START) + 30 * n}" for n, (x, y) in enumerate(drive()))
    dataset, _ = read(lines_of([("o1", "cab7", f'"[{cell}]"')], "order_id,driver,points"))
    assert (routes_of(dataset), trips_of(dataset)[0][2][-1]) == ([drive()], unix(START) + 150)
