"""Trips as WKT lines."""

from datetime import timedelta

import pytest

from tests.ingest.samples import START, drive, lines_of, routes_of, trips_of, unix
from tralfm_core.dataset import NO_VEHICLE

A, B, C, D = (f"{x} {y}" for x, y in (drive(7)[at] for at in (0, 1, 2, 6)))  # 300, 300 and 1,200 m apart
ROUTE = [drive(7)[at] for at in (0, 1, 2, 6)]
END = START + timedelta(minutes=6)
LINE = f"LINESTRING ({A}, {B}, {C}, {D})"


@pytest.mark.parametrize(
    "line",
    [
        LINE,
        f"SRID=4326;linestring({A},{B},{C},{D})",
        f"LINESTRING ZM ({A} 9 1, {B} 9 2, {C} 9.5 3, {D} 9 4)",
        f"MULTILINESTRING (({A}, {B}), ({C}, {D}))",
    ],
)
def test_a_lines_points_are_timed_by_distance_between_its_start_and_end(read, line):
    text = lines_of([("u1", END, START, f'"{line}"')], "user_id,end_time,start_time,geom")
    dataset, report = read(text)
    assert (routes_of(dataset), report.records_read, report.warnings) == ([ROUTE], 4, ())
    assert [time - unix(START) for time in trips_of(dataset)[0][2]] == [0, 60, 120, 360]


def test_without_an_end_or_a_vehicle_a_line_is_driven_at_30_km_an_hour(read):
    dataset, report = read(lines_of([(1, "walk", START, f'"{LINE}"')], "id,mode,time,wkt"))
    ((vehicle, _, times),) = trips_of(dataset)
    assert (vehicle, times[-1] - times[0]) == (NO_VEHICLE, 216)
    assert "30 km/h" in report.assumed["Times on the way"]


def test_a_broken_or_empty_line_spoils_only_its_row(read):
    lines = ["LINESTRING EMPTY", LINE[:-9], LINE]
    dataset, report = read(lines_of([("u1", START, f'"{line}"') for line in lines], "user,time,geom"))
    assert (routes_of(dataset), report.dropped) == ([ROUTE], {"unreadable polyline": 4})


def test_the_line_of_each_records_own_link_is_no_trip(read):
    rows = [("van", link, START + timedelta(minutes=n), f'"{LINE}"') for n, link in enumerate("XYZ")]
    assert trips_of(read(lines_of(rows, "plate,detector,time,geom"))[0])[0][1] == ["X", "Y", "Z"]
