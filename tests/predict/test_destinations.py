import math

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import model_of, predictor_of, random_walks
from tralfm_core.predict.answers import METHODS
from tralfm_core.predict.predictor import Predictor


def places(prediction):
    return {place.location: place.probability for place in prediction.destination.places}


@pytest.fixture(scope="module")
def fork():
    """Three in four go on to X, 4 minutes after B, and the others to Y."""
    trips = [trip("A B C X" if car % 4 else "A B C Y", by=f"car{car}", step_s=120) for car in range(80)]
    return predictor_of(*trips * 4)


@pytest.mark.parametrize("method", METHODS)
def test_cameras_get_their_share_of_the_ends_and_the_usual_time(fork, method):
    found = fork.predict(["A", "B"], method=method)
    assert places(found) == pytest.approx({"X": 0.75, "Y": 0.25}, abs=0.08)
    end = found.destination
    assert (end.location, end.lon, end.lat) == ("X", pytest.approx(10.03), 50)
    assert end.minutes == pytest.approx(4, rel=0.05)


def test_a_vehicle_is_expected_where_it_usually_ends(fork):
    assert places(fork.predict(["A"], object_id="car0"))["Y"] > 0.85


def test_the_origin_tells_the_destination():
    predictor = predictor_of(*["S A B C D E F X", "T A B C D E F Y"] * 20, placed=False)
    found = predictor.predict(list("TABCDE"))
    assert places(found)["Y"] > 0.8 and math.isnan(found.destination.lon)


def test_there_is_no_destination_at_a_dead_end_or_without_a_blend(fork):
    assert fork.predict(["C", "X"]).destination is None
    assert Predictor(model_of(dataset_of("A B C")), None).predict(["A"], method="tralfm").destination is None


def test_on_random_walks_no_place_is_singled_out():
    predictor = predictor_of(*random_walks(400, 5, objects=100))
    answers = [predictor.predict(path, object_id=by) for by, path, *_ in random_walks(30, 5, seed=1)]
    assert (
        np.mean([each.destination.places[0].probability for each in answers]) < 0.3
    )  # the truth is about 1/5


def test_the_range_holds_four_trips_in_five():
    step_s = np.random.default_rng(0).lognormal(5, 0.4, 600).astype(int)
    predictor = predictor_of(*[trip("A B C", by=f"car{car}", step_s=each) for car, each in enumerate(step_s)])
    end = predictor.predict(["A", "B"]).destination
    expected = np.exp(5 + 0.4 * np.array([-1.2816, 0, 1.2816])) / 60
    assert [end.minutes_low, end.minutes, end.minutes_high] == pytest.approx(expected, rel=0.1)


def test_a_path_joined_midway_is_not_taken_for_a_trip_from_the_nearest_origin():
    predictor = predictor_of(*[trip("A B C D E"), trip("H B C F G", by="van")] * 20)
    assert places(predictor.predict(["B", "C"])) == pytest.approx({"E": 0.5, "G": 0.5}, abs=0.1)
    assert places(predictor.predict(["B", "C"], object_id="van"))["G"] > 0.8
