import numpy as np
import pytest

from tests.builders import dataset_of
from tests.predict.models import degrees_at, gps_dataset
from tests.predict.test_positions import road
from tralfm_core.cutting import cut_at
from tralfm_core.evaluation import FitResult, FitSpec, Fold, forecast_table
from tralfm_core.evaluation.baselines.neighbours import neighbour_answers
from tralfm_core.evaluation.forecasts import calibration_gap, forecast_measures, haversine_m
from tralfm_core.evaluation.protocol import build_trial, with_any_position
from tralfm_core.evaluation.running.fitting import run_task
from tralfm_core.predict.answers import Endings, Ranking


@pytest.fixture(scope="module")
def roads():
    rng = np.random.default_rng(0)
    return gps_dataset([road(trip % 2) + rng.normal(0, 6, (21, 2)) for trip in range(100)])


def test_a_quarter_of_the_equator_is_ten_thousand_kilometres():
    assert haversine_m(np.array([[0.0, 0]]), np.array([[90.0, 0]])) == pytest.approx(10_007_550)


def test_the_gap_weighs_each_band_by_its_predictions():
    given, came_true = np.array([0.9] * 4 + [0.2]), np.array([True, True, False, False, True])
    assert calibration_gap(given, came_true) == pytest.approx(0.8 * 0.4 + 0.2 * 0.8)


def test_a_path_without_an_answer_is_taken_to_end_at_once():
    dataset = dataset_of("A B C D", "A B C D")  # a minute and 715 m apart
    whole = dataset.trajectories
    first_only = Ranking(np.array([[2], [-1]]), np.array([[0.8], [0]]))
    points, minutes = np.array([[10.03, 50], [np.nan] * 2]), np.array([[1, 3, 4], [np.nan] * 3])
    endings = Endings(
        Ranking(np.array([[3], [-1]]), np.array([[0.5], [0]])), np.array([3, -1]), points, minutes
    )
    paths = whole.take(np.arange(2), np.array([2, 2]))
    found = forecast_measures(dataset.locations, whole, paths, first_only, endings, np.array([3, 3]))
    expected = {
        "calibration_gap": 0.1,
        "place_top1": 0.5,
        "place_calibration_gap": 0.25,
        "minutes_error": 1.5,
    }
    expected |= {"minutes_in_range": 0.5, "destination_error_m": 715, "last_point_error_m": 1430}
    assert found == pytest.approx(expected, rel=1e-3)


def test_positions_are_drawn_from_all_of_the_last_location_and_from_no_later_one(roads):
    trial = build_trial(roads, Fold(count=2))
    paths = with_any_position(trial, 0)
    assert cut_at(trial.whole, np.arange(50), paths.points.lengths).lengths.tolist() == paths.lengths.tolist()
    assert set(paths.points.lengths - trial.paths.points.lengths) >= {0, 1}


def test_a_study_keeps_the_blends_forecasts(roads):
    (result,) = run_task(roads, (FitSpec("blend", Fold(count=2), 2, 2, 2.0, 5),))
    values = forecast_table([FitResult.from_json(result.to_json())]).set_index("measure")["value"]
    assert values["destination_error_m"] < 100 < values["last_point_error_m"]
    assert values["top1_from_gps"] > 0.95


def test_the_neighbours_tell_the_two_roads_apart(roads):
    paths = cut_at(roads.trajectories, np.arange(2), np.array([11, 11]))
    best, ends = neighbour_answers(roads.trajectories.take(np.arange(2, 100)), paths)
    assert roads.locations.ids[best].tolist() == ["r9c5", "r11c5"]
    assert ends == pytest.approx(degrees_at([(1100, 1040), (1100, 3160)]), abs=degrees_at(20))
