"""From records to trajectories, with every record accounted for."""

from datetime import timedelta

import numpy as np
import pytest

from tests.ingest.samples import ROWS, START, TRIPS, lines_of, passages, trips_of, unix
from tralfm_core.ingest.trips import cutting


def van(path, seconds, *more, header="plate,site,time"):
    times = [START + timedelta(seconds=each) for each in seconds]
    return lines_of([("van", *row) for row in zip(path.split(), times, *more, strict=True)], header)


def paths(dataset):
    return [" ".join(path) for _, path, _ in trips_of(dataset)]


def test_a_gap_of_exactly_an_hour_ends_a_trajectory(read):
    text = van("A B C D E F", [0, 3599, 3600, 7200, 7201, 7202])
    assert paths(read(text)[0]) == ["A B C", "D E F"]
    assert paths(read(text, gap_minutes=61)[0]) == ["A B C D E F"]


def test_a_new_trip_id_ends_a_trajectory_and_a_missing_one_does_not(read):
    text = van("A B C C D E", range(6), ["", "1", "1", "2", "", "2"], header="plate,site,time,trip")
    assert paths(read(text)[0]) == ["A B C", "C D E"]


def test_repeats_merge_into_the_first_and_short_trips_go(read):
    dataset, report = read(van("A A B B C X X Y", [0, 1, 2, 3, 4, 9000, 9001, 9002]))
    assert trips_of(dataset) == [("van", ["A", "B", "C"], [unix(START) + each for each in (0, 2, 4)])]
    assert report.dropped == {"merged repeat of a location": 3, "trip of under three locations": 2}
    assert dataset.locations.ids.tolist() == ["A", "B", "C"]
    assert report.warnings == ()


def test_ties_keep_the_order_of_the_file_and_duplicates_go(read):
    dataset, report = read(van("D C B C A", [9, 5, 5, 5, 0]))
    assert paths(dataset) == ["A C B D"]
    assert report.dropped == {"exact duplicate": 1}


@pytest.mark.parametrize("span_ms", [50, 10**7, 10**12, 10**18])
@pytest.mark.parametrize("step_ms", [1, 1000])
def test_the_fast_sort_agrees_with_the_plain_one(span_ms, step_ms):
    rng = np.random.default_rng(0)
    objects, ms = rng.integers(0, 30_000, 999, np.int32), rng.integers(0, span_ms, 999) // step_ms * step_ms
    objects[::2] = objects[0]
    for times in (ms, np.sort(ms)):
        assert cutting.time_order(objects, times).tolist() == np.lexsort((times, objects)).tolist()


@pytest.mark.parametrize(
    "word", ["", "——", "N/A", "Unknown", "NO_PLATE", "not recognised", "未识别", "其他", "-1"]
)
def test_a_placeholder_is_neither_a_vehicle_nor_a_place(read, word):
    unread = [(word, place, at) for _, place, at in ROWS]
    nowhere = [(by, word, at + timedelta(seconds=1)) for by, _, at in ROWS[:4]]
    dataset, report = read(passages(rows=ROWS + unread + nowhere))
    assert trips_of(dataset) == TRIPS
    assert report.dropped == {"missing or unknown vehicle": 21, "missing or unknown location": 4}
    assert report.warnings[0].startswith("54% of the records were dropped")


def test_an_unlisted_placeholder_is_pointed_out_and_can_be_named(read):
    usual = [(f"car{number}", place, at) for number in range(9) for _, place, at in ROWS[:3]]
    text = passages(rows=usual + [("Illisible", place, at) for _, place, at in ROWS])
    assert '"Illisible" has 21 records' in read(text)[1].warnings[0]
    dataset, report = read(text, placeholders=("illisible",))
    assert len(dataset.object_ids) == 9
    assert report.examples["missing or unknown vehicle"][0] == {
        "vehicle": "Illisible",
        "location": "C1",
        "time": "2024-03-14 07:56:40",
    }


def test_ids_stay_as_typed(read):
    ids = [
        "007",
        "7",
        "1e3",
        "<b>x</b>",
        "=1+1",
        "@@type",
        "**x**",
        "123456789012345678",
        "123456789012345679",
    ]
    dataset, _ = read(passages(rows=[(each, place, at) for each in ids for _, place, at in ROWS[:3]]))
    assert dataset.object_ids.tolist() == sorted(ids)


def test_a_no_break_space_inside_an_id_makes_no_new_id(read):
    text = passages().replace("AB12CDE", "AB12\xa0CDE", 2).replace("AB12CDE", "AB12 CDE")
    assert read(text)[0].object_ids.tolist() == ["007", "123456789012345678", "AB12 CDE", "XY34ZZZ"]


def test_whole_numbers_lose_a_point_zero_and_other_numbers_keep_it(read):
    assert paths(read(van("11.0 12.0 13", range(3)))[0]) == ["11 12 13"]
    assert paths(read(van("11.0 11.5 12.0", range(3)))[0]) == ["11.0 11.5 12.0"]


@pytest.mark.parametrize(
    ("twin", "warning"), [("ab12cde", "upper and lower case"), ("1.23457E+17", "rounded")]
)
def test_ids_that_look_damaged_get_a_warning(read, twin, warning):
    assert warning in read(passages().replace("XY34ZZZ", twin))[1].warnings[0]
