"""Two roads run east through the same cells, 120 m apart. After 1 km one turns north and the other south."""

from dataclasses import replace

import numpy as np
import pytest

from tests.predict.models import Trip, cell_ids, chances, degrees_at, gps_dataset, gps_trip, model_of
from tralfm_core.cutting import cut_at, moments_of
from tralfm_core.errors import TralfmError
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

NORTH_END, SOUTH_END = (1100, 3160), (1100, 1040)


def road(north):
    """A point every 100 m, which is every 15 s."""
    y, turn = (2160, 100) if north else (2040, -100)
    return np.array(
        [(x, y) for x in range(50, 1150, 100)] + [(1100, y + turn * step) for step in range(1, 11)]
    )


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(0)
    return model_of(gps_dataset([road(trip % 2) + rng.normal(0, 6, (21, 2)) for trip in range(120)]))


@pytest.fixture(scope="module")
def predictor(model):
    return Predictor(model, fit_blend(model))


def test_the_position_in_a_cell_tells_what_its_path_cannot(predictor):
    north, south, bare = predictor.predict_many(
        [gps_trip(road(True)[:11]), gps_trip(road(False)[:11]), Trip(cell_ids(road(True)[:11]))]
    )
    assert chances(north)["r11c5"] > 0.9 and chances(south)["r9c5"] > 0.9
    assert [chances(bare)[cell] for cell in ("r11c5", "r9c5")] == pytest.approx([0.5, 0.5], abs=0.15)


@pytest.mark.parametrize(("north", "end"), [(True, NORTH_END), (False, SOUTH_END)])
@pytest.mark.parametrize("every", [1, 2])
def test_the_destination_is_the_end_of_the_road_at_any_sampling_rate(predictor, north, end, every):
    (answer,) = predictor.predict_many([gps_trip(road(north)[:5:every], 15 * every)])
    found = answer.destination
    assert (found.lon, found.lat) == pytest.approx(degrees_at(end), abs=degrees_at(40))
    assert found.location == found.places[0].location == cell_ids([end])[0]
    assert found.places[0].probability > 0.8
    assert found.minutes == pytest.approx(16 * 15 / 60, rel=0.15)
    assert found.minutes_low <= found.minutes <= found.minutes_high


def test_a_vehicle_that_reports_less_often_is_expected_further_on():
    rng, rates = np.random.default_rng(0), (1, 3)
    tracks = [
        np.c_[np.arange(100, 4000, 200), np.full(20, 100)] + rng.normal(0, 6, (20, 2)) for _ in range(200)
    ]
    dataset = gps_dataset([track[:: rates[at % 2]] for at, track in enumerate(tracks)])
    trips = dataset.trajectories
    slow = np.arange(200) % 2 * 2 + 1  # all drive at one speed
    points = replace(
        trips.points, elapsed_s=(trips.points.elapsed_s * slow.repeat(trips.lengths)).astype(np.int32)
    )
    times_s = trips.times_s[0] + points.elapsed_s.astype(np.int64)
    model = model_of(replace(dataset, trajectories=replace(trips, points=points, times_s=times_s)))
    asked = [gps_trip(tracks[0][6:10:rate], 15 * rate) for rate in rates]
    often, seldom = Predictor(model, fit_blend(model)).predict_many(asked)
    assert chances(often)["r0c10"] > 0.8 and chances(seldom)["r0c12"] > 0.8


def test_a_model_without_points_answers_a_gps_trip_by_its_path(model):
    dataset = replace(model.dataset, trajectories=replace(model.dataset.trajectories, points=None))
    old = replace(model, dataset=dataset)
    blend, asked = fit_blend(old), gps_trip(road(True)[:11])
    with_points, without = Predictor(old, blend).predict_many([asked, asked._replace(points=None)])
    assert (with_points.next, with_points.destination) == (without.next, without.destination)
    with pytest.raises(TralfmError, match="another model"):
        Predictor(model, blend)


def test_a_position_is_answered_where_no_training_trip_went_on(predictor):
    asked = gps_trip(road(True))
    by_position, by_path = predictor.predict_many([asked, asked._replace(points=None)])
    assert by_position.next and by_position.destination and by_position.support_trips == 0
    assert (by_path.next, by_path.destination) == ((), None)


def test_a_trip_is_cut_at_a_point_with_the_locations_reached_by_then():
    trips = gps_dataset([[(x, 50) for x in (10, 110, 210, 220, 230, 450, 460)]]).trajectories
    assert moments_of(trips, np.arange(1)).tolist() == [5]
    paths = cut_at(trips, np.zeros(5, int), np.arange(1, 6))
    assert (paths.lengths.tolist(), paths.points.lengths.tolist()) == ([1, 1, 2, 2, 2], [1, 2, 3, 4, 5])


def test_a_stretch_without_a_point_of_its_own_is_not_known_before_its_time():
    trips = gps_dataset([[(x, 50) for x in (10, 110, 210, 410)]]).trajectories
    passed = replace(trips, times_s=trips.times_s[0] + np.array([0, 22, 45]))
    passed = replace(passed, points=replace(trips.points, arrivals=np.array([0, 1, 3], np.int32)))
    assert cut_at(passed, np.zeros(3, int), np.arange(1, 4)).lengths.tolist() == [1, 1, 2]
