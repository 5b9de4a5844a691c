"""Locations, trip ids and occupancy are what all the rows show them to be."""

from datetime import timedelta

import pytest

from tests.ingest.samples import ROWS, START, TRIPS, drive, gps, gps_rows, lines_of, trips_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns

NUMBERED = [(f"{at * 7919:x}z", *row) for at, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    "header", ["record,plate,wo,time", "camera_event,plate,wo,time", "record,mac,reader_identifier,time"]
)
def test_a_value_that_is_new_in_every_row_is_no_location(read, header):
    assert trips_of(read(lines_of(NUMBERED, header))[0]) == TRIPS


def test_without_another_column_that_is_an_error(read):
    rows = [(f"e{n * 7919}x", f"V{n % 5}", START + timedelta(minutes=n)) for n in range(40)]
    with pytest.raises(TralfmError, match=r'"event" is new in every row, so it is no location'):
        read(lines_of(rows, "event,plate,time"))


def test_a_district_that_seems_fixed_while_a_vehicle_is_parked_is_no_camera(read):
    rows = gps_rows("a", [drive()[0]] * 520) + gps_rows("b", drive(300))
    assert read(gps([(*row, "Porto") for row in rows], "taxi,time,lon,lat,location"))[0].shape == "gps"


def two_buses(header, value):
    rows = [(*row, value(at)) for bus in "ab" for at, row in enumerate(gps_rows(bus, drive(8)))]
    return gps(rows, f"bus,time,lon,lat,{header}")


@pytest.mark.parametrize(
    ("header", "value", "lengths"),
    [
        ("trip_headsign", lambda at: f"Line 1 to stop {at // 4}", [8, 8]),
        ("trip_distance", lambda at: at // 4, [8, 8]),
        ("journey_pattern_id", lambda at: at // 4, [8, 8]),
        ("trip", lambda at: ["NORTHBOUND", "TO DEPOT"][at // 4], [8, 8]),
        ("trip", lambda at: at // 4, [4] * 4),
        ("gtfs_trip_id", lambda at: f"T{at // 4}", [4] * 4),
    ],
)
def test_only_a_trip_id_cuts_trips(read, header, value, lengths):
    assert read(two_buses(header, value))[0].trajectories.lengths.tolist() == lengths


def taxis(flags, moves=None):
    """Without a header: vehicle, time, longitude, latitude, flag. One point a minute."""
    moves = moves or [1] * len(flags)
    route = [drive(len(flags) + 1)[sum(moves[:at])] for at in range(len(flags))]
    return [(*row, flag) for n in (70, 71) for row, flag in zip(gps_rows(n, route), flags, strict=True)]


def test_a_flag_that_behaves_as_a_taxis_meter_is_the_occupancy(read):
    flags = ([0] * 5 + [1] * 6) * 20
    _, report = read(lines_of(taxis(flags, moves=flags)))
    assert (report.dropped["not occupied"], report.warnings) == (200, ())


def test_one_that_could_be_a_direction_as_well_gets_a_warning(read):
    assert "--occupancy-column none" in read(lines_of(taxis(([0] * 6 + [1] * 6) * 20)))[1].warnings[0]


def test_one_that_turns_on_far_down_the_file_is_found(read):
    assert read(lines_of(taxis([0] * 510 + [1] * 9)))[0].trajectories.lengths.tolist() == [9, 9]


AT_STOPS = ([0] * 5 + [1] * 4) * 5


@pytest.mark.parametrize(
    "rows",
    [
        taxis([0, 0, 0, 1] * 10),
        taxis(AT_STOPS, moves=[1 - flag for flag in AT_STOPS]),
        taxis([0] * 20),
        [(*row, 1 - row[-1]) for row in taxis(AT_STOPS)],
        [(*row, 5, 6, 7, 8, 9) for row in taxis(AT_STOPS)],
    ],
    ids=["flickers", "stands still", "constant", "one of two", "in a wide table"],
)
def test_any_other_column_of_0_and_1_is_not(read, rows):
    assert "not occupied" not in read(lines_of(rows))[1].dropped


def test_a_status_is_checked_and_words_or_a_choice_are_believed(read):
    rows = taxis(([0] * 9 + [1]) * 3 + [1] * 3)
    assert "not occupied" not in read(gps(rows, "taxi,time,lon,lat,status"))[1].dropped
    worded = [(*row[:4], ["vacant", "hired"][row[4]]) for row in rows]
    assert read(gps(worded, "taxi,time,lon,lat,status"))[1].dropped["not occupied"] == 54
    assert read(lines_of(rows), columns=Columns(occupancy="5"))[1].dropped["not occupied"] == 54


def van(minutes=1, vehicle=lambda at: "van", trip=lambda at: 1):
    rows = [
        (vehicle(at), f"C{at % 4}", START + timedelta(minutes=minutes * at), trip(at)) for at in range(12)
    ]
    return lines_of(rows, "plate,site,time,trip")


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (van(minutes=90), "usually lie 90 minutes apart", "--gap-minutes"),
        (van(vehicle=lambda at: f"V{at // 2}"), "under three records each", "--object-column"),
        (van(trip=lambda at: at // 2), "trip id changes too often", "--trip-column"),
        (gps(gps_rows(points=[drive()[0]] * 9)), "lie in 1 cell", "--cell-size"),
    ],
)
def test_when_nothing_is_left_the_message_has_the_real_cause_and_the_columns(read, text, cause, remedy):
    with pytest.raises(TralfmError, match=f"{cause}.*{remedy}.*columns used were vehicle: ") as error:
        read(text)
    assert ("--gap-minutes" in str(error.value)) == (remedy == "--gap-minutes")


def test_when_next_to_nothing_is_left_a_warning_has_the_cause(read):
    text = van() + "".join(van(90, lambda at, n=n: f"V{n}").partition("\n")[2] for n in range(10))
    assert "90 minutes apart" in read(text)[1].warnings[0]
