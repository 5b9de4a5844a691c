import numpy as np
import psutil
import pytest

from tests.builders import real_file
from tests.places.streets.town import ORIGIN, drive, gps, needs_engine, on_streets, osm_file, streets_driven
from tralfm_core.degrees import local_metres
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions, read_dataset
from tralfm_core.places.streets import adding, matching
from tralfm_core.places.streets.locating import locate, relocated

pytestmark = needs_engine

EAST = drive((30, 0), (1770, 0))
TRIPS = {
    "turns": drive((30, 0), (1200, 0), (1200, 570)),
    "east": EAST,
    "west": EAST[::-1],
    "noisy": np.array(EAST) + np.random.default_rng(0).normal(0, 8, (len(EAST), 2)),
    "stray": [*EAST[:4], (300, 110), *EAST[5:]],
    "sparse": [(30, 0), (330, 0), (600, 270), (600, 570)],
    "leaves": drive((1230, 0), (2800, 0)),
    "elsewhere": drive((0, 1200), (900, 1200)),
    "wrong way": drive((1100, -200), (700, -200), every_m=100),
}
NUMBER = {name: number for number, name in enumerate(TRIPS)}


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    return on_streets(osm_file(tmp_path_factory.mktemp("town")), *TRIPS.values(), step_s=20)


@pytest.fixture
def town(imported):
    return imported[0]


def ids(dataset, trip):
    trips = dataset.trajectories
    return dataset.locations.ids[trips.locations[trips.span(NUMBER[trip])]].tolist()


@pytest.mark.parametrize(
    ("trip", "expected"),
    [
        ("turns", ["High Street", "Mill Lane"]),
        ("east", ["High Street"]),  # it only crosses Cross Street
        ("sparse", ["High Street", "Cross Street"]),
        ("leaves", ["High Street", "cells"]),
        ("elsewhere", ["cells"]),
    ],
)
def test_a_trip_reads_as_the_streets_it_drove_and_as_cells_off_them(town, trip, expected):
    assert streets_driven(town, NUMBER[trip]) == expected


def test_nobody_is_matched_against_a_one_way_street(town):
    backward = [int(each[1:]) for each in town.locations.ids[~town.locations.is_cell] if int(each[1:]) % 2]
    assert backward and not town.streets.oneway[np.array(backward) // 2].any()


def test_the_two_directions_are_other_locations_in_the_same_places(town):
    east, west = ([town.locations.codes[each] for each in ids(town, trip)] for trip in ("east", "west"))
    assert not set(east) & set(west)
    for codes in (east, west[::-1]):
        assert local_metres(town.locations.points[codes], ORIGIN)[:, 0] == pytest.approx(
            range(100, 1800, 200), abs=5
        )


def test_noise_and_a_stray_point_change_nothing(town):
    assert ids(town, "noisy") == ids(town, "stray") == ids(town, "east")


def test_a_stretch_between_two_points_has_the_point_before_and_a_time_between(town):
    trips = town.trajectories
    span = trips.span(NUMBER["sparse"])  # its points lie on the 1st, 2nd, 5th and 6th stretch
    assert trips.points.arrivals[span].tolist() == [0, 1, 1, 1, 2, 3]
    assert (trips.times_s[span] - trips.times_s[span.start]).tolist() == [0, 20, 26, 33, 40, 60]


def test_the_report_counts_every_trip_and_every_record(imported):
    dataset, report = imported
    counts = [report.streets[f"trips_{kind}"] for kind in ("matched_whole", "matched_partly", "on_cells")]
    assert counts == [6, 1, 2] and report.streets["cells"] == dataset.locations.is_cell.sum()
    assert report.records_kept + sum(report.dropped.values()) == sum(map(len, TRIPS.values()))


def test_a_trip_alone_gets_the_locations_that_it_got_among_the_others(town):
    located = locate(town.take(np.array([NUMBER["turns"]])).trajectories.points, town)
    assert located.locations.ids[located.codes].tolist() == ids(town, "turns")


def test_another_dataset_can_take_the_stretches_or_the_cells_of_this_one(town):
    cells, _ = read_dataset(gps(*TRIPS.values(), step_s=20), ImportOptions(timezone="UTC"))
    coarse, _ = read_dataset(gps(*TRIPS.values(), step_s=20), ImportOptions(timezone="UTC", cell_size_m=100))
    for other, like in ((coarse, town), (town, cells)):
        moved = relocated(other, like)
        assert all(ids(moved, trip) == ids(like, trip) for trip in TRIPS)
        assert (moved.trajectories.times_s == like.trajectories.times_s).all()


def test_batches_on_several_processes_give_the_same_result(town, monkeypatch):
    monkeypatch.setattr(matching, "_BATCH_POINTS", 30)
    monkeypatch.setattr(matching, "usable_cores", lambda: 2)
    moved = relocated(town, town)
    assert all(ids(moved, trip) == ids(town, trip) for trip in TRIPS)


def test_cancelling_ends_the_engine(town):
    before, seen = set(psutil.Process().children()), []

    def cancel(stage, share):
        seen.extend(set(psutil.Process().children()) - before)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        locate(town.trajectories.points, town, progress=cancel)
    assert seen and not any(process.is_running() for process in seen)


def test_without_the_engine_streets_are_only_drawn_and_a_matched_dataset_says_why(
    town, tmp_path, monkeypatch
):
    for module in (adding, matching):
        monkeypatch.setattr(module, "has_engine", lambda: False)
    dataset, report = on_streets(osm_file(tmp_path), EAST)
    assert dataset.streets and dataset.locations.is_cell.all() and "fastmm" in report.warnings[-1]
    with pytest.raises(TralfmError, match="fastmm"):
        locate(town.trajectories.points, town)


def test_streets_that_miss_the_trips_get_a_warning(tmp_path):
    dataset, report = on_streets(osm_file(tmp_path), TRIPS["elsewhere"])
    assert dataset.locations.is_cell.all() and "100% of the trips could not be matched" in report.warnings[-1]


def test_nine_in_ten_of_portos_central_trips_match_whole():
    dataset, report = read_dataset([real_file("porto-trips.csv.gz")], ImportOptions(sample_trips=1500))
    points = dataset.trajectories.points
    central = (abs(points.degrees(slice(None)) - [-8.62, 41.16]) < [0.035, 0.015]).all(axis=1)
    chosen = dataset.take(np.flatnonzero(np.logical_and.reduceat(central, points.starts[:-1])))
    _, report = adding.with_streets(chosen, report, real_file("porto-streets.osm.pbf"))
    assert report.streets["trips_matched_whole"] >= 0.9 * len(chosen.trajectories) > 300
