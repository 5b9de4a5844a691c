"""The GPS points that a dataset keeps behind its records."""

from datetime import timedelta

import pytest

from tests.ingest.samples import START, drive, gps, gps_rows, passages, porto, unix

A, B, C, D, E = drive(5)
NEAR_A, NEAR_C, WILD = (-8.61051, 41.15051), (-8.61049, 41.15591), (-7.5, 41.15)
# vehicle, minutes after START, points 15 s apart. The file's order is not the dataset's.
TRIPS = [
    ("2002", 0, [E, D, WILD, C, NEAR_C]),
    ("1001", 300, [C, B, A]),
    ("1001", 150, [A, NEAR_A, B]),  # too short
    ("1001", 0, [A, NEAR_A, B, (0, 0), C, D]),
]


def as_rows():
    return gps(
        (vehicle, START + timedelta(minutes=after, seconds=15 * step), *point)
        for vehicle, after, points in TRIPS
        for step, point in enumerate(points)
    )


def as_polylines():
    return porto(*((vehicle, unix(START) + 60 * after, points) for vehicle, after, points in TRIPS))


@pytest.mark.parametrize("written", [as_rows, as_polylines])
def test_each_trip_keeps_its_cleaned_points_with_their_times_and_records(read, written):
    points = read(written())[0].trajectories.points
    assert points.lengths.tolist() == [5, 3, 4]
    assert list(map(tuple, points.degrees(slice(None)))) == [A, NEAR_A, B, C, D, C, B, A, E, D, C, NEAR_C]
    assert points.elapsed_s.tolist() == [0, 15, 30, 60, 75, 0, 15, 30, 0, 15, 45, 60]
    assert points.arrivals.tolist() == [0, 2, 3, 4, 0, 1, 2, 0, 1, 2]


@pytest.mark.parametrize("written", [as_rows, as_polylines])
def test_points_follow_their_trips_when_pseudonyms_reorder_them(read, written):
    orders = set()
    for key in (b"a", b"b", b"c", b"d"):
        dataset = read(written(), key=key)[0]
        trips, points = dataset.trajectories, dataset.trajectories.points
        firsts = points.degrees(points.starts[:-1])
        assert firsts[:, 1] == pytest.approx(
            dataset.locations.lat[trips.locations[trips.starts[:-1]]], abs=1e-4
        )
        orders.add(tuple(points.lengths))
    assert orders == {(5, 3, 4), (4, 5, 3)}


def test_passage_records_have_no_points(read):
    assert read(passages())[0].trajectories.points is None


@pytest.mark.parametrize(("cell_size_m", "notes"), [(100, 1), (200, 0)])
def test_the_usual_time_and_distance_between_points_are_told(read, cell_size_m, notes):
    _, report = read(gps(gps_rows("a") + gps_rows("b", drive(lon=-8.0))), cell_size_m=cell_size_m)
    assert report.assumed["GPS points"] == "usually 60 s and 300 m apart"
    assert sum("skips most of its 100 m cells" in note for note in report.notes) == notes
