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
    rng = np.random.default_rng(0)
    start = rng.uniform([-180, -68], [180, 68], (1000, 2))
    end = start + rng.uniform(-1.9, 1.9, (1000, 2))
    (lon1, lat1), (lon2, lat2) = np.radians(start.T), np.radians(end.T)
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    np.testing.assert_allclose(distance_m(start, end), 2 * 6_371_008 * np.arcsin(haversine**0.5), rtol=1e-3)
