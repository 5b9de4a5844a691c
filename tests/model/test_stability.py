import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.model.towns import camera_town, wanderers
from tralfm_core.analysis.factors.summaries import LIKELY
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.stability import Refitting, matched_f1, measure_stability


def test_factors_are_paired_at_best_whatever_their_numbers():
    agreement, f1 = matched_f1(np.array([0, 0, 0, 1, 1, 2]), np.array([2, 2, 0, 0, 0, 1]), 3)
    assert (agreement, f1.tolist()) == (5 / 6, [0.8, 0.8, 1])


def test_real_roads_come_back():
    assert measure_stability(fit_model(camera_town()[0], ModelSettings(k=4))) == (1, 1, 1, 1)


@pytest.mark.parametrize("paper", [False, True])
def test_factors_of_traffic_without_a_pattern_are_unsure(paper):
    assert (
        max(measure_stability(fit_model(wanderers(), ModelSettings(k=6, paper=paper, iterations=20))))
        < LIKELY
    )


def test_a_factor_that_one_vehicle_makes_is_not_solid():
    crowd = [trip("A B C D", f"car {n}") for n in range(200)] + [
        trip("E F G H", f"van {n}") for n in range(100)
    ]
    found = measure_stability(
        fit_model(dataset_of(*crowd, *[trip("X Y Z W", "one")] * 20), ModelSettings(k=3))
    )
    assert found == (1, 1, 0.5)  # the one vehicle is in every other half


@pytest.mark.parametrize(("vehicles", "kept_whole"), [(60, True), (4, False)])
def test_halves_keep_a_vehicles_trips_together_where_there_are_enough(vehicles, kept_whole):
    model = fit_model(camera_town(vehicles=vehicles)[0], ModelSettings(k=4))
    first, second, third = map(Refitting.of(model).half, range(3))
    owners = model.dataset.trajectories.objects
    assert sorted([*first, *second]) == list(range(1200)) and 550 < len(first) < 650
    assert (not set(owners[first]) & set(owners[second])) == kept_whole
    assert first.tolist() != third.tolist()


def test_one_trip_has_a_stability_too():
    assert measure_stability(fit_model(dataset_of("A B C"), ModelSettings(k=2))) == (0.5, 0)
