"""Trips under way are read as the dataset's own files were."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from tests.ingest.samples import (
    CAMERAS,
    ROWS,
    START,
    drive,
    gps,
    gps_rows,
    lines_of,
    passages,
    porto,
    trips_of,
    unix,
    write,
)
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns, read_unfinished

T = 1_400_000_000


@pytest.fixture
def unfinished(tmp_path):
    def stored_and_read(text, dataset):
        dataset = replace(dataset, layout=json.loads(json.dumps(dataset.layout)))
        return read_unfinished(write(tmp_path, {"trips.csv": text}), dataset)

    return stored_and_read


def test_every_trip_is_answered_in_the_order_of_the_file(read, unfinished):
    later = START + timedelta(minutes=1)
    rows = [("z", "C2", later), ("a", "C9", START), ("z", "C1", START), ("m", "C1", "?"), ("", "C3", START)]
    trips = unfinished(passages(rows=rows), read(passages())[0])
    assert [(trip.object_id, trip.location_ids, bool(trip.problem)) for trip in trips] == [
        ("z", ("C1", "C2"), False),
        ("a", ("C9",), False),
        ("m", (), True),
        (None, (), True),
    ]


@pytest.mark.parametrize("header", ["vehicle,camera,time", "vehicle,camera,time,trip"])
def test_records_with_unread_plates_are_not_joined_into_a_trip(read, unfinished, header):
    rows = [(by, f"C{n}", START + timedelta(minutes=n)) for n, by in enumerate(["未识别", "unknown", ""], 1)]
    trips = unfinished(
        lines_of([(*row, "")[: header.count(",") + 1] for row in rows], header), read(passages())[0]
    )
    assert [(trip.location_ids, "vehicle is missing" in trip.problem) for trip in trips] == [((), True)] * 3


def test_a_trip_id_joins_only_those_unread_plates_that_have_it(read, unfinished):
    rows = [(trip, "", f"C{n}", START + timedelta(minutes=n)) for n, trip in enumerate(["t1", "", "t1"], 1)]
    trips = unfinished(lines_of(rows, "trip,vehicle,camera,time"), read(passages())[0])
    assert [(trip.trip_id, trip.location_ids) for trip in trips] == [("t1", ("C1", "C3")), (None, ())]


def test_gps_points_of_no_vehicle_get_a_reason(read, unfinished):
    trips = unfinished(gps(gps_rows("N/A")[:2]), read(gps(gps_rows()))[0])
    assert [bool(trip.problem) for trip in trips] == [True, True]


def test_a_lone_file_without_a_vehicle_column_is_one_trip_whatever_its_name(read, tmp_path):
    files = write(tmp_path, {"unknown.csv": lines_of([row[1:] for row in ROWS[:2]], "camera,time")})
    (trip,) = read_unfinished(files, read(passages())[0])
    assert (trip.object_id, trip.location_ids) == (None, ("C1", "C2"))


def test_a_folder_with_a_file_for_each_vehicle_loses_none(read, tmp_path):
    files = {
        f"now/{by}.csv": lines_of(
            [(camera, START + timedelta(minutes=n), *CAMERAS[camera]) for n, camera in enumerate(path)],
            "camera,time,lon,lat",
        )
        for by, path in {"a": ["C1", "C2", "C1"], "b": ["C3", "C4"]}.items()
    }
    trips = read_unfinished(write(tmp_path, files), read(passages())[0])
    assert [(trip.object_id, len(trip.location_ids)) for trip in trips] == [("a", 3), ("b", 2)]


def test_the_columns_date_order_and_zone_of_the_dataset_apply(read, unfinished):
    text = passages("camera,vehicle,time", time="{:%m/%d/%Y %H:%M}".format)
    dataset, _ = read(text, columns=Columns(object="camera", location="vehicle"), timezone="Asia/Shanghai")
    (trip,) = unfinished("camera,vehicle,time\n007,C1,3/4/2024 08:00\n", dataset)
    assert (trip.object_id, trip.location_ids, trip.times_s) == (
        "007",
        ("C1",),
        (unix(datetime(2024, 3, 4)),),
    )


def test_a_trip_id_holds_a_trip_together_over_a_gap(read, unfinished):
    rows = [
        ("t2", "van", "C1", START),
        ("t1", "van", "C3", START),
        ("t2", "van", "C2", START.replace(hour=20)),
    ]
    trips = unfinished(lines_of(rows, "trip,vehicle,camera,time"), read(passages())[0])
    assert [(trip.trip_id, trip.location_ids) for trip in trips] == [("t2", ("C1", "C2")), ("t1", ("C3",))]


def test_polylines_fall_into_the_cells_of_the_dataset(read, unfinished):
    dataset, _ = read(porto(("1", T, drive())), cell_size_m=100)
    cells = tuple(trips_of(dataset)[0][1])
    trips = unfinished(porto(("9", T, drive()[2:4]), ("1", T, []), ("1", T, drive()[5:])), dataset)
    assert [trip.location_ids for trip in trips] == [cells[2:4], (), cells[5:]]
    assert (trips[0].times_s, trips[1].problem) == ((T, T + 15), "Its polyline is empty.")


def test_gps_points_are_swapped_as_in_the_import(read, unfinished):
    dataset, _ = read(gps(gps_rows(), "taxi,time,lat,lon"), swap_coordinates=True)
    (trip,) = unfinished(gps(gps_rows()[3:5], "taxi,time,lat,lon"), dataset)
    assert list(trip.location_ids) == trips_of(dataset)[0][1][3:5]


def test_trips_of_another_shape_are_refused(read, unfinished):
    with pytest.raises(TralfmError, match="made from passage records"):
        unfinished(gps(gps_rows()), read(passages())[0])


def test_a_file_without_times_is_told_the_layout(read, unfinished):
    with pytest.raises(TralfmError, match="own files: vehicle, camera, time"):
        unfinished("vehicle,camera\n007,C1\n", read(passages())[0])


def test_a_gps_trip_keeps_every_point_also_within_one_cell(read, unfinished):
    dataset = read(gps(gps_rows("a", drive(6))))[0]
    text = "vehicle,lon,lat,time\n" + "".join(
        f"{vehicle},{lon},41.15,{T + after_s}\n"
        for vehicle, lon, after_s in [("b", -8.6, 0), ("a", -8.61001, 15), ("a", -8.61, 0)]
    )
    second, first = unfinished(text, dataset)
    assert first.points.tolist() == [[-8.61, 41.15, T], [-8.61001, 41.15, T + 15]]
    assert (len(first.location_ids), second.points.tolist()) == (1, [[-8.6, 41.15, T]])
    assert unfinished(passages(), read(passages())[0])[0].points is None


def test_the_clock_date_and_coordinate_system_of_the_dataset_apply(read, unfinished):
    rows = [("cab", f"08:0{n}:00", 388_000.5 + 400 * n, 5_818_000.5) for n in range(6)]
    dataset, _ = read(gps(rows), times_are="utc", date="2024-03-14", crs="EPSG:32633")
    (trip,) = unfinished(gps(rows[1:3]), dataset)
    assert list(trip.location_ids) == trips_of(dataset)[0][1][1:3]
    assert trip.times_s[0] == unix(datetime(2024, 3, 14, 8, 1))


def test_blank_ids_are_filled_down_as_in_the_import(read, unfinished):
    text = passages(rows=[("van", *ROWS[0][1:]), ("", *ROWS[1][1:])])
    (trip,) = unfinished(text, read(passages(), fill_down=True)[0])
    assert (trip.object_id, trip.location_ids) == ("van", ("C1", "C2"))


def test_the_column_that_a_check_chose_is_read_again(read, unfinished):
    header = "car_number,assigned_vehicle,camera,time"
    dataset, _ = read(lines_of([(0, *row) for row in ROWS], header))
    assert unfinished(lines_of([(0, *ROWS[0])], header), dataset)[0].object_id == "007"


@pytest.mark.parametrize("counts", [(2, 1), (1, 1)])
def test_packed_trips_without_vehicles_are_answered_row_by_row(read, unfinished, counts):
    def packed(*counts):
        cells = [
            [f"{START + timedelta(minutes=n + s)}+C{n + s}" for s in range(c)] for n, c in enumerate(counts)
        ]
        return lines_of([(31, "; ".join(cell)) for cell in cells], "class,details")

    trips = unfinished(packed(*counts), read(packed(3, 4))[0])
    assert [(trip.trip_id, trip.object_id, trip.location_ids) for trip in trips] == [
        ("1", None, ("C0", "C1")[: counts[0]]),
        ("2", None, ("C1",)),
    ]


def test_a_camera_may_be_named_by_its_file_as_in_the_import(read, tmp_path):
    files = {
        f"in/{camera}.csv": lines_of([row[::2] for row in ROWS if row[1] == camera], "plate,time")
        for camera in CAMERAS
    }
    (trip,) = read_unfinished(write(tmp_path, {"C2.csv": f"plate,time\nvan,{START}\n"}), read(files)[0])
    assert trip.location_ids == ("C2",)


def test_wkt_lines_are_timed_as_in_the_import(read, unfinished):
    def line(points, minutes):
        wkt = f'"LINESTRING ({", ".join(f"{x} {y}" for x, y in points)})"'
        return lines_of([("u", START, START + timedelta(minutes=minutes), wkt)], "user,started,finished,geom")

    dataset, _ = read(line(drive(), 5))
    (trip,) = unfinished(line(drive()[:2], 1), dataset)
    assert (list(trip.location_ids), trip.times_s) == (
        trips_of(dataset)[0][1][:2],
        (unix(START), unix(START) + 60),
    )
