import numpy as np
import pytest

from tralfm_core.degrees import distance_m, from_local_metres, local_metres, middle_of


def test_a_degree_of_longitude_is_half_as_long_at_sixty_degrees():
    metres = local_metres(np.array([[10, 60], [10.01, 60], [10, 60.01], [np.nan, np.nan]]))
    np.testing.assert_allclose(metres, [[0, 0], [556, 0], [0, 1112], [np.nan, np.nan]], atol=1)


def test_a_town_on_the_antimeridian_is_in_one_piece():
    town = np.array([[179.99, 0], [-179.99, 0], [-179.98, 0]])
    assert middle_of(town) == pytest.approx([-179.99, 0])
    assert local_metres(town)[:, 0] == pytest.approx([-2224, 0, 1112], abs=1)
    np.testing.assert_allclose(from_local_metres(local_metres(town), middle_of(town)), town)
    assert distance_m(town[0], town[1]) == pytest.approx(2224, abs=1)


def test_distances_are_those_of_the_great_circle():
    ends = np.array([[0, 90], [180, 0], [90, 45], [0.001, 0]])
    quarter_m = 10_007_557  # of a sphere with the Earth's mean radius
    assert distance_m(np.zeros(2), ends) == pytest.approx(
        [quarter_m, 2 * quarter_m, quarter_m, 111.195], rel=1e-5
    )
    assert distance_m(np.array([10, 60]), np.array([10.01, 60])) == pytest.approx(556, abs=0.1)
