"""The vehicle column is the one that all the rows bear out."""

import random
from datetime import timedelta

import pytest

from tests.ingest.samples import ROWS, START, TRIPS, drive, gps, gps_rows, lines_of, porto, trips_of, write
from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns, preview


def fleet(count=4, points=12):
    """(number, time, lon, lat) of vehicles that drive at once, 17 km apart, in time order."""
    rows = [row for n in range(count) for row in gps_rows(n, drive(points, lon=-8.6105 + 0.2 * n))]
    return sorted(rows, key=lambda row: row[1])


def test_a_second_vehicle_far_down_the_file_is_found_by_its_speeds(read):
    rows = gps_rows("7", drive(600)) + gps_rows("8", drive(20, lon=-8.0105))
    dataset, report = read(gps([(*row[1:], row[0]) for row in rows], "time,lon,lat,wer"))
    assert (list(dataset.object_ids), report.dropped) == (["7", "8"], {})
    assert 'so "wer" was taken' in report.warnings[0]


def test_of_the_columns_with_possible_speeds_the_vehicle_is_the_one_with_fewest_values(read):
    rows = [(f"L{n // 2}", at, x, y, f"{n}-{at.minute // 3}", 9000 + n) for n, at, x, y in fleet()]
    dataset, report = read(lines_of(rows))
    assert (list(dataset.object_ids), report.dropped) == (["9000", "9001", "9002", "9003"], {})


def test_two_columns_that_fit_alike_are_asked_about_in_the_preview_too(read, tmp_path):
    text = lines_of([(f"L{n // 2}", at, x, y, 5000 + n, 9000 + n) for n, at, x, y in fleet()])
    with pytest.raises(TralfmError, match=r'"column 5" or "column 6".*--object-column'):
        read(text)
    assert '"column 5" or "column 6"' in preview(write(tmp_path, text)).problem
    assert read(text, columns=Columns(object="6"))[0].object_ids[0] == "9000"


def test_a_first_guess_with_an_equally_good_rival_gets_a_warning(read):
    _, report = read(lines_of([(5000 + n, at, x, y, 9000 + n) for n, at, x, y in fleet()]))
    assert '"column 5" would give possible speeds too' in report.warnings[0]


def test_wild_points_do_not_hand_the_role_to_a_column_of_noise(read):
    rng = random.Random(0)
    route = [(x + 0.1 * (n % 12 == 5), y) for n, (x, y) in enumerate(drive(400))]
    rows = [(*row, f"s{rng.randrange(30)}") for row in gps_rows("cab1", route) + gps_rows("cab2", route)]
    dataset, report = read(gps(rows, "taxi,time,lon,lat,satellite"))
    assert (list(dataset.object_ids), report.dropped) == (["cab1", "cab2"], {"GPS jump": 66})


def test_a_constant_is_no_vehicle_id(read):
    text = lines_of([(0, *row) for row in ROWS], "car_number,assigned_vehicle,camera,time")
    dataset, report = read(text)
    assert trips_of(dataset) == TRIPS
    assert '"car_number" cannot be the vehicle, since it has one value' in report.warnings[0]
    assert list(read(text, columns=Columns(object="car_number"))[0].object_ids) == ["0"]


def test_nor_is_it_beside_polylines(read):
    trips = [(n, 1_400_000_000 + 3600 * step, drive()) for n in ("11", "12") for step in range(2)]
    text = porto(*trips).replace("TAXI_ID", "fleet_vehicle").replace("DAY_TYPE", "CAR_NUMBER")
    assert list(read(text)[0].object_ids) == ["11", "12"]


def test_a_constant_without_a_substitute_gets_a_warning(read):
    assert (
        "one value throughout" in read(lines_of([(0, *r[1:]) for r in ROWS], "car,site,time"))[1].warnings[0]
    )


def test_a_column_that_is_constant_in_its_first_rows_only_stays(read):
    rows = [(*row, f"d{at % 5}") for at, row in enumerate(gps_rows("a", drive(600)) + gps_rows("b"))]
    dataset, report = read(gps(rows, "taxi,time,lon,lat,driver"))
    assert (list(dataset.object_ids), report.warnings) == (["a", "b"], ())


def runs(header, *more):
    """Six trips of two routes, all under way at once."""
    rows = [
        (f"t{trip}", *(f"{each}{trip % 2}" for each in more), f"S{trip % 2}{stop}", at)
        for stop in range(4)
        for trip in range(6)
        for at in [START + timedelta(minutes=5 - trip + 4 * stop)]
    ]
    return lines_of(rows, header)


@pytest.mark.parametrize(
    "text",
    [
        runs("trip_id,stop_id,time"),
        runs("trip_id,route_id,stop_id,time", "R"),
        runs("trip_id,depot,stop_id,time", "D"),
        runs("trip_id,vehicle,stop_id,time", "").replace(",1,", ",0,"),
        runs("trip_id,vehicle,stop_id,time", "").replace(",1,", ",,").replace(",0,", ",,"),
    ],
    ids=["none", "a route", "a depot", "a constant", "blank"],
)
@pytest.mark.parametrize("key", [None, b"key"])
def test_trips_without_vehicle_ids_are_told_apart_by_their_trip_ids(read, text, key):
    dataset, report = read(text, key=key)
    assert [(by, path[0]) for by, path, _ in trips_of(dataset)] == [
        (NO_VEHICLE, "S10"),
        (NO_VEHICLE, "S00"),
    ] * 3
    assert (dataset.vehicle_count, dataset.trajectories.lengths.tolist(), report.dropped) == (0, [4] * 6, {})


def test_a_trip_id_that_returns_the_next_day_is_another_trip(read):
    text = runs("trip_id,stop_id,time")
    assert (
        len(read({"a_20240314.csv": text, "a_20240315.csv": text.replace("-14", "-15")})[0].trajectories)
        == 12
    )


def test_tracks_one_after_another_in_a_lone_file_are_still_its_vehicles(read):
    rows = gps_rows("1") + gps_rows("2", start=START + timedelta(minutes=10))
    dataset, _ = read({"cab7.csv": gps(rows, "trip,time,lon,lat")})
    assert [by for by, *_ in trips_of(dataset)] == ["cab7", "cab7"]


def in_blocks():
    return [("" if at and row[0] == ROWS[at - 1][0] else row[0], *row[1:]) for at, row in enumerate(ROWS)]


def test_an_id_on_the_first_row_of_its_block_is_filled_down(read):
    text = lines_of(in_blocks(), "plate,site,time")
    dataset, report = read(text)
    assert (trips_of(dataset), report.dropped) == (TRIPS, {})
    with pytest.raises(TralfmError, match="unknown vehicle: 17"):
        read(text, fill_down=False)


def test_a_row_that_only_heads_its_block_is_no_loss(read):
    rows = [
        each for row in in_blocks() for each in [(row[0], "car", "2 trips")] * bool(row[0]) + [("", *row[1:])]
    ]
    dataset, report = read(lines_of(rows, "plate,site,time"))
    assert (trips_of(dataset), report.dropped, report.warnings) == (TRIPS, {"heading of a block": 4}, ())


@pytest.mark.parametrize("unread", [0.6, 0.8, 0.95])
def test_unread_plates_are_not_filled_down(read, unread):
    rng = random.Random(1)
    rows = [
        (
            f"V{n}" if rng.random() > unread or n == 0 else "",
            f"C{step}",
            START + timedelta(seconds=7 * n + 90 * step),
        )
        for n in range(400)
        for step in range(6)
    ]
    _, report = read(lines_of(sorted(rows, key=lambda row: row[2]), "plate,site,time"))
    assert report.dropped["missing or unknown vehicle"] == sum(not row[0] for row in rows)


def test_a_line_whose_buses_run_close_together_is_given_away_by_its_zigzag(read):
    rows = [
        (f"L{n % 2}", at + timedelta(seconds=15 * n), x + 0.003 * n, y, 9000 + n)
        for _, at, x, y in gps_rows(points=[(-8.61, 41.15 + 0.0005 * step) for step in range(40)])
        for n in range(4)
    ]
    dataset, report = read(lines_of(rows))
    assert (dataset.object_ids[0], "zigzag" in report.warnings[0]) == ("9000", True)


def test_a_zone_gives_short_steps_too_but_is_no_vehicle(read):
    rng = random.Random(0)
    rows = [
        (
            at + timedelta(seconds=n),
            x + 0.3 * zone + rng.gauss(0, 2e-4),
            41.15 + rng.gauss(0, 2e-4),
            f"Z{zone}",
        )
        for n, (_, at, x, _) in enumerate(gps_rows(points=drive(60)))
        for zone in [rng.randrange(4)]
    ]
    text = gps([("van" if n % 2 else "car", *row) for n, row in enumerate(rows)], "bus,time,lon,lat,area")
    assert read(text, cell_size_m=10)[0].object_ids.tolist() == ["car", "van"]
    assert "make no tracks" in read(gps(rows, "time,lon,lat,area"), cell_size_m=10)[1].warnings[0]


def test_a_streets_name_along_one_track_is_no_vehicle(read):
    rows = [(*row[1:], f"Rua {'ABC'[n // 5]}") for n, row in enumerate(gps_rows(points=drive(15)))]
    dataset, report = read({"cab7.csv": gps(rows, "time,lon,lat,rua")})
    assert (list(dataset.object_ids), len(dataset.trajectories), report.warnings) == (["cab7"], 1, ())


ONE_AFTER_ANOTHER = gps_rows("ann", drive(510)) + gps_rows("bob", start=START + timedelta(days=1))


def test_vehicles_that_never_drive_at_once_replace_a_constant_and_put_a_file_name_in_doubt(read):
    assert list(
        read(gps([(1, *row) for row in ONE_AFTER_ANOTHER], "car,wer,time,lon,lat"))[0].object_ids
    ) == ["ann", "bob"]
    _, report = read(gps([(*row[1:], row[0]) for row in ONE_AFTER_ANOTHER], "time,lon,lat,wer"))
    assert '"wer" would give possible speeds too' in report.warnings[0]


def test_a_column_of_zeros_gives_way_to_any_id_among_passages(read):
    assert trips_of(read(lines_of([(0, *row) for row in ROWS], "vehicle,hash,site,time"))[0]) == TRIPS
