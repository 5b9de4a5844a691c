import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from tralfm_core.analysis.geography import diagram_positions, transitions_of


def road(stops):
    return transitions_of(np.column_stack([stops[:-1], stops[1:]]), np.ones(len(stops) - 1))


def test_a_step_sums_the_weights_of_the_sequences_that_hold_it():
    found = transitions_of(np.array([[0, 1, 2], [1, 2, 0]]), np.array([3, 4]))
    assert (found.ends.tolist(), found.weights.tolist()) == ([[1, 2], [2, 0], [0, 1]], [7, 4, 3])


@pytest.mark.parametrize("count", [30, 700])
def test_a_diagram_draws_the_stops_of_a_road_in_order(count):
    stops = np.random.default_rng(0).permutation(count)
    along = diagram_positions(road(stops), count)[stops, 0]
    assert abs(np.corrcoef(along, np.arange(count))[0, 1]) > 0.95


@pytest.mark.parametrize("count", [2, 5])
def test_a_diagram_keeps_apart_locations_that_no_trip_joins(count):
    apart = squareform(pdist(diagram_positions(road(np.arange(2)), count))) + np.eye(count)
    assert apart.min() > 0.01


def test_a_diagram_keeps_a_quiet_link_between_busy_roads_and_ignores_a_misread():
    steps = np.array([*([stop, stop + 1] for stop in range(19)), [0, 19]])
    weights = np.array([100] * 9 + [5] + [100] * 9 + [1])
    along = diagram_positions(transitions_of(steps, weights), 20)[:, 0]
    assert abs(np.corrcoef(along, np.arange(20))[0, 1]) > 0.95
